"""Every invariant of engine/tree/state.py, checked by code that the engine does not use."""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import reduce
from itertools import combinations, pairwise
from operator import xor
from types import SimpleNamespace

from infoflow.engine.base.arrays import NONE
from infoflow.engine.tree.state import CLUSTER, FREE, NODE, TOP
from infoflow.reference.density import Density

_MOST_TRIED = 7  # vertices of which every subset is held against the floor
_MOST_PROVEN = 3000  # edges of an atom; beyond that, the flow test in plain Python takes too long


def scrambled(number):
    """SplitMix64, as a signed number."""
    x = (number + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return ((x ^ x >> 31) + 2**63) % 2**64 - 2**63


def check_state(graph):
    """Check a live graph between batches: its links, its counts, and that its tree is right."""
    state, meta = graph.state, graph.meta
    items = _records(state.items[: meta["used_items"]])
    edges = _records(state.edges[: meta["used_edges"]])
    ends = _records(state.ends[: 2 * len(edges)])
    _check_items(items, meta)
    _check_paths(items)
    _check_edges(items, edges, ends, state.buckets.tolist(), meta)
    _check_quotients(graph, items, edges, ends)
    assert graph.slots == {name: x for x, name in enumerate(graph.names) if name is not None}
    assert sorted(graph.slots.values()) == [x for x, item in enumerate(items) if item.kind == NODE]
    check_image(graph.image())


def check_image(image):
    """Check that an image's tree is the hierarchy of its edges."""
    home, parent, p, q = (getattr(image.tree, f).tolist() for f in ("home", "parent", "p", "q"))
    paths = [_upward([~node, c], parent)[::-1] for node, c in enumerate(home)]
    quotients = defaultdict(Counter)
    for u, v, weight, share in zip(*(column.tolist() for column in image.edges), strict=True):
        owner, a, b = _fork(paths[u], paths[v])
        assert owner, "the top owns no edge"
        assert 0 <= share <= weight * q[owner]
        quotients[owner][min(a, b), max(a, b)] += weight * q[owner]
    children = Counter(parent + home)
    for c in range(1, len(parent)):
        assert children[c] >= 2
        assert quotients[c].total() == p[c] * (children[c] - 1)
        assert Fraction(p[c], q[c]) > Fraction(p[parent[c]], q[parent[c]])
        assert not _dense_set(quotients[c], p[c]), "a quotient is no atom"


def _dense_set(quotient, level):
    if len(quotient) > _MOST_PROVEN:
        return None
    neighbours = defaultdict(dict)
    for (a, b), weight in quotient.items():
        neighbours[a][b] = neighbours[b][a] = weight
    return Density(dict(neighbours), level).find_dense_set()


def _records(array):
    return [SimpleNamespace(**dict(zip(array.dtype.names, r, strict=True))) for r in array.tolist()]


def _upward(path, parent):
    while path[-1] != TOP:
        path.append(parent[path[-1]])
    return path


def _fork(first, second):
    """Return the last item on both paths from the top, and the next on each."""
    depth = next(i for i, x in enumerate(first) if x != second[i])
    return first[depth - 1], first[depth], second[depth]


def _chain(records, start, link, back=None):
    found = []
    while start != NONE:
        assert len(found) < len(records), "a list is a cycle"
        assert not back or getattr(records[start], back) == (found[-1] if found else NONE)
        found.append(start)
        start = getattr(records[start], link)
    return found


def _check_items(items, meta):
    free = _chain(items, meta["free_item"], "next")
    assert sorted(free) == [x for x, item in enumerate(items) if item.kind == FREE]
    assert meta["nodes"] == sum(item.kind == NODE for item in items)
    assert (meta["waiting"], meta["scheduled"], meta["logged"]) == (0, 0, NONE)
    reached = [TOP]
    for x in reached:
        item = items[x]
        assert item.entry == NONE
        assert not any((item.waiting, item.scheduled, item.unsettled))
        if item.kind == NODE:
            assert (item.size, item.digest) == (1, scrambled(item.id))
            continue
        children = _chain(items, item.first, "next", "previous")
        assert item.children == len(children)
        assert all(items[child].parent == x for child in children)
        assert item.size == sum(items[child].size for child in children)
        assert item.digest == reduce(xor, (items[child].digest for child in children), 0)
        assert Fraction(item.p, item.q).denominator == item.q
        reached += children
    assert len(reached) + len(free) == len(items)


def _check_paths(items):
    for x, item in list(enumerate(items))[1:]:
        if item.kind == CLUSTER:
            assert (items[item.heavy].parent, items[item.heavy].anchor) == (x, item.anchor)
        elif item.kind == NODE:
            assert item.anchor == x
        if item.kind != FREE:
            is_head = item.parent == TOP or items[item.parent].heavy != x
            assert (items[item.anchor].head == x) == is_head


def _check_edges(items, edges, ends, buckets, meta):
    live = [e for e, edge in enumerate(edges) if edge.weight]
    assert sorted(live + _chain(edges, meta["free_edge"], "chain")) == list(range(len(edges)))
    assert (meta["edges"], meta["total"]) == (len(live), sum(edge.weight for edge in edges))
    hashed = []
    for bucket in (b for b, first in enumerate(buckets) if first != NONE):
        for e in _chain(edges, buckets[bucket], "chain"):
            u, v = sorted((ends[2 * e].node, ends[2 * e + 1].node))
            assert (edges[e].pair, edges[e].target) == (u << 32 | v, NONE)
            assert scrambled(edges[e].pair) % len(buckets) == bucket
            hashed.append(e)
    assert sorted(hashed) == live
    attached = []
    for x in (x for x, item in enumerate(items) if item.kind == NODE):
        mine = _chain(ends, items[x].first, "next", "previous")
        assert {ends[h].node for h in mine} == {x}
        attached += mine
    assert sorted(attached) == [h for e in live for h in (2 * e, 2 * e + 1)]


def _check_quotients(graph, items, edges, ends):
    state, scale = graph.state, int(graph.meta["scale"])
    atoms, vertices = _records(state.atoms[: len(items)]), _records(state.vertices[: len(items)])
    assert scale * int(graph.meta["total"]) < 2**62
    assert [vertices[item.vertex].item for item in items] == list(range(len(items)))
    parent = [item.parent for item in items]
    paths = {x: _upward([x], parent)[::-1] for x, item in enumerate(items) if item.kind == NODE}
    owned, arcs = defaultdict(list), defaultdict(dict)
    for e, edge in enumerate(edges):
        a, b = ends[2 * e : 2 * e + 2]
        if not edge.weight:
            assert a.vertex == b.vertex == NONE
            continue
        owner, *holders = _fork(paths[a.node], paths[b.node])
        assert [a.vertex, b.vertex] == [items[x].vertex for x in holders]
        assert edge.weight % graph.meta["grain"] == 0
        assert 0 <= a.share <= a.share + b.share == edge.weight * scale
        arcs[a.vertex][a.slot], arcs[b.vertex][b.slot] = (b.vertex, 2 * e), (a.vertex, 2 * e + 1)
        owned[owner].append(({a.vertex, b.vertex}, a.share + b.share, a.untested or b.untested))
    _check_arcs(vertices, ends, state.arcs[: graph.meta["used_arcs"]].tolist(), arcs)
    for x in (x for x, item in enumerate(items) if item.kind == CLUSTER):
        assert items[x].own == len(owned[x])
        assert atoms[x].weight * scale == sum(weight for _, weight, _ in owned[x])
        if atoms[x].pivot != NONE:
            pivot = vertices[atoms[x].pivot]
            assert (items[pivot.item].parent, pivot.held) == (x, 0)
            _check_floor(atoms[x], owned[x])


def _check_arcs(vertices, ends, stored, expected):
    for v, vertex in enumerate(vertices):
        mine = stored[vertex.start : vertex.start + vertex.count]
        assert dict(enumerate(mine)) == expected[v]
        assert vertex.held == sum(ends[h].share for _, h in mine)
        assert vertex.suspect or not any(ends[h].untested for _, h in mine)
        assert vertex.count <= vertex.capacity
    stretches = sorted((v.start, v.start + v.capacity) for v in vertices if v.capacity)
    assert all(stop <= start for (_, stop), (start, _) in pairwise(stretches))


def _check_floor(atom, owned):
    members = set().union(*(pair for pair, _, _ in owned)) - {atom.pivot}
    assert atom.base <= atom.floor
    for n in range(1, len(members) if len(members) <= _MOST_TRIED else 0):
        for chosen in map(set, combinations(members, n + 1)):
            inside = [(weight, untested) for pair, weight, untested in owned if pair <= chosen]
            assert sum(weight for weight, _ in inside) <= atom.base * n + atom.rises
            assert sum(weight for weight, untested in inside if not untested) <= atom.floor * n
    if len(members) > _MOST_TRIED:
        tested = Counter()
        for pair, weight, untested in owned:
            if pair <= members and not untested:
                tested[min(pair), max(pair)] += weight
        assert not _dense_set(tested, atom.floor), "a floor is too low"
