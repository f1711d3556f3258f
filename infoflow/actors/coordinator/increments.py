"""A batch as increments that no shard can refuse, so that it applies whole or not at all."""

from collections import defaultdict

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.labels import ends_of, pairs_of
from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array, distinct
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import ADD, OP, REMOVE_NODE, WEIGHT, U, V
from infoflow.engine.live.graph import CAUSES
from infoflow.engine.repair.staging import NEGATIVE, OVERFLOW


def weights_of(fleet: Fleet, pairs: Array) -> Array:
    places = dict(fleet.by_shard(fleet.route(pairs)))
    weights = np.zeros(len(pairs), np.int64)
    for shard, found in fleet.ask({i: ("weights", pairs[at]) for i, at in places.items()}).items():
        weights[places[shard]] = found
    return weights


def check_total(increments: Array, total: int) -> None:
    """Refuse the first increment that takes the total to the limit."""
    if total + np.abs(increments).sum(dtype=float) > WEIGHT_LIMIT * 0.99:
        for index, increment in enumerate(increments.tolist()):
            total += increment
            if total >= WEIGHT_LIMIT:
                raise InputError(CAUSES[OVERFLOW], index)


def as_adds(fleet: Fleet, rows: Array, total: int) -> Array:
    """Return rows of nonzero increments, to the same effect. Only plain rises need no round."""
    if (rows[:, OP] == ADD).all() and (rows[:, WEIGHT] >= 0).all():
        increments = np.where(rows[:, U] == rows[:, V], 0, rows[:, WEIGHT])
        check_total(increments, total)
        return np.asarray(rows[increments != 0])
    before = _current_weights(fleet, rows)
    after = _play(rows, before, total)
    steps = [(ADD, *pair, w - before.get(pair, 0), 0) for pair, w in after.items()]
    # Falls go first, so that no running total passes the larger of the first and the last.
    steps = sorted((step for step in steps if step[WEIGHT]), key=lambda step: step[WEIGHT] > 0)
    return np.array(steps, np.int64).reshape(-1, 5)


def _current_weights(fleet: Fleet, rows: Array) -> dict[tuple[int, int], int]:
    """Fetch the weight of each edge that the rows name, or that a removed node has."""
    old = rows[(rows[:, U] >= 0) & (rows[:, V] >= 0)]
    named = old[old[:, U] != old[:, V]]
    pairs = distinct(pairs_of(named[:, U], named[:, V]))
    found = [(pairs, weights_of(fleet, pairs))]
    if len(removed := old[old[:, OP] == REMOVE_NODE, U]):
        found += [edges[:2] for edges in fleet.ask(fleet.to_all("edges_of", removed)).values()]
    pairs, weights = map(np.concatenate, zip(*found, strict=True))
    u, v = ends_of(pairs)
    return dict(zip(zip(u.tolist(), v.tolist(), strict=True), weights.tolist(), strict=True))


def _play(
    rows: Array, before: dict[tuple[int, int], int], total: int
) -> dict[tuple[int, int], int]:
    """Return the weights after the rows, or refuse one as the embedded engine would."""
    weights = before.copy()
    edges_of = defaultdict(list)
    for pair in before:
        for node in pair:
            edges_of[node].append(pair)
    for index, (op, u, v, increment, _) in enumerate(rows.tolist()):
        if op == REMOVE_NODE:
            for pair in edges_of[u]:
                total -= weights[pair]
                weights[pair] = 0
        if u == v:
            continue
        pair = min(u, v), max(u, v)
        if pair not in weights:
            weights[pair] = 0
            edges_of[u].append(pair)
            edges_of[v].append(pair)
        step = increment if op == ADD else increment - weights[pair]
        weights[pair] += step
        total += step
        if weights[pair] < 0 or total >= WEIGHT_LIMIT:
            raise InputError(CAUSES[NEGATIVE if weights[pair] < 0 else OVERFLOW], index)
    return weights
