"""The page's routes, without a browser."""

import random
from fractions import Fraction
from itertools import combinations

import pytest

import infoflow
from infoflow.page import views
from infoflow.service.http import grouper, pace
from tests.service.hosted import until
from tests.service.page.browser import teams

pytestmark = pytest.mark.parametrize("options", [{}])


def test_a_part_has_the_exact_levels_and_edges_of_its_nodes(api, monkeypatch):
    monkeypatch.setattr(views, "NODES", 10)
    rng = random.Random(1)
    rows = [(*map(str, pair), rng.randint(1, 30)) for pair in combinations(range(80), 2)]
    rows = rng.sample(rows, 160)
    api.update(*rows)
    view, cold = api.read("/v1/network", open="group:1"), infoflow.cluster(rows)
    ids, clusters = [node["id"] for node in view["nodes"]], {c["id"]: c for c in view["tree"]}
    assert 2 < view["focus"] < len(ids) < 60

    def chain(id):
        while id is not None:
            yield id
            id = clusters[id]["parent"]

    for a, b in combinations(view["nodes"], 2):
        common = next(id for id in chain(a["home"]) if id in chain(b["home"]))
        assert Fraction(clusters[common]["exact"]) == cold.level(a["id"], b["id"])
    assert {(frozenset([ids[u], ids[v]]), w) for u, v, w in view["edges"]} == {
        (frozenset([u, v]), w) for u, v, w in rows if u in ids and v in ids
    }
    for key in "group:999", "cluster:x", "node:nobody", "ring:99", "nonsense":
        assert api.read("/v1/network", open=key)["nodes"] == []


def test_a_sketch_is_refined_under_the_same_ids(api, monkeypatch):
    monkeypatch.setattr(grouper, "_AT_ONCE", 0)
    api.update(*teams("a", "b", size=6), ("a0", "b0"))
    first = api.read("/v1/network")
    assert (first["source"], len(first["groups"])) == ("sketch", 2)
    until(lambda: api.read("/v1/network")["source"] == "groups")
    assert api.read("/v1/network")["nodes"] == first["nodes"]
    assert api.read("/v1/network/story")["sought"]


def test_a_picture_is_not_sent_twice_nor_renewed_before_it_is_due(api, monkeypatch):
    api.update(*teams("a"))
    stamp = api.read("/v1/network")["stamp"]
    with monkeypatch.context() as patch:
        patch.setattr(pace.Pace, "is_due", lambda _: False)
        api.update(*teams("b"))
        assert api.read("/v1/network", have=stamp) == {"version": 1, "stamp": stamp}
    until(lambda: len(api.read("/v1/network", have=stamp).get("nodes", ())) == 8)
