"""An engine's past against cold solves, and against what the engine showed at the time."""

import copy
import io
import pickle
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from infoflow import Engine, InputError, cluster
from infoflow.tracking.filters import EventFilter
from tests.service.drift import drift

SETTINGS = [{}, {"window": "9s"}, {"half_life": "2s"}]


def batches(seed, count=70):
    rng = random.Random(seed)
    return [
        [
            (*rng.sample(range(t // 2, t // 2 + 14), 2), rng.randint(1, 4), 100 + t)
            for _ in range(rng.randint(1, 9))
        ]
        for t in range(count)
    ]


def sets(tree):
    return {(c.members, c.strength) for c in tree}


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_each_past_version_is_as_it_was_and_as_a_cold_solve(seed, settings):
    engine, seen = Engine(**settings, track=True, history="all"), []
    for batch in batches(seed):
        changes = engine.apply(batch).to_dict()
        seen.append((engine.hierarchy(), engine.tracked_groups(), changes))
    assert not len(engine.at(0))
    for version, (live, groups, changes) in enumerate(seen, 1):
        past = engine.at(version)
        assert (past.version, past.to_dict(), past.nodes) == (version, live.to_dict(), live.nodes)
        assert engine.at(time=99.5 + version).version == version
        assert engine.tracked_groups(version) == groups
        kept = engine._past.kept().changes(version - 1)[0]
        assert kept.to_dict() == changes
        cold = cluster([(u, v, int(w / live.unit)) for u, v, w, _ in live.edges()])
        assert sets(past) == {(members, level * live.unit) for members, level in sets(cold)}


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_the_story_of_a_node_tells_each_change_and_its_events(settings):
    engine, events, trees = Engine(**settings, track=True, history="all"), [], []
    for batch in batches(3):
        events += engine.apply(batch).events
        trees.append(engine.hierarchy())
    for node in range(0, 40, 3):
        story = engine.timeline(node)
        wanted = list(filter(EventFilter(node=node).passes, events))
        assert [x for x in story if x.kind != "cluster"] == wanted
        told = {x.version: (x.cluster, x.strength) for x in story if x.kind == "cluster"}
        before = None, 0
        for version, tree in enumerate(trees, 1):
            home = min((c for c in tree if node in c), key=len, default=None)
            now = (home.id, home.strength) if home else (None, 0)
            if "half_life" in settings:  # mere fading is not told
                assert told.get(version, now) == now
                assert version in told or now[0] == before[0]
            else:
                assert told.get(version) == (None if now == before else now)
            before = now
        assert engine.timeline(node, since=30) == [x for x in story if x.version > 30]
    assert events
    for id in {event.id for event in events}:
        assert engine.timeline(group=id) == [e for e in events if id in (e.id, e.source, e.target)]


def test_versions_age_and_bad_questions_are_refused():
    engine = Engine(history="10s")
    for batch in batches(1):
        engine.apply(batch)
    assert engine.at(time="1970-01-01T00:02:39Z").version == engine.at(60).version == 60
    assert engine._past.kept().records[0].last > 30
    for asked, cause in [
        ({"version": 59}, "no longer kept"),
        ({"time": 158}, "no version is kept"),
        ({"version": 71}, "ahead"),
        ({"version": -1}, "whole number"),
        ({"time": "noon"}, "ISO 8601"),
        ({"version": 61, "time": 160}, "exclude"),
    ]:
        with pytest.raises(InputError, match=cause):
            engine.at(**asked)
    with pytest.raises(InputError, match="tracking was off"):
        engine.tracked_groups(65)
    with pytest.raises(InputError, match="history="):
        Engine().at(0)
    past = engine.at(65)
    u, v = past.nodes[:2]
    for ask in (
        past.edges,
        past.groups,
        past.rings,
        lambda: past.weight(u, v),
        lambda: past.explain(u, v),
        lambda: past.mutual_information([u, v]),
        lambda: past.write(io.StringIO(), "levels"),
    ):
        with pytest.raises(InputError, match="needs the edges"):
            ask()


def test_a_unit_that_changes_leaves_the_past_alone():
    engine, seen = Engine(history="all"), []
    for u, v, w in [(1, 2, 3), (2, 3, 1), (4, 5, 10**12), (5, 6, 10**15), (1, 3, 2), (7, 8, 1)]:
        engine.add(u, v, w)
        seen.append(sets(engine.hierarchy()))
    assert [sets(engine.at(version)) for version in range(1, 7)] == seen


def reloaded(engine, path):
    engine.save(path)
    return Engine.load(path)


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_a_loaded_engine_goes_on_alike(settings, tmp_path):
    engine = Engine(**settings, resolution=Fraction(1, 8), track=True, history="30s")
    other = copy.deepcopy(engine)
    for step, batch in enumerate(batches(5)):
        assert other.apply(batch).to_dict() == engine.apply(batch).to_dict()
        if step % 9 == 0:
            other = (
                reloaded(other, tmp_path / "e") if step % 2 else pickle.loads(pickle.dumps(other))
            )
    for version in range(40, 71):
        assert other.at(version).to_dict() == engine.at(version).to_dict()
        assert other.tracked_groups(version) == engine.tracked_groups(version)
    assert other.timeline(30) == engine.timeline(30)


def test_ids_keep_their_types(tmp_path):
    ids = ["a", "é\ud800", 2**70, -5, 0.5, True, b"x", (1, ("int", None)), ()]
    ids += [np.int8(7), np.float32(0.1), np.str_("s"), np.bytes_(b"b"), np.datetime64("2020")]
    engine = Engine(history="all", track=True)
    for u, v in pairwise(ids):
        engine.add(u, v)
    engine.remove_node(ids[2])
    loaded = reloaded(engine, tmp_path / "e")
    assert repr(loaded.at(len(ids) - 1).nodes) == repr(ids)
    assert repr(loaded.hierarchy().nodes) == repr(engine.hierarchy().nodes)
    engine.add("a", frozenset([1]))
    with pytest.raises(InputError, match=r"frozenset\(\{1\}\)"):
        engine.save(tmp_path / "other")
    assert [path.name for path in tmp_path.iterdir()] == ["e"]
    assert pickle.loads(pickle.dumps(engine)).weight("a", frozenset([1])) == 1


def test_a_bad_file_is_named_for_what_it_is(tmp_path):
    engine, path = Engine(), tmp_path / "e"
    engine.apply(drift(1, 1)[0])
    engine.save(path)
    good = path.read_bytes()
    for data, cause in [
        (pickle.dumps(engine), "not a file that"),
        (good[:-1], "damaged"),
        (good[:19], "damaged"),
        (good[:200] + bytes([good[200] ^ 1]) + good[201:], "damaged"),
        (good[:20] + b"\x63" + good[21:], "format version 99"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            Engine.load(path)
