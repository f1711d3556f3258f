"""A shard: some regions, a part of the window, and an answer to each request of messages.py."""

from collections.abc import Sequence
from typing import Any, NamedTuple, assert_never

import numpy as np

from infoflow.actors.division.piece import Piece
from infoflow.actors.division.solve import solve
from infoflow.actors.division.team import Team, Work
from infoflow.actors.protocol import messages
from infoflow.actors.protocol.labels import regions_of
from infoflow.actors.protocol.messages import Edges, Report, Request, Solved, Step, pack, unpack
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


class Relayed(NamedTuple):
    result: bytes | None  # from the first member, once the work is done
    mailed: int  # bytes, to other members
    letters: Sequence[Any]  # one for each member. Only a host can open them


class Shard:
    """The same messages always give the same answers, but for the shares of `piece`."""

    def __init__(self) -> None:
        self._reset(None)

    def _reset(self, width: int | None) -> None:
        self.regions = Regions(np.empty(0, np.int32))
        self._window = Window(width or 0)
        self.piece = Piece()
        self._work: Work[Solved] | None = None
        self._region_count = 1

    def handle(self, message: bytes) -> bytes:
        self._work = None  # a conference that lost a member
        request, labels, homes = unpack(message)
        if len(labels):
            self.regions.make_space(int(labels.max()) + 1, 0, 0)
            self.regions.directory.home[labels] = homes
            highest = int(labels.max(initial=0, where=labels & 1 == 1))
            self._region_count = max(self._region_count, highest // 2 + 1)
        return pack(self._answer(request))

    def relay(self, rank: int, opening: bytes | None, mail: Sequence[bytes]) -> Relayed:
        """Take part in one round of a conference."""
        if opening:
            request = unpack(opening)
            self.regions.make_space(request.labels, 0, 0)
            team, home = Team(rank, request.members), self.regions.directory.home
            self._work = solve(team, self.piece, home, request)
        assert self._work
        try:
            outbox = next(self._work) if opening else self._work.send(list(map(unpack, mail)))
        except StopIteration as end:
            self._work = None
            return Relayed(None if rank else pack(end.value), 0, ())
        packed = {key: pack(letter) for key, letter in {id(x): x for x in outbox}.items()}
        letters = [packed[id(letter)] for letter in outbox]
        return Relayed(None, sum(map(len, letters)) - len(letters[rank]), letters)

    def _answer(self, request: Request) -> object:
        regions, window, piece = self.regions, self._window, self.piece
        match request:
            case Step():
                return self._step(request)
            case messages.Weigh(pairs):
                return weights_of(regions.state, pairs) + piece.weights_of(pairs)
            case messages.ListPairs(nodes):
                whole = pairs_of_nodes(regions.state, regions.directory, nodes)
                return np.append(whole, piece.pairs_at(nodes))
            case messages.ListLight(limit):
                return np.append(
                    pairs_under(regions.state, limit), piece.pair[piece.weight < limit]
                )
            case messages.ListExpired(now):
                return window.plan(_NO_ROWS, now).rows
            case messages.Spare(amount, most):
                return spare(regions.state, regions.directory.home, amount, most)
            case messages.GetEdges(part):
                return self._edges(part)
            case messages.FindLargest():
                return regions.largest_atom()
            case messages.Sample(every):
                return piece.pair[::every].copy()
            case messages.Surrender(low, high):
                return piece.surrender(low, high)
            case messages.Extract(region):
                chosen = regions_of(regions.directory.home, piece.pair) == region
                edges = piece.edges(chosen)
                piece.remove(chosen)
                return edges
            case messages.Replayed():
                piece.forget()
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
                copied = snapshot.part_of(vars(self), part)
                return copied and messages.alone(copied)
            case messages.Outline():
                self.__dict__ = snapshot.outlined(request)
            case messages.Fill():
                snapshot.fill(vars(self), request)
            case messages.Ping():
                pass
            case _:
                assert_never(request)
        return None

    def _edges(self, part: int) -> Edges | None:
        whole = -(-int(self.regions.state.meta["used_edges"][0]) // PART)
        if part < whole:
            return self.regions.edges_between(part * PART, (part + 1) * PART)
        start = (part - whole) * PART
        return self.piece.edges(slice(start, start + PART)) if start < len(self.piece) else None

    def _step(self, step: Step) -> Report:
        regions = self.regions
        regions.drop_lone()
        if step.pastes:
            regions.paste(step.pastes)
        for deposit in step.deposits:
            self.piece.add(deposit)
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
        loads = edges + len(self.piece), len(self.piece)
        return Report(
            renumbered, regions.changes(), regions.roots(), holes, *loads, expiry, shipments
        )
