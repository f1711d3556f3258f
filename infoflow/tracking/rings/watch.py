"""Following a batch with the rings: their ids, their overlaps and their events.

Theory of operation. A ring is measured again whenever an edge of a member changes, and climbs
again when a member is worn. Other worn nodes seed searches. The rest of the graph counts too, since
it sets the expected ties: all rings are reviewed after a quarter of the edges have changed, and all
nodes are worn when the edges have doubled. Both cost a constant for each change.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.live.graph import LiveGraph
from infoflow.engine.model.events import Happening
from infoflow.rings.ring import Ring
from infoflow.tracking.network import AMOUNT, BEFORE, STEP, Network, U, V, new_network
from infoflow.tracking.rings.climber import new_climber, with_room
from infoflow.tracking.rings.listing import Listing, Sighting
from infoflow.tracking.rings.search import SAVED, Found, review, search, wear

_AUDIT = 4
_FIGURES = "evidence", "ties", "expected"


class Watch:
    def __init__(self, graph: LiveGraph, new_id: Callable[[], int]) -> None:
        self._graph, self._new_id = graph, new_id
        self._climber = new_climber()
        self._climber.tally["credit"] = SAVED  # so that a small graph is searched throughout
        self._sightings: dict[int, Sighting] = {}
        self._holders: dict[int, set[int]] = {}  # for each member, the ids of its rings
        self._before: dict[int, Sighting | None] = {}  # the rings that this batch has touched
        self._changed = 0  # edges, since all rings were reviewed
        self._fewest = 0  # edges, since all nodes were worn
        self._listing = Listing({}, {}, graph.unit)

    @property
    def rings(self) -> Sequence[Ring]:
        if self._listing.unit is not self._graph.unit:
            self._listing = self._listing.updated({}, self._graph.unit)
        return self._listing

    def make_room(self, nodes: int) -> None:
        self._climber = with_room(self._climber, nodes)

    def follow(self, network: Network, edits: Array) -> list[Happening]:
        """Take the edits that the network has just made."""
        edits, edges = edits[edits[:, AMOUNT] != edits[:, BEFORE]], network.sums["edges"].item()
        is_rescaled = len(edits) >= edges > 0 and _is_rescaling(edits)
        if is_rescaled:
            edits = edits[edits[:, AMOUNT] == 0]
        if len(edits):
            self._look(network, edits, edges)
        if is_rescaled:
            for id, old in list(self._sightings.items()):
                self._put(id, self._sighting(review(network, self._climber, old.nodes, False)))
        return self._conclude() if self._before else []

    def _look(self, network: Network, edits: Array, edges: int) -> None:
        changed = len(edits)
        self._changed, self._fewest = self._changed + changed, min(self._fewest, edges)
        if edges > 2 * self._fewest:
            self._fewest, edits = edges, np.concatenate([edits, _wearing_all(network)])
        held, seeds = wear(network, self._climber, edits, changed)
        if _AUDIT * self._changed >= edges:
            self._changed = 0
            self._review(network, self._sightings)
        elif len(held):
            self._review(network, {id for node in held.tolist() for id in self._holders[node]})
        at = 0
        while at < len(seeds):
            at, found = search(network, self._climber, seeds, at)
            if at < len(seeds):
                self._admit(None, self._sighting(found))
            at += 1

    def _review(self, network: Network, ids: Iterable[int]) -> None:
        """Overlaps are settled last, when all figures are current."""
        moved = []
        for id in sorted(ids):
            old = self._sightings[id].nodes
            found = review(network, self._climber, old, True)
            if self._put(id, self._sighting(found) if len(found[0]) else None):
                moved.append(id)
        for id in moved:
            if id in self._sightings:
                self._admit(id, self._sightings[id])

    def _admit(self, id: int | None, new: Sighting) -> None:
        """Rings that share over half of the smaller become one: the best, under the oldest id."""
        while rivals := self._rivals(id, new):
            other = min(rivals)
            if (rival := self._sightings[other]).evidence >= new.evidence:
                if id is None:
                    return
                new = rival
            if id is not None:
                self._put(max(id, other), None)
            id = min(id or other, other)
            self._put(id, new)
        if id is None:
            self._put(self._new_id(), new)

    def _rivals(self, id: int | None, new: Sighting) -> list[int]:
        shared = Counter(r for x in new.nodes.tolist() for r in self._holders.get(x, ()) if r != id)
        size = len(new.nodes)
        return [r for r, n in shared.items() if 2 * n > min(size, len(self._sightings[r].nodes))]

    def _sighting(self, found: Found) -> Sighting:
        nodes, edges, (evidence, ties, expected, outside) = found
        figures = float(evidence), float(ties), float(expected), int(outside)
        return Sighting(nodes, self._graph.names[nodes], edges, *figures)

    def _put(self, id: int, new: Sighting | None) -> bool:
        """Begin, replace or end a ring. Tell if its members changed."""
        old = self._sightings.pop(id, None)
        self._before.setdefault(id, old)
        if new:
            self._sightings[id] = new
        if old and new and old.nodes.tobytes() == new.nodes.tobytes():
            return False
        if old:
            self._climber.spots["held"][old.nodes] -= 1
            for node in old.nodes.tolist():
                self._holders[node].remove(id)
                if not self._holders[node]:
                    del self._holders[node]
        if new:
            self._climber.spots["held"][new.nodes] += 1
            for node in new.nodes.tolist():
                self._holders.setdefault(node, set()).add(id)
        return True

    def _conclude(self) -> list[Happening]:
        before, self._before = sorted(self._before.items()), {}
        now, unit = self._sightings, self._graph.unit
        self._listing = self._listing.updated({id: now.get(id) for id, _ in before}, unit)
        begun = [now[id].happening("ring", id, unit) for id, old in before if not old and id in now]
        ended = [
            old.happening("ring-ended", id, unit) for id, old in before if old and id not in now
        ]
        return begun + ended

    def save(self, nodes: Array) -> dict[str, Any]:
        """`nodes` are the items of all nodes, by number."""
        place = np.empty(len(self._climber.spots), "<i4")
        place[nodes] = np.arange(len(nodes))
        return {
            "wear": self._climber.spots["wear"][nodes].astype("<i4").tobytes(),
            "credit": self._climber.tally["credit"].item(),
            "changed": self._changed,
            "fewest": self._fewest,
            "rings": [
                {"id": id, "members": place[each.nodes].tobytes()}
                | {name: getattr(each, name) for name in _FIGURES}
                for id, each in sorted(self._sightings.items())
            ],
        }

    def load(self, network: Network, nodes: Array, saved: dict[str, Any]) -> None:
        """Fill a new watch of a network that has all its edges."""
        for ring in saved["rings"]:
            members = nodes[np.frombuffer(ring["members"], "<i4")]
            sighting = self._sighting(review(network, self._climber, members, False))
            self._put(ring["id"], sighting._replace(**{name: ring[name] for name in _FIGURES}))
        self._before, self._listing = {}, Listing(self._sightings.copy(), {}, self._graph.unit)
        self._climber.spots["wear"][nodes] = np.frombuffer(saved["wear"], "<i4")
        self._climber.tally["credit"] = saved["credit"]
        self._changed, self._fewest = saved["changed"], saved["fewest"]


def load_ring_kernels() -> None:
    """Compile those that a first edge does not reach, or load them from the cache."""
    network, climber, nodes = new_network(), new_climber(), np.empty(0, np.int64)
    search(network, climber, nodes, 0)
    review(network, climber, nodes, False)


def _is_rescaling(edits: Array) -> bool:
    """Tell if all weights were multiplied by one factor, and rounded."""
    before, after = edits[:, BEFORE], edits[:, AMOUNT]
    if not before.all() or not after.any():
        return False
    return bool(np.allclose(after, before * (after.max() / before.max()), 1e-9, 2))


def _wearing_all(network: Network) -> Array:
    """Return edits that wear every node, as if all its ties had changed."""
    nodes = np.flatnonzero(network.nodes["count"])
    edits = np.zeros((len(nodes), 5), np.int64)
    edits[:, U], edits[:, V], edits[:, STEP] = nodes, nodes, network.nodes["volume"][nodes]
    return edits
