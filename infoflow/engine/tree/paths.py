"""Ancestor queries in a tree thousands deep.

The tree is cut into paths, each running from its head down to a node, its anchor. A query jumps
from path to path. Any such cut gives right answers, so a repair only keeps the cut valid, at
constant cost. Once queries have made enough extra jumps to pay for it, the cut is redone along the
largest children, which allows at most log2(nodes) jumps a query.
"""

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import inline, kernel
from infoflow.engine.tree.items import count_in, largest_child
from infoflow.engine.tree.state import CLUSTER, NODE, TOP, State


@inline
def child_toward(items: Array, meta: Array, cluster: int, node: int) -> int:
    """Return the child of `cluster` that is or holds `node`, a member of it."""
    x = node
    if items[x].parent == cluster:
        return x
    path = items[cluster].anchor
    while items[x].anchor != path:
        head = int(items[items[x].anchor].head)
        x = items[head].parent
        if x == cluster:
            return head
        meta[0].detours += items[x].anchor != path
    return int(items[cluster].heavy)


@kernel
def common_cluster(items: Array, x: int, y: int) -> int:
    """Return the smallest cluster that holds two different nodes."""
    while items[x].anchor != items[y].anchor:
        above_x = int(items[items[items[x].anchor].head].parent)
        above_y = int(items[items[items[y].anchor].head].parent)
        if above_x == above_y:
            return above_x
        if above_y == TOP or (above_x != TOP and items[above_x].size < items[above_y].size):
            x = above_x
        else:
            y = above_y
    return y if items[x].kind == NODE or items[x].size < items[y].size else x


@kernel
def offer_heavy(items: Array, cluster: int, child: int, path: int) -> None:
    """Let a new cluster follow `path` if one of its children is on it, else its largest child."""
    heavy = items[cluster].heavy
    if (
        heavy == NONE
        or items[child].anchor == path
        or (items[heavy].anchor != path and items[child].size > items[heavy].size)
    ):
        items[cluster].heavy = child


@kernel
def join_path(items: Array, cluster: int) -> None:
    """Put a cluster on the path of its heavy child."""
    anchor = items[cluster].anchor = items[items[cluster].heavy].anchor
    if items[anchor].head == items[cluster].heavy:
        items[anchor].head = cluster


@kernel
def start_path(items: Array, cluster: int, child: int) -> None:
    """Make a cluster the head of its child's path."""
    items[cluster].heavy = child
    items[cluster].anchor = items[child].anchor
    items[items[child].anchor].head = cluster


@kernel
def list_top_down(s: State) -> int:
    """List all items in `queue`, parents first, and count them."""
    s.queue[0] = TOP
    count, done = 1, 0
    while done < count:
        item = s.items[s.queue[done]]
        done += 1
        child = item.first if item.kind == CLUSTER else NONE
        while child != NONE:
            s.queue[count] = child
            count += 1
            child = s.items[child].next
    return count


@kernel
def recut_paths(s: State) -> None:
    items = s.items
    for i in range(list_top_down(s) - 1, 0, -1):
        x = s.queue[i]
        if items[x].kind == NODE:
            items[x].head = x
        else:
            start_path(items, x, largest_child(items, x))
    s.meta[0].detours = 0


@kernel
def recount(s: State) -> None:
    """Work out all sizes, digests and paths anew."""
    count = list_top_down(s)
    for i in range(count):
        item = s.items[s.queue[i]]
        if item.kind == CLUSTER:
            item.size = item.digest = 0
    for i in range(count - 1, 0, -1):
        count_in(s.items, s.items[s.queue[i]].parent, s.queue[i], 1)
    recut_paths(s)


@kernel
def maintain_paths(s: State) -> None:
    if s.meta[0].detours > 16 * s.meta[0].used_items:
        recut_paths(s)
