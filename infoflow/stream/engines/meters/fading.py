"""The arithmetic of forward decay (Cormode, Shkapenyuk, Srivastava and Xu, 2009).

Scaling all weights leaves the tree alone. So old weights stand, and new ones count for more: an
event counts as its weight times 2 ** (half-lives since the *landmark*), and the unit shrinks to
match. The clock moves in *ticks*, with a table of whole factors.

Two kinds of *sweep* touch old weights. At the start of each half-life, the edges that would round
to 0 at the resolution are forgotten. And before a new weight grows too large, all are shifted down
and the landmark moves up. Both are decided row by row, so the batching changes nothing.
"""

import math
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array, record
from infoflow.engine.base.jit import entry, inline, kernel
from infoflow.engine.base.rows import ADD, OP, TIME, WEIGHT, U, V
from infoflow.stream.events.window import NEVER

TICKS = 128  # in a half-life. A tick errs by 0.55%, and two factors by 0.2%
_FIRST = 512
FACTORS = np.rint(_FIRST * 2 ** (np.arange(TICKS) / TICKS)).astype(np.int64)
_ERA = 8  # half-lives from the landmark to the next, unless the weight forces it sooner
_LEAST_SHIFT = 4
_FULL = WEIGHT_LIMIT // 2

CLOCK = record(
    half_life="i8",
    now="i8",
    origin="i8",  # the first time that it was told, from which ticks count
    tick="i8",
    landmark="i8",  # in half-lives since the origin
    mass="i8",  # a bound on the total weight, which does not depend on what was forgotten
)

# A sweep is a row of these. Before that row of the batch, it forgets and then shifts.
ROW, LIGHTEST, SHIFT = range(3)


@entry
def weigh(clocks: Array, rows: Array, multiple: int, at: int, factors: Array) -> tuple[Array, int]:
    """Move the clock, and turn the weights into units. Return the sweeps, and the late events.

    At NEVER the events are the clock.
    """
    clock, sweeps = clocks[0], np.empty((2 * len(rows) + 1, 3), np.int64)
    count, late = _advance(clock, at, 0, sweeps, 0), 0
    for i in range(len(rows)):
        time = rows[i, TIME] if rows[i, OP] == ADD or rows[i, TIME] else clock.now
        if at == NEVER:
            count = _advance(clock, time, i, sweeps, count)
        steps = float(rows[i, WEIGHT]) * multiple if rows[i, U] != rows[i, V] else 0.0
        tick = _tick(clock, time) if time < clock.now else clock.tick
        # It is worth so much if the landmark is the start of the present half-life.
        worth = _doubled(steps * factors[tick % TICKS], tick // TICKS - clock.tick // TICKS)
        rows[i, WEIGHT] = 0
        if 2 * worth >= factors[clock.tick % TICKS]:
            count = _make_room(clock, worth, i, sweeps, count)
            rows[i, WEIGHT] = _rounded(_doubled(worth, _age(clock)))
            clock.mass += rows[i, WEIGHT]
        late += steps > 0 and not rows[i, WEIGHT]
    return sweeps[:count], late


@kernel
def _advance(clock: Any, time: int, row: int, sweeps: Array, count: int) -> int:
    if time <= clock.now:
        return count
    if clock.now == NEVER:
        clock.origin = time
    before = clock.tick // TICKS
    clock.now, clock.tick = time, _tick(clock, time)
    if clock.tick // TICKS == before:
        return count
    lightest = math.ceil(min(_doubled(_FIRST / 2, _age(clock)), float(WEIGHT_LIMIT)))
    sweeps[count, ROW], sweeps[count, LIGHTEST], sweeps[count, SHIFT] = row, lightest, 0
    if lightest > clock.mass:
        clock.mass, clock.landmark = 0, clock.tick // TICKS
    return count + 1


@kernel
def _make_room(clock: Any, worth: float, row: int, sweeps: Array, count: int) -> int:
    age, shift = _age(clock), 0
    if age >= _ERA:
        shift = age
    needed = clock.mass + _doubled(worth, age)
    if _doubled(needed, -shift) >= _FULL:
        shift = max(shift, age)
        while _doubled(needed, _LEAST_SHIFT - shift) >= _FULL:
            shift += 1
    if not shift:
        return count
    sweeps[count, ROW], sweeps[count, LIGHTEST], sweeps[count, SHIFT] = row, 0, min(shift, 63)
    clock.mass >>= min(shift, 63)
    clock.landmark += shift
    return count + 1


@inline
def _tick(clock: Any, time: int) -> int:
    whole, rest = divmod(time - clock.origin, clock.half_life)
    return int(whole * TICKS + rest * TICKS // clock.half_life)


@inline
def _age(clock: Any) -> int:
    return int(clock.tick // TICKS - clock.landmark)


@inline
def _doubled(value: float, times: int) -> float:
    """This is exact, and so the same on every machine."""
    return math.ldexp(float(value), max(min(times, 300), -300))


@inline
def _rounded(value: float) -> int:
    whole = int(value)
    return whole + (value - whole >= 0.5)


@entry
def play(rows: Array, sweeps: Array, spans: Array, listed: Array, weights: Array) -> None:
    """Bring edges through a batch. Row i affects those listed in its span.

    An edge meets the sweeps only when a row affects it, or at the end.
    """
    met, due = np.zeros(len(weights), np.int64), 0
    for i in range(len(rows)):
        while due < len(sweeps) and sweeps[due, ROW] <= i:
            due += 1
        for e in listed[spans[i, 0] : spans[i, 1]]:
            kept = _swept(weights[e], sweeps[met[e] : due]) if rows[i, OP] == ADD else 0
            weights[e], met[e] = kept + rows[i, WEIGHT], due
    for e in range(len(weights)):
        weights[e] = _swept(weights[e], sweeps[met[e] :])


@inline
def _swept(weight: int, sweeps: Array) -> int:
    for at in range(len(sweeps)):
        if not weight or weight < sweeps[at, LIGHTEST]:
            return 0
        weight >>= sweeps[at, SHIFT]
    return weight
