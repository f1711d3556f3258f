"""A generated stream of messages in which teams form, merge and split, and a ring appears."""

import random
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from infoflow.engine.base.errors import InputError, show

WINDOW = 60
THRESHOLD = 12
_ACT_SECONDS = 120
_CHAT_RATE, _NOISE_RATE = 0.3, 0.02  # messages a second for each member: in a team, and to anyone

_DEV, _OPS, _ART, _LAW, _BOTS = (
    [f"{team}{i:02}" for i in range(1, size + 1)]
    for team, size in (("dev", 28), ("ops", 24), ("art", 50), ("law", 24), ("bot", 6))
)
_ROLES = {"dev": "Developer", "ops": "Operator", "art": "Artist", "law": "Lawyer", "bot": "Guest"}
_ACTS = [
    ("dev, ops, art and law talk, mostly among themselves", [_DEV, _OPS, _ART, _LAW]),
    ("an outage makes dev and ops one team", [_DEV + _OPS, _ART, _LAW]),
    ("the outage ends", [_DEV, _OPS, _ART, _LAW]),
    ("art splits in two", [_DEV, _OPS, _ART[:26], _ART[26:], _LAW]),
    ("six new accounts talk only to each other", [_DEV, _OPS, _ART[:26], _ART[26:], _LAW, _BOTS]),
]


class Second(NamedTuple):
    time: int
    news: str | None
    messages: list[tuple[str, str]]


def story(seed: int = 1) -> Iterator[Second]:
    """Yield the same stream on every run, a second at a time."""
    rng = random.Random(seed)
    staff, known = _DEV + _OPS + _ART + _LAW, set[str]()
    for act, (news, teams) in enumerate(_ACTS):
        # Each team goes round all its pairs in a shuffled order, which keeps its strength steady.
        rounds = [rng.sample(pairs, len(pairs)) for pairs in (_pairs(team) for team in teams)]
        for second in range(_ACT_SECONDS):
            messages = []
            for team, pairs in zip(teams, rounds, strict=True):
                if known.isdisjoint(team):  # it starts with a meeting of all
                    messages += pairs
                    known.update(team)
                messages += [pairs[i % len(pairs)] for i in _due(second, _CHAT_RATE * len(team))]
            for _ in _due(second, _NOISE_RATE * len(staff)):
                u, v = rng.sample(staff, 2)
                messages.append((u, v))
            yield Second(act * _ACT_SECONDS + second, None if second else news, messages)


def write_story(folder: Path) -> list[Path]:
    """Write the messages and who sent them. Return both paths."""
    messages = [f"{u},{v},{second.time}" for second in story() for u, v in second.messages]
    people = [
        f"{id},{_ROLES[id[:3]]} {int(id[3:])},{id[:3]}" for id in _DEV + _OPS + _ART + _LAW + _BOTS
    ]
    texts = {
        folder / "messages.csv": "\n".join(["source,target,time", *messages, ""]).encode(),
        folder / "people.csv": "\n".join(["id,label,department", *people, ""]).encode(),
    }
    for path, text in texts.items():
        if path.exists() and path.read_bytes() != text:
            raise InputError(f"{show(str(path))} holds something else; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_bytes(text)
    return list(texts)


def _due(second: int, rate: float) -> range:
    return range(int(second * rate), int((second + 1) * rate))


def _pairs(team: list[str]) -> list[tuple[str, str]]:
    return list(combinations(team, 2))
