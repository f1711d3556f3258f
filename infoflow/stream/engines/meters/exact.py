"""The meter under which weights stay as they are.

The unit is the resolution until the total would overflow. It then becomes the coarsest step, up to
1, of which all weights are multiples, and it is refined again when a finer weight arrives.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd
from typing import Any, cast

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.base.rows import WEIGHT
from infoflow.engine.live.graph import CAUSES
from infoflow.engine.model.changes import Changes
from infoflow.engine.repair.staging import OVERFLOW
from infoflow.stream.engines.core import Core, Saved
from infoflow.stream.engines.joint import Joint
from infoflow.stream.engines.meters.rescaling import common_divisor, held, rescaled, scaled
from infoflow.stream.engines.naming import to_rows
from infoflow.stream.engines.rehearsal import may_overflow
from infoflow.stream.events.numbers import steps_in_one
from infoflow.stream.events.updates import Batch


class Exact:
    """Sizes are counted in steps of the resolution."""

    half_life = None
    _size: int  # of the unit
    _grain: int  # it divides every weight so far

    def __init__(self, core: Core, resolution: Fraction) -> None:
        self._core, self._resolution = core, resolution
        self._coarsest = steps_in_one(resolution)
        self.load(None)

    def apply(self, batch: Batch, clock: int) -> Changes:
        grain = self._grain if self._grain == 1 else gcd(self._grain, _grain_of(batch))
        changes = None
        if (fitted := _in_units(batch, self._size)) is not None:
            try:
                changes = self._repair(fitted, clock)
            except InputError as error:
                if error.cause != CAUSES[OVERFLOW]:
                    raise
        if changes is None:
            return self._apply_rebased(batch, clock)
        self._grain = grain
        return changes

    def _repair(self, batch: Batch, clock: int) -> Changes:
        rows, arrivals, self_loops = to_rows(self._core.graph, batch)
        changes = self._core.repair(rows, arrivals, clock)
        changes.self_loops = self_loops
        return changes

    def _apply_rebased(self, batch: Batch, clock: int) -> Changes:
        """The unit changes only for a batch that is then accepted, as a refusal is not logged."""
        core = self._core
        size = gcd(self._coarsest, _grain_of(batch), self._size * common_divisor(core.save()))
        ratio = Fraction(self._size, size)
        if core.total * ratio >= WEIGHT_LIMIT:
            raise self._too_fine(batch)
        weights = batch.rows[:, WEIGHT]
        if (fitted := _in_units(batch, size)) is None:
            too_large = np.abs(weights) >= -(-WEIGHT_LIMIT * size // batch.multiple)
            raise InputError(CAUSES[OVERFLOW], int(too_large.argmax()))
        Joint(cast(Core, _Rescaled(core, ratio)), [fitted], [clock]).admit(0)
        tracker = core.tracker
        with held(rescaled(core.save(), ratio)) as saved:
            core.reset()
            core.load(saved._replace(meter={"size": size, "grain": size}))
        if tracker:
            core.tracker = tracker
            tracker.rescale(ratio)
        changes = self._repair(fitted, clock)
        changes._is_rebased = True
        return changes

    def _too_fine(self, batch: Batch) -> InputError:
        weights, unit = batch.rows[:, WEIGHT], self._core.graph.unit
        index = int((weights % (self._size // gcd(self._size, batch.multiple)) != 0).argmax())
        weight = float(int(weights[index]) * batch.multiple * self._resolution)
        return InputError(
            f"weight {weight:g} is no multiple of {float(unit):g}, and in finer units the total "
            "would overflow 2**62; round it, or choose a coarser resolution "
            "(for a data folder, with `infoflow migrate`)",
            index,
        )

    def next_tick(self) -> None:
        """Time changes nothing."""

    def room(self) -> tuple[Fraction, Fraction]:
        total = self._core.total * self._size * self._resolution
        return total, (WEIGHT_LIMIT - 1) * self._grain * self._resolution - total

    def may_join(self, batches: Sequence[Batch]) -> bool:
        fitted = [_in_units(batch, self._size) for batch in batches]
        weights = [batch.rows[:, WEIGHT] for batch in fitted if batch is not None]
        if len(weights) < len(batches):
            return False
        return not may_overflow(np.concatenate(weights), self._core.total)

    def joined(self, batch: Batch) -> Batch:
        return _in_units(batch, self._size) or batch

    def late_counter(self) -> None:
        """A window counts its own."""

    def save(self) -> dict[str, Any]:
        return {"size": self._size, "grain": self._grain}

    def load(self, saved: Saved | None) -> None:
        self._size, self._grain = 1, self._coarsest
        if saved and saved.meter:
            self._size, self._grain = saved.meter["size"], saved.meter["grain"]
        elif saved:
            self._grain = gcd(self._coarsest, common_divisor(saved))
        self._core.graph.unit = self._resolution * self._size


def _grain_of(batch: Batch) -> int:
    weights = batch.rows[:, WEIGHT]
    return batch.multiple * int(weights.item() if len(weights) == 1 else np.gcd.reduce(weights))


def _in_units(batch: Batch, size: int) -> Batch | None:
    """Return the batch in units of so many steps, or None if a weight is too fine or too large."""
    if batch.multiple == size:
        return batch
    ratio, weights = Fraction(batch.multiple, size), batch.rows[:, WEIGHT]
    if (weights % ratio.denominator).any() or int(
        np.abs(weights).max(initial=0)
    ) * ratio >= WEIGHT_LIMIT:
        return None
    rows = batch.rows.copy()
    rows[:, WEIGHT] = scaled(weights, ratio)
    return Batch(batch.names, rows, size)


class _Rescaled:
    """What a rehearsal reads of an engine, as if its weights had been multiplied."""

    def __init__(self, core: Core, ratio: Fraction) -> None:
        self._core, self._ratio = core, ratio
        self.graph, self.window, self.edges_of = core.graph, core.window, core.edges_of
        self.total, self.meter = int(core.total * ratio), self

    def weights(self, pairs: Array) -> Array:
        return scaled(self._core.weights(pairs), self._ratio)

    def expiries(self, now: int) -> Array:
        rows = self._core.expiries(now).copy()
        rows[:, WEIGHT] = scaled(rows[:, WEIGHT], self._ratio)
        return rows

    def joined(self, batch: Batch) -> Batch:
        return batch

    def late_counter(self) -> None:
        pass
