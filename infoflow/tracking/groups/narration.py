"""From the nodes that changed their group in a batch, to ids and events."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import TypeAlias

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.model.events import KINDS, Happening
from infoflow.tracking.groups.state import NO_ID

_NOTABLE = 3  # fewer nodes only move: they make no merge and no split

Flows: TypeAlias = dict[int, dict[int, list[Hashable]]]


class Narrator:
    def __init__(self, sizes: dict[int, int], new_id: Callable[[], int]) -> None:
        """`sizes` has those of the groups that are shown, by id."""
        self._sizes, self._new_id = sizes, new_id

    def narrate(self, groups: Array, rows: Array, names: Array) -> list[Happening]:
        """Take the rows of `regroup`. Give the new groups their ids, and return the events."""
        ids, sizes = groups["id"], self._sizes
        # Until it has an id, the group g is ~g.
        after = [
            NO_ID if g == NONE else id or ~g
            for g, id in zip(rows[:, 2].tolist(), ids[rows[:, 2]].tolist(), strict=True)
        ]
        into: Flows = defaultdict(dict)
        out_of: Flows = defaultdict(dict)
        for name, source, target in zip(names[rows[:, 0]], rows[:, 1].tolist(), after, strict=True):
            if (flow := into[target].get(source)) is None:
                flow = into[target][source] = out_of[source][target] = []
            flow.append(name)
        for target, flows in into.items():
            if target:
                sizes[target] = sizes.get(target, 0) + sum(map(len, flows.values()))
        for source, flows in out_of.items():
            if source:
                sizes[source] -= sum(map(len, flows.values()))
        found: list[Happening] = []
        named: dict[int, int] = {}
        for target in [target for target in into if target < 0]:
            named[target] = ids[~target] = self._begin(target, into, out_of, found)
        for source, flows in out_of.items():
            found += self._leave(source, {named.get(t, t): flow for t, flow in flows.items()})
        return sorted(found, key=lambda each: KINDS.index(each.kind))

    def _begin(self, target: int, into: Flows, out_of: Flows, found: list[Happening]) -> int:
        """Name a new group and tell of it. Drop from `out_of` the flow that this explains."""
        sizes, flows = self._sizes, into[target]
        size, source = sizes.pop(target), _main(flows)
        if source and not sizes[source] and _main(out_of[source]) == target:
            sizes[source] = size  # it is the old group, whose members regathered
            del out_of[source][target]
            return source
        id = self._new_id()
        sizes[id] = size
        if source and len(flows[source]) >= _NOTABLE:
            found.append(Happening("split", source, out_of[source].pop(target), size, source, id))
        else:
            found.append(Happening("born", id, _all(flows), size, None, id))
            out_of.get(NO_ID, {}).pop(target, None)
        return id

    def _leave(self, source: int, flows: dict[int, list[Hashable]]) -> Iterator[Happening]:
        sizes = self._sizes
        if source and not sizes[source]:
            del sizes[source]
            if (target := _main(flows)) and len(flows[target]) >= _NOTABLE:
                yield Happening("merged", source, flows.pop(target), sizes[target], source, target)
            else:
                yield Happening("ended", source, _all(flows), 0, source)
                flows.pop(NO_ID, None)
        for target, flow in flows.items():
            id = target or source
            yield Happening("moved", id, flow, sizes.get(id, 0), source or None, target or None)


def _main(flows: dict[int, list[Hashable]]) -> int:
    """Return the group at the other end of over half of the nodes, or NO_ID."""
    total = sum(map(len, flows.values()))
    return next((group for group, flow in flows.items() if 2 * len(flow) > total), NO_ID)


def _all(flows: dict[int, list[Hashable]]) -> list[Hashable]:
    return [name for flow in flows.values() for name in flow]
