"""Taking a cluster's quotient and its stored shares to the solver, and putting the result back."""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.repair.reach import enlist, enlist_children, enlist_toward, release, tight_set
from infoflow.engine.solver.divide import rebalance, solve
from infoflow.engine.solver.hints import even_out
from infoflow.engine.solver.problem import Problem, new_problem, set_block, set_link
from infoflow.engine.tree.edges import hold, speaks_for_edge
from infoflow.engine.tree.items import compare_levels, count_in, free_item, move, new_cluster, touch
from infoflow.engine.tree.paths import child_toward, join_path, offer_heavy, recut_paths
from infoflow.engine.tree.state import CLUSTER, NODE, TOP, State

# Costs beside the solver's, in arcs scanned.
_WORK_PER_SOLVE = 100
_WORK_PER_EDGE = 20

_AHEAD = 16


@routine
def resolve(s: State, cluster: int, all_suspect: bool) -> None:
    """Replace a cluster by the atoms of its quotient, and stack what is then out of order.

    The top stands for the whole graph: the tree is discarded, and so are the shares, which suit
    each atom's own level and measurably mislead the first, coarse flows.
    """
    k = _uproot(s) if cluster == TOP else enlist_children(s, cluster)
    problem = new_problem(k, s.meta[0].edges if cluster == TOP else s.items[cluster].own)
    _gather_blocks(s, problem.blocks, k, all_suspect)
    if cluster == TOP:
        edges = _gather_all(s, problem.links)
        even_out(problem.links[:edges], k)
    else:
        edges = _gather_links(s, problem.links, cluster, k)
    release(s, k)
    problem = Problem(problem.links[:edges], problem.blocks)
    used, scanned = solve(problem, k, 0, 1)
    s.meta[0].scanned += scanned
    s.meta[0].work += scanned + _WORK_PER_SOLVE + _WORK_PER_EDGE * edges
    _plant(s, cluster, problem.blocks[:used], k)
    _own_links(s, problem)
    if cluster == TOP:
        recut_paths(s)
    else:
        for i in range(used):
            check_later(s, problem.blocks[i].item)
        check_later(s, cluster)


@routine
def rebalance_for_held(s: State, x: int) -> None:
    """Shift x's preflow so that its children can take over the shares that x holds in its parent.

    x and its parent have one level, so those shares fill exactly the deficit that x's pivot has.
    """
    k = held = 0
    h = s.items[x].held
    while h != NONE:
        k = enlist_toward(s, k, x, h)
        held += 1
        h = s.ends[h].next_held
    k, _ = tight_set(s, x, k, True)
    if k > 1:
        problem = new_problem(k + 1, _count_held(s, k) + held)
        _gather_blocks(s, problem.blocks, k, False)
        edges = _gather_links(s, problem.links, x, k)
        _link_to_outside(s, problem, x, k, edges)
        problem = Problem(problem.links[: edges + held], problem.blocks)
        scanned = rebalance(problem, k + 1, s.items[x].p)
        s.meta[0].scanned += scanned
        s.meta[0].work += scanned + _WORK_PER_EDGE * edges
        for i in range(edges):
            _store_shares(s, problem, i, problem.links[i].weight)
    release(s, k)


@kernel
def check_later(s: State, x: int) -> None:
    """Stack x if it is a cluster that is no stronger than its parent."""
    item = s.items[x]
    if item.kind == CLUSTER and not item.waiting and compare_levels(s.items, x, item.parent) <= 0:
        item.waiting = True
        s.stack[s.meta[0].waiting] = x
        s.meta[0].waiting += 1


@kernel
def _uproot(s: State) -> int:
    """Put every node directly under the top, free all other clusters, and list the nodes."""
    items = s.items
    found = 0
    for x in range(1, s.meta[0].used_items):
        items[x].waiting = False
        if items[x].kind == NODE:
            move(s, x, TOP)
            items[x].head = x
            found = enlist(items, s.queue, found, x)
        elif items[x].kind == CLUSTER:
            move(s, x, NONE)
    for x in range(s.meta[0].used_items - 1, 0, -1):
        if items[x].kind == CLUSTER:
            free_item(s, x)
    s.meta[0].waiting = 0
    return found


@kernel
def _count_held(s: State, k: int) -> int:
    count = 0
    for i in range(k):
        h = s.items[s.queue[i]].held
        while h != NONE:
            count += 1
            h = s.ends[h].next_held
    return count


