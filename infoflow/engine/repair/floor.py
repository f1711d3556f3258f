"""The floor of a two-way atom of k children: no set without the pivot is denser than floor/(k − 1).

A fall leaves that true, so one solve, at a floor well below the atom's weight W, covers many falls.
A rise adds only to the sets around its edge, and what its ends can send to the pivot bounds those.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import kernel, routine
from infoflow.engine.base.ratio import lowest_terms
from infoflow.engine.repair.resolve import hint_of
from infoflow.engine.repair.spread import Atom, route, undo, vertex_of
from infoflow.engine.solver.divide import solve
from infoflow.engine.solver.problem import Problem, new_problem, set_block, set_link
from infoflow.engine.tree.state import State


@kernel
def raise_floor(s: State, atom: Atom, changed: Array, weight: int) -> bool:
    """Keep the floor true of the sets around raised edges. Return whether it stays in reach.

    What a set without the pivot holds of the edges that leave it, less W, is its scaled slack.
    """
    item, scale = s.items[atom.cluster], len(atom.spots) - 1
    for e in changed:
        a, b = vertex_of(s, atom, 2 * e), vertex_of(s, atom, 2 * e + 1)
        if a != atom.pivot and b != atom.pivot:
            wanted = min(weight - item.floor, weight // scale) * scale
            slack = _send_to_pivot(s, atom, a, b, weight, wanted) - weight
            if slack < 0:
                return False
            item.floor = max(item.floor, weight - slack // scale)
    return True


@kernel
def _send_to_pivot(s: State, atom: Atom, a: int, b: int, needed: int, more: int) -> int:
    """Return an amount that a and b can send: `needed` if they can, and `more` if that is easy."""
    spots, terminals = atom.spots, atom.terminals[:3]
    terminals[0], terminals[1], terminals[2] = a, b, atom.pivot
    coarse = needed // 64 + 1
    deficit = needed + more + 4 * coarse
    spots[a].excess = spots[b].excess = deficit
    spots[atom.pivot].excess = -deficit
    route(s, atom, terminals, coarse, True)
    sent = deficit + spots[atom.pivot].excess
    if sent < needed:
        spots[atom.pivot].excess = sent - needed
        route(s, atom, terminals, 1, True)
        sent = needed + spots[atom.pivot].excess
    undo(s, atom)
    return int(sent)


@routine
def lower_floor(s: State, atom: Atom, weight: int) -> bool:
    """Look for a floor below the weight, by solving the atom without its pivot."""
    item, meta, k = s.items[atom.cluster], s.meta[0], len(atom.spots)
    problem = new_problem(k, item.own)
    for v in range(k):
        set_block(problem.blocks, v, NONE, s.items[s.queue[v]].size, True)
    count, degree = _gather_pivotless(s, atom, problem.links)
    # All children but the pivot form one such set, and it leaves no more margin than this.
    margin = max(degree - weight // (k - 1) - 1, 0)
    floor = weight - (margin - margin // 8 >> meta.setbacks)
    p, q = lowest_terms(floor, k - 1)
    used, scanned = solve(Problem(problem.links[:count], problem.blocks), k, p, q)
    atom.tally[0].steps += scanned
    item.floor = floor
    return used == k


@kernel
def _gather_pivotless(s: State, atom: Atom, links: Array) -> tuple[int, int]:
    """Return the number of links, and the weight of the pivot's edges, which are left out."""
    count = degree = 0
    for e in range(s.meta[0].used_edges):
        if s.edges[e].owner == atom.cluster:
            a, b = vertex_of(s, atom, 2 * e), vertex_of(s, atom, 2 * e + 1)
            if a == atom.pivot or b == atom.pivot:
                degree += s.edges[e].weight
            else:
                set_link(links, count, a, b, e, s.edges[e].weight, hint_of(s.ends, e, True))
                count += 1
    return count, degree
