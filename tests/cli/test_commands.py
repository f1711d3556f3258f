import json
import random
import re
import subprocess
import sys

import pytest

from infoflow.stream.engines.embedded import Embedded
from tests.support import Follower

PAPER = "1 2 1\n2 3 1\n1 3 5\n"
both_commands = pytest.mark.parametrize("command", ["cluster", "replay"])


def test_json_of_the_papers_example(run):
    code, out, _ = run("cluster", "-", "--format", "json", stdin=PAPER)
    assert code == 0
    assert json.loads(out) == {
        "nodes": 3,
        "edges": 3,
        "unit": "1",
        "critical_values": ["2", "5"],
        "clusters": [
            {"id": 1, "parent": None, "strength": 2.0, "exact": "2", "size": 3, "members": ["2"]},
            {"id": 2, "parent": 1, "strength": 5.0, "exact": "5", "size": 2, "members": ["1", "3"]},
        ],
    }


@both_commands
@pytest.mark.parametrize(
    ("threshold", "members"), [("1.9", [["1", "2", "3"]]), ("4/2", [["1", "3"]]), ("5", [])]
)
def test_a_threshold_is_strict_and_lists_all_members(run, command, threshold, members):
    out = run(command, "-", "--format", "json", "--threshold", threshold, stdin=PAPER).out
    assert [c["members"] for c in json.loads(out)["clusters"]] == members


@both_commands
def test_out_takes_the_result(run, command, tmp_path):
    path = tmp_path / "levels.csv"
    assert run(command, "-", "--format", "levels", "--out", path, stdin=PAPER)[:2] == (0, "")
    header, *rows = path.read_text().splitlines()
    assert header == "source,target,weight,level"
    assert sorted(rows) == ["1,2,1,2", "1,3,5,5", "2,3,1,2"]


@both_commands
@pytest.mark.parametrize("text", ["", "source,target\n", "a a 1\n", "a b 0\n"])
def test_no_edges_give_no_cluster_and_no_error(run, command, text):
    code, out, _ = run(command, "-", stdin=text)
    assert (code, out) == (0, "0 nodes, 0 edges, 0 clusters, 0 critical values\n")


def test_self_loops_move_the_clock_and_late_events_are_reported(run):
    text = "a b 1 0\nb c 2 95\nz z 1 100\nc d 1 3\n"
    _, out, err = run("replay", "-", "--window", 10, "--batch", 1, "--format", "levels", stdin=text)
    assert out.splitlines()[1:] == ["b,c,2,2"]
    assert "skipped 1 self-loop" in err
    assert "dropped 1 late" in err


@pytest.mark.parametrize("batch", [1, 7, 1000])
def test_the_changes_lead_to_the_final_hierarchy(run, tmp_path, batch):
    rng = random.Random(batch)
    text = "".join(
        f"{rng.randrange(30)} {rng.randrange(30)} {rng.randint(1, 5)} {t}\n" for t in range(700)
    )
    path = tmp_path / "changes.jsonl"
    options = "--window", 60, "--batch", batch, "--changes", path, "--format", "json", "--check"
    code, out, _ = run("replay", "-", *options, stdin=text)
    feed = [json.loads(line) for line in path.read_text().splitlines()]
    follower = Follower()
    for changes in feed:
        follower.apply(changes)
    assert code == 0
    assert [changes["version"] for changes in feed] == list(range(1, -(-700 // batch) + 1))
    assert follower.matches(json.loads(out))


def test_check_fails_when_the_engine_holds_a_wrong_weight(run, monkeypatch):
    apply = Embedded.apply

    def doubled(self, batch):
        return apply(self, batch._replace(rows=batch.rows * [1, 1, 1, 2, 1]))

    monkeypatch.setattr(Embedded, "apply", doubled)
    code, out, err = run("replay", "-", "--check", stdin=PAPER)
    assert (code, out) == (1, "")
    assert "check failed after line 3: the engine holds other weights" in err


def test_check_fails_when_the_engine_misplaces_a_node(run, monkeypatch):
    from infoflow.engine.live.graph import LiveGraph

    snapshot = LiveGraph.snapshot

    def misplaced(self):
        tree = snapshot(self)
        tree.home = tree.home[[1, 0, 2]]
        return tree

    monkeypatch.setattr(LiveGraph, "snapshot", misplaced)
    code, _, err = run("replay", "-", "--check", stdin=PAPER)
    assert code == 1
    assert "clusters differ" in err


@both_commands
@pytest.mark.parametrize("format", ["text", "json", "levels"])
@pytest.mark.parametrize("shape", ["chain", "star"])
def test_a_deep_chain_and_a_wide_star_are_printed(run, command, shape, format):
    if shape == "chain":
        edges = clusters = 20_000
        text = "".join(f"{i} {i + 1} {i + 1}\n" for i in range(edges))
    else:
        edges, clusters = 100_000, 1
        text = "".join(f"hub {i}\n" for i in range(edges))
    options = ["--batch", edges // 2] if command == "replay" else []
    code, out, _ = run(command, "-", "--format", format, *options, stdin=text)
    lines = out.splitlines()
    assert code == 0
    if format == "text":
        assert f"{edges:,} edges, {clusters:,} cluster" in lines[0]
        assert len(lines) <= 24
        assert max(map(len, lines)) <= 80
    elif format == "json":
        listed = json.loads(out)["clusters"]
        assert len(listed) == clusters
        assert sum(len(c["members"]) for c in listed) == edges + 1
    else:
        assert len(lines) == edges + 1
        assert all(line.split(",")[2] == line.split(",")[3] for line in lines[1:])


def test_the_demo_reports_exactly_what_is_planted(run, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    code, out, _ = run("demo")
    assert code == 0
    assert "curl 'http://127.0.0.1:" in out
    assert out.endswith("infoflow view FILE\n")
    assert not list(tmp_path.iterdir())
    acts = [[line.split(None, 3)[2:] for line in act.splitlines()[1:]] for act in out.split("\n\n")]
    kinds = [[kind for kind, _ in act] for act in acts[1:6]]
    assert kinds == [["born"] * 4, ["merged"], ["split"], ["split"], ["born", "ring"]]
    merged, parted, split, ring = (act[-1][1] for act in acts[2:6])
    assert re.fullmatch(r"group 2 \(ops.* and 20 others\) merged into group 1, now of 52", merged)
    assert re.fullmatch(r"group 1 split: ops.* and 20 others left to form group 5", parted)
    assert re.fullmatch(r"group 3 split: art.* and 20 others left to form group 6", split)
    assert re.match(r"(bot0\d,? ){4}and 2 others formed ring 8", ring)


def test_help_does_not_load_the_solver():
    command = [sys.executable, "-X", "importtime", "-m", "infoflow", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "replay" in done.stdout
    assert "numba" not in done.stderr
