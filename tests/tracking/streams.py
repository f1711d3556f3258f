"""Seeded streams among teams that change."""

import random
from itertools import combinations

from infoflow import Update


def clique(*teams):
    return [(u, v, 1) for u, v in combinations([x for team in teams for x in team], 2)]


def team(name, size):
    return [f"{name}{i}" for i in range(size)]


def drifting(seed, count=40, nodes=40, timed=False):
    """Yield batches, mostly within teams whose members are drawn anew now and then."""
    rng = random.Random(seed)
    team_of = [rng.randrange(5) for _ in range(nodes)]
    for t in range(1, count + 1):
        old, new = rng.sample(range(6), 2)
        if rng.random() < 0.2:
            team_of = [new if each == old and rng.random() < 0.7 else each for each in team_of]
        batch = []
        for _ in range(rng.choice((1, 5, 40, 80))):
            u = rng.randrange(nodes)
            mates = [v for v in range(nodes) if team_of[v] == team_of[u] or rng.random() < 0.02]
            op = (
                "add"
                if timed
                else rng.choice(["add"] * 20 + ["set", "remove"] * 4 + ["remove_node"])
            )
            batch.append(Update(str(u), str(rng.choice(mates)), rng.randint(1, 4), op, t))
        yield batch
