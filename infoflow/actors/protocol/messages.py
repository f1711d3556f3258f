"""What passes between the coordinator and its shards. They are trusted, and of one version.

A message is one of the requests at the end of this file. Each names the type of its answer.
"""

import pickle
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from infoflow.engine.base.arrays import Array, record

# What moves between shards


class Forest(NamedTuple):
    """A forest, parents first."""

    parent: Array  # a place in these columns, or NONE
    label: Array  # NONE for a cluster
    size: Array  # of a hole: the nodes that it stands for
    p: Array
    q: Array


class Edges(NamedTuple):
    pair: Array
    weight: Array
    share: Array  # what the lower node's end holds


class Deposit(NamedTuple):
    """Steps of the weights of the divided region. A new edge may bring its lower end's `part`."""

    pair: Array
    step: Array
    part: Array | None


class Solved(NamedTuple):
    """The divided region's tree. Its blocks are the vertices and then the atoms, children first."""

    labels: Array
    parent: Array  # for each block
    p: Array  # these three: for each atom
    q: Array
    own: Array  # how many edges it has


# Cuts: what a shard is to take out of its tree


class Lift(NamedTuple):
    """The atoms of a region with a level of at most p/q go up into its parent, if they have at
    most `cap` edges. Of the stronger clusters only the largest stays. If there is none, the region
    ends.
    """

    region: int
    p: int
    q: int
    cap: int


class Lower(NamedTuple):
    """The atoms around a region's hole with a level of at least p/q, which is positive, go down
    into that region, if they have at most `cap` edges.
    """

    region: int
    p: int
    q: int
    cap: int


class Carve(NamedTuple):
    """The cluster that is the shard's item `top` becomes a new region."""

    region: int
    top: int


class Relocate(NamedTuple):
    """A region goes to another shard."""

    region: int


Cut: TypeAlias = Lift | Lower | Carve | Relocate


class Shipment(NamedTuple):
    """What a cut took out. The cut also says where it is pasted."""

    cut: Cut
    forest: Forest
    edges: Edges


# What a shard tells of itself

ITEM = record(item="i4", parent="i4", label="i4", q="i4", p="i8")
"""An item that has changed. A cluster has the label NONE, and a freed item the parent NONE."""

BORDER = record(region="i4", item="i4", edges="i4", q="i4", p="i8")
"""The cluster on one side of a region's boundary, with its level."""


class Report(NamedTuple):
    renumbered: bool  # no earlier item stands; these are all there are
    items: Array
    roots: Array  # a BORDER for each top item of an inner region, with the region's edges
    holes: Array  # a BORDER for the cluster around each hole
    edges: int
    divided: int  # how many of those are the divided region's
    expiry: int | None
    shipments: list[Shipment]


# Requests


class Updates(NamedTuple):
    """Increments that were checked, and the events among them, which are kept until they expire."""

    pairs: Array
    increments: Array
    events: Array
    now: int


class Step(NamedTuple):
    """Paste, apply, repair and cut, in that order. Answer: a `Report`."""

    pastes: list[Shipment]
    updates: Updates | None
    cuts: list[Cut]
    deposits: list[Deposit]


class Reset(NamedTuple):
    """Start empty, with a window of this width. Answer: None."""

    width: int | None


class Ping(NamedTuple):
    """Answer: None."""


class Weigh(NamedTuple):
    """Answer: the weight of each pair."""

    pairs: Array


class ListPairs(NamedTuple):
    """Answer: the pairs of these nodes' edges."""

    nodes: Array


class ListLight(NamedTuple):
    """Answer: the pairs of the edges of less weight."""

    limit: int


class ListExpired(NamedTuple):
    """Answer: as negative adds, the events that stop counting by then. They stay for now."""

    now: int


class Spare(NamedTuple):
    """Answer: the region and top of at most `most` subtrees, of about so many edges together.

    The top is NONE for a whole region.
    """

    edges: int
    most: int


class GetEdges(NamedTuple):
    """Answer: a part of the shard's `Edges`, or None after the last."""

    part: int


class GetEvents(NamedTuple):
    """Answer: a part of the window's events, or None after the last."""

    part: int


class LoadTree(NamedTuple):
    """Start again from this forest, with capacity for so many edges. Answer: None."""

    forest: Forest
    edges: int


class AddEdges(NamedTuple):
    """Give loaded atoms their edges. Answer: None."""

    edges: Edges


class AddEvents(NamedTuple):
    """Answer: None."""

    events: Array


class FindLargest(NamedTuple):
    """Answer: the edges, region, p and q of the largest atom that the shard holds whole."""


class Sample(NamedTuple):
    """Answer: one in so many pairs of the shard's part of the divided region."""

    every: int


class Surrender(NamedTuple):
    """Keep of that part only the pairs in low:high. Answer: the others, as a `Deposit`."""

    low: int
    high: int


class Extract(NamedTuple):
    """Give up the edges of that part whose home is this region. Answer: those `Edges`."""

    region: int


class Replayed(NamedTuple):
    """The shard has been played its script, which lacks the solves that it took part in.

    Answer: None.
    """


class Solve(NamedTuple):
    """Opens a conference, which is no message of the script. Its result: `Solved`."""

    members: int
    labels: int  # a bound on them
    limit: int  # the most edges that may be brought to one member
    is_warm: bool  # the last solve was of this region, and had the same members


class GetSnapshot(NamedTuple):
    """Answer: a `Message` with the `Outline`, or with a later `Fill`, or None after the last."""

    part: int


class Outline(NamedTuple):
    """Become another shard, with arrays of so many bytes that are still zero. Answer: None."""

    frame: bytes
    sizes: list[int]


class Fill(NamedTuple):
    """Write these bytes, each at an array's number and an offset. Answer: None."""

    blocks: list[tuple[int, int, bytes]]


Question: TypeAlias = (
    GetSnapshot
    | Ping
    | Weigh
    | ListPairs
    | ListLight
    | ListExpired
    | Spare
    | GetEdges
    | GetEvents
    | FindLargest
    | Sample
)
"""These change nothing."""

Request: TypeAlias = (
    Question
    | Outline
    | Fill
    | Step
    | Reset
    | LoadTree
    | AddEdges
    | AddEvents
    | Surrender
    | Extract
    | Replayed
)


class Message(NamedTuple):
    """A request, with the homes that have changed since the shard's last message."""

    request: Request
    labels: Array
    homes: Array


def alone(request: Request) -> Message:
    return Message(request, np.empty(0, np.int64), np.empty(0, np.int32))


def pack(message: object) -> bytes:
    # Under protocol 4 arrays come back writable, as the kernels were compiled for.
    return pickle.dumps(message, protocol=4)


def unpack(message: bytes) -> Any:
    return pickle.loads(message)
