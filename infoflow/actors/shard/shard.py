"""A shard: one engine state with some regions, as separate components, and their preflows."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from infoflow.actors.protocol.labels import OUTERMOST, ends_of, extended, hole_of
from infoflow.actors.protocol.messages import (
    Edges,
    Forest,
    Move,
    Offer,
    Report,
    Shipment,
    pack,
    unpack,
)
from infoflow.actors.shard.shipments import edges_at, part_for
from infoflow.actors.shard.survey import (
    Survey,
    highest_at_least,
    largest_above,
    list_roots,
    pack_subtrees,
    survey,
)
from infoflow.actors.shard.transplant import add_edges, address, cut, plant, reshape
from infoflow.engine.base.arrays import NONE, Array, distinct
from infoflow.engine.live.batch import apply_batch
from infoflow.engine.repair.staging import ACCEPTED
from infoflow.engine.tree.capacity import is_wasteful, state_for, with_capacity
from infoflow.engine.tree.state import TOP
from infoflow.stream.engines.weighing import weights_of
from infoflow.stream.events.window import NEVER, Window

T = TypeVar("T")

PART = 1 << 18
_NO_ROWS = np.empty((0, 5), np.int64)
_NOTHING = np.empty(0, np.int64)


class Shard:
    """Each public method is a message. Those that change the tree answer with a `Report`."""

    _home: Array
    _item_of: Array

    def __init__(self) -> None:
        self.reset(None)

    def handle(self, message: bytes) -> bytes:
        """Take in the homes that changed since the last message, and then do as this one says."""
        name, labels, regions, arguments = unpack(message)
        if len(labels):
            self._home = extended(self._home, labels.max() + 1)
            self._item_of = extended(self._item_of, labels.max() + 1)
            self._home[labels] = regions
        return pack(getattr(self, name)(*arguments))

    def reset(self, width: int | None) -> None:
        self._home, self._item_of = np.empty(0, np.int32), np.empty(0, np.int32)
        self._window = Window(width or 0)
        self._start_over(0, 0)

    def _start_over(self, nodes: int, edges: int) -> None:
        self._state = state_for(nodes, edges)
        self._state.meta["is_shard"] = True
        self._touched = [_NOTHING]
        self._surveyed: Survey | None = None

    def ping(self) -> None:
        """Any answer shows that the shard is alive."""

    # Updates

    def apply(
        self, pairs: Array, increments: Array, events: Array, now: int
    ) -> tuple[Report, Array, Array]:
        """Add increments that were checked, and keep `events` until they expire.

        Also returns the edges that came, and those that went. One can have done both.
        """
        came = distinct(pairs[weights_of(self._state, pairs) == 0])
        self._state = with_capacity(self._state, 2 * len(came), len(pairs))
        self._repair(self._edit(address, self._item_of, self._home, pairs, increments))
        staged = self._state.edges.take(self._state.staged[: self._state.meta["staged"][0]])
        if now != NEVER:
            self._window.commit(self._window.plan(events, now))
        return self._report(), came, staged["pair"][staged["weight"] == 0]

    def drop(self, labels: Array) -> Report:
        """Forget vertices that have no edge."""
        items = self._item_of[labels].astype(np.int64)
        self._edit(cut, self._item_of, items[items != NONE], _NOTHING, NONE, NONE)
        return self._report()

    def expired(self, now: int) -> Array:
        """Return, as negative adds, the events that stop counting by then. They stay for now."""
        return self._window.plan(_NO_ROWS, now).rows

    def weights(self, pairs: Array) -> Array:
        return weights_of(self._state, pairs)

    def edges_of(self, nodes: Array) -> Edges:
        live = self._live_edges(0, len(self._state.edges))
        u, v = ends_of(self._state.edges["pair"][live])
        return edges_at(self._state, live[np.isin(u, nodes) | np.isin(v, nodes)])

    # Moves

    def quote(
        self, ups: list[tuple[int, int, int]], downs: list[tuple[int, int, int]]
    ) -> tuple[list[Offer], list[Offer]]:
        """Price both ways to mend a boundary, each given as a child region and a level p/q."""
        roots = self._roots() if ups else (_NOTHING, _NOTHING)
        return [self._quote_up(roots, *up) for up in ups], [self._quote_down(*d) for d in downs]

    def _quote_up(self, roots: tuple[Array, Array], region: int, p: int, q: int) -> Offer:
        """All of the region would go up, but for its largest cluster stronger than p/q."""
        laid, tops = self._survey(), roots[0][roots[1] == region]
        kept = largest_above(self._state.items, laid, tops, p, q)
        return Offer(int(laid.below[tops].sum() - (0 if kept == NONE else laid.below[kept])), kept)

    def _quote_down(self, region: int, p: int, q: int) -> Offer:
        """The largest cluster around the hole that is as strong as p/q would go down."""
        laid, hole = self._survey(), int(self._item_of[hole_of(region)])
        top = highest_at_least(self._state.items, hole, p, q) if p else hole
        places = range(laid.place[top], laid.place[top] + laid.span[top])
        return Offer(int(laid.below[top]), top, places, int(laid.place[hole]))

    def spare(self, amount: int, most: int) -> list[tuple[int, int]]:
        """Offer the region and top of a few large subtrees, of about `amount` edges together.

        The top is NONE for a whole region.
        """
        laid, items, least = self._survey(), self._state.items, amount
        picked = _NOTHING
        while least > 1 and 2 * laid.below[picked].sum() < amount:
            least = max(least // 4, 1)
            picked = pack_subtrees(laid, amount, least, most)
        regions = self._home[items["id"][items["anchor"][picked]]]
        whole = (items["parent"][picked] == TOP) & (regions != OUTERMOST)
        return list(zip(regions.tolist(), np.where(whole, NONE, picked).tolist(), strict=True))

    def cut(self, moves: list[Move]) -> tuple[Report, list[Shipment]]:
        self._state = with_capacity(self._state, len(moves), 0)
        laid, (roots, regions) = self._survey(), self._roots()
        tops = [roots[regions == m.source] if m.top == NONE else np.array([m.top]) for m in moves]
        parts = [part_for(self._state, laid, *each) for each in zip(tops, moves, strict=True)]
        for move, part in zip(moves, parts, strict=True):
            self._edit(cut, self._item_of, part.items, part.edges, move.kept, move.stand_in)
        self._edit(reshape, _NOTHING)
        return self._report(may_compact=False), [part.shipment for part in parts]

    def paste(self, moves: list[Move], shipments: list[Shipment]) -> Report:
        self._reserve(shipments)
        root_of = dict(zip(*(column.tolist() for column in self._roots()[::-1]), strict=True))
        seams = []
        for move, shipment in zip(moves, shipments, strict=True):
            root = root_of[move.target] if move.seam == hole_of(move.target) else NONE
            seams.append(
                self._edit(plant, self._item_of, self._home, shipment.forest, move.seam, root)
            )
        self._edit(reshape, np.array(seams, np.int64))
        for shipment in shipments:
            self.add_edges(shipment.edges)
        self._repair(_NO_ROWS)
        return self._report()

    def _reserve(self, shipments: list[Shipment]) -> None:
        nodes = sum(np.count_nonzero(shipment.forest.label != NONE) + 1 for shipment in shipments)
        edges = sum(len(shipment.edges.pair) for shipment in shipments)
        self._state = with_capacity(self._state, int(nodes), edges)

    # Checkpoints

    def edge_part(self, number: int) -> Edges | None:
        if number * PART >= self._state.meta["used_edges"][0]:
            return None
        return edges_at(self._state, self._live_edges(number * PART, (number + 1) * PART))

    def event_part(self, number: int) -> Array | None:
        events = self._window.events()[number * PART : (number + 1) * PART]
        return events if len(events) else None

    def load_tree(self, forest: Forest, edges: int) -> None:
        self._start_over(int(np.count_nonzero(forest.label != NONE)), edges)
        self._item_of[:] = NONE
        self._edit(plant, self._item_of, self._home, forest, NONE, NONE)
        self._edit(reshape, _NOTHING)

    def add_edges(self, edges: Edges) -> None:
        self._edit(add_edges, self._item_of, self._home, edges)

    def add_events(self, events: Array) -> None:
        self._window.restore(np.concatenate([self._window.events(), events]), NEVER)

    def report(self) -> Report:
        return self._report()

    # Bookkeeping

    def _edit(self, kernel: Callable[..., T], *arguments: Any) -> T:
        """Run a kernel that changes the state, and note what it journaled."""
        meta = self._state.meta[0]
        meta["journaled"], self._surveyed = 0, None
        result = kernel(self._state, *arguments)
        self._touched.append(self._state.journal["item"][: meta["journaled"]].copy())
        return result

    def _repair(self, rows: Array) -> None:
        verdict, _, _ = self._edit(apply_batch, rows, 0)
        if verdict != ACCEPTED:
            raise RuntimeError(f"a shard refused a checked batch, with the verdict {verdict}")

    def _survey(self) -> Survey:
        if self._surveyed is None:
            self._surveyed = survey(self._state)
        return self._surveyed

    def _roots(self) -> tuple[Array, Array]:
        roots, labels = list_roots(self._state.items).T
        regions = self._home[labels]
        return roots[regions != OUTERMOST], regions[regions != OUTERMOST]

    def _live_edges(self, start: int, stop: int) -> Array:
        weights = self._state.edges["weight"][: self._state.meta["used_edges"][0]]
        return start + np.flatnonzero(weights[start:stop])

    def _compact(self) -> None:
        tops = list_roots(self._state.items)[:, 0]
        forest, edges = part_for(self._state, self._survey(), tops, Move(NONE, NONE)).shipment
        self.load_tree(forest, len(edges.pair))
        self.add_edges(edges)

    def _report(self, may_compact: bool = True) -> Report:
        """Between a cut and its paste the homes are in flux, and edges could not be placed anew."""
        renumbered = may_compact and is_wasteful(self._state)
        if renumbered:
            self._compact()
        touched = distinct(np.concatenate(self._touched))
        touched, self._touched = touched[touched != TOP], [_NOTHING]
        items = self._state.items.take(touched)
        columns = items["kind"], items["parent"], items["id"], items["p"], items["q"]
        edges, expiry = int(self._state.meta["edges"][0]), self._window.next_expiry()
        return Report(renumbered, touched, *columns, *self._roots(), edges, expiry)
