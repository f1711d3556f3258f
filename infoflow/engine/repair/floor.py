"""Showing that no set *without* the pivot is too dense, which the preflow does not.

Each cluster keeps two bounds on the scaled weight w of any such set of n + 1 vertices:

    w ≤ base × n + rises
    w ≤ floor × n, not counting untested edges

A solve of the quotient without its pivot finds a base well below the level. Falls and splits leave
both bounds true. A rise, or a vertex that joins, makes a few edges untested (suspects.py). Each is
then tested by a flow: a set around the edge has as much slack as its two ends can send to the
pivot beyond the level. That covers the small sets, and the base covers the large ones.
So the floor creeps up, and only when it passes the level is the base solved for again.
"""

from infoflow.engine.base.arrays import NONE, WEIGHT_LIMIT
from infoflow.engine.base.jit import inline, kernel, routine
from infoflow.engine.base.ratio import compare, lowest_terms, scaled_down
from infoflow.engine.repair.agenda import scaled_up, spend
from infoflow.engine.repair.resolve import hint_of, solve_counted
from infoflow.engine.repair.route import FORWARD, GAVE_UP, ROUTED, route, undo
from infoflow.engine.solver.problem import Problem, new_problem, set_block, set_link
from infoflow.engine.tree.arcs import arcs_of, new_stamp
from infoflow.engine.tree.shares import capacity_of
from infoflow.engine.tree.state import State

_EXTRA = 3  # a test looks for a slack of the level divided by this
_VERTICES_A_TEST = 16  # with more tests than one for so many vertices, a solve is cheaper


@kernel
def check_rises(s: State, cluster: int, count: int, rest: int) -> tuple[int, int]:
    """Test the untested edges of a balanced quotient.

    Returns ROUTED if the floor now proves it an atom, GAVE_UP if a solve must decide, or FORWARD
    and the size of a set in `queue` that seems too dense.
    """
    atom, suspects = s.atoms[cluster], 0
    for v in s.members[:count]:
        suspects += s.vertices[v].suspect
    if atom.floor > atom.quota or suspects > count // _VERTICES_A_TEST + 2:
        return GAVE_UP, 0
    limit = s.meta[0].work + 16 * s.items[cluster].own + 64
    for v in s.members[: count if suspects else 0]:
        if not s.vertices[v].suspect:
            continue
        for arc in arcs_of(s, v):
            if s.ends[arc.end].untested and arc.head != atom.pivot:
                verdict, found = _test_edge(s, cluster, v, arc.head, rest, limit)
                if verdict != ROUTED:
                    return FORWARD if verdict == FORWARD else GAVE_UP, found
            s.ends[arc.end].untested = False
        s.vertices[v].suspect = False
    return ROUTED, 0


