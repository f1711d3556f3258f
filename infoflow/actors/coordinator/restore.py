"""Restoring a checkpoint on empty shards, a part at a time. Only a divided atom is solved again."""

from collections.abc import Iterator

import numpy as np

from infoflow.actors.coordinator.dividing import Dividing
from infoflow.actors.coordinator.fleet import Fleet
from infoflow.actors.coordinator.merged_tree import owners_of
from infoflow.actors.coordinator.placement import shards_for
from infoflow.actors.coordinator.sizing import grow
from infoflow.actors.protocol.labels import OUTERMOST, hole_of, pairs_of
from infoflow.actors.protocol.messages import AddEdges, AddEvents, Deposit, Edges, Forest, LoadTree
from infoflow.actors.shard.survey import survey
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.tree.state import CLUSTER, NODE, State
from infoflow.stream.engines.core import Saved

_SAMPLES = 1 << 16


def restore(
    fleet: Fleet, dividing: Dividing, s: State, saved: Saved, shard_edges: int, is_auto: bool
) -> int:
    """`s` holds the checkpoint's tree. Return the total weight."""
    used = int(s.meta["used_items"][0])
    items = s.items[:used]
    total = 0
    for edges, owners in _edge_parts(s, saved):
        items["own"] += np.bincount(owners, minlength=used)
        total += int(edges.weight.sum())
    if is_auto:
        wanted = max(shards_for(int(items["own"].sum()), shard_edges), fleet.size)
        fleet.pool.gather(wanted)  # the graph may not fit the shards that are there
        grow(fleet, wanted)
    if items["own"].max() > dividing.limit(count := int(items["own"].sum())):
        _restore_divided(fleet, dividing, s, saved, count)
    else:
        _restore_regions(fleet, s, saved, shard_edges)
    for events in saved.events():
        events["u"] += len(saved.tree.parent)
        events["v"] += len(saved.tree.parent)
        fleet.ask({i: AddEvents(events[i :: fleet.size]) for i in range(fleet.size)})
    fleet.step(also=range(fleet.size))
    return total


def _restore_divided(fleet: Fleet, dividing: Dividing, s: State, saved: Saved, count: int) -> None:
    every = count // _SAMPLES + 1
    sample = np.concatenate([edges.pair[::every].copy() for edges, _ in _edge_parts(s, saved)])
    dividing.spread(np.sort(sample), count)
    for (pairs, weight, share), owners in _edge_parts(s, saved):
        fleet.step(deposits=[Deposit(pairs, weight, share / (weight * s.items["q"][owners]))])
    dividing.give_back()


def _restore_regions(fleet: Fleet, s: State, saved: Saved, shard_edges: int) -> None:
    items, order = s.items[: s.meta["used_items"][0]], survey(s).order
    clusters = order[items["kind"][order] == CLUSTER]
    region = _cut_into_regions(fleet, items, clusters, shard_edges)
    shard = fleet.regions["shard"][region]
    calls = {}
    for i in range(fleet.size):
        forest = _forest(items, clusters[1:], region, shard == i)
        calls[i] = LoadTree(forest, int(items["own"][shard == i].sum()))
    fleet.ask(calls)
    for edges, owners in _edge_parts(s, saved):
        parts = fleet.by_shard(shard[owners])
        fleet.ask({i: AddEdges(Edges(*(column[at] for column in edges))) for i, at in parts})


def _edge_parts(s: State, saved: Saved) -> Iterator[tuple[Edges, Array]]:
    first_node = len(saved.tree.parent)
    for u, v, weight, share in saved.edges():
        pairs = pairs_of(u + first_node, v + first_node)
        owners = owners_of(s.items, pairs)
        share = np.where(u < v, share, weight * s.items["q"][owners] - share)
        yield Edges(pairs, weight, share), owners


def _cut_into_regions(fleet: Fleet, items: Array, clusters: Array, shard_edges: int) -> Array:
    """Give each shard an equal run of the clusters in preorder. Return each item's region."""
    own = items["own"][clusters].astype(np.int64)
    middle = np.cumsum(own) - (own + 1) // 2
    edges = int(own.sum())
    shards = middle // (edges // min(shards_for(edges, shard_edges), fleet.size) + 1)
    region, parent = [OUTERMOST] * len(items), items["parent"].tolist()
    for x, shard in zip(clusters[1:].tolist(), shards[1:].tolist(), strict=True):
        region[x] = region[parent[x]]
        if fleet.regions["shard"][region[x]] != shard:
            region[x] = fleet.new_region(region[x], shard)
    regions = np.array(region)
    nodes = np.flatnonzero(items["kind"] == NODE)
    regions[nodes] = regions[items["parent"][nodes]]
    fleet.settle_in(2 * nodes, regions[nodes])
    return regions


def _forest(items: Array, clusters: Array, region: Array, is_mine: Array) -> Forest:
    """Return one shard's forest: its clusters, their nodes, and holes for the rest."""
    parent = items["parent"]
    atoms = clusters[is_mine[clusters]]
    nodes = np.flatnonzero((items["kind"] == NODE) & is_mine)
    holes = clusters[~is_mine[clusters] & is_mine[parent[clusters]]]
    place = np.full(len(items), NONE, np.int64)
    place[atoms] = np.arange(len(atoms))
    listed = np.concatenate([atoms, nodes, holes])
    label = np.concatenate([np.full(len(atoms), NONE), 2 * nodes, hole_of(region[holes])])
    size = items["size"][listed].astype(np.int64)
    return Forest(place[parent[listed]], label, size, items["p"][listed], items["q"][listed])
