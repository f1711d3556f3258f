"""Carrying out a plan on a folder's ledger. Only the store's last commit makes it count."""

import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.rows import OP, SET, WEIGHT, U, V
from infoflow.stream.conversion.plan import Plan
from infoflow.stream.durable.change_feed import ChangeFeed
from infoflow.stream.durable.ledger import Ledger, Settings
from infoflow.stream.durable.store import Store, StoreError
from infoflow.stream.engines.embedded import Embedded
from infoflow.stream.engines.meters.choice import meter_for
from infoflow.stream.engines.meters.rescaling import rescaled
from infoflow.stream.events.numbers import MICROSECONDS
from infoflow.stream.events.window import Window


def settings_of(store: Store) -> Settings:
    stored = store.settings
    window, half_life = (
        None if span == "none" else int(Fraction(span.removesuffix("s")) * MICROSECONDS)
        for span in (stored["window"], stored.get("half-life", "none"))
    )
    resolution = Fraction(stored["resolution"])
    return Settings(
        window, resolution, "event" if stored["clock"] == "event" else "wall", half_life
    )


class _Elsewhere:
    """A store with another folder, as a replay rewrites the latest files of the history."""

    def __init__(self, store: Store, folder: Path) -> None:
        self._store, self.folder = store, folder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)


def _replay(store: Store) -> tuple[Ledger, Embedded]:
    old = settings_of(store)
    core = Embedded(old.window, old.resolution, old.half_life)
    return Ledger(store, core, ChangeFeed(old.resolution)), core


def plan_for(store: Store, new: Settings) -> Plan:
    """This writes nothing to the folder."""
    if store.lineage.role == "standby":
        raise StoreError(f"{store.folder} is a standby's; migrate the primary, and restart both")
    with tempfile.TemporaryDirectory() as scratch:
        _, core = _replay(cast(Store, _Elsewhere(store, Path(scratch))))
    return Plan(core.save(), core.graph.unit, settings_of(store), new, time.time_ns() // 1000)


def convert(store: Store, new: Settings, plan: Plan) -> int:
    """Return the folder's version afterwards."""
    ledger, core = _replay(store)
    feed = ChangeFeed(new.resolution)  # its entries leave out a unit that is the resolution
    feed.restore([], ledger.feed.oldest)
    feed.append(*ledger.feed.since(ledger.feed.oldest, sys.maxsize))
    ledger.feed = feed
    core.window, core.meter = None, meter_for(core, new.resolution, new.half_life)
    _reweigh(ledger, core, plan)
    if new.window:
        core.window = Window(new.window)
        core.window.restore(plan.events, plan.now)
        core.window.renumber(_items(core, plan))
    store.skip()  # so that no standby takes the log for the whole story
    ledger.checkpoint()
    store.commit(new.stored())
    return core.graph.version


def _reweigh(ledger: Ledger, core: Embedded, plan: Plan) -> None:
    """Make one more version, unless the weights are only counted in another unit."""
    before, ratio = plan.edges.weight, plan.old_unit / plan.unit
    saved = core.save()._replace(meter=plan.meter)
    core.meter.load(saved)
    is_same = np.array_equal(
        before.astype(object) * ratio.numerator, plan.weights.astype(object) * ratio.denominator
    )
    if is_same:
        if ratio == 1 or not len(before):
            return
        core.load(rescaled(saved, ratio))
        if core.tracker:
            core.tracker.rescale(ratio)
        if not (core.tracker and core.tracker.has_untold):
            if ledger.past.span:  # later changes cannot build on levels in the old unit
                ledger.past.keep_whole(core)
            return
        before = plan.weights
    changes = core.repair(_rows_of(core, plan, before), [], plan.then)
    if is_same:
        changes._is_rebased = True
    else:
        changes.scale = 1 / ratio
    ledger.past.follow(changes, core)
    ledger.events.append(changes, core.tracker)
    ledger.feed.append(changes)


def _rows_of(core: Embedded, plan: Plan, before: Array) -> Array:
    """Weights that fall go first, so that the total cannot overflow on the way."""
    rises, items = plan.weights - before, _items(core, plan)
    order = np.concatenate([np.flatnonzero(rises < 0), np.flatnonzero(rises > 0)])
    rows = np.zeros((len(order), 5), np.int64)
    rows[:, OP], rows[:, WEIGHT] = SET, plan.weights[order]
    rows[:, U], rows[:, V] = items[plan.edges.u[order]], items[plan.edges.v[order]]
    return rows


def _items(core: Embedded, plan: Plan) -> Array:
    """Return the item of each of the plan's nodes, or -1 if it has left."""
    return np.array([core.graph.slots.get(name, -1) for name in plan.names], np.int64)
