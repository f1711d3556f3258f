"""Labels and attributes, and files as bodies."""

import gzip
import io
import shutil
import zipfile

import pytest

from infoflow import Client, InputError
from infoflow.service.ingest.limits import Limits
from tests.service.hosted import hosted

ANN = {"label": "<b>Änn</b>", "attributes": {"team": "Dev", "age": 31, "lead": True}}


def test_profiles_survive_a_kill_a_checkpoint_and_a_migration(tmp_path, run):
    with hosted(tmp_path / "a") as api, Client(str(api.base_url)) as client:
        api.update(("a", "b"))
        api.post("/v1/nodes", json={"nodes": [{"id": "a", **ANN}, {"id": 7, "label": "x"}]})
        assert client.name_nodes({7: None, "b": "Bob", "c": {"team": "ops"}, "d": None}) == 3
        assert client.profile("a") == ANN
        shutil.copytree(tmp_path / "a", tmp_path / "killed")
    shutil.copytree(tmp_path / "killed", tmp_path / "migrated")
    assert run("migrate", "--data", tmp_path / "migrated", "--half-life", "9", "--yes").code == 0
    for folder, half_life in ("a", None), ("killed", None), ("migrated", 9):
        with hosted(tmp_path / folder, half_life=half_life) as api:
            found = api.read("/v1/nodes", id=["a", "7", "c"])
            ops = {"id": "c", "label": None, "attributes": {"team": "ops"}}
            assert (found["revision"], found["nodes"]) == (2, [{"id": "a", **ANN}, ops])
            if not half_life:
                assert api.read("/v1/node", id="b")["label"] == "Bob"


def test_the_same_profiles_are_not_logged_again(tmp_path):
    for label, revision in ("x", 1), ("x", 1), ("y", 2):
        with hosted(tmp_path, profiles={"a": {"label": label, "attributes": {}}}) as api:
            assert api.writer.directory.revision == revision


def test_search_ignores_case_and_puts_whole_matches_first(tmp_path):
    with hosted(tmp_path) as api, Client(str(api.base_url)) as client:
        client.name_nodes({1: "Joanna", 2: "Anna", 3: {"boss": "ANN"}, 4: "Straße", "xann": "Z"})
        search = api.writer.directory.search
        assert search("ann", 9) == ["3", "2", "1", "xann"]
        assert (search("ann", 1), search("STRASSE", 9), search("boss", 9)) == (["3"], ["4"], [])
        with pytest.raises(InputError, match="node 5: label 6 is not text"):
            client.name_nodes({5: 6})


@pytest.mark.parametrize(
    "bad",
    [
        {"label": "x" * 1025},
        {"attributes": {str(i): i for i in range(17)}},
        {"attributes": {"a": [1]}},
        {"attributes": {"a": 2**70}},
        {"id": "x" * 1025},
        {"colour": "red"},
    ],
)
def test_one_bad_node_refuses_all(tmp_path, bad):
    with hosted(tmp_path) as api:
        nodes = [{"id": "a", "label": "A"}, {"id": "b"} | bad]
        assert api.post("/v1/nodes", json={"nodes": nodes}).status_code == 400
        assert api.read("/v1/nodes", id="a")["nodes"] == []


def test_a_file_is_fed_whole_or_not_at_all(tmp_path):
    with hosted(tmp_path) as api:
        text = b"userId;movieId;weight\na;b;1,5\nc;c;1\n"
        fed = api.post("/v1/files?name=../x.csv.gz", content=gzip.compress(text)).json()
        assert (fed["version"], fed["rows"]) == (1, 2)
        read, kinds, loop = fed["notices"]
        assert read.startswith("read 2 rows (gzip; separated by semicolons")
        assert ("two kinds" in kinds, loop) == (True, "skipped 1 self-loop")
        for rows in b"a b 1\n\na b x\n", b"a b 1\n\na b -9\n":
            assert api.post("/v1/files", content=rows).json()["error"].startswith("line 3: ")
        foreign = {"Origin": "http://example.org"}
        for path in "/v1/files", "/v1/nodes":
            assert api.post(path, content=b"a b\n", headers=foreign).status_code == 403
        assert api.read("/v1/level", u="a", v="b")["weight"] == "3/2"
        api.post("/v1/files?columns=weight,source,target", content=b"2 a b\n")
        assert api.read("/v1/level", u="a", v="b")["weight"] == "7/2"


def test_a_file_has_its_times_under_a_window(tmp_path):
    with hosted(tmp_path, window=10, clock="event") as api:
        api.post("/v1/files", content=b"u,v,time\na,b,5\nb,c,100\n").raise_for_status()
        assert [(edge["u"], edge["v"]) for edge in api.read("/v1/edges")["edges"]] == [("b", "c")]


def test_a_file_may_not_unpack_beyond_the_limits(tmp_path):
    blank, zipped = b"\n" * 50_000, io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", blank)
    with hosted(tmp_path, limits=Limits(body_bytes=10_000, updates=3)) as api:
        for body in gzip.compress(blank), zipped.getvalue(), blank, b"a b\n" * 4:
            assert api.post("/v1/files", content=body).status_code == 413
        assert api.read("/v1/status")["version"] == 0


def test_parquet_counts_its_text_at_each_use(tmp_path):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    with hosted(tmp_path, limits=Limits(body_bytes=20_000)) as api:
        for rows, status in (10, 200), (1000, 413):
            frame = pandas.DataFrame({"source": ["a" * 500] * rows, "target": 7, "weight": 0.5})
            assert api.post("/v1/files", content=frame.to_parquet()).status_code == status
        assert api.read("/v1/level", u="a" * 500, v="7")["weight"] == "5"
