"""`replay --track`, `query --tracked` and `watch`, against an engine that gets the same batches."""

import csv
import json
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice

import pytest

from infoflow import Client, Engine
from tests.service.drift import drift
from tests.service.hosted import hosted
from tests.service.server import Server


def additions(batches):
    """The same stream as timed rows that add and subtract."""
    weights = Counter()
    for update in (update for batch in batches for update in batch):
        pair = tuple(sorted((update.u, update.v)))
        if step := update.w - weights[pair]:
            weights[pair] = update.w
            yield (*pair, step, update.t)


ROWS = list(additions(drift(2, 40)))
TEXT = "source,target,weight,time\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def tracked(size):
    engine = Engine(track=True)
    changes = [engine.apply(ROWS[at : at + size]) for at in range(0, len(ROWS), size)]
    return engine.tracked_groups().labels(), [e.to_dict() for c in changes for e in c.events]


def labels_of(out):
    return {node: group["id"] for group in json.loads(out)["clusters"] for node in group["members"]}


@pytest.mark.parametrize(("size", "options"), [(1000, []), (40, ["--batch", 40])])
def test_replay_gives_an_engines_events_and_groups(run, tmp_path, size, options):
    labels, events = tracked(size)
    path = tmp_path / "events.jsonl"
    shown = ("--groups", "--format", "json")
    assert (
        labels_of(run("replay", "-", "--events", path, *shown, *options, stdin=TEXT).out) == labels
    )
    assert list(map(json.loads, path.read_text().splitlines())) == events
    assert len(ROWS) > 1000
    assert min(row[2] for row in ROWS) < 0
    assert events[0]["time"] >= 1000


@pytest.mark.skipif(not find_spec("ray"), reason="Ray is not installed")
def test_shards_give_the_same(tmp_path):
    labels, events = tracked(40)
    command = [sys.executable, "-m", "infoflow", "replay", "-", "--batch", "40", "--shards", "2"]
    command += ["--shard-edges", "64", "--events", tmp_path / "e", "--groups", "--format", "json"]
    done = subprocess.run(command, input=TEXT, stdout=subprocess.PIPE, text=True, check=True)
    assert labels_of(done.stdout) == labels
    assert list(map(json.loads, (tmp_path / "e").read_text().splitlines())) == events


def test_replay_tracks_rows_without_times(run):
    done = run("replay", "-", "--track", "--groups", stdin="a b\nb c\na c\nx y\ny z\nx z\n")
    assert "2 tracked groups; 0 nodes in none" in done.out


def test_query(run, tmp_path):
    with hosted(tmp_path, track=True) as api, Client(str(api.base_url)) as client:
        for at in range(0, len(ROWS), 40):
            client.apply(ROWS[at : at + 40])
        labels, _ = tracked(40)
        query = "query", "--url", api.base_url, "--tracked"
        assert labels_of(run(*query, "--format", "json").out) == labels
        rows = csv.DictReader(run(*query, "--format", "csv").out.splitlines())
        assert {row["node"]: int(row["cluster"]) for row in rows if row["cluster"]} == labels
        assert (
            run(*query).out
            == run("replay", "-", "--track", "--groups", "--batch", 40, stdin=TEXT).out
        )
        node = min(labels)
        mine = labels_of(run(*query, "--node", node, "--format", "json").out)
        assert mine == {other: id for other, id in labels.items() if id == labels[node]}
        assert "is in 1 tracked group" in run(*query, "--node", node).out
        rings = json.loads(run(*query, "--rings", "--format", "json").out)
        assert rings == api.read("/v1/rings", tracked=True)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("query --tracked --threshold 2", "--tracked and --threshold exclude"),
        ("query --tracked --explain a b", "--explain and --tracked exclude"),
        ("query --tracked --format newick", "use text, json or csv"),
        ("watch --kind merge", "'merge' is not one of born"),
        ("replay - --track --groups --affinity raw", "and --affinity exclude"),
        ("replay - --events a --changes a", "both name a"),
    ],
)
def test_refusals(run, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    with hosted(tmp_path / "data") as api:
        monkeypatch.setenv("INFOFLOW_URL", str(api.base_url))
        done = run(*command.split())
    assert done.code == 2
    assert cause in done.err


@contextmanager
def watching(url, *options):
    command = [sys.executable, "-m", "infoflow", "watch", "--url", url, "--since", "0", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_sentences_are_harmless_and_a_closed_pipe_is_no_error(tmp_path):
    with hosted(tmp_path, track=True) as api, watching(str(api.base_url), "--format", "text") as w:
        api.update(("a\x1b[2J", "b\n"), ("b\n", "c"), ("c", "a\x1b[2J"))
        assert w.stdout.readline() == "version 1: a\\x1b[2J, b\\n and c formed group 1\n"
        w.stdout.close()
        api.update(("x", "y"), ("y", "z"), ("x", "z"))
        assert (w.wait(60), w.stderr.read()) == (0, "")


@pytest.mark.usefixtures("interruptible")
def test_killing_the_server_changes_no_id_and_no_event(tmp_path):
    engine, events = Engine(track=True), []
    with (
        Server(tmp_path, "--checkpoint-every", "7", env={"INFOFLOW_TRACK": "1"}) as server,
        Client(server.url, wait=400) as client,
        watching(server.url, "--wait", "400") as watcher,
    ):
        reader = client.events(0)
        for step, batch in enumerate(drift(3, 40), 1):
            happened = engine.apply(batch).events
            client.send(batch)
            if step in (5, 17, 31):
                server.restart()
            assert list(islice(reader, len(happened))) == happened
            events += happened
        assert client.tracked_groups() == engine.tracked_groups()
        lines = islice(watcher.stdout, len(events))
        assert list(map(json.loads, lines)) == [event.to_dict() for event in events]
        assert {"merged", "split"} <= {event.kind for event in events}
        watcher.send_signal(signal.SIGINT)
        out, err = watcher.communicate(timeout=60)
        assert out == ""
        assert "Traceback" not in err
