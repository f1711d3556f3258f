"""The public `Client`. It needs no compiled code, and nothing of the server."""

import logging
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, Self, Unpack

from infoflow.api import Hierarchy
from infoflow.api.intake import Intake, Timing
from infoflow.api.past import PastHierarchy, check_subject, whole_number
from infoflow.api.queries import Queries
from infoflow.api.updates import Batched, Updates
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.changes import Changes
from infoflow.engine.model.events import Event
from infoflow.past.stories import Episode
from infoflow.results.choice import Choice
from infoflow.results.explanation import Explanation
from infoflow.results.groups import Groups
from infoflow.rings.document import read_rings
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring
from infoflow.service.client.connection import Connection
from infoflow.service.client.outgoing import Body, Producer, body_of, id_text, message_of
from infoflow.service.client.profiles import profiles_of, send_profiles
from infoflow.service.client.remote import (
    RemoteView,
    Tree,
    asking_for,
    changes_of,
    episode_of,
    event_of,
)
from infoflow.stream.events.numbers import Number, Time, parse_time
from infoflow.stream.readers.common.options import ReadKeywords
from infoflow.stream.readers.nodes import read_nodes
from infoflow.stream.readers.objects.values import WEIGHT
from infoflow.tracking.filters import parse_kinds

log = logging.getLogger("infoflow")

_ALL_RINGS = RingRequest((1 << 53) - 1, 2)


