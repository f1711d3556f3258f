"""The loops of the walk, and the one that attaches nodes."""

import numpy as np

from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.base.jit import entry, inline


@entry
def step(start: Array, other: Array, weight: Array, rows: Array, keep: float, moved: Array) -> None:
    """Write to `moved` each node's row after one step of the walk. Weights are by arc.

    It is the direction in which the neighbours' rows differ from the mean of all rows, plus `keep`
    times the node's own. Without the mean taken off, all rows would soon be alike.
    """
    mean, volume = np.zeros(rows.shape[1]), np.zeros(len(rows))
    total = np.float64(0)  # a plain 0.0 would turn into a float32 when interpreted
    for node in range(len(rows)):
        for arc in range(start[node], start[node + 1]):
            volume[node] += weight[arc]
        total += volume[node]
        for column in range(len(mean)):
            mean[column] += volume[node] * rows[node, column]
    row = np.empty(len(mean), np.float32)
    for node in range(len(rows)):
        share = -volume[node] / total
        for column in range(len(row)):
            row[column] = share * mean[column]
        for arc in range(start[node], start[node + 1]):
            factor, near = weight[arc], other[arc]
            for column in range(len(row)):
                row[column] += factor * rows[near, column]
        factor = _inverse_length(row)
        for column in range(len(row)):
            row[column] = factor * row[column] + np.float32(keep) * rows[node, column]
        factor = _inverse_length(row)
        for column in range(len(row)):
            moved[node, column] = factor * row[column]


@inline
def _inverse_length(row: Array) -> np.float32:
    first = second = third = fourth = np.float32(0)
    for quarter in range(len(row) // 4):
        first += row[4 * quarter] * row[4 * quarter]
        second += row[4 * quarter + 1] * row[4 * quarter + 1]
        third += row[4 * quarter + 2] * row[4 * quarter + 2]
        fourth += row[4 * quarter + 3] * row[4 * quarter + 3]
    square = np.float64(first + second + third + fourth)
    return np.float32(1 / np.sqrt(square) if square else square)


@entry
def squared_distances(u: Array, v: Array, rows: Array) -> Array:
    """The rows' length is a multiple of 4: four sums that do not wait for each other are faster."""
    found = np.empty(len(u))
    for edge in range(len(u)):
        a, b = rows[u[edge]], rows[v[edge]]
        first = second = third = fourth = np.float32(0)
        for quarter in range(len(a) // 4):
            first += _square(a[4 * quarter] - b[4 * quarter])
            second += _square(a[4 * quarter + 1] - b[4 * quarter + 1])
            third += _square(a[4 * quarter + 2] - b[4 * quarter + 2])
            fourth += _square(a[4 * quarter + 3] - b[4 * quarter + 3])
        found[edge] = first + second + third + fourth
    return found


@inline
def _square(x: np.float32) -> np.float32:
    return x * x  # interpreted, a power may round the other way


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
