"""The coordinator's picture of its shards, and the rounds of messages that keep it true."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, cast

import numpy as np

from infoflow.actors.coordinator.division import Division
from infoflow.actors.coordinator.mirror import Mirror
from infoflow.actors.protocol.labels import OUTERMOST, depth_of, extended, hole_of, regions_of
from infoflow.actors.protocol.messages import (
    Carve,
    Cut,
    Deposit,
    GetEdges,
    GetEvents,
    Lift,
    Lower,
    Message,
    Ping,
    Relocate,
    Report,
    Request,
    Reset,
    Shipment,
    Solve,
    Solved,
    Step,
    Updates,
    pack,
    unpack,
)
from infoflow.actors.protocol.pool import Pool
from infoflow.engine.base.arrays import NONE, Array, distinct, record
from infoflow.engine.live.graph import LiveGraph
from infoflow.stream.engines.core import CoreLostError

REGION = record(
    shard="i8",  # NONE if the number is not in use
    edges="i8",
    root="i8",  # its cluster and the one around its hole, as items of the coordinator's tree
    around="i8",
    p="i8",  # its strength, which is 0 unless it is one cluster
    q="i8",
    around_p="i8",
    around_q="i8",
    crossed="i8",  # the last batch in which something crossed its boundary
)

_CONFERENCES = 4  # that may lose a member, before all shards are rebuilt
_NO_LABELS = np.empty(0, np.int64)


class Fleet:
    def __init__(self, pool: Pool, graph: LiveGraph) -> None:
        self.pool, self._graph = pool, graph
        self.lock = threading.RLock()
        self.traffic: Counter[str] = Counter()
        self.lost = True

    @property
    def size(self) -> int:
        return len(self.loads)

    def reset(self, width: int | None) -> None:
        size, self._width = len(self.pool.revive()), width
        self.mirror = Mirror(self._graph)
        self.home = np.full(2, OUTERMOST, np.int32)
        self._untold: list[list[Array]] = [[] for _ in range(size)]
        self.loads = [0] * size
        self.pieces = [0] * size  # the part of each load that is the divided region's
        self.division = Division(self)
        self.expiries: list[int | None] = [None] * size
        self.regions = np.zeros(1, REGION)
        self._unused: list[int] = []
        self.lost = False
        self.ask(self.to_all(Reset(width)))

    # Rounds

    def to_all(self, request: Request) -> dict[int, Request]:
        return dict.fromkeys(range(self.size), request)

    def ask(self, requests: Mapping[int, Request]) -> dict[int, Any]:
        """Run one round: at most a message for each shard, and all answers, in shard order."""
        if not requests:
            return {}
        with self.lock:
            if self.lost:
                raise CoreLostError("a shard was lost")
            messages = {i: pack(Message(r, *self._news(i))) for i, r in requests.items()}
            self.lost = True
            answers = self.pool.call(messages)
            self.lost = False
        moved = sum(map(len, [*messages.values(), *answers.values()]))
        self.traffic.update(rounds=1, bytes=moved)
        return {shard: unpack(answers.pop(shard)) for shard in sorted(requests)}

    def confer(self, request: Solve) -> Solved:
        """Have the members solve the divided region, starting again if one is lost."""
        members = range(request.members)
        unready = [shard for shard in members if self._untold[shard]]
        for _ in range(_CONFERENCES):
            self.ask(dict.fromkeys(unready, Ping()))
            self.lost = True
            conference = self.pool.confer(pack(request), request.members)
            self.lost = False
            if conference:
                result, rounds, mailed = conference
                self.traffic.update(rounds=rounds, bytes=len(result), mailed=mailed, solves=1)
                return cast(Solved, unpack(result))
            unready = list(members)
        self.lost = True
        raise CoreLostError("shards were lost again and again while they solved a large atom")

    def step(
        self,
        cuts: Sequence[Cut] = (),
        pastes: Sequence[Shipment] = (),
        updates: Mapping[int, Updates] = {},
        deposits: Sequence[Deposit] = (),
        also: Iterable[int] = (),
    ) -> list[Shipment]:
        """Run a round of steps, and return what was cut. Its homes are already the new ones.

        The shards in `also` report even if they have nothing to do.
        """
        steps: dict[int, Step] = defaultdict(lambda: Step([], None, [], []))
        steps.update((i, Step([], updates.get(i), [], [])) for i in (*also, *updates))
        for shipment in pastes:
            cut, _, edges = shipment
            if isinstance(cut, Lift) and self.is_in_division(cut.region):
                deposits = [*deposits, Deposit(edges.pair, edges.weight, None)]
            else:
                steps[self.target_of(cut)].pastes.append(shipment)
        for deposit in deposits:
            for shard, some in self.division.deal(deposit):
                steps[shard].deposits.append(some)
        for cut in cuts:
            steps[self.source_of(cut)].cuts.append(cut)
        for shipment in pastes:
            if isinstance(shipment.cut, Lift) and not self.is_open(shipment.cut.region):
                self._unused.append(shipment.cut.region)
        shipments = []
        for shard, report in self.ask(steps).items():
            self._absorb(shard, report)
            shipments += report.shipments
        # What is lifted goes where the hole now is, which an outer lift may have changed.
        shipments.sort(key=lambda shipment: depth_of(self.home, shipment.cut.region))
        for shipment in shipments:
            self._reassign(shipment)
        return shipments

    def parts(self, shard: int, request: type[GetEdges | GetEvents]) -> Iterator[Any]:
        """Yield all that a shard has of one kind, a round for each part."""
        for number in count():
            if (part := self.ask({shard: request(number)})[shard]) is None:
                return
            yield part

    def source_of(self, cut: Cut) -> int:
        """Return the shard that makes a cut."""
        around = isinstance(cut, Lower | Carve)
        return int(self.regions["shard"][self.parent_of(cut.region) if around else cut.region])

    def target_of(self, cut: Cut) -> int:
        """Return the shard that pastes what it took."""
        around = isinstance(cut, Lift)
        return int(self.regions["shard"][self.parent_of(cut.region) if around else cut.region])

    def _absorb(self, shard: int, report: Report) -> None:
        self.mirror.absorb(shard, report.renumbered, report.items)
        regions, roots, holes = self.regions, report.roots, report.holes
        if len(roots):
            at = roots["region"]
            regions["root"][at] = self.mirror.shown_as(shard, roots["item"])
            regions["p"][at] = np.where(np.bincount(at)[at] == 1, roots["p"], 0)
            regions["q"][at], regions["edges"][at] = roots["q"], roots["edges"]
        if len(holes):
            at = holes["region"]
            regions["around"][at] = self.mirror.shown_as(shard, holes["item"])
            regions["around_p"][at], regions["around_q"][at] = holes["p"], holes["q"]
        self.loads[shard], self.expiries[shard] = report.edges, report.expiry
        self.pieces[shard] = report.divided

    def _reassign(self, shipment: Shipment) -> None:
        cut, labels = shipment.cut, shipment.forest.label
        self.traffic["edges_moved"] += len(shipment.edges.pair)
        if isinstance(cut, Relocate):
            return
        is_seam = labels == hole_of(cut.region)
        target = self.parent_of(cut.region) if isinstance(cut, Lift) else cut.region
        self.settle_in(labels[(labels != NONE) & ~is_seam], target)
        if isinstance(cut, Lift) and not is_seam.any():
            self.regions["shard"][cut.region] = NONE

    def _news(self, shard: int) -> tuple[Array, Array]:
        labels = np.concatenate([_NO_LABELS, *self._untold[shard]])
        self._untold[shard] = []
        return labels, self.home[labels]

    def by_shard(self, shards: Array) -> Iterator[tuple[int, Array]]:
        """Yield each shard that is listed, with its places in the list."""
        for shard in range(self.size):
            if len(places := np.flatnonzero(shards == shard)):
                yield shard, places

    def holders(self, pairs: Array, regions: Array) -> Array:
        """Return the shard of each edge."""
        shards: Array = self.regions["shard"][regions]
        divided = self.division.holds(regions)
        shards[divided] = self.division.members_of(pairs[divided])
        return shards

    def route(self, pairs: Array) -> Array:
        return regions_of(self.homes(), pairs)

    def homes(self) -> Array:
        """Return `home`, long enough for every node."""
        self.home = extended(self.home, 2 * len(self._graph.state.items), OUTERMOST)
        return self.home

    def items(self) -> Array:
        return self._graph.used_items()

    # Shards

    def add_shard(self) -> None:
        self.loads.append(0)
        self.pieces.append(0)
        self.expiries.append(None)
        self._untold.append([])
        self.ask({self.size - 1: Reset(self._width)})
        holes = hole_of(self.inner_regions())
        self._untold[-1] = [holes, np.flatnonzero(self.home != OUTERMOST)]

    def drop_shard(self) -> None:
        """Forget the last one, which must be empty."""
        self.mirror.forget(self.size - 1)
        for column in (self.loads, self.pieces, self.expiries, self._untold):
            column.pop()

    # Regions

    def settle_in(self, labels: Array, region: int | Array) -> None:
        """Give vertices a new home. Each shard hears of it with its next message."""
        if len(labels):
            self.home = extended(self.home, labels.max() + 1, OUTERMOST)
            self.home[labels] = region
            for untold in self._untold:
                untold.append(labels)
                if len(untold) > 64:  # a shard that is long idle must not cost ever more
                    untold[:] = [distinct(np.concatenate(untold))]

    def inner_regions(self) -> Array:
        return np.flatnonzero(self.regions["shard"][OUTERMOST + 1 :] != NONE) + 1

    def is_open(self, region: int) -> bool:
        return bool(self.regions["shard"][region] != NONE)

    def is_in_division(self, region: int) -> bool:
        """Whether a region's hole lies in the divided one."""
        return bool(self.division.holds(self.parent_of(region)))

    def parent_of(self, region: int) -> int:
        return int(self.home[hole_of(region)])

    def new_region(self, parent: int, shard: int) -> int:
        if not self._unused:
            known = len(self.regions)
            self.regions = np.concatenate([self.regions, np.zeros(known, REGION)])
            self.regions["shard"][known:] = NONE
            self._unused = list(range(2 * known - 1, known - 1, -1))
        region = self._unused.pop()
        self.regions[region] = shard, 0, NONE, NONE, 0, 1, 0, 1, NONE
        self.settle_in(np.array([hole_of(region)]), parent)
        return region
