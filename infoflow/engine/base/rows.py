"""The two tables of 64-bit integers that cross between Python and the kernels."""

# A batch has a row an update. U and V are items, or ~i for the batch's i-th new node.
OP, U, V, WEIGHT, TIME = range(5)
PAIR = TIME  # a shard's rows have no time, but name their edge: its items may have several
ADD, SET, REMOVE_NODE = range(3)

# A report has a row a change: (CREATED or CHANGED, id, parent id, p, q), (REMOVED, id, 0, 0, 0) or
# (MOVED, item, cluster id, node number, 0).
CREATED, CHANGED, REMOVED, MOVED = range(4)
