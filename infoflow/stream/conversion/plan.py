"""What a saved engine's weights become under other settings, and what is lost on the way."""

from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.tree.image import EdgeImage
from infoflow.stream.durable.ledger import Settings
from infoflow.stream.engines.core import Saved
from infoflow.stream.engines.meters.decay import starting_at
from infoflow.stream.events.numbers import MICROSECONDS, divide, steps_in_one
from infoflow.stream.events.window import EVENT, NEVER

_MOST_AHEAD = 60 * MICROSECONDS


class Report(NamedTuple):
    losses: list[str]  # they need consent
    notes: list[str]


class Plan:
    """`weights` has each of `edges` in the new unit, or 0. `events` are the new window's."""

    meter: dict[str, Any]
    unit: Fraction
    weights: Array

    def __init__(
        self, saved: Saved, unit: Fraction, old: Settings, new: Settings, wall: int
    ) -> None:
        self.report, self.names = Report([], []), saved.names
        self.old_unit, self._old, self._new = unit, old, new
        parts = zip(EdgeImage.empty(), *saved.edges(), strict=True)
        self.edges = EdgeImage(*map(np.concatenate, parts))
        self.events = np.concatenate([np.empty(0, EVENT), *saved.events()])
        self._meter = saved.meter or {}
        self.then = self.now = self._meter.get("now", saved.now)
        if new.aging and new.clock == "wall" and not (old.aging and old.clock == "wall"):
            if self.then > wall + _MOST_AHEAD:
                raise InputError("the folder's time is ahead of this machine's; keep --clock event")
            self.now = max(self.then, wall)
        if new.window:
            self._to_window(new.window)
        elif new.half_life:
            self._to_decay(new.half_life)
        else:
            self.weights = self._fitted(self.edges.weight, "edges")
            if old.aging:
                self.report.notes.append("the weights stay as they are now, and no longer age")

    def _to_window(self, width: int) -> None:
        if not self._old.window and len(self.edges.u):
            raise InputError(
                "a window needs the time of each event, and this folder has stored only their "
                "sums; give it a --half-life, or feed the events to a new folder"
            )
        if self._old.window and width > self._old.window:
            self.report.notes.append("events that have expired do not come back")
        counts = self.events["time"] > self.now - width
        self._drop(~counts, "events", "are outside the window")
        events = self.events[counts]
        events["weight"] = self._fitted(events["weight"], "events")
        self.events = events[events["weight"] > 0]
        self.weights = self._by_edge(self.events["weight"])

    def _to_decay(self, half_life: int) -> None:
        old, resolution, weights = self._old, self._new.resolution, self.edges.weight
        if (old.half_life, old.resolution, self.then) == (half_life, resolution, self.now):
            self.meter, self.unit, self.weights = self._meter, self.old_unit, weights
            return
        left = np.ones(len(weights))  # the part of each weight that has not decayed
        if old.window:
            factors = np.exp2((self.events["time"] - self.now) / half_life)
            left = self._by_edge(self.events["weight"] * factors) / weights
        elif old.half_life and self.then != NEVER:
            left *= 2.0 ** ((self.then - self.now) / half_life)
        elif not old.aging:
            since = "the first time to come" if self.now == NEVER else "now"
            self.report.notes.append(f"the weights date from {since}")
        gone = weights * left < float(resolution / self.old_unit / 2)
        self._drop(gone, "edges", "would round to 0")
        fades = (left < 1) & ~gone
        if fades.any():
            self.report.losses.append(
                f"{fades.sum():,} of {len(fades):,} edges decay from the times of their events, "
                f"by at most {100 * (1 - left[fades].min()):.3g}%"
            )
        total = float((weights * left).sum()) * float(self.old_unit)
        self.meter, self.unit = starting_at(self.now, resolution, total)
        stays = ~(fades | gone)
        self.weights = np.zeros(len(weights), np.int64)
        self.weights[fades] = np.rint((weights * left)[fades] * float(self.old_unit / self.unit))
        self.weights[stays] = self._rounded(weights[stays], self.unit, "edges")
        self.meter["mass"] = int(self.weights.sum())

    def _fitted(self, weights: Array, what: str) -> Array:
        """Round to the resolution, and choose a unit in which the total fits."""
        resolution = self._new.resolution
        steps = self._rounded(weights, resolution, what)
        grain, total = gcd(steps_in_one(resolution), *steps), sum(steps)
        size = 1 if total < WEIGHT_LIMIT else grain
        if total // size >= WEIGHT_LIMIT:
            raise InputError(
                f"the total weight would overflow 2**62 units of {float(resolution * size):g}; "
                "choose a coarser resolution"
            )
        self.meter, self.unit = {"size": size, "grain": grain}, resolution * size
        return np.asarray(steps // size, np.int64)

    def _rounded(self, weights: Array, step: Fraction, what: str) -> Array:
        """Return Python's integers, as there may be more steps than 64 bits can count."""
        up, down = (self.old_unit / step).as_integer_ratio()
        values, which = np.unique(weights, return_inverse=True)
        exact = values.astype(object) * up
        steps = np.array([divide(each, down) for each in exact], object)
        errors = abs(steps * down - exact)
        self._drop((steps == 0)[which], what, "would round to 0")
        if (moves := (errors != 0) & (steps != 0)).any():
            self.report.losses.append(
                f"{moves[which].sum():,} of {len(weights):,} {what} are rounded, "
                f"by at most {float(errors[moves].max() * step / down):g}"
            )
        return np.asarray(steps[which])

    def _drop(self, gone: Array, what: str, why: str) -> None:
        if gone.any():
            self.report.losses.append(
                f"{gone.sum():,} of {len(gone):,} {what} are dropped, as they {why}"
            )

    def _by_edge(self, amounts: Array) -> Array:
        """Add up an amount for each event."""
        pairs = _pairs(self.edges.u, self.edges.v)
        order, sums = pairs.argsort(), np.zeros(len(pairs), amounts.dtype)
        places = pairs[order].searchsorted(_pairs(self.events["u"], self.events["v"]))
        np.add.at(sums, order[places], amounts)
        return sums


def _pairs(u: Array, v: Array) -> Array:
    return np.asarray(np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v))