@kernel
def _gather_blocks(s: State, blocks: Array, k: int, all_suspect: bool) -> None:
    for i in range(k):
        item = s.items[s.queue[i]]
        set_block(blocks, i, s.queue[i], item.size, all_suspect or item.suspect)
        item.suspect = False


@kernel
def _gather_links(s: State, links: Array, cluster: int, k: int) -> int:
    """Take the edges that the listed children hold, emptying their lists. Count the links."""
    items, ends = s.items, s.ends
    warm = s.meta[0].warm
    count = 0
    for i in range(k):
        h = items[s.queue[i]].held
        items[s.queue[i]].held = NONE
        while h != NONE:
            edge = s.edges[h >> 1]
            if not edge.weight:
                edge.owner = NONE
            elif speaks_for_edge(ends, h):
                j = items[child_toward(items, s.meta, cluster, ends[h ^ 1].node)].local
                a, b = (j, i) if h & 1 else (i, j)
                set_link(links, count, a, b, h >> 1, edge.weight, hint_of(ends, h >> 1, warm))
                count += 1
            h = ends[h].next_held
    return count


@kernel
def _gather_all(s: State, links: Array) -> int:
    count = 0
    for e in range(s.meta[0].used_edges):
        s.edges[e].owner = NONE
        if s.edges[e].weight:
            a, b = s.items[s.ends[2 * e].node].local, s.items[s.ends[2 * e + 1].node].local
            set_link(links, count, a, b, e, s.edges[e].weight, 0.5)
            count += 1
    return count


@inline
def hint_of(ends: Array, e: int, warm: bool) -> float:
    capacity = ends[2 * e].share + ends[2 * e + 1].share
    return float(ends[2 * e].share / capacity) if warm and capacity else 0.5


@kernel
def _link_to_outside(s: State, problem: Problem, x: int, k: int, edges: int) -> None:
    """Scale the links by x's q, and add the shares that x holds as links to an outer pivot, k."""
    for i in range(edges):
        problem.links[i].weight *= s.items[x].q
    set_block(problem.blocks, k, NONE, s.items[x].size, False)
    h = s.items[x].held
    while h != NONE:
        child = child_toward(s.items, s.meta, x, s.ends[h].node)
        set_link(problem.links, edges, s.items[child].local, k, NONE, s.ends[h].share, 1.0)
        edges += 1
        h = s.ends[h].next_held


@kernel
def _plant(s: State, cluster: int, blocks: Array, k: int) -> None:
    """Make `cluster` the outermost atom, or a cluster of level 0 around several."""
    items = s.items
    last = len(blocks) - 1
    whole = cluster != TOP and last >= k and blocks[last].size == items[cluster].size
    touch(s, cluster)
    items[cluster].p, items[cluster].q = (blocks[last].p, blocks[last].q) if whole else (0, 1)
    items[cluster].own = 0
    for i in range(k, len(blocks)):
        blocks[i].item = (
            cluster if whole and i == last else new_cluster(s, blocks[i].p, blocks[i].q)
        )
    path = items[cluster].anchor
    for i in range(len(blocks) - whole):
        x = blocks[i].item
        parent = cluster if blocks[i].parent == NONE else blocks[blocks[i].parent].item
        if i >= k:
            join_path(items, x)
        items[x].held = NONE
        move(s, x, parent)
        if parent != cluster:
            count_in(items, parent, x, 1)
            offer_heavy(items, parent, x, path)
        elif items[x].anchor == path:
            items[cluster].heavy = x


@kernel
def _own_links(s: State, problem: Problem) -> None:
    for i in range(len(problem.links)):
        coming = problem.links[min(i + _AHEAD, len(problem.links) - 1)].edge
        prefetch(s.edges, coming)
        prefetch(s.ends, 2 * coming)
        prefetch(s.ends, 2 * coming + 1)
        link = problem.links[i]
        atom = problem.blocks[link.atom]
        s.edges[link.edge].owner = atom.item
        s.items[atom.item].own += 1
        _store_shares(s, problem, i, link.weight * atom.q)


@inline
def _store_shares(s: State, problem: Problem, i: int, capacity: int) -> None:
    link = problem.links[i]
    hold(s.items, s.ends, problem.blocks[link.a].item, 2 * link.edge, link.share)
    hold(s.items, s.ends, problem.blocks[link.b].item, 2 * link.edge + 1, capacity - link.share)
