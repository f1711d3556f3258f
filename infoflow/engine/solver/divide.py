"""Divide and conquer on the threshold: the solver behind both cold solves and repairs.

A connected run of links with k vertices and weight W is tested at γ = W/(k − 1). If no subset is
too dense it is an atom. Otherwise the too-dense sets are solved first, for their clusters above γ
only, and then the whole run again with those clusters contracted.
"""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array, record
from infoflow.engine.base.intrinsics import claim
from infoflow.engine.base.jit import kernel, routine, section
from infoflow.engine.base.ratio import compare, lowest_terms
from infoflow.engine.flow.network import Network, is_large, new_network
from infoflow.engine.flow.push_relabel import drain
from infoflow.engine.solver.dense import check_pivots, mark_stuck
from infoflow.engine.solver.fringe import trim_fringe
from infoflow.engine.solver.pivots import choose_pivot, list_pivots
from infoflow.engine.solver.problem import Problem, set_block
from infoflow.engine.solver.quotient import (
    Quotient,
    count_components,
    grouped_first,
    keep_shares,
    load_network,
    new_quotient,
    number_vertices,
    sort_by_component,
    unsettled_first,
)

# Find the clusters of links[start:stop] that are stronger than the threshold p/q.
TASK = record(start="i4", stop="i4", q="i4", connected="?", p="i8")

NEVER = 2**31
"""More links than any run has."""


@routine
def solve(problem: Problem, vertices: int, least_p: int, least_q: int) -> tuple[int, int]:
    """Find the atoms above a threshold. Return the number of blocks, and the arcs scanned.

    A threshold of 0 settles every link.
    Each atom comes with a preflow in which one child holds nothing and the others its level.
    """
    edges = len(problem.links)
    net = new_network(vertices, edges)
    graph = new_quotient(vertices, edges)
    tasks = new_tasks(vertices)
    _push(tasks, 0, 0, edges, least_p, least_q, False)
    used = np.empty(1, np.int64)
    used[0] = vertices
    _, _, scanned = run_tasks(problem, used, net, graph, tasks, 1, NEVER)
    return used[0], scanned


@routine
def new_tasks(vertices: int) -> Array:
    """Return a stack that cannot overflow: waiting tasks are disjoint or strictly nested runs."""
    return np.empty(2 * vertices + 1, TASK)


@section
def run_tasks(
    problem: Problem,
    used: Array,
    net: Network,
    graph: Quotient,
    tasks: Array,
    waiting: int,
    pause: int,
) -> tuple[int, int, int]:
    """Work off the stack, unless a run of `pause` links or more falls into components.

    Returns where those lie on the stack, as a start and a stop, and the arcs scanned. They share
    no link and no block, so threads need only share `used`, which counts the blocks.
    """
    scanned = 0
    while waiting:
        waiting -= 1
        task = tasks[waiting]
        start, least_p, least_q = task.start, task.p, task.q
        stop = start + unsettled_first(problem.links[start : task.stop])
        if start == stop:
            continue
        links = problem.links[start:stop]
        k, weight = number_vertices(graph, links, problem.blocks)
        scanned += len(links)
        if not task.connected and count_components(graph, k, len(links)) > 1:
            below, waiting = waiting, _push_components(tasks, waiting, graph, links, k)
            if len(links) >= pause:
                return below, waiting, scanned
            continue
        p, q = lowest_terms(weight, k - 1)
        above_least = compare(p, q, least_p, least_q) > 0
        if not above_least:
            p, q = least_p, least_q
        inside, searched = _separate(net, graph, links, problem.blocks, k, p, q)
        scanned += searched
        if inside:
            if above_least:
                waiting = _push(tasks, waiting, start, stop, least_p, least_q, True)
            waiting = _push(tasks, waiting, start, start + inside, p, q, False)
        elif above_least:
            _add_atom(graph, links, problem.blocks, k, claim(used), p, q)
    return 0, 0, scanned


@kernel
def _push(
    tasks: Array, waiting: int, start: int, stop: int, p: int, q: int, connected: bool
) -> int:
    task = tasks[waiting]
    task.start, task.stop, task.p, task.q, task.connected = start, stop, p, q, connected
    return waiting + 1


@kernel
def _push_components(tasks: Array, waiting: int, graph: Quotient, links: Array, k: int) -> int:
    """Replace the task just taken by one for each of its components."""
    offset, p, q = tasks[waiting].start, tasks[waiting].p, tasks[waiting].q
    sort_by_component(graph, links, k)
    start = 0
    for v in range(k):
        stop = graph.vertices[v].degree
        if stop > start:
            waiting = _push(tasks, waiting, offset + start, offset + stop, p, q, True)
        start = stop
    return waiting


@section
def _separate(
    net: Network, graph: Quotient, links: Array, blocks: Array, k: int, p: int, q: int
) -> tuple[int, int]:
    """Move to the front the links that clusters above γ may hold. Count them, and arcs scanned."""
    trimmed, weighed = trim_fringe(graph, links, net.group[:k], p, q)
    if trimmed:
        return grouped_first(net, graph, links), weighed
    stuck, scanned = _flow(net, graph, links, blocks, k, p, q)
    count = list_pivots(graph, net, k)
    found, searched = check_pivots(net, graph.pivots[:count], p, is_large(net, k))
    inside = grouped_first(net, graph, links) if stuck or found else 0
    return inside, weighed + scanned + searched


@kernel
def _flow(
    net: Network, graph: Quotient, links: Array, blocks: Array, k: int, p: int, q: int
) -> tuple[int, int]:
    """Test the first pivot by a flow over the whole run. Count stuck vertices and arcs scanned."""
    pivot = choose_pivot(graph, blocks, k)
    load_network(net, graph, links, k, pivot, p, q)
    scanned = drain(net, k, True)
    stuck = mark_stuck(net, k, pivot)
    keep_shares(net, graph, links, pivot, p, q)
    return stuck, scanned


@kernel
def _add_atom(
    graph: Quotient, links: Array, blocks: Array, k: int, atom: int, p: int, q: int
) -> None:
    set_block(blocks, atom, NONE, 0)
    blocks[atom].p, blocks[atom].q = p, q
    for v in range(k):
        child = blocks[graph.vertices[v].block]
        child.parent = child.top = atom
        blocks[atom].size += child.size
    for i in range(len(links)):
        links[i].atom = atom
