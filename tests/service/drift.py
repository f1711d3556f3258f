"""A seeded stream in which communities form, merge and split."""

import random
from itertools import combinations

from infoflow import Update


def drift(seed, count):
    """Each batch joins two of eight cliques or parts them again, and rewires one node."""
    rng, joined, batches = random.Random(seed), set(), []
    cliques = [[f"n{5 * c + i}" for i in range(5)] for c in range(8)]
    nodes = [node for clique in cliques for node in clique]
    for step in range(count):
        c = rng.randrange(4)
        joined ^= {c}
        a, b = cliques[2 * c : 2 * c + 2]
        rows = [(u, v, 2) for clique in (a, b) for u, v in combinations(clique, 2)]
        rows += [(u, v, 3 * (c in joined)) for u in a for v in b]
        stray, weight = rng.choice(nodes), rng.choice([0, 0, 6])
        rows += [(stray, v, weight) for v in rng.choice(cliques) if v != stray]
        batches.append([Update(op="set", u=u, v=v, w=w, t=1000 + step) for u, v, w in rows])
    return batches
