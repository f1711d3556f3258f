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
            for i, inbox in inboxes.items():
                try:
                    outboxes[i] = works[i].send(inbox)
                except StopIteration as end:
                    results[i] = end.value
            if not outboxes:
                return [results[i] for i in range(len(works))]
            letters = yield [{i: box[to] for i, box in outboxes.items()} for to in range(self.size)]
            inboxes = {i: [letter[i] for letter in letters] for i in outboxes}
