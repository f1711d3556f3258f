"""How many shards there are, when that follows the graph."""

from infoflow.actors.coordinator.dividing import Dividing
from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.placement import Placement, shards_for
from infoflow.actors.protocol.messages import AddEvents, GetEvents

_SLACK = 0.75  # a shard is given back once the others would be only so full


def grow(fleet: Fleet, wanted: int) -> bool:
    """Take on what shards the pool has ready. The work goes on without those that it has not."""
    more = len(fleet.pool.resize(wanted)) - fleet.size
    for _ in range(more):
        fleet.add_shard()
    return more > 0


def resize(fleet: Fleet, placement: Placement, dividing: Dividing, shard_edges: int) -> None:
    """Call between batches, when no boundary is breached."""
    edges = sum(fleet.loads)
    while fleet.size > 1 and edges <= _SLACK * shard_edges * (fleet.size - 1):
        last = fleet.size - 1
        dividing.vacate(last)
        placement.vacate(last)
        for part, events in enumerate(fleet.parts(last, GetEvents)):
            fleet.ask({part % last: AddEvents(events)})
            fleet.step(also=[part % last])
        fleet.drop_shard()
    if grow(fleet, max(shards_for(edges, shard_edges), fleet.size)):
        placement.resume()
