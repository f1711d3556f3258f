"""What a change can affect, read off the stored preflow.

Within an atom, a set of children is tight (as dense as the atom) when its shares all lie on its
own edges, save those of one member. So the children that an edge's ends reach along shares form the
tight set that a rise lifts; and those that reach the edge are the ones a fall can let down.

Searches list the children found in `queue`, and set their `local` to their place in it.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.tree.items import first_node, next_node
from infoflow.engine.tree.paths import child_toward
from infoflow.engine.tree.state import State


@inline
def enlist(items: Array, queue: Array, found: int, x: int) -> int:
    if items[x].local == NONE:
        items[x].local = found
        queue[found] = x
        found += 1
    return found


@kernel
def enlist_toward(s: State, found: int, cluster: int, h: int) -> int:
    """List the child of `cluster` in which the end h lies."""
    return enlist(s.items, s.queue, found, child_toward(s.items, s.meta, cluster, s.ends[h].node))


@kernel
def enlist_children(s: State, cluster: int) -> int:
    found = 0
    x = s.items[cluster].first
    while x != NONE:
        found = enlist(s.items, s.queue, found, x)
        x = s.items[x].next
    return found


@kernel
def release(s: State, found: int) -> None:
    for i in range(found):
        s.items[s.queue[i]].local = NONE


@kernel
def tight_set(s: State, cluster: int, found: int, to_pivot: bool) -> tuple[int, int]:
    """Extend the listed children to a tight set. Return its size and its pivot.

    Unless `to_pivot`, stops at a child through which all shares leave; it then serves as the pivot.
    """
    items, ends = s.items, s.ends
    pivot = NONE
    done = 0
    while done < found:
        x = s.queue[done]
        done += 1
        h = items[x].held
        if h == NONE:
            pivot = x
        elif not to_pivot and pivot == NONE and done == found and not _holds_back(s, cluster, x):
            return found, x
        while h != NONE:
            other = child_toward(items, s.meta, cluster, ends[h ^ 1].node)
            found = enlist(items, s.queue, found, other)
            h = ends[h].next_held
    return found, pivot


@kernel
def _holds_back(s: State, cluster: int, x: int) -> bool:
    """Whether x holds a share of an edge to a listed child."""
    h = s.items[x].held
    while h != NONE:
        if s.items[child_toward(s.items, s.meta, cluster, s.ends[h ^ 1].node)].local != NONE:
            return True
        h = s.ends[h].next_held
    return False


@kernel
def search_budget(items: Array, cluster: int) -> int:
    """Return the steps after which solving the whole cluster is cheaper than narrowing it down."""
    return int(4 * items[cluster].own)


@kernel
def enlist_leaning(s: State, cluster: int, x: int, found: int, budget: int) -> tuple[int, int]:
    """List the children of `cluster` that hold a share of an edge into x, within a budget."""
    items, ends = s.items, s.ends
    budget -= items[x].size
    node = first_node(items, x) if budget >= 0 else NONE
    while node != NONE and budget >= 0:
        h = items[node].first
        while h != NONE and budget >= 0:
            budget -= 1
            if s.edges[h >> 1].owner == cluster and ends[h ^ 1].share:
                found = enlist_toward(s, found, cluster, h ^ 1)
            h = ends[h].next
        node = next_node(items, x, node)
    return found, budget


@kernel
def dependents(s: State, cluster: int, found: int, budget: int) -> int:
    """Extend the listed children by all that reach them, and count them.

    Returns NONE, with nothing listed, when the whole cluster should be taken instead.
    """
    done = 0
    while done < found and budget >= 0:
        found, budget = enlist_leaning(s, cluster, s.queue[done], found, budget)
        done += 1
    if budget >= 0 and found < s.items[cluster].children - 1:
        return found
    release(s, found)
    return NONE
