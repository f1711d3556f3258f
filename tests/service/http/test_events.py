"""Tracked groups and their events over HTTP, against an engine that gets the same batches."""

import json
from itertools import islice, takewhile

import pytest

from infoflow import Client, Engine, InputError
from tests.service.drift import drift
from tests.service.hosted import hosted

BATCHES = drift(1, 60)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A server and an engine after the same batches, and the engine's changes and labels."""
    engine, changes, labels = Engine(track=True), [], [{}]
    with (
        hosted(tmp_path_factory.mktemp("events"), track=True) as api,
        Client(str(api.base_url)) as client,
    ):
        for batch in BATCHES:
            changes.append(engine.apply(batch))
            labels.append(engine.tracked_groups().labels())
            assert client.apply(batch).events == changes[-1].events
        api.client, api.engine, api.changes, api.labels = client, engine, changes, labels
        api.events = [event for each in changes for event in each.events]
        assert {"born", "merged", "split", "moved"} <= {event.kind for event in api.events}
        yield api


def read(api, query, **headers):
    """Return the ids and events up to the server's version."""
    last, found = str(api.read("/v1/status")["version"]), []
    with api.stream("GET", f"/v1/events?{query}", headers=headers) as response:
        lines = response.raise_for_status().iter_lines()
        while True:
            message = dict(line.split(": ", 1) for line in takewhile(bool, lines) if line != ":")
            if "data" in message:
                found.append((message["id"], json.loads(message["data"])))
            if message.get("id") == last:
                return found


def test_the_client_gives_what_an_engine_gives(served):
    client, engine = served.client, served.engine
    assert client.tracked_groups() == engine.tracked_groups()
    assert client.tracked_rings() == engine.tracked_rings()
    assert list(islice(client.events(0), len(served.events))) == served.events
    followed = islice(client.changes(0), len(BATCHES))
    assert [c.to_dict() for c in followed] == [c.to_dict() for c in served.changes]
    assert served.read("/v1/status")["tracking"] is True
    merges = [event for event in served.events if event.kind == "merged"]
    assert served.metric('infoflow_events_total{kind="merged"}') == len(merges)
    assert list(islice(client.events(0, kind="merged"), len(merges))) == merges
    assert merges[0].time is not None


@pytest.mark.parametrize("only", ["", "kind=moved,born&kind=split", "node=n3"])
def test_resuming_after_any_event_loses_and_repeats_none(served, only):
    whole = read(served, f"since=0&{only}")
    assert any("." in id for id, _ in whole)
    for at, (id, _) in list(enumerate(whole, 1))[:40]:
        assert read(served, f"since=0&{only}", **{"Last-Event-ID": id}) == whole[at:]
    assert read(served, f"since={whole[0][0]}&{only}") == whole[1:]


def test_a_node_hears_of_itself_and_of_its_group(served):
    overheard = 0
    for node in sorted(served.labels[-1])[:12]:
        told = [event for _, event in read(served, f"since=5&node={node}")]
        for event in served.events:
            before, after = (served.labels[event.version - i].get(node) for i in (1, 0))
            ends = {event.source, event.target} if event.kind in ("merged", "split") else set()
            if event.version <= 5 or not (node in event.members or ends & {before, after}):
                assert event.to_dict() not in told
            elif node in event.members or before == after:
                assert event.to_dict() in told
                overheard += node not in event.members
    assert overheard


def test_a_reader_that_is_told_nothing_keeps_its_place(tmp_path):
    with hosted(tmp_path, track=True, feed_bytes=1) as api, Client(str(api.base_url)) as client:
        with api.stream("GET", "/v1/events?node=nobody") as response:
            lines = filter(None, response.iter_lines())
            assert next(lines) == "id: 0"
            for batch in BATCHES[:20]:
                version = client.send(batch)
                assert next(line for line in lines if line != ":") == f"id: {version}"
        assert api.get("/v1/events?since=0").status_code == 410
        assert read(api, "node=nobody&since=20") == []


def test_min_size_moves_small_groups_to_the_ungrouped(served):
    whole = served.read("/v1/groups", tracked=True)
    least = whole["clusters"][0]["size"]
    large = served.read("/v1/groups", tracked=True, min_size=least)
    assert large["clusters"] == [g for g in whole["clusters"] if g["size"] >= least]
    assert large["clusters"] != whole["clusters"]
    assert len(large["ungrouped"]) + least * len(large["clusters"]) == whole["nodes"]


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("events?kind=born,merge", "'merge' is not one of born, split, moved, merged, ended, ring"),
        ("events?since=-1", "not a version"),
        ("events?since=0.1", "not a version"),
        ("events?since=999", "ahead"),
        (f"events?since={len(BATCHES) + 1}.1", "ahead"),
        ("groups?tracked=true&affinity=auto", "no affinity"),
        ("groups?tracked=true&granularity=2", "no granularity"),
    ],
)
def test_refusals(served, address, cause):
    refusal = served.get(f"/v1/{address}")
    assert refusal.status_code == 400
    assert cause in refusal.json()["error"]


def test_tracking_may_be_turned_on_at_a_later_start(tmp_path):
    with hosted(tmp_path) as api, Client(str(api.base_url)) as client:
        assert "events" not in client.apply(BATCHES[0]).to_dict()
        assert api.read("/v1/status")["tracking"] is False
        for ask in client.tracked_groups, client.tracked_rings, lambda: next(client.events()):
            with pytest.raises(InputError, match="start the server with --track"):
                ask()
    with hosted(tmp_path, track=True) as api:
        assert api.read("/v1/groups", tracked=True)["clusters"]
        assert api.get("/v1/events?since=0").status_code == 410