class Client(Queries, Updates):
    """The updates and queries of an `Engine`, on a server. Threads may share it.

    Node ids are text; an integer stands for its digits. `token` defaults to INFOFLOW_TOKEN. While
    the server is away or busy, a call tries again for `wait` seconds and then raises
    ConnectionError. No batch applies twice. With the addresses of a primary and its standbys, it
    carries on through a failover.
    """

    _view: RemoteView

    def __init__(
        self,
        url: str | Sequence[str] = "http://127.0.0.1:8642",
        *,
        token: str | None = None,
        wait: float = 60,
    ) -> None:
        self._connection = Connection(url, token, wait)
        self._producer = Producer(self._connection)
        self._view = RemoteView(self._connection)
        self._intake = Intake(self._timing)
        self._known_timing: Timing | None = None

    @property
    def version(self) -> int:
        """The number of batches that the server has applied."""
        return int(self._connection.get("/v1/status")["version"])

    def apply(
        self, updates: Batched, *, weight: Hashable = WEIGHT, **reading: Unpack[ReadKeywords]
    ) -> Changes:
        """Apply `Update`s, (u, v[, w[, t]]) adds or columns in order, whole or not at all.

        Whatever else `cluster` takes is added, with the same options.
        """
        return self._intake.feed(lambda read: self._apply(body_of(read)), updates, weight, reading)

    def send(
        self, updates: Batched, *, weight: Hashable = WEIGHT, **reading: Unpack[ReadKeywords]
    ) -> int:
        """Do as `apply` does, and return only the version.

        The server may then repair the batch together with others that wait, which is faster.
        """
        return self._intake.feed(self._send, updates, weight, reading)

    def advance(self, t: Time) -> Changes:
        """Move the clock forward to `t`, on a server with `--clock event`."""
        parse_time(t)
        try:
            # A self-loop changes no weight, but its time moves the clock.
            changes = self._apply_one("add", "clock", "clock", 1, t)
        except InputError as error:
            raise InputError(error.cause) from None
        changes.late = changes.self_loops = 0
        return changes

    def name_nodes(self, nodes: Mapping[Any, Any] | str | os.PathLike[str]) -> int:
        """Replace labels and attributes, whole or not at all. Return how many nodes' changed.

        Give a file of nodes, or map each id to a label, to attributes with an optional "label"
        among them, or to None, which deletes.
        """
        if isinstance(nodes, str | os.PathLike):
            return send_profiles(self._connection, read_nodes(nodes))
        return send_profiles(self._connection, profiles_of(nodes))

    def profile(self, node: Hashable) -> dict[str, Any] | None:
        """Return a node's `label` and `attributes`, or None if it has neither."""
        found = self._connection.get("/v1/nodes", id=id_text(node))["nodes"]
        return {key: found[0][key] for key in ("label", "attributes")} if found else None

    def hierarchy(self) -> Hierarchy:
        """Download an immutable copy of one version's hierarchy, with its edges."""
        return Hierarchy(self._view.snapshot())

    def at(self, version: int | None = None, *, time: Time | None = None) -> PastHierarchy:
        """Return the hierarchy of a kept version or time, with the ids it had and no edges."""
        when = asking_for(version, time) or {"version": self.version}
        found = self._connection.get("/v1/hierarchy", **when)
        tree = Tree(found).snapshot()
        return PastHierarchy(tree, found["version"], found["time"], found["edges"])

    def timeline(
        self, node: Hashable = None, group: int | None = None, *, since: int | None = None
    ) -> list[Episode]:
        """Return the kept story of a node, or of a tracked group, after the version `since`.

        A group's is its events. A node's also has each change of its smallest cluster or its level.
        """
        check_subject(node, group)
        asked: dict[str, Any] = {"group": group} if node is None else {"node": id_text(node)}
        since, found = whole_number(since, "since"), list[Episode]()
        while True:
            after = {} if since is None else {"since": since}
            page = self._connection.get("/v1/history", **asked, **after)
            found += map(episode_of, page["story"])
            if (since := page["next"]) is None:
                return found

    def groups(
        self, min_size: int | None = None, affinity: str = "auto", *, granularity: float = 1
    ) -> Groups:
        """Return the flat groups of the current version, which the server computes."""
        choice = Choice(groups=True, min_size=min_size, affinity=affinity, granularity=granularity)
        return Groups._read(self._view.groups(choice), id_text)

    def rings(self, limit: int = LIMIT, min_size: int = MIN_SIZE) -> list[Ring]:
        """Return the current rings, most suspicious first, which the server computes."""
        return read_rings(self._view.rings(RingRequest(limit, min_size)))

    def tracked_groups(self, version: int | None = None, *, time: Time | None = None) -> Groups:
        """Return the groups that `serve --track` keeps current. Their ids last."""
        return Groups._read(self._view.tracked_groups(**asking_for(version, time)), id_text)

    def tracked_rings(self) -> list[Ring]:
        """Return the rings that `serve --track` keeps current, most suspicious first."""
        return read_rings(self._view.rings(_ALL_RINGS, tracked=True))

    def explain(self, u: Hashable, v: Hashable) -> Explanation:
        """Say why two nodes are together: their smallest common cluster, and what holds it."""
        return Explanation._read(self._view.explain(u, v))

    def changes(self, since: int | None = None) -> Iterator[Changes]:
        """Yield the changes of each version after `since` (by default, after this call).

        The iterator waits for new versions, resumes after a lost connection, and ends once the
        client is closed.
        """
        return (changes_of(document) for document in self._connection.follow(self._start(since)))

    def events(
        self,
        since: int | None = None,
        kind: str | Iterable[str] | None = None,
        node: Hashable = None,
    ) -> Iterator[Event]:
        """Yield what happens to the tracked groups and rings, as `changes` yields changes.

        `node` keeps the events that name it, and the merges and splits of its group at the time.
        """
        only = {} if kind is None else {"kind": ",".join(parse_kinds(kind))}
        if node is not None:
            only["node"] = id_text(node)
        return map(event_of, self._connection.follow(self._start(since), "/v1/events", **only))

    def _start(self, since: int | None) -> int:
        if since is None:
            return self.version
        if isinstance(since, bool) or not isinstance(since, int) or since < 0:
            raise InputError(f"since {show(since)} is not a version")
        return since

    def close(self) -> None:
        """Close the connections."""
        self._connection.close()

    def _apply_one(self, op: str, u: Hashable, v: Hashable, w: Number, t: object) -> Changes:
        return self._apply({"updates": [message_of(op, u, v, w, t)]})

    def _timing(self) -> Timing:
        """Ask once, since a data folder keeps its window."""
        if self._known_timing is None:
            self._known_timing = Timing.of(self._connection.get("/v1/status"))
        return self._known_timing

    def _send(self, updates: object) -> int:
        return int(self._producer.send(body_of(updates))["version"])

    def _apply(self, body: Body) -> Changes:
        answer = self._producer.send(body, changes="true")
        if not answer["applied"]:
            log.warning("a batch was applied, but the answer with its changes was lost")
            return Changes(answer["version"], Fraction(1), [])
        changes = changes_of(answer["changes"])
        changes.late, changes.self_loops = answer["late"], answer["self_loops"]
        return changes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __repr__(self) -> str:
        urls = ",".join(server.url for server in self._connection.servers.all)
        return f"Client({urls!r})"
