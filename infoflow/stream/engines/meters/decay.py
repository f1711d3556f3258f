"""The meter under which a weight halves in each half-life. fading.py explains how."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.model.changes import Changes
from infoflow.stream.engines.core import Core, Saved
from infoflow.stream.engines.meters.fading import (
    CLOCK,
    FACTORS,
    LIGHTEST,
    SHIFT,
    TICKS,
    play,
    weigh,
)
from infoflow.stream.engines.naming import to_rows
from infoflow.stream.engines.rehearsal import Affected
from infoflow.stream.events.updates import Batch
from infoflow.stream.events.window import NEVER

_STORED = "now", "origin", "tick", "landmark", "mass"


def starting_at(now: int, resolution: Fraction, total: float) -> tuple[dict[str, Any], Fraction]:
    """Return the state, but for its mass, and the unit of a meter that takes over this weight."""
    unit = resolution / int(FACTORS[0])
    landmark = int(Fraction(total) / unit * 4 / WEIGHT_LIMIT).bit_length()
    state = {"now": now, "origin": 0 if now == NEVER else now, "tick": 0, "landmark": landmark}
    return state, unit * 2**landmark


class Decay:
    _dated: tuple[int, int] | None  # the tick and the landmark of the present unit

    def __init__(self, core: Core, resolution: Fraction, half_life: int) -> None:
        self._core, self._resolution, self.half_life = core, resolution, half_life
        self.load(None)

    def apply(self, batch: Batch, clock: int) -> Changes:
        core, graph = self._core, self._core.graph
        rows, arrivals, self_loops = to_rows(graph, batch)
        # From here on the batch cannot be refused.
        sweeps, late = weigh(self._clock, rows, batch.multiple, clock, FACTORS)
        if len(sweeps):
            rows = self._swept(rows, sweeps)
        before = graph.unit
        self._set_unit()
        changes = core.repair(rows, arrivals, self.now)
        changes.late, changes.self_loops = late, self_loops
        if graph.unit is not before:
            changes.scale = graph.unit / before
        return changes

    def _swept(self, rows: Array, sweeps: Array) -> Array:
        """Return increments to the effect of both. Only a shift needs all edges."""
        limit = WEIGHT_LIMIT if sweeps[:, SHIFT].any() else int(sweeps[:, LIGHTEST].max())
        edges = Affected(self._core, rows, self._core.lighter_than(limit))
        play(rows, sweeps, edges.spans, edges.listed, edges.weights)
        return edges.increments()

    def _set_unit(self) -> None:
        *_, tick, landmark, _ = self._clock.item()
        if self._dated != (tick, landmark):
            self._dated = tick, landmark
            factor = int(FACTORS[tick % TICKS]) * Fraction(2) ** (tick // TICKS - landmark)
            self._core.graph.unit = self._resolution / factor

    @property
    def now(self) -> int:
        return int(self._clock.item()[1])

    def next_tick(self) -> int | None:
        _, now, origin, tick, *_ = self._clock.item()
        if now == NEVER or not self._core.total:
            return None
        return int(origin - (-(tick + 1) * self.half_life // TICKS))

    def room(self) -> None:
        """The unit grows with the weight, so there is no limit."""

    def may_join(self, batches: Sequence[Batch]) -> bool:
        return all(batch.multiple == 1 for batch in batches)

    def joined(self, batch: Batch) -> Batch:
        return batch

    def late_counter(self) -> Callable[[Batch, int], int]:
        copy = self._clock.copy()
        return lambda batch, at: weigh(copy, batch.rows.copy(), batch.multiple, at, FACTORS)[1]

    def save(self) -> dict[str, Any]:
        return {name: self._clock[name].item() for name in _STORED}

    def load(self, saved: Saved | None) -> None:
        self._clock = np.array([(self.half_life, NEVER, 0, 0, 0, 0)], CLOCK)
        self._dated = None
        if saved and saved.meter:
            for name in _STORED:
                self._clock[name] = saved.meter[name]
        self._set_unit()
