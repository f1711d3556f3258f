"""Describing a part of a shard's tree, so that it can be pasted elsewhere."""

from typing import NamedTuple

import numpy as np

from infoflow.actors.protocol.labels import hole_of
from infoflow.actors.protocol.messages import Edges, Forest, Move, Shipment
from infoflow.actors.shard.survey import Survey
from infoflow.actors.shard.transplant import held_edges
from infoflow.engine.base.arrays import NONE, Array
from infoflow.engine.tree.shares import shares_out
from infoflow.engine.tree.state import CLUSTER, State


class Part(NamedTuple):
    shipment: Shipment
    items: Array
    edges: Array


def part_for(s: State, laid: Survey, tops: Array, move: Move) -> Part:
    """Describe the subtrees of `tops`, in which the move's kept cluster is only a hole."""
    items = np.concatenate([np.empty(0, np.int64), *map(laid.subtree, tops)])
    if move.kept != NONE:
        at = int(np.flatnonzero(items == move.kept)[0])
        items = np.delete(items, slice(at + 1, at + laid.span[move.kept]))
    found = s.items.take(items)
    is_atom = (found["kind"] == CLUSTER) & (items != move.kept)
    label = np.where(is_atom, NONE, np.where(items == move.kept, hole_of(move.source), found["id"]))
    place = np.full(len(laid.place), NONE, np.int64)
    place[items] = np.arange(len(items))
    forest = Forest(place[found["parent"]], label, found["p"].copy(), found["q"].copy())
    edges = held_edges(s, items[forest.parent != NONE], int(found["own"][is_atom].sum()))
    if len(tops) > 1 and move.seam != NONE:
        forest = _under_one_root(forest)
    return Part(Shipment(forest, edges_at(s, edges)), items, edges)


def edges_at(s: State, edges: Array) -> Edges:
    return Edges(s.edges["pair"][edges], s.edges["weight"][edges], shares_out(s, edges))


def _under_one_root(forest: Forest) -> Forest:
    """The components of a region that fell apart are the children of an atom of level 0."""
    parent, label, p, q = forest
    columns = zip((NONE, NONE, 0, 1), (parent + 1, label, p, q), strict=True)
    return Forest(*(np.concatenate([[first], rest]) for first, rest in columns))