@inline
def _test_edge(s: State, cluster: int, a: int, b: int, rest: int, limit: int) -> tuple[int, int]:
    """Send what is needed from a and b to the pivot, and more if that is easy. Then undo it."""
    atom, meta, vertices = s.atoms[cluster], s.meta[0], s.vertices
    needed, pivot = atom.quota + rest, vertices[atom.pivot]
    held = vertices[a].held, vertices[b].held
    meta.logged = 0
    for exact in (False, True):
        wanted = max(needed + (0 if exact else atom.quota // _EXTRA) - pivot.held, 0)
        vertices[a].excess, vertices[b].excess, pivot.excess = wanted, wanted, -wanted
        s.terminals[0], s.terminals[1], s.terminals[2] = a, b, atom.pivot
        verdict, found = route(s, cluster, 3, limit - meta.work, exact)
    undo(s)
    slack, pivot.held = pivot.held - needed, 0
    vertices[a].held, vertices[b].held = held
    if verdict == ROUTED:
        atom.floor = max(atom.floor, atom.quota - _margin(s, cluster, slack))
    return verdict, found


@inline
def _margin(s: State, cluster: int, slack: int) -> int:
    """Return how far the density of sets with so much slack stays below the quota."""
    atom = s.atoms[cluster]
    if not slack:
        return 0
    by_size = slack // (s.items[cluster].children - 2)
    # The two bounds, base + rises/n and quota − slack/n, cross there.
    return int(max(by_size, (atom.quota - atom.base) // (atom.rises // slack + 2)))


@routine
def solve_floor(s: State, cluster: int, count: int) -> bool:
    """Find a new base. Return False if a set without the pivot is too dense."""
    item, atom = s.items[cluster], s.atoms[cluster]
    p, q = _guess(s, cluster, count)
    atom.base = scaled_up(s, p, q)
    left, arcs = _peel(s, count, scaled_down(s.meta[0].scale, p, q))
    if left:
        problem = new_problem(left, arcs // 2)
        links = _gather(s, problem, left)
        used = solve_counted(s, Problem(problem.links[:links], problem.blocks), left, p, q)
        for block in problem.blocks[left:used]:
            if compare(block.p, block.q, item.p, item.q) > 0:
                atom.base = atom.floor = WEIGHT_LIMIT
                return False
            atom.base = max(atom.base, scaled_up(s, block.p, block.q))
    atom.floor, atom.rises = atom.base, 0
    return True


@kernel
def _guess(s: State, cluster: int, count: int) -> tuple[int, int]:
    """Return a base to try. Put the members' degrees in `excess`, and call all edges tested."""
    atom, twice = s.atoms[cluster], 0
    for v in s.members[:count]:
        degree = 0
        for arc in arcs_of(s, v):
            s.ends[arc.end].untested = False
            degree += capacity_of(s.ends, arc.end) if arc.head != atom.pivot else 0
        s.vertices[v].excess, s.vertices[v].suspect = degree, False
        twice += degree
    spend(s, 2 * s.items[cluster].own)
    # All members form one such set, and it leaves no more margin than this.
    margin = max(atom.weight - twice // 2 // s.meta[0].scale - atom.weight // count - 1, 0)
    return lowest_terms(atom.weight - min(margin - margin // 4, atom.weight // 8), count)


@kernel
def _peel(s: State, count: int, base: int) -> tuple[int, int]:
    """Drop the members whose degree falls to the base: they make no set denser than that.

    Lists and counts the rest in `queue`, with their places in `via`. Also counts their arcs.
    """
    vertices, present, peeled = s.vertices, new_stamp(s), 0
    for v in s.members[:count]:
        vertices[v].seen = present if vertices[v].excess > base else 0
        s.terminals[peeled] = v
        peeled += vertices[v].excess <= base
    done = 0
    while done < peeled < count:
        peeled = _peel_neighbours(s, s.terminals[done], base, peeled)
        done += 1
    left = arcs = 0
    for v in s.members[:count]:
        if vertices[v].seen == present:
            vertices[v].via, s.queue[left] = left, v
            left, arcs = left + 1, arcs + vertices[v].count
    return left, arcs


@inline
def _peel_neighbours(s: State, v: int, base: int, peeled: int) -> int:
    for arc in arcs_of(s, v):
        head = s.vertices[arc.head]
        if head.seen == s.meta[0].stamp:
            head.excess -= capacity_of(s.ends, arc.end)
            if head.excess <= base:
                head.seen, s.terminals[peeled] = 0, arc.head
                peeled += 1
    return peeled


@kernel
def _gather(s: State, problem: Problem, left: int) -> int:
    count = 0
    for i in range(left):
        v = s.queue[i]
        set_block(problem.blocks, i, NONE, s.items[s.vertices[v].item].size)
        for arc in arcs_of(s, v):
            head, e = s.vertices[arc.head], arc.end >> 1
            if not arc.end & 1 and head.seen == s.meta[0].stamp:
                set_link(
                    problem.links, count, i, head.via, e, s.edges[e].weight, hint_of(s.ends, e)
                )
                count += 1
    return count
