"""Rings and events as sentences, and the samples behind the timeline."""

from collections.abc import Hashable, Sequence
from typing import Any

from infoflow.engine.model.events import News, happening_of
from infoflow.page.naming import LEADS, Names, label_of, name_of
from infoflow.page.scene import Scene
from infoflow.results.numerals import approximate
from infoflow.rings.ring import Ring

RINGS, EVENTS = 20, 200
_MEMBERS = 300  # that an event lists, which is all of any ring's
_SPOKEN = 5  # no sentence names more


def tell(
    scene: Scene, rings: Sequence[Ring], overview: dict[str, Any] | None = None
) -> dict[str, Any]:
    """`overview` is that of the history. Each ring and event has a `key` to open it by."""
    names = scene.names
    events, points = (overview["events"], overview["points"]) if overview else ([], [])
    banded = {group["id"] for point in points for group in point["groups"]}
    gone = {
        event["source"]: name_of(names, event["members"][:LEADS], len(event["members"]))
        for event in events
        if event["kind"] in ("merged", "ended")
    }
    return {
        "names": {str(id): scene.name(id) if id in scene.spans else gone.get(id) for id in banded},
        "rings": [_ring(names, ring, rank) for rank, ring in enumerate(rings, 1)],
        "events": [_event(names, event) for event in events],
        "points": points,
    }


def _ring(names: Names, ring: Ring, rank: int) -> dict[str, Any]:
    members: list[Hashable] = sorted(ring.members, key=str)
    inside, outside = approximate(ring.inside), approximate(ring.outside)
    weights = f"a weight of {inside:,.6g} among them and {outside:,.6g} to all others"
    return {
        "key": f"ring:{ring.id or rank}",
        "text": f"{name_of(names, members[:3], len(members))} have {weights}",
        "score": ring.score,
        "inside": inside,
        "outside": outside,
        "members": list(map(str, members)),
    }


def _event(names: Names, event: dict[str, Any]) -> dict[str, Any]:
    members = event["members"]
    named = [*(label_of(names, node) for node in members[:_SPOKEN]), *members[_SPOKEN:]]
    news = News(event["time"], [happening_of(event | {"members": named})])
    return event | {
        "key": "event:{version}.{kind}.{id}.{target}".format_map(event),
        "text": str(news.events(event["version"])[0]),
        "members": members[:_MEMBERS],
    }
