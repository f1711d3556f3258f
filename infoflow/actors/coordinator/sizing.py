"""How many shards there are, when that follows the graph."""

from itertools import count

from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.placement import Placement
from infoflow.actors.protocol.messages import AddEvents, GetEvents

_SLACK = 0.75  # a shard is given back once the others would be only so full


def shards_for(edges: int, shard_edges: int) -> int:
    return max(-(-edges // shard_edges), 1)


def grow(fleet: Fleet, wanted: int) -> bool:
    """Take on what shards the pool has ready. The work goes on without those that it has not."""
    pids = fleet.pool.resize(wanted)[fleet.size :]
    for pid in pids:
        fleet.add_shard(pid)
    return bool(pids)


def resize(fleet: Fleet, placement: Placement, shard_edges: int) -> None:
    """Call between batches, when no boundary is breached."""
    edges = sum(fleet.loads)
    while fleet.size > 1 and edges <= _SLACK * shard_edges * (fleet.size - 1):
        last = fleet.size - 1
        placement.vacate(last)
        for part in count():
            if (events := fleet.ask({last: GetEvents(part)})[last]) is None:
                break
            fleet.ask({part % last: AddEvents(events)})
            fleet.refresh([part % last])
        fleet.drop_shard()
    if grow(fleet, max(shards_for(edges, shard_edges), fleet.size)):
        placement.resume()
