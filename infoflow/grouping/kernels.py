"""The loops of this room. None of them touches the exact hierarchy."""

import numpy as np

from infoflow.engine.arrays import NONE, Array
from infoflow.engine.jit import entry


@entry
def spread(start: Array, other: Array, weight: Array, rows: Array) -> Array:
    """Return for each node the weighted sum of its neighbours' rows. Weights are by arc."""
    sums = np.zeros(rows.shape, np.float32)
    for node in range(len(rows)):
        total = sums[node]
        for arc in range(start[node], start[node + 1]):
            row, share = rows[other[arc]], weight[arc]
            for column in range(len(row)):
                total[column] += share * row[column]
    return sums


@entry
def squared_distances(u: Array, v: Array, rows: Array) -> Array:
    found = np.empty(len(u))
    for edge in range(len(u)):
        a, b, total = rows[u[edge]], rows[v[edge]], 0.0
        for column in range(len(a)):
            total += (a[column] - b[column]) ** 2
        found[edge] = total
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
