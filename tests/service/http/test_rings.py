"""Rings and explanations, through the routes, the client and `query`."""

import json
from itertools import combinations

import pytest

import infoflow
from tests.actors.coordinator.simulation import simulated
from tests.service.hosted import hosted

ROWS = [(*pair, 3) for team in ("abcde", "vwxyz", "6789") for pair in combinations(team, 2)]
ROWS += [("a", "z", 0.1), ("7", "b", 1)]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with hosted(tmp_path_factory.mktemp("data")) as api:
        assert api.read("/v1/rings") == {"version": 0, "rings": []}
        api.update(*ROWS)
        yield api


def test_the_client_agrees_with_an_engine(api):
    engine = infoflow.Engine()
    engine.apply(ROWS)
    with infoflow.Client(str(api.base_url)) as client:
        assert client.rings() == engine.rings()
        assert [ring.size for ring in client.rings(min_size=5)] == [5, 5]
        assert client.explain(8, "c") == engine.explain(8, "c")
        with pytest.raises(infoflow.InputError, match="nobody"):
            client.explain("a", "nobody")


def test_query_prints_the_answers(api, run):
    query = "query", "--url", str(api.base_url)
    assert json.loads(run(*query, "--rings", "--format", "json").out) == api.read("/v1/rings")
    assert run(*query, "--rings").out.startswith("3 rings")
    explained = run(*query, "--explain", "c", "w", "--format", "json")
    assert json.loads(explained.out) == api.read("/v1/explain", u="c", v="w")
    assert "0.1  a, z" in run(*query, "--explain", "c", "w").out
    for more in "--groups", "--rings", "--node=a", "--format=csv":
        assert run(*query, "--explain", "c", "w", more).code == 2


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("rings?limit=0", 400),
        ("rings?min_size=x", 400),
        ("explain?u=a", 400),
        ("explain?u=a&v=nobody", 404),
    ],
)
def test_a_bad_request_is_refused(api, path, status):
    assert api.get(f"/v1/{path}").status_code == status


def test_shards_change_nothing(api, tmp_path):
    with hosted(tmp_path, open_core=simulated(2, shard_edges=1)) as sharded:
        sharded.update(*ROWS)
        for path in "/v1/rings", "/v1/explain?u=c&v=w":
            assert sharded.get(path).json() == api.get(path).json()
