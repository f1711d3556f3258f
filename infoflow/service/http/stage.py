"""What all open pages are shown: one recent scene, its story, and views of it."""

import secrets
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from infoflow.page import views
from infoflow.page.naming import label_of
from infoflow.page.scene import NO_GROUP, Scene, groups_by_node
from infoflow.page.story import EVENTS, RINGS, tell
from infoflow.past.kept import When
from infoflow.service.http.grouper import Grouper
from infoflow.service.http.pace import Pace
from infoflow.service.http.routes.history import overview_of, tree_at
from infoflow.service.ingest.writer import Writer
from infoflow.stream.durable.change_feed import TooOldError

_VIEWS, _FOUND = 16, 8
_POINTS, _POINTS_OF_LARGE = 80, 16
Document = dict[str, Any]


class Stage:
    """Only one thread may call it. An answer's `stamp` changes whenever its content may have."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self._names = writer, writer.directory
        self.pace = Pace(writer)
        self._grouper = Grouper(self.pace)
        self._scene: Scene | None = None
        self._version, self._revision, self._source = -1, -1, ""
        self._past = lru_cache(1)(self._recall)
        self._forget()

    def _forget(self) -> None:
        self._stamp, self._revision = secrets.token_hex(8), self._names.revision
        self._view = lru_cache(_VIEWS)(self._make_view)
        self._story = lru_cache(1)(self._make_story)

    def view(self, key: str, version: int | None, have: str) -> Document:
        if version is not None:
            stamp = f"{version}.{self._names.revision}"
            return self._unless(have, stamp, lambda: self._make_view(key, version))
        scene = self._current()
        return self._unless(
            have, self._stamp, lambda: self._view("" if views.is_small(scene) else key, None)
        )

    def story(self, have: str) -> Document:
        self._latest()
        return self._unless(have, self._stamp, self._story)

    def search(self, text: str) -> Document:
        scene, part = self._latest(), text.casefold()
        index = scene.graph.index
        named = [id for id in [text, *self._names.search(text, 4 * _FOUND)] if id in index]
        alike = islice((id for id in index if part in str(id).casefold()), _FOUND)
        nodes: list[Hashable] = list(dict.fromkeys([*named, *alike]))[:_FOUND]
        number = part.removeprefix("group").strip()
        ids = [id for id in scene.spans if str(id) == number]
        ids += [int(scene.group[index[id]]) for id in nodes]
        groups = [id for id in dict.fromkeys(ids) if id != NO_GROUP][: _FOUND // 2]
        return {
            "version": self._version,
            "nodes": [{"id": id, "label": label_of(self._names, id)} for id in nodes],
            "groups": [{"id": id, "name": scene.name(id)} for id in groups],
        }

    def _unless(self, have: str, stamp: str, make: Callable[[], Document]) -> Document:
        return {"version": self._version, "stamp": stamp} | ({} if have == stamp else make())

    def _latest(self) -> Scene:
        return self._scene or self._renew()

    def _current(self) -> Scene:
        is_current = self._version == self._writer.replica.status().version
        if not self._scene or ((self._grouper.has_news or not is_current) and self.pace.is_due()):
            return self._renew()
        if self._revision != self._names.revision:
            self._forget()
        if self._source == "sketch":
            self._grouper.refine(self._version, self._scene.tree, is_current)
        return self._scene

    def _renew(self) -> Scene:
        self.pace.begin_round()
        events, group = self._writer.events, None
        while group is None:
            status, tree = self._writer.replica.graph()
            if not events.is_on:
                group, self._source = self._grouper.group(status.version, tree)
                break
            with suppress(TooOldError):  # the writer has outrun the copy of the tree
                group = groups_by_node(tree.graph, events.labels(status.version))
                self._source = "tracked"
        self._scene, self._version = Scene(tree, group, self._names, self._scene), status.version
        self._forget()
        return self._scene

    def _recall(self, version: int) -> tuple[Scene, Document]:
        place, tree = tree_at(self._writer, When(version))
        kept = self._writer.past.kept()
        labels = kept.labels(place) if kept.records[place.record].is_tracked else {}
        scene = Scene(tree, groups_by_node(tree.graph, labels), self._names, self._scene)
        return scene, {"version": place.version, "time": place.time, "source": "past"}

    def _make_view(self, key: str, version: int | None) -> Document:
        if version is None:
            scene, head = self._latest(), {"source": self._source}
        else:
            scene, head = self._past(version)
        if not key or views.is_small(scene):
            return head | views.overview(scene)
        story = self._story() if key.startswith(("ring:", "event:")) else {}
        told = (x for kind in ("rings", "events") for x in story.get(kind, ()) if x["key"] == key)
        members = views.find_members(scene, key, next((x["members"] for x in told), ()))
        return head | views.part(scene, members)

    def _make_story(self) -> Document:
        scene, writer = self._latest(), self._writer
        tracked = writer.events.is_on
        rings = writer.events.rings()[1][:RINGS] if tracked else self._grouper.rings(scene.tree)
        points = _POINTS if views.is_small(scene) else _POINTS_OF_LARGE
        overview = overview_of(writer, points, EVENTS) if tracked or writer.past.span else None
        head = {"tracking": tracked, "history": bool(writer.past.span), "sought": rings is not None}
        return head | tell(scene, rings or (), overview)
