"""Without --batch, `replay` and `feed` take large batches, to the effect of small ones."""

import json
import random
import re
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

from infoflow import Client, InputError
from infoflow.service.client.resuming import NamedProducer
from infoflow.service.ingest.limits import Limits
from infoflow.stream.events.batching import deliver
from infoflow.stream.events.rows import Places, Rows
from tests.service.hosted import hosted, until

RELEASED = json.loads((Path(__file__).parents[1] / "released" / "feeding.json").read_text("utf-8"))


def events(count):
    """A line is `u v weight time`. Some come very late."""
    rng = random.Random(1)
    for i in range(count):
        time = i - 3000 * (i % 97 == 0)
        yield f"n{rng.randrange(40)} n{rng.randrange(40)} {rng.choice(['1', '2.50'])} {time}\n"


def totals(lines):
    found = Counter()
    for u, v, w, _ in map(str.split, lines):
        found[frozenset((u, v))] += Fraction(w) * (u != v)
    return +found


def served(api):
    edges = api.read("/v1/edges")["edges"]
    return {frozenset((e["u"], e["v"])): Fraction(e["weight"]) for e in edges}


def notices(err):
    return [line for line in err.splitlines() if re.search("skipped|dropped|line", line)]


@pytest.mark.parametrize("options", [(), ("--window", 2500), ("--skip-bad-rows",)])
def test_replay_has_the_outcome_of_small_batches(run, options):
    lines = list(events(9500))
    if "--skip-bad-rows" in options:
        lines[2345] = lines[2346] = lines[8000] = "n1 n2 -999 0\n"
    large, small = (
        run("replay", "-", "--format", "levels", *options, *batch, stdin="".join(lines))
        for batch in ((), ("--batch", 1000))
    )
    assert (large.code, large.out, notices(large.err)) == (0, small.out, notices(small.err))
    assert "in 10 batches" in small.err
    assert "in 1 batch" in large.err or "--skip-bad-rows" in options


def test_changes_and_checks_keep_batches_of_a_thousand(run, tmp_path):
    for options in ("--check",), ("--changes", tmp_path / "changes"):
        assert "in 3 batches" in run("replay", "-", *options, stdin="".join(events(2001))).err


def test_many_refusals_cost_linear_work():
    size, tried, applied = 20_000, [], []
    rows = Rows(range(size), range(size), [(1, 1)] * size, None, Places("row", range(size)))

    def apply(part):
        tried.append(len(part))
        culprits = [i for i, number in enumerate(part.sources) if number % 137 == 0]
        if culprits and len(part) > 10:
            raise InputError("refused", culprits[0])
        applied.extend(part.sources)

    deliver(rows, 10, apply)
    assert applied == list(range(size))
    assert sum(tried) < 12 * size


@pytest.mark.parametrize(
    ("limits", "batches"),
    [(Limits(), 1), (Limits(updates=2500), 3), (Limits(updates=700), 8), (Limits(9000), 13)],
)
def test_feed_sends_as_much_as_the_server_takes(run, tmp_path, limits, batches):
    lines = list(events(5500))
    with hosted(tmp_path, limits=limits) as api:
        code, _, err = run("feed", "-", "--url", api.base_url, stdin="".join(lines))
        assert (code, served(api)) == (0, totals(lines))
    assert int(re.search(r"in (\d+) batch", err)[1]) <= batches


def test_feed_makes_no_event_late_that_came_in_time(run, tmp_path):
    found = []
    for name, batch in ("large", ()), ("small", ("--batch", 1000)):
        with hosted(tmp_path / name, window=2500, clock="event") as api:
            err = run("feed", "-", "--url", api.base_url, *batch, stdin="".join(events(9500))).err
            found.append((notices(err), served(api), api.read("/v1/status")["version"]))
    assert found[0][:2] == found[1][:2]
    assert found[0][2] < found[1][2]


@pytest.mark.parametrize("bad", ["n1 n2 -999 0\n", "n1 n2 1e-9 0\n"])
def test_feed_keeps_the_thousands_before_a_bad_row_and_resumes(run, tmp_path, bad):
    lines = list(events(5500))
    with hosted(tmp_path) as api:

        def feed(lines):
            return run("feed", "-", "--url", api.base_url, "--producer", "p", stdin="".join(lines))

        assert "line 3457: " in feed([*lines[:3456], bad, *lines[3457:]]).err
        assert served(api) == totals(lines[:3000])
        assert [feed(lines).code, feed(lines).code] == [0, 0]
        for other in lines[1:], lines[:-1], lines[:2500], lines * 2:
            assert "has been used for" in feed(other).err
        assert served(api) == totals(lines)


def test_a_short_input_is_told_from_one_that_ends_otherwise(run, tmp_path):
    with hosted(tmp_path) as api:
        command = "feed", "-", "--url", api.base_url, "--producer", "p"
        codes = [run(*command, stdin=f"a b\na b\na {last}\n").code for last in "bbc"]
    assert codes == [0, 0, 2]


def test_a_request_that_outlives_its_run_is_not_doubled(run, tmp_path, monkeypatch):
    lines, send = list(events(2500)), NamedProducer.send
    updates = [dict(zip("uvw", line.split(), strict=False)) for line in lines[:1234]]

    def overtaken(*args):
        api.update(*updates, producer="p#row", sequence=1, span=len(updates))
        return send(*args)

    monkeypatch.setattr(NamedProducer, "send", overtaken)
    with hosted(tmp_path) as api:
        done = run("feed", "-", "--url", api.base_url, "--producer", "p", stdin="".join(lines))
        assert (done.code, served(api)) == (0, totals(lines))


@pytest.mark.parametrize("case", RELEASED, ids=lambda case: case["name"])
def test_a_run_that_the_release_began_is_resumed(run, tmp_path, case):
    """A case lists the requests that the release's `feed --producer p` had accepted."""
    lines, start = list(events(case["rows"])), 0
    with hosted(tmp_path, window=case["window"], clock="event") as api:
        for producer, sequence, count in case["requests"]:
            rows = map(str.split, lines[start : start + count])
            api.update(*rows, producer=producer, sequence=sequence).raise_for_status()
            start += count
        command = "feed", "-", "--url", api.base_url, "--producer", "p", *case["options"]
        assert "has been used for" in run(*command, stdin="".join(lines[1:])).err
        assert [run(*command, stdin="".join(lines)).code for _ in range(2)] == [0, 0]
        assert "has been used for" in run(*command, stdin="".join(lines + lines[:1])).err
        assert served(api) == totals(lines)


def test_a_named_slow_pipe_is_sent_at_once_and_resumed(run, tmp_path):
    with hosted(tmp_path) as api, Client(str(api.base_url)) as client:
        options = "feed", "-", "--url", str(api.base_url), "--producer", "p"
        command = [sys.executable, "-m", "infoflow", *options]
        with subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE) as process:
            for total in 3, 6:
                process.stdin.write(b"a b\n" * 3)
                until(lambda total=total: client.weight("a", "b") == total)
            process.kill()
        assert run(*options, stdin="a c\n" * 9).code == 2
        assert run(*options, stdin="a b\n" * 9).code == 0
        assert client.weight("a", "b") == 9
