"""The loops of this package. None of them touches the exact hierarchy."""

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
    for node in range(len(rows)):
        for arc in range(start[node], start[node + 1]):
            volume[node] += weight[arc]
        _add(mean, volume[node], rows[node])
    total = volume.sum()
    for node in range(len(rows)):
        row = moved[node]
        for column in range(len(row)):
            row[column] = -volume[node] / total * mean[column]
        for arc in range(start[node], start[node + 1]):
            _add(row, weight[arc], rows[other[arc]])
        _normalise(row)
        _add(row, np.float64(keep), rows[node])
        _normalise(row)


@inline
def _add(row: Array, factor: float, addend: Array) -> None:
    for column in range(len(row)):
        row[column] += factor * addend[column]


@inline
def _normalise(row: Array) -> None:
    square = np.float64(0)  # a plain 0.0 would turn into a float32 when interpreted
    for column in range(len(row)):
        square += row[column] * row[column]
    factor = 1 / np.sqrt(square) if square else square
    for column in range(len(row)):
        row[column] *= factor


@entry
def squared_distances(u: Array, v: Array, rows: Array) -> Array:
    """The rows' length is a multiple of 4: four sums that do not wait for each other are faster."""
    found = np.empty(len(u))
    for edge in range(len(u)):
        a, b = rows[u[edge]], rows[v[edge]]
        first = second = third = fourth = np.float32(0)
        for quarter in range(len(a) // 4):
            first += (a[4 * quarter] - b[4 * quarter]) ** 2
            second += (a[4 * quarter + 1] - b[4 * quarter + 1]) ** 2
            third += (a[4 * quarter + 2] - b[4 * quarter + 2]) ** 2
            fourth += (a[4 * quarter + 3] - b[4 * quarter + 3]) ** 2
        found[edge] = first + second + third + fourth
    return found


@entry
def best_cut(parent: Array, gain: Array) -> Array:
    """Choose disjoint clusters of the greatest total gain; parents come before their children.

    Return for each cluster the chosen one that it lies in, or NONE. A tie goes to the larger.
    """
    below = np.zeros(len(parent))
    for c in range(len(parent) - 1, 0, -1):
        below[parent[c]] += max(gain[c], below[c])
    chosen = np.empty(len(parent), np.int64)
    for c in range(len(parent)):
        chosen[c] = chosen[parent[c]] if c else NONE
        if chosen[c] == NONE and gain[c] >= below[c]:
            chosen[c] = c
    return chosen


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


@entry
def reconsider(
    start: Array,
    other: Array,
    weight: Array,
    volume: Array,
    owner: Array,
    nodes: Array,
    rate: float,
) -> None:
    """Let these nodes choose again, now that all their neighbours have a group.

    Each takes the group to which its weight most exceeds `rate` times the product of the volumes.
    """
    mass, pull = np.zeros(owner.max() + 1), np.zeros(owner.max() + 1)
    for node in range(len(owner)):
        if owner[node] != NONE:
            mass[owner[node]] += volume[node]
    for node in nodes:
        for arc in range(start[node], start[node + 1]):
            pull[owner[other[arc]]] += weight[arc]
        mass[owner[node]] -= volume[node]
        most = -np.inf
        for arc in range(start[node], start[node + 1]):
            group = owner[other[arc]]
            excess = pull[group] - rate * volume[node] * mass[group]
            if excess > most:
                most = excess
                owner[node] = group
        mass[owner[node]] += volume[node]
        for arc in range(start[node], start[node + 1]):
            pull[owner[other[arc]]] = 0.0
