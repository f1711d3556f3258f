"""Every invariant of engine/tree/state.py, checked by code that the engine does not use."""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import reduce
from operator import xor
from types import SimpleNamespace

from infoflow.engine.base.arrays import NONE
from infoflow.engine.tree.state import CLUSTER, FREE, NODE, TOP
from infoflow.reference.density import Density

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
    _check_owners(items, edges, ends)
    assert {x for x, item in enumerate(items) if item.kind == NODE} == graph.names.keys()
    assert graph.slots == {name: x for x, name in graph.names.items()}
    check_image(graph.image())


def check_image(image):
    """Check that an image's tree is the hierarchy of its edges, and its shares a preflow."""
    home, parent, p, q = (getattr(image.tree, f).tolist() for f in ("home", "parent", "p", "q"))
    paths = [_upward([~node, c], parent)[::-1] for node, c in enumerate(home)]
    held, quotients = Counter(), defaultdict(Counter)
    for u, v, weight, share in zip(*(column.tolist() for column in image.edges), strict=True):
        owner, a, b = _fork(paths[u], paths[v])
        assert owner, "the top owns no edge"
        assert 0 <= share <= weight * q[owner]
        held[a] += share
        held[b] += weight * q[owner] - share
        quotients[owner][min(a, b), max(a, b)] += weight * q[owner]
    shares = [[] for _ in parent]
    for child, c in [*enumerate(parent)][1:] + [(~node, c) for node, c in enumerate(home)]:
        shares[c].append(held[child])
    for c in range(1, len(parent)):
        assert len(shares[c]) >= 2
        assert sorted(shares[c]) == [0] + [p[c]] * (len(shares[c]) - 1)
        assert Fraction(p[c], q[c]) > Fraction(p[parent[c]], q[parent[c]])
        assert not _dense_set(quotients[c], p[c]), "a quotient is no atom"


def _dense_set(quotient, level):
    """The preflow rules out only the sets that hold its pivot."""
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
    assert meta["waiting"] == 0
    reached = [TOP]
    for x in reached:
        item = items[x]
        assert (item.local, item.entry, item.waiting) == (NONE, NONE, False)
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


def _check_owners(items, edges, ends):
    parent = [item.parent for item in items]
    paths = {x: _upward([x], parent)[::-1] for x, item in enumerate(items) if item.kind == NODE}
    own, listed = Counter(), defaultdict(list)
    for e in (e for e, edge in enumerate(edges) if edge.weight):
        owner, *holders = _fork(paths[ends[2 * e].node], paths[ends[2 * e + 1].node])
        assert edges[e].owner == owner
        own[owner] += 1
        for h, holder in enumerate(holders, 2 * e):
            if ends[h].share or items[owner].two_way:
                listed[holder].append(h)
    for x, item in enumerate(items):
        if item.kind != FREE:
            assert item.own == own[x]
            assert sorted(_chain(ends, item.held, "next_held")) == listed[x]
