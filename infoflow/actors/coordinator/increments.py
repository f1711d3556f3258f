"""A batch as increments that no shard can refuse, so that it applies whole or not at all."""

import numpy as np

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.protocol.labels import pairs_of
from infoflow.actors.protocol.messages import Weigh
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.rows import ADD, OP, WEIGHT, U, V
from infoflow.stream.engines.core import Core
from infoflow.stream.engines.rehearsal import Rehearsal, check_total


def weights_of(fleet: Fleet, pairs: Array) -> Array:
    places = dict(fleet.by_shard(fleet.holders(pairs, fleet.route(pairs))))
    weights = np.zeros(len(pairs), np.int64)
    for shard, found in fleet.ask({i: Weigh(pairs[at]) for i, at in places.items()}).items():
        weights[places[shard]] = found
    return weights


def as_adds(core: Core, rows: Array) -> Array:
    """Return rows of nonzero increments, to the same effect. Only plain rises need no round."""
    if (rows[:, OP] == ADD).all() and (rows[:, WEIGHT] >= 0).all():
        increments = np.where(rows[:, U] == rows[:, V], 0, rows[:, WEIGHT])
        check_total(increments, core.total)
        return np.asarray(rows[increments != 0])
    rehearsal = Rehearsal(core, rows)
    rehearsal.play(0, len(rows))
    return rehearsal.increments()


def net_steps(rows: Array) -> tuple[Array, Array]:
    """Return the distinct pairs of some increments, and the sum of each one's."""
    pairs, which = np.unique(pairs_of(rows[:, U], rows[:, V]), return_inverse=True)
    steps = np.zeros(len(pairs), np.int64)
    np.add.at(steps, which, rows[:, WEIGHT])
    return pairs, steps
