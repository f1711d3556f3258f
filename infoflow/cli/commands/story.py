"""A generated stream of messages in which teams form, merge and split."""

import random
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

WINDOW = 60
THRESHOLD = 12
_ACT_SECONDS = 150
_CHAT_RATE = 0.3  # messages a second for each member of a team
_NOISE_RATE = 0.2

_TEAMS = {team: [f"{team}{i}" for i in range(1, 7)] for team in ("dev", "ops", "art", "law")}
_DEV, _OPS, _ART, _LAW = _TEAMS.values()
_ACTS = [
    ("dev and ops start talking, each among themselves", [_DEV, _OPS]),
    ("art and law get going too", [_DEV, _OPS, _ART, _LAW]),
    ("an outage makes dev and ops one team", [_DEV + _OPS, _ART, _LAW]),
    ("the outage ends, and art splits in two", [_DEV, _OPS, _ART[:3], _ART[3:], _LAW]),
    ("law goes quiet", [_DEV, _OPS, _ART[:3], _ART[3:]]),
]


class Second(NamedTuple):
    time: int
    news: str | None
    messages: list[tuple[str, str]]


def story() -> Iterator[Second]:
    """Yield the same stream on every run, a second at a time."""
    rng = random.Random(1)
    everyone = [person for team in _TEAMS.values() for person in team]
    for act, (news, teams) in enumerate(_ACTS):
        # Each team goes round all its pairs in a shuffled order, which keeps its strength steady.
        rounds = [rng.sample(pairs, len(pairs)) for pairs in (_pairs(team) for team in teams)]
        for second in range(_ACT_SECONDS):
            messages = []
            for team, pairs in zip(teams, rounds, strict=True):
                due = (int(t * _CHAT_RATE * len(team)) for t in (second, second + 1))
                messages += [pairs[i % len(pairs)] for i in range(*due)]
            if rng.random() < _NOISE_RATE:
                u, v = rng.sample(everyone, 2)
                messages.append((u, v))
            yield Second(act * _ACT_SECONDS + second, None if second else news, messages)


def _pairs(team: list[str]) -> list[tuple[str, str]]:
    return list(combinations(team, 2))
