"""The shapes of answers, for the OpenAPI description. No request runs through them."""

from typing import Literal

from pydantic import BaseModel, Field

_IF_TRUSTED = "Absent from 401 and 403, and for any caller without the token."


class Error(BaseModel):
    error: str
    index: int = Field(default_factory=int, description="The update to blame, if one is.")
    expected: int = Field(
        default_factory=int, description="With 409, the producer's next sequence."
    )
    clock: int = Field(default_factory=int, description="Over --max-jump: in microseconds.")
    version: int = Field(default_factory=int, description=_IF_TRUSTED)


class Versioned(BaseModel):
    version: int


class ClusterChange(BaseModel):
    id: int
    parent: int | None
    exact: str


class Move(BaseModel):
    node: str
    cluster: int | None


class Event(Versioned):
    time: float | None
    kind: str
    id: int = Field(description="The group or ring that it is about.")
    members: list[str]
    size: int
    source: int | None
    target: int | None
    score: float | None = Field(None, description="Only of a ring, as are the next two.")
    inside: float | None = None
    outside: float | None = None
    text: str = Field(description="The event as a sentence.")


class Changes(Versioned):
    created: list[ClusterChange]
    changed: list[ClusterChange]
    removed: list[int]
    moved: list[Move]
    scale: str = Field("1", description="Under decay: the factor of all unlisted strengths.")
    events: list[Event] = Field(default_factory=list, description="Only with --track.")


class Jump(Versioned):
    """The update that moved the clock, and so made events late."""

    index: int
    text: str


class Sequence(BaseModel):
    name: str
    sequence: int


class Producer(Versioned, Sequence):
    pass


class Producers(Versioned):
    producers: list[Sequence]
    next: str | None


class Forgotten(Versioned):
    forgotten: int


class Receipt(Versioned):
    applied: bool = Field(description="False if this sequence had been applied before.")
    late: int
    self_loops: int
    notice: str = ""
    jump: Jump | None = None
    changes: Changes | None = None


class Link(ClusterChange):
    strength: float
    size: int


class Cluster(Link):
    members: list[str]


class Clusters(Versioned):
    clusters: list[Cluster]
    next: str | None


class Hierarchy(Versioned):
    time: float | None = Field(None, description="Only of a past version.")
    nodes: int
    edges: int
    unit: str
    critical_values: list[str]
    clusters: list[Cluster]


class Group(Cluster):
    attached: list[str] = Field(description="The members that were attached afterwards.")


class Groups(Versioned):
    time: float | None = Field(None, description="Only of a past version.")
    nodes: int
    edges: int
    unit: str
    critical_values: list[str] = Field(description="Of the affinity's hierarchy.")
    affinity: str
    clusters: list[Group]
    ungrouped: list[str]


class Ring(BaseModel):
    id: int = Field(default_factory=int, description="Only of a tracked ring.")
    members: list[str]
    size: int
    score: float = Field(description="ties · ln(ties / expected) / size")
    strength: float = Field(description="Of the members alone.")
    exact: str
    inside: float = Field(description="The weight among the members.")
    exact_inside: str
    outside: float = Field(description="The weight between the members and all other nodes.")
    exact_outside: str
    ties: float = Field(description="The inner edges, by the roots of their relative weights.")
    expected: float


class Rings(Versioned):
    rings: list[Ring]


class Tie(BaseModel):
    u: str
    v: str
    weight: str


class Explanation(Versioned):
    u: str
    v: str
    id: int = Field(description="Of the smallest cluster that holds both.")
    strength: float
    exact: str
    size: int
    parts: list[list[str]] = Field(description="Above that strength; u's first, then v's.")
    between: str = Field(description="The weight between the parts.")
    edges: list[Tie] = Field(description="The ten heaviest between the parts.")


class Node(Versioned):
    id: str
    label: str = Field("", description="Only if it has one.")
    clusters: list[Link]


class Edge(BaseModel):
    u: str
    v: str
    weight: str
    level: str


class Level(Versioned):
    u: str
    v: str
    weight: str | None = Field(description="Null in the past, and while the shards are busy.")
    level: str


class Edges(Versioned):
    edges: list[Edge]
    next: str | None


class Moment(Versioned):
    time: float | None


class History(Moment):
    """How long versions are kept, and the oldest."""

    span: int | float | Literal["all"]


class Standing(Moment):
    kind: Literal["cluster"]
    cluster: int | None = Field(description="The node's smallest; null once it has left.")
    strength: float
    exact: str


class Story(Versioned):
    story: list[Standing | Event]
    next: int | None = Field(description="The `since` of the next page.")


class GroupSize(BaseModel):
    id: int
    size: int


class Sample(Moment):
    groups: list[GroupSize]


class Overview(Moment):
    oldest: Moment
    points: list[Sample]
    events: list[Event] = Field(description="The latest, other than `moved`.")
    more_events: bool


class Shard(BaseModel):
    edges: int
    pid: int


class Kafka(BaseModel):
    topic: str
    reading: bool
    problem: str | None
    lag: int | None
    records: int
    skipped: int
    offsets: dict[str, int] = Field(description="The next of each partition.")


class Lag(BaseModel):
    versions: int = Field(description="Behind the primary, when that was last heard.")
    seconds: float = Field(description="Since it last had all that the primary had.")


class Status(Versioned):
    nodes: int
    edges: int
    shards: list[Shard]
    window: int | float | None
    half_life: int | float | None
    total: float | None = Field(description="The weight of all edges; null under decay.")
    room: float | None = Field(description="How much more fits, if no finer than any so far.")
    resolution: str
    clock: Literal["wall", "event"]
    tracking: bool
    history: History | None
    updates: int
    max_body: int = Field(description="In bytes.")
    max_updates: int
    role: Literal["primary", "standby", "fenced"]
    epoch: int
    primary: str | None = Field(description="The address that a standby follows.")
    lag: Lag | None = Field(description="Null unless it is a standby.")
    standbys: int = Field(description="How many are connected.")
    kafka: Kafka | None = Field(None, description="Only with --kafka.")


class Probe(BaseModel):
    status: Literal["ok"]
    version: int = Field(default_factory=int, description=_IF_TRUSTED)
