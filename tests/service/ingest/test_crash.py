"""Feed a real server, kill it again and again, and find every batch there exactly once."""

import json
import os
import random
import re
import signal
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import count
from pathlib import Path

import httpx
import pytest

import infoflow
from tests.service.ingest import crashing
from tests.service.server import Server

WINDOW = 20
CHECKPOINT_EVERY = ("--checkpoint-every", "4")
LAST_RUN = re.compile(r"crashing: the last run is (\d+)\n(?s:.*)serving on")


def plan(seed, kills):
    """Visit every point in turn: first exactly there, then a seeded moment after it."""
    rng = random.Random(seed)
    moments = []
    for i in range(kills):
        turn, place = divmod(i, len(crashing.POINTS))
        point = crashing.POINTS[place]
        passes = 1 if point == "while recovering" else rng.randint(1, 3 if "check" in point else 9)
        moments.append((point, passes, rng.uniform(0, 0.1) ** 2 if turn % 2 else 0))
    return moments


def additions(producer, sequence):
    """Return seeded edges within overlapping teams, and one edge that only this batch has."""
    rng = random.Random(f"{producer} {sequence}")
    rows = [(producer, f"{producer}/{sequence}", "0.1")]
    for _ in range(12):
        first = 5 * rng.randrange(12)
        u, v = rng.sample(range(first, first + 7), 2)
        rows.append((f"n{u}", f"n{v}", rng.choice(["1", "1", "2", "0.3"])))
    return rows


def batch(producer, sequence, window):
    """Batches of different producers commute, so the final weights do not depend on the race."""
    rows = additions(producer, sequence)
    if window:
        rng = random.Random(sequence)
        return [{"u": u, "v": v, "w": w, "t": sequence + rng.randrange(9)} for u, v, w in rows]
    if sequence > 10:
        rows += [(u, v, f"-{w}") for u, v, w in additions(producer, sequence - 10)[1:]]
    return [{"u": u, "v": v, "w": w} for u, v, w in rows]


def post(http, server, body):
    """Send until some run of the server answers."""
    deadline = time.monotonic() + 120
    while server.process.poll() is None and time.monotonic() < deadline:
        try:
            return http.post("/v1/updates", json=body)
        except httpx.TransportError:
            time.sleep(0.03)
    raise AssertionError("the server did not come back")


def produce(server, producer, window, is_done):
    """Return the answer to each batch. After a lost batch, the next one would get 409."""
    answers = []
    with httpx.Client(base_url=server.url, timeout=60, trust_env=False) as http:
        for sequence in count(1):
            body = {"producer": producer, "sequence": sequence}
            updates = batch(producer, sequence, window)
            if sequence % 7 == 0:
                # Without a window this is found out only once it is in the log.
                overdrawn = [*updates, updates[0] | {"w": -5}]
                assert post(http, server, body | {"updates": overdrawn}).status_code == 400
            answer = post(http, server, body | {"updates": updates})
            assert answer.status_code == 200, answer.text
            answers.append(answer.json())
            if is_done(sequence):
                return answers


def feed_through_kills(folder, options, producers, window, moments):
    """Return each producer's answers, and the log. The last run is killed too."""
    with socket.socket() as reservation:  # nobody else gets the port between two runs
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind(("127.0.0.1", 0))
        server = Server(
            folder,
            *options,
            *CHECKPOINT_EVERY,
            env={"CRASH_PLAN": json.dumps(moments)},
            port=reservation.getsockname()[1],
            launcher=("-P", Path(crashing.__file__)),
        )

        def is_done(sequence):
            assert sequence < 5000, "a planned kill never came"
            return LAST_RUN.search(server.log())

        with ThreadPoolExecutor(len(producers)) as pool, server:
            answers = list(pool.map(lambda p: produce(server, p, window, is_done), producers))
            os.kill(int(LAST_RUN.search(server.log())[1]), signal.SIGKILL)
            assert server.wait() == 0
    return dict(zip(producers, answers, strict=True)), server.log()


def expected_weights(answers, window):
    updates = [
        update
        for producer, its_answers in answers.items()
        for sequence in range(1, len(its_answers) + 1)
        for update in batch(producer, sequence, window)
    ]
    if window:
        now = max(update["t"] for update in updates)
        assert now > window, "nothing has expired"
        updates = [update for update in updates if now - update["t"] < window]
    weights = Counter()
    for update in updates:
        weights[frozenset((update["u"], update["v"]))] += Fraction(update["w"])
    return dict(+weights)


def get(server, route, **parameters):
    answer = httpx.get(server.url + route, params=parameters, timeout=60, trust_env=False)
    return answer.raise_for_status().json()


def served_weights(server):
    pages = [get(server, "/v1/edges")]
    while pages[-1]["next"]:
        pages.append(get(server, "/v1/edges", cursor=pages[-1]["next"]))
    return {frozenset((e["u"], e["v"])): Fraction(e["weight"]) for p in pages for e in p["edges"]}


def without_ids(document):
    """Return {all members: strength}."""
    members = {c["id"]: set(c["members"]) for c in document["clusters"]}
    for cluster in reversed(document["clusters"]):
        if cluster["parent"] is not None:
            members[cluster["parent"]] |= members[cluster["id"]]
    return {frozenset(members[c["id"]]): c["exact"] for c in document["clusters"]}


def check_the_kills(log, moments):
    notes = re.findall(r"crashing: (.*)", log)
    last_words = [notes[i - 1] for i, note in enumerate(notes) if note == "ended with -9"]
    assert len(last_words) == len(moments) + 1
    inside = ("while checkpointing", "before the checkpoint's commit")
    aimed = sum(point in inside and not delay for point, _, delay in moments)
    assert last_words.count("wrote a part; uncommitted: True") >= aimed > 0


def check_the_state(server, answers, window):
    everything = [answer for its_answers in answers.values() for answer in its_answers]
    applied = [answer["version"] for answer in everything if answer["applied"]]
    assert len(set(applied)) == len(applied)
    assert len(applied) < len(everything), "no kill fell between the disk and the answer"
    weights = expected_weights(answers, window)
    assert served_weights(server) == weights
    document = get(server, "/v1/hierarchy")
    assert document["version"] == len(everything)
    cold = infoflow.cluster([(*pair, weight) for pair, weight in weights.items()])
    assert len(cold) > 3
    assert without_ids(document) == without_ids(cold.to_dict())


def options_for(window):
    return ("--window", window, "--clock", "event") if window else ()


@pytest.mark.parametrize("window", [None, WINDOW])
def test_several_producers_lose_and_repeat_nothing(tmp_path, window):
    options, moments = options_for(window), plan(f"several {window}", 32)
    answers, log = feed_through_kills(tmp_path, options, [*"pqrstu"], window, moments)
    check_the_kills(log, moments)
    assert "crashing: joined requests" in log
    assert "crashing: replayed joined requests" in log
    with Server(tmp_path, *options) as server:
        check_the_state(server, answers, window)


@pytest.mark.parametrize("window", [None, WINDOW])
def test_one_producer_gets_the_ids_of_an_uninterrupted_run(tmp_path, window):
    options, moments = options_for(window), plan(f"one {window}", 16)
    answers, log = feed_through_kills(tmp_path / "killed", options, ["p"], window, moments)
    check_the_kills(log, moments)
    with (
        Server(tmp_path / "killed", *options) as server,
        Server(tmp_path / "calm", *options) as calm,
    ):
        check_the_state(server, answers, window)
        produce(calm, "p", window, lambda sequence: sequence == len(answers["p"]))
        assert get(server, "/v1/hierarchy") == get(calm, "/v1/hierarchy")
