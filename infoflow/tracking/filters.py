"""Which of the events, groups and rings a reader asked for."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from itertools import islice

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.events import KINDS, Event
from infoflow.rings.request import RingRequest
from infoflow.rings.ring import Ring


def parse_kinds(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Read one text or several, each a list of kinds with commas. None stands for all."""
    if given is None:
        return KINDS
    texts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    kinds = [kind.strip() for text in texts for kind in str(text).split(",")]
    for kind in kinds or [""]:
        if kind not in KINDS:
            raise InputError(f"kind {show(kind)} is not one of {', '.join(KINDS)}")
    return tuple(kind for kind in KINDS if kind in kinds)


class EventFilter:
    """With a node: the events that name it, and the merges and splits of its group at the time.

    It must be shown every event in order, from a version at which the node was in `group`.
    """

    def __init__(
        self, kinds: Collection[str] = KINDS, node: Hashable = None, group: int | None = None
    ) -> None:
        self._kinds, self._node, self._group = kinds, node, group

    def passes(self, event: Event) -> bool:
        return (self._node is None or self._follow(event)) and event.kind in self._kinds

    def _follow(self, event: Event) -> bool:
        if self._node not in event.members:
            return event.kind in ("merged", "split") and self._group in (event.source, event.target)
        # A group may end after some of its members have moved on.
        if event.target or event.source == self._group:
            self._group = event.target
        return True


def in_large_groups(labels: Mapping[Hashable, int], min_size: int) -> dict[Hashable, int]:
    sizes = Counter(labels.values())
    return {node: id for node, id in labels.items() if sizes[id] >= min_size}


def first_rings(rings: Iterable[Ring], asked: RingRequest) -> list[Ring]:
    return list(islice((ring for ring in rings if ring.size >= asked.min_size), asked.limit))
