"""The shards that solve together. All run the same code in step, each on its own edges.

That code is a generator. It yields a letter for each member, and gets the one that each has sent
it: that is a *round*. Whatever decides its course must be the same on all members.
"""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")

Work: TypeAlias = Generator[list[Any], list[Any], T]


class Team(NamedTuple):
    rank: int
    size: int

    def tell(self, news: T) -> Work[list[T]]:
        """Send all members the same, and return what each has sent."""
        return (yield [news] * self.size)

    def together(self, works: Sequence[Work[Any]]) -> Work[list[Any]]:
        """Do independent works in the same rounds."""
        results: dict[int, Any] = {}
        inboxes: dict[int, Any] = dict.fromkeys(range(len(works)))
        while True:
            outboxes = {}
            for i in list(inboxes):
                try:
                    outboxes[i] = works[i].send(inboxes.pop(i))
                except StopIteration as end:
                    results[i] = end.value
            if not outboxes:
                return [results[i] for i in range(len(works))]
            inboxes = _unbundled((yield self._bundled(outboxes)))

    def _bundled(self, outboxes: dict[int, list[Any]]) -> list[dict[int, Any]]:
        """Empty the outboxes. A letter that is the same object for all is sent only once."""
        letters = [{i: box[to] for i, box in outboxes.items()} for to in range(self.size)]
        is_same = all(news is box[0] for box in outboxes.values() for news in box)
        outboxes.clear()
        return letters[:1] * self.size if is_same else letters


def _unbundled(letters: list[dict[int, Any]]) -> dict[int, Any]:
    return {i: [letter[i] for letter in letters] for i in letters[0]}
