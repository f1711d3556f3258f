import subprocess
import sys
import time

import pytest

from infoflow import Client
from tests.service.server import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as server:
        yield server


@pytest.fixture
def client(server, monkeypatch):
    monkeypatch.setenv("INFOFLOW_URL", server.url)
    with Client(server.url) as client:
        yield client


def test_rows_go_in_batches_and_without_times(run, client):
    code, _, err = run("feed", "-", "--batch", 2, stdin="a b 0.1 99999999999\n" * 5)
    assert code == 0
    assert "5 rows in 3 batches" in err
    assert client.weight("a", "b") == 0.5


def test_a_named_input_resumes_after_a_refused_row(run, client):
    def feed(text, batch=2):
        return run("feed", "-", "--batch", batch, "--producer", "p", stdin=text)

    code, _, err = feed("# note\nc d\nc d\nc d\nc d -9\nc d\n")
    assert code == 2
    assert "line 5: " in err
    assert "up to line 3" in err
    assert [feed("c d\n" * 5).code for _ in range(2)] == [0, 0]
    for other in (feed("c d\n" * 5, batch=1), feed("c d\n" * 6), feed("c d 2\n" * 5)):
        assert other.code == 2
        assert "has been used for" in other.err
    assert client.weight("c", "d") == 5


def test_a_quiet_pipe_is_sent_and_a_refusal_ends_it(client):
    command = [sys.executable, "-X", "importtime", "-m", "infoflow", "feed", "-"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(b"e f\ne f\ne f -")
        deadline = time.monotonic() + 60
        while not client.weight("e", "f") and time.monotonic() < deadline:
            time.sleep(0.05)
        assert client.weight("e", "f") == 2
        process.stdin.write(b"9\n")
        err = process.stderr.read().decode()
        assert process.wait() == 2
    assert "line 3: " in err
    assert "numba" not in err


def test_late_events_are_reported_with_a_hint(run, tmp_path):
    with Server(tmp_path, "--window", "1h") as server:
        code, _, err = run("feed", "-", "--url", server.url, stdin="a b 1 5\na c\n")
    assert code == 0
    assert "dropped 1 late event" in err
    assert "--clock event" in err


def test_skipping_bad_rows_leaves_out_only_what_the_server_cannot_subtract(run, client):
    client.add("g", "h", 5)
    text = "from;to;count\ng;h;-1,5\ng;h;-9\ng;h;x\ng;h;1\n"
    code, _, err = run("feed", "-", "--skip-bad-rows", "--producer", "q", stdin=text)
    assert (code, client.weight("g", "h")) == (0, 4.5)
    assert "1 row that would take an edge below 0 (first at line 3)" in err


def test_a_history_gets_the_times_and_a_rerun_resumes_without_one(run, tmp_path):
    rows = "".join(f"n{i} n{i + 1} 1 {1_600_000_000 + i}\n" for i in range(2500))
    (file := tmp_path / "rows.txt").write_text(rows)
    with Server(tmp_path / "data", "--history", "all") as server, Client(server.url) as client:
        assert run("feed", file, "--url", server.url, "--producer", "rows").code == 0
        assert client.at(time=1_600_002_100).root.size == 2001
    with Server(tmp_path / "data", "--history", "off") as server:
        code, _, err = run("feed", file, "--url", server.url, "--producer", "rows")
        assert code == 0
        assert "skipped 2,500 rows" in err
