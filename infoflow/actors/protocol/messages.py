"""What passes between the coordinator and its shards. They are trusted, and of one version."""

import pickle
from typing import Any, NamedTuple

from infoflow.engine.base.arrays import NONE, Array


class Report(NamedTuple):
    """The items that a call touched, as they are now, and the shard's state."""

    renumbered: bool  # no earlier item stands; these are all there are
    item: Array
    kind: Array
    parent: Array
    label: Array
    p: Array
    q: Array
    roots: Array  # the children of the top, but for those of the outermost region
    regions: Array  # the region of each root
    edges: int
    expiry: int | None


class Move(NamedTuple):
    """Atoms that go from one region to another, or with their region to another shard."""

    source: int
    target: int
    top: int = NONE  # the item whose subtree moves; by default all of the source moves
    kept: int = NONE  # a cluster that stays behind, as all that is left of the source
    stand_in: int = NONE  # the hole that takes the place of `top`
    seam: int = NONE  # the hole at which the shipment joins the target


class Forest(NamedTuple):
    """A forest, parents first."""

    parent: Array  # a place in these columns, or NONE
    label: Array  # NONE for a cluster
    p: Array
    q: Array


class Edges(NamedTuple):
    pair: Array
    weight: Array
    share: Array  # what the lower node's end holds


class Shipment(NamedTuple):
    forest: Forest
    edges: Edges


class Offer(NamedTuple):
    """What a move would take along."""

    edges: int
    item: int
    places: range = range(0)  # the subtree, in the shard's preorder
    hole_place: int = NONE


def pack(message: object) -> bytes:
    # Under protocol 4 arrays come back writable, as the kernels were compiled for.
    return pickle.dumps(message, protocol=4)


def unpack(message: bytes) -> Any:
    return pickle.loads(message)
