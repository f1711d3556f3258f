"""How large a state's arrays are. A graph of n nodes has at most 2n + 2 items."""

from infoflow.engine.tree.image import fill_buckets
from infoflow.engine.tree.state import State, enlarged, new_state

_LEAST = 4096


def state_for(nodes: int, edges: int, is_bare: bool = False) -> State:
    return new_state(_with_slack(2 * nodes + 2), _with_slack(edges), is_bare)


def grown(s: State, nodes: int, edges: int) -> State:
    """Return a copy with capacity for so many more nodes and edges."""

    def enough(needed: int, capacity: int) -> int:
        return capacity if needed <= capacity else _with_slack(needed)

    items, edges = _needs(s, nodes, edges)
    larger = enlarged(s, enough(items, len(s.items)), enough(edges, len(s.edges)))
    fill_buckets(larger)
    return larger


def with_capacity(s: State, nodes: int, edges: int) -> State:
    """Return the state itself if it has that capacity, and else a copy that has."""
    all_items, all_edges = _needs(s, nodes, edges)
    fits = all_items <= len(s.items) and all_edges <= len(s.edges)
    return s if fits else grown(s, nodes, edges)


def with_spare_items(s: State, count: int) -> State:
    """The same for so many items beyond all that were ever used, in the middle of a batch."""
    needed = int(s.meta["used_items"][0]) + count
    return s if needed <= len(s.items) else enlarged(s, _with_slack(needed), len(s.edges))


def is_wasteful(s: State) -> bool:
    edges, items = len(s.edges), len(s.items)
    return (edges > 2 * _LEAST and 3 * s.meta["edges"][0] < edges) or (
        items > 2 * _LEAST and 6 * s.meta["nodes"][0] < items
    )


def _needs(s: State, nodes: int, edges: int) -> tuple[int, int]:
    return 2 * (int(s.meta["nodes"][0]) + nodes) + 2, int(s.meta["edges"][0]) + edges


def _with_slack(needed: int) -> int:
    return needed + needed // 4 + _LEAST
