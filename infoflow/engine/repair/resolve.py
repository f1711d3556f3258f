"""Taking a cluster's quotient and its stored shares to the solver, and putting the result back."""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.intrinsics import prefetch
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.repair.agenda import check_later, pivot_of, spend
from infoflow.engine.solver.divide import solve
from infoflow.engine.solver.hints import even_out
from infoflow.engine.solver.problem import Problem, new_problem, set_block, set_link
from infoflow.engine.tree.arcs import arcs_of, attach, pack, place
from infoflow.engine.tree.items import count_in, free_item, move, new_cluster, touch
from infoflow.engine.tree.paths import join_path, offer_heavy, recut_paths
from infoflow.engine.tree.shares import capacity_of, fit_scale, split_edge
from infoflow.engine.tree.state import CLUSTER, NODE, TOP, State

# Costs beside the solver's, in arcs scanned.
_WORK_PER_SOLVE = 100
_WORK_PER_EDGE = 20

_AHEAD = 16


@routine
def resolve(s: State, cluster: int) -> None:
    """Replace a cluster by the atoms of its quotient, and stack what is then out of order.

    The top stands for the whole graph: the tree is discarded, and so are the shares, which suit
    each atom's own level and measurably mislead the first, coarse flows.
    """
    k = _uproot(s) if cluster == TOP else s.items[cluster].children
    problem = new_problem(k, s.meta[0].edges if cluster == TOP else s.items[cluster].own)
    _gather_blocks(s, problem.blocks, cluster)
    if cluster == TOP:
        problem = Problem(problem.links[: _gather_all(s, problem.links)], problem.blocks)
        even_out(problem.links, k)
    else:
        _gather_links(s, problem.links, problem.blocks[:k])
    blocks = problem.blocks[: solve_counted(s, problem, k, 0, 1)]
    _plant(s, cluster, blocks, k)
    _own_links(s, problem, cluster == TOP)
    if cluster == TOP:
        recut_paths(s)
        _adopt_all(s, blocks[k:])
    else:
        _check_order(s, cluster, blocks)


@routine
def solve_counted(s: State, problem: Problem, vertices: int, least_p: int, least_q: int) -> int:
    """Solve above a threshold, and return the number of blocks."""
    used, scanned = solve(problem, vertices, least_p, least_q)
    spend(s, scanned)
    s.meta[0].work += _WORK_PER_SOLVE + _WORK_PER_EDGE * len(problem.links)
    return used


@kernel
def _uproot(s: State) -> int:
    """Put every node directly under the top, free all other clusters, and count the nodes."""
    items, meta = s.items, s.meta[0]
    for x in range(1, meta.used_items):
        items[x].waiting = items[x].scheduled = False
        if items[x].kind == NODE:
            move(s, x, TOP)
            items[x].head = x
        elif items[x].kind == CLUSTER:
            move(s, x, NONE)
    for x in range(meta.used_items - 1, 0, -1):
        items[x].vertex = s.vertices[x].item = x
        s.vertices[x].count = s.vertices[x].held = 0
        if items[x].kind == CLUSTER:
            free_item(s, x)
    meta.waiting = meta.scheduled = meta.postponed = 0
    return int(items[TOP].children)


@kernel
def _gather_blocks(s: State, blocks: Array, cluster: int) -> None:
    """Make a block of each child, and note it in the child's `via`."""
    items, k = s.items, 0
    x = 0 if cluster == TOP else items[cluster].first
    while k < items[cluster].children:
        if items[x].parent == cluster:
            set_block(blocks, k, x, items[x].size)
            s.vertices[items[x].vertex].via = k
            k += 1
        x = x + 1 if cluster == TOP else items[x].next


@kernel
def _gather_links(s: State, links: Array, blocks: Array) -> None:
    """Take all edges off the blocks' vertices."""
    count = 0
    for i in range(len(blocks)):
        v = s.items[blocks[i].item].vertex
        for arc in arcs_of(s, v):
            s.ends[arc.end].vertex, e = NONE, arc.end >> 1
            if not arc.end & 1:
                hint = hint_of(s.ends, e) if s.meta[0].warm else 0.5
                set_link(links, count, i, s.vertices[arc.head].via, e, s.edges[e].weight, hint)
                count += 1
        s.vertices[v].count = s.vertices[v].held = 0


@kernel
def _gather_all(s: State, links: Array) -> int:
    count = 0
    for e in range(s.meta[0].used_edges):
        first, second = s.ends[2 * e], s.ends[2 * e + 1]
        first.vertex = second.vertex = NONE
        if s.edges[e].weight:
            a, b = s.vertices[first.node].via, s.vertices[second.node].via
            set_link(links, count, a, b, e, s.edges[e].weight, 0.5)
            count += 1
    fit_scale(s, s.meta[0].total)
    return count


@inline
def hint_of(ends: Array, e: int) -> float:
    return float(ends[2 * e].share / capacity_of(ends, 2 * e))


@kernel
def _plant(s: State, cluster: int, blocks: Array, k: int) -> None:
    """Make `cluster` the outermost atom, or a cluster of level 0 around several."""
    items = s.items
    last = len(blocks) - 1
    whole = cluster != TOP and last >= k and blocks[last].size == items[cluster].size
    touch(s, cluster)
    items[cluster].unsettled = False
    items[cluster].p, items[cluster].q = (blocks[last].p, blocks[last].q) if whole else (0, 1)
    items[cluster].own, s.atoms[cluster].weight, s.atoms[cluster].pivot = 0, 0, NONE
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
        move(s, x, parent)
        if parent != cluster:
            count_in(items, parent, x, 1)
            offer_heavy(items, parent, x, path)
        elif items[x].anchor == path:
            items[cluster].heavy = x
        blocks[i].local = items[x].vertex


@kernel
def _own_links(s: State, problem: Problem, all_anew: bool) -> None:
    links, blocks = problem.links, problem.blocks
    for i in range(len(links)):
        link, coming = links[i], links[min(i + _AHEAD, len(links) - 1)].edge
        prefetch(s.edges, coming)
        prefetch(s.ends, 2 * coming)
        prefetch(s.ends, 2 * coming + 1)
        split_edge(s, link.edge, blocks[link.atom].item, link.share)
        for h in range(2 * link.edge, 2 * link.edge + 2):
            v = blocks[link.b if h & 1 else link.a].local
            if all_anew:
                place(s.vertices, s.ends, h, v)
            else:
                attach(s, h, v)
    if all_anew:
        pack(s)


@kernel
def _adopt_all(s: State, atoms: Array) -> None:
    """So that no update waits for a pass over a large cluster."""
    for i in range(len(atoms)):
        pivot_of(s, atoms[i].item)


@kernel
def _check_order(s: State, cluster: int, blocks: Array) -> None:
    for i in range(len(blocks)):
        check_later(s, blocks[i].item)
    check_later(s, cluster)
