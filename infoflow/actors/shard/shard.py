"""A shard: some regions, a part of the window, and an answer to each request of messages.py."""

from typing import assert_never

import numpy as np

from infoflow.actors.protocol import messages
from infoflow.actors.protocol.messages import Report, Request, Step, pack, unpack
from infoflow.actors.shard import snapshot
from infoflow.actors.shard.directory import pairs_of_nodes
from infoflow.actors.shard.regions import Regions
from infoflow.actors.shard.reports import list_holes
from infoflow.actors.shard.survey import spare
from infoflow.engine.base.arrays import NONE
from infoflow.engine.tree.capacity import is_wasteful
from infoflow.stream.engines.weighing import pairs_under, weights_of
from infoflow.stream.events.window import NEVER, Window

PART = 1 << 18
_NO_ROWS = np.empty((0, 5), np.int64)


class Shard:
    """The same messages always give the same answers."""

    def __init__(self) -> None:
        self._reset(None)

    def _reset(self, width: int | None) -> None:
        self.regions = Regions(np.empty(0, np.int32))
        self._window = Window(width or 0)
        self._region_count = 1

    def handle(self, message: bytes) -> bytes:
        request, labels, homes = unpack(message)
        if len(labels):
            self.regions.make_space(int(labels.max()) + 1, 0, 0)
            self.regions.directory.home[labels] = homes
            highest = int(labels.max(initial=0, where=labels & 1 == 1))
            self._region_count = max(self._region_count, highest // 2 + 1)
        return pack(self._answer(request))

    def _answer(self, request: Request) -> object:
        regions, window = self.regions, self._window
        match request:
            case Step():
                return self._step(request)
            case messages.Weigh(pairs):
                return weights_of(regions.state, pairs)
            case messages.ListPairs(nodes):
                return pairs_of_nodes(regions.state, regions.directory, nodes)
            case messages.ListLight(limit):
                return pairs_under(regions.state, limit)
            case messages.ListExpired(now):
                return window.plan(_NO_ROWS, now).rows
            case messages.Spare(amount, most):
                return spare(regions.state, regions.directory.home, amount, most)
            case messages.GetEdges(part):
                is_past = part * PART >= regions.state.meta["used_edges"][0]
                return None if is_past else regions.edges_between(part * PART, (part + 1) * PART)
            case messages.GetEvents(part):
                events = window.events()[part * PART : (part + 1) * PART]
                return events if len(events) else None
            case messages.Reset(width):
                self._reset(width)
            case messages.LoadTree(forest, capacity):
                vertices = int(np.count_nonzero(forest.label != NONE))
                self.regions = Regions(regions.directory.home, vertices, capacity)
                self.regions.plant(forest)
            case messages.AddEdges(edges):
                regions.add_edges(edges)
            case messages.AddEvents(events):
                window.restore(np.concatenate([window.events(), events]), NEVER)
            case messages.GetSnapshot(part):
                piece = snapshot.part_of(vars(self), part)
                return piece and messages.alone(piece)
            case messages.Outline():
                self.__dict__ = snapshot.outlined(request)
            case messages.Fill():
                snapshot.fill(vars(self), request)
            case messages.Ping():
                pass
            case _:
                assert_never(request)
        return None

    def _step(self, step: Step) -> Report:
        regions = self.regions
        regions.drop_lone()
        if step.pastes:
            regions.paste(step.pastes)
        if step.updates:
            pairs, increments, events, now = step.updates
            regions.apply(pairs, increments)
            if now != NEVER:
                self._window.commit(self._window.plan(events, now))
        shipments = [shipment for shipment in map(regions.cut, step.cuts) if shipment]
        # After a cut the homes are in flux, and edges could not be placed anew.
        renumbered = not shipments and is_wasteful(regions.state)
        if renumbered:
            regions = self.regions = regions.compacted()
        holes = list_holes(regions.state.items, regions.directory, self._region_count)
        edges, expiry = int(regions.state.meta["edges"][0]), self._window.next_expiry()
        return Report(
            renumbered, regions.changes(), regions.roots(), holes, edges, expiry, shipments
        )
