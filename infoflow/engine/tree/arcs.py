"""The quotients: for each vertex, its arcs side by side in one shared array.

A vertex that outgrows its stretch of that array takes a longer one at the end. When the end is
reached, all stretches are packed. That moves `start` but no `slot`, so a loop that attaches ends
must count slots. Four places an edge suffice: packed, they fill 2¼, and no vertex asks for over 1½.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, section
from infoflow.engine.tree.state import State

_AHEAD = 16


@inline
def attach(s: State, h: int, v: int) -> None:
    """Put an end, with its share, at a vertex."""
    vertex, end, twin = s.vertices[v], s.ends[h], s.ends[h ^ 1]
    if vertex.count == vertex.capacity:
        _grow(s, v)
    place(s.vertices, s.ends, h, v)
    arc = s.arcs[vertex.start + end.slot]
    arc.head, arc.end = twin.vertex, h
    if twin.vertex != NONE:
        s.arcs[s.vertices[twin.vertex].start + twin.slot].head = v


@inline
def place(vertices: Array, ends: Array, h: int, v: int) -> None:
    """The part of `attach` that `pack` does not do."""
    vertex, end = vertices[v], ends[h]
    end.vertex, end.slot = v, vertex.count
    vertex.count += 1
    vertex.held += end.share
    vertex.suspect |= end.untested


@inline
def detach(s: State, h: int) -> None:
    """Take an end off its vertex. The vertex's last arc takes its slot."""
    end = s.ends[h]
    vertex = s.vertices[end.vertex]
    vertex.count -= 1
    vertex.held -= end.share
    gap, last = s.arcs[vertex.start + end.slot], s.arcs[vertex.start + vertex.count]
    gap.head, gap.end = last.head, last.end
    s.ends[last.end].slot = end.slot
    end.vertex = NONE


@inline
def move_end(s: State, h: int, v: int) -> None:
    detach(s, h)
    attach(s, h, v)


@inline
def end_at(s: State, v: int, slot: int) -> int:
    return int(s.arcs[s.vertices[v].start + slot].end)


@section
def arcs_of(s: State, v: int) -> Array:
    """Valid until the next `attach`."""
    vertex = s.vertices[v]
    return s.arcs[vertex.start : vertex.start + vertex.count]


@inline
def expect_arcs(s: State, v: int) -> None:
    """Start loading what a scan of v's arcs will read, so that its cache misses overlap."""
    for arc in arcs_of(s, v):
        prefetch(s.ends, arc.end)
        prefetch(s.vertices, arc.head)


@inline
def expect_nodes(s: State, v: int) -> None:
    """The same for a scan of the nodes at which v's ends lie."""
    for arc in arcs_of(s, v):
        prefetch(s.items, s.ends[arc.end].node)


@inline
def put_first(s: State, h: int) -> None:
    """Make an end its vertex's first arc."""
    end = s.ends[h]
    start = s.vertices[end.vertex].start
    first, old = s.arcs[start], s.arcs[start + end.slot]
    s.ends[first.end].slot, end.slot = end.slot, 0
    first.head, old.head = old.head, first.head
    first.end, old.end = old.end, first.end


@inline
def swap_vertices(s: State, x: int, y: int) -> None:
    """Give each of two items the other's vertex, with all its arcs."""
    u, v = s.items[x].vertex, s.items[y].vertex
    s.items[x].vertex, s.items[y].vertex = v, u
    s.vertices[u].item, s.vertices[v].item = y, x


@inline
def cluster_of(s: State, v: int) -> int:
    """Return the cluster whose quotient has this vertex."""
    return int(s.items[s.vertices[v].item].parent)


@inline
def new_stamp(s: State) -> int:
    """Return a number that, like the next, is larger than every vertex's `seen`."""
    s.meta[0].stamp += 2
    return int(s.meta[0].stamp)


@kernel
def _grow(s: State, v: int) -> None:
    vertex, meta = s.vertices[v], s.meta[0]
    capacity = vertex.count + vertex.count // 2 + 4
    if meta.used_arcs + capacity > len(s.arcs):
        pack(s)
    for slot in range(vertex.count):
        s.arcs[meta.used_arcs + slot] = s.arcs[vertex.start + slot]
    vertex.start, vertex.capacity = meta.used_arcs, capacity
    meta.used_arcs += capacity


@kernel
def pack(s: State) -> None:
    """Write all arcs anew, from the ends."""
    vertices, ends, meta = s.vertices, s.ends, s.meta[0]
    meta.used_arcs = 0
    for v in range(meta.used_items):
        vertex = vertices[v]
        vertex.start, vertex.capacity = meta.used_arcs, vertex.count + vertex.count // 8
        meta.used_arcs += vertex.capacity
    count = 2 * meta.used_edges
    for h in range(count):
        prefetch(vertices, ends[min(h + _AHEAD, count - 1)].vertex)
        if ends[h].vertex != NONE:
            arc = s.arcs[vertices[ends[h].vertex].start + ends[h].slot]
            arc.head, arc.end = ends[h ^ 1].vertex, h
