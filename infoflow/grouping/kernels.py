"""The loops of the walk, and those that list arcs and attach nodes."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, inline

WIDTH = 64  # the numbers in a row: fewer are too noisy for sparse graphs
# Squares are added as integers, in any order, so the compiler may add many at once.
# No row or difference of rows is longer than 2, so a sum fits 32 bits.
_ONE = 2**28


@entry
def step(start: Array, other: Array, weight: Array, rows: Array, keep: float, moved: Array) -> None:
    """Write to `moved` each node's row after one step of the walk. Weights are by arc.

    It is the direction in which the neighbours' rows differ from the mean of all rows, plus `keep`
    times the node's own. Without the mean taken off, all rows would soon be alike.
    """
    width = rows.shape[1]  # a constant would have the short loops unrolled, not vectorised
    mean, volume = np.zeros(width), np.zeros(len(rows))
    total = np.float64(0)  # a plain 0.0 would turn into a float32 when interpreted
    for node in range(len(rows)):
        own = np.float64(0)
        for arc in range(start[node], start[node + 1]):
            own += weight[arc]
        volume[node] = own
        total += own
        for column in range(width):
            mean[column] += own * rows[node, column]
    origin, row = np.empty(width, np.float32), np.empty(width, np.float32)
    for column in range(width):
        origin[column] = -mean[column] / total
    for node in range(len(rows)):
        for column in range(width):
            row[column] = origin[column]
        if volume[node]:
            share = np.float32(1 / volume[node])
            _add_rows(row, rows, other, weight, start[node], start[node + 1], share)
        factor = _inverse_length(row)
        for column in range(width):
            row[column] = factor * row[column] + np.float32(keep) * rows[node, column]
        factor = _inverse_length(row)
        for column in range(width):
            moved[node, column] = factor * row[column]


@inline
def _add_rows(
    row: Array, rows: Array, other: Array, weight: Array, first: int, stop: int, share: np.float32
) -> None:
    """Add the rows at the ends of these arcs. Four at a time spare most writes to `row`."""
    rest = stop - (stop - first) % 4
    for arc in range(first, rest, 4):
        a, b, c, d = other[arc], other[arc + 1], other[arc + 2], other[arc + 3]
        p, q = share * weight[arc], share * weight[arc + 1]
        r, s = share * weight[arc + 2], share * weight[arc + 3]
        for column in range(len(row)):
            half = p * rows[a, column] + q * rows[b, column]
            row[column] += half + (r * rows[c, column] + s * rows[d, column])
    for arc in range(rest, stop):
        a, p = other[arc], share * weight[arc]
        for column in range(len(row)):
            row[column] += p * rows[a, column]


@inline
def _inverse_length(row: Array) -> np.float32:
    total = np.int32(WIDTH)  # each square rounded up, so that no row comes out too long
    for column in range(WIDTH):
        total = _add_square(total, row[column])
    return np.float32(np.sqrt(_ONE / total))


@entry
def squared_distances(u: Array, v: Array, rows: Array) -> Array:
    found = np.empty(len(u))
    for edge in range(len(u)):
        a, b, total = u[edge], v[edge], np.int32(0)
        for column in range(WIDTH):
            total = _add_square(total, rows[a, column] - rows[b, column])
        found[edge] = total / _ONE
    return found


@inline
def _add_square(total: np.int32, x: np.float32) -> np.int32:
    return np.int32(total + np.int32(x * x * np.float32(_ONE)))


@entry
def arcs_of(u: Array, v: Array, nodes: int) -> tuple[Array, Array, Array]:
    """Return where each node's arcs start, and each arc's other end and edge."""
    start = np.zeros(nodes + 2, np.int64)
    for edge in range(len(u)):
        start[u[edge] + 2] += 1
        start[v[edge] + 2] += 1
    for node in range(nodes):
        start[node + 2] += start[node + 1]
    other, edges = np.empty(2 * len(u), np.int32), np.empty(2 * len(u), np.int64)
    for tails, heads in (u, v), (v, u):
        for edge in range(len(u)):
            arc = start[tails[edge] + 1]
            start[tails[edge] + 1] += 1
            other[arc], edges[arc] = heads[edge], edge
    return start[:-1], other, edges


@entry
def attach(start: Array, other: Array, weight: Array, owner: Array, clusters: int) -> None:
    """Give each node without an owner to the group that it has most weight to, in rounds.

    A round takes the nodes next to those of the round before, so each arc is read at most twice.
    """
    queue, choice = np.empty(len(owner), np.int64), np.empty(len(owner), np.int64)
    seen, pull = np.zeros(len(owner), np.bool_), np.zeros(clusters)
    first = last = 0
    for node in range(len(owner)):
        if owner[node] != NONE:
            queue[last], seen[node] = node, True
            last += 1
    while first < last:
        done = last
        for at in range(first, done):
            for arc in range(start[queue[at]], start[queue[at] + 1]):
                if not seen[other[arc]]:
                    queue[last], seen[other[arc]] = other[arc], True
                    last += 1
        first = done
        for at in range(first, last):
            node, most = queue[at], -1.0
            for arc in range(start[node], start[node + 1]):
                group = owner[other[arc]]
                if group != NONE:
                    pull[group] += weight[arc]
                    if pull[group] > most:
                        most = pull[group]
                        choice[at] = group
            for arc in range(start[node], start[node + 1]):
                if owner[other[arc]] != NONE:
                    pull[owner[other[arc]]] = 0.0
        for at in range(first, last):
            owner[queue[at]] = choice[at]
