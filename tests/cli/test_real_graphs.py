"""Edge levels of real graphs and streams, against those of a separate exact solver."""

import csv
import hashlib
import io

import pytest

from tests.support import shared, shared_entries

STREAMS = ("collegemsg", "email-eu-temporal", "facebook-wosn", "sp-", "sx-")


def entries(wanted):
    found = shared_entries("expected/levels.json")
    if not isinstance(found[0], dict):
        return found
    return [
        pytest.param(
            entry,
            id=f"{entry['file']}-{entry['window']}",
            marks=[pytest.mark.large] if entry["edges"] >= 200_000 else [],
        )
        for entry in found
        if wanted(entry)
    ]


def fingerprint(levels):
    rows = list(csv.reader(io.StringIO(levels)))[1:]
    lines = sorted(f"{min(u, v)} {max(u, v)} {level}\n" for u, v, _, level in rows)
    return len(lines), hashlib.sha256("".join(lines).encode()).hexdigest()


@pytest.mark.parametrize("entry", entries(lambda entry: entry["window"] is None))
def test_cluster_gives_the_expected_levels(run, entry):
    code, out, err = run("cluster", shared(f"data/{entry['file']}"), "--format", "levels")
    assert code == 0, err
    assert fingerprint(out) == (entry["edges"], entry["sha256"])


@pytest.mark.parametrize("entry", entries(lambda entry: entry["file"].startswith(STREAMS)))
def test_replay_gives_the_expected_levels(run, entry):
    options = ["--batch", 50_000 if entry["edges"] > 20_000 else 5000, "--format", "levels"]
    if entry["window"]:
        options += ["--window", entry["window"]]
    code, out, err = run("replay", shared(f"data/{entry['file']}"), *options)
    assert code == 0, err
    assert fingerprint(out) == (entry["edges"], entry["sha256"])


def test_every_batch_of_a_windowed_stream_matches_a_cold_solve(run):
    path = shared("data/collegemsg.txt.gz")
    code, _, err = run("replay", path, "--window", "7d", "--batch", 100, "--check")
    assert code == 0, err
    assert "599 batches; each matched a cold solve" in err
