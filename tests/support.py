"""What several test modules need: the optional data sets, and answers by brute force."""

import json
import os
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("INFOFLOW_SHARED") or Path(__file__).parents[2] / "shared")
PAPER_EXAMPLE = [(1, 2, 1), (2, 3, 1), (1, 3, 5)]


def shared(name):
    """Return the path of a file that is not distributed with the project, or skip the test."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not distributed with infoflow; set INFOFLOW_SHARED to its folder")
    return SHARED / name


def shared_entries(name):
    """Return a JSON list for `parametrize`, or one entry that skips."""
    if (SHARED / name).exists():
        return json.loads((SHARED / name).read_text(encoding="utf-8"))
    return [pytest.param(None, marks=pytest.mark.skip(reason=f"{name} is not distributed"))]


def partitions(items):
    found = [[]]
    for item in items:
        found = [
            [*blocks[:i], [*(blocks[i] if i < len(blocks) else []), item], *blocks[i + 1 :]]
            for blocks in found
            for i in range(len(blocks) + 1)
        ]
    return found


def brute_clusters(nodes, entropy):
    """Return {members: strength} from the definition, trying every partition of every set."""
    subsets = [frozenset(s) for k in range(1, len(nodes) + 1) for s in combinations(nodes, k)]
    h = {subset: entropy(subset) for subset in subsets}
    strength = {}
    for subset in subsets[len(nodes) :]:
        least = {}
        for blocks in partitions(subset):
            total = sum(h[frozenset(block)] for block in blocks)
            least[len(blocks)] = min(total, least.get(len(blocks), total))
        strength[subset] = min(Fraction(least[k] - h[subset]) / (k - 1) for k in least if k > 1)
    return {
        subset: value
        for subset, value in strength.items()
        if all(other < value for larger, other in strength.items() if larger > subset)
    }


def brute_graph(rows):
    """Each edge is a source of its own that both ends see."""
    weights = Counter()
    for u, v, w in rows:
        if u != v and w:
            weights[frozenset((u, v))] += w
    nodes = list(frozenset().union(*weights))
    return brute_clusters(nodes, lambda s: sum(w for pair, w in weights.items() if pair & s))


def strengths(hierarchy):
    return {cluster.members: cluster.strength for cluster in hierarchy}


def small_graph(seed, most=7):
    """Return seeded rows: with ties, several components, parallel rows, or a total near 2**62."""
    rng = random.Random(seed)
    nodes = rng.randint(2, most)
    count = rng.randint(1, 3 * nodes)
    limit = (2**62 - 1) // count
    low, high = rng.choice([(1, 1), (1, 2), (1, 5), (1, 1000), (1, limit), (limit - 2, limit)])
    return [(*rng.sample(range(nodes), 2), rng.randint(low, high)) for _ in range(count)]


class Follower:
    """Rebuilds a hierarchy from changes alone, and insists that none of them is idle."""

    def __init__(self, document=None):
        clusters = document["clusters"] if document else []
        self.clusters = {c["id"]: (c["parent"], c["exact"]) for c in clusters}
        self.home = {node: c["id"] for c in clusters for node in c["members"]}
        self.seen = set(self.clusters)

    def apply(self, changes):
        for id in changes["removed"]:
            del self.clusters[id]
        for c in changes["changed"]:
            assert self.clusters[c["id"]] != (c["parent"], c["exact"])
            self.clusters[c["id"]] = c["parent"], c["exact"]
        for c in changes["created"]:
            assert c["id"] not in self.seen
            self.seen.add(c["id"])
            self.clusters[c["id"]] = c["parent"], c["exact"]
        for move in changes["moved"]:
            assert self.home.pop(move["node"], None) != move["cluster"]
            if move["cluster"] is not None:
                self.home[move["node"]] = move["cluster"]

    def matches(self, document):
        other = Follower(document)
        return (self.clusters, self.home) == (other.clusters, other.home)


def quick(*values):
    """`make quick` runs these too, with the kernels interpreted."""
    return [pytest.param(value, marks=pytest.mark.quick) for value in values]


def seeds(some, all, step=1):
    """`make test-large` runs those that CI has no time for."""
    slow = (pytest.param(seed, marks=pytest.mark.large) for seed in range(some, all, step))
    return [*range(0, some, step), *slow]
