"""Hypergraphs against brute force and the engine, in Python and on the command line."""

import gzip
import json
import random
from fractions import Fraction
from itertools import count

import pytest

import infoflow
from tests.support import brute_clusters, small_graph, strengths


def seeded(seed, nodes, edges, largest):
    rng = random.Random(seed)
    groups = [rng.sample(range(nodes), rng.randint(2, min(nodes, largest))) for _ in range(edges)]
    top = rng.choice([1, 2, 9, 10**30])
    return groups, [Fraction(rng.randint(1, top), rng.choice([1, 1, 3])) for _ in groups]


@pytest.mark.parametrize("seed", range(150))
def test_a_hypergraph_agrees_with_brute_force(seed):
    groups, weights = seeded(seed, 3 + seed % 5, 1 + seed % 11, 2 + seed % 4)
    h = infoflow.cluster_hypergraph(groups, weights)
    assert set(h.nodes) == set().union(*groups)
    assert strengths(h) == brute_clusters(
        h.nodes, lambda s: sum(w for g, w in zip(groups, weights, strict=True) if s & set(g))
    )


@pytest.mark.parametrize("seed", range(30))
def test_pairs_agree_with_the_engine(seed):
    rows = small_graph(seed, most=80)
    h = infoflow.cluster_hypergraph([row[:2] for row in rows], [row[2] for row in rows])
    assert h.to_dict() == infoflow.cluster(rows).to_dict()


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_rows_does_not_matter(seed):
    groups, weights = seeded(seed, 100, 120, 5)
    backwards = infoflow.cluster_hypergraph(groups[::-1], weights[::-1])
    assert strengths(backwards) == strengths(infoflow.cluster_hypergraph(groups, weights))


def test_rows_that_tie_nothing_make_no_node(caplog):
    h = infoflow.cluster_hypergraph([[1, 2, 2], [2, 1], [3, 3], [], [4, 5]], [0.1, 0.2, 1, 1, 0])
    assert strengths(h) == {frozenset({1, 2}): Fraction(3, 10)}
    assert h.to_dict()["edges"] == 1
    assert "skipped 2 hyperedges" in caplog.text
    assert infoflow.cluster_hypergraph([]).root is None


@pytest.mark.parametrize(
    ("groups", "weights", "cause"),
    [
        ("file.txt", None, "list of hyperedges"),
        ({(1, 2): 3}, None, "list of hyperedges"),
        (["ab"], None, "hyperedge 0: expected a collection"),
        ([(1, 2), (1, None)], None, "hyperedge 1: node id is missing"),
        ([((1, 2), [3])], None, "not hashable"),
        ([(1, 2)], 3, "list of weights"),
        ([(1, 2)], [], "hyperedge 0: no weight"),
        ([(1, 2)], [1, 2], "more weights"),
        ([(1, 2)], [-1], "negative"),
        ([(1, 2)], [float("nan")], "finite"),
        (((i, i + 1) for i in count()), None, "5,000 distinct.*infoflow cluster"),
        ([range(25_001)], None, "25,000 members.*infoflow cluster"),
    ],
)
def test_bad_hyperedges_are_refused(groups, weights, cause):
    with pytest.raises(infoflow.InputError, match=cause):
        infoflow.cluster_hypergraph(groups, weights)


def test_queries_about_weighted_pairs_are_refused():
    h = infoflow.cluster_hypergraph([(1, 2, 3)])
    for query in (lambda: h.weight(1, 2), lambda: list(h.edges())):
        with pytest.raises(infoflow.InputError, match="hierarchy of a graph"):
            query()


@pytest.mark.parametrize(
    "data",
    [
        "# note\nlone\na b 5\n\na\tb\tweight=3.5\n",
        'lone\r\na, "b",5,,\r\na,b,weight=7/2\r\n',
        gzip.compress(b"a b 5\na b weight=3\nb a weight=0.5", mtime=0),
    ],
    ids=["blanks", "commas", "gzip"],
)
def test_the_command_reads_members_and_weights(run, data):
    outcome = run("cluster", "-", "--hyperedges", "--format", "json", stdin=data)
    expected = infoflow.cluster_hypergraph([("a", "b", "5"), ("a", "b")], [1, 3.5])
    assert json.loads(outcome.out) == expected.to_dict()


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ("a b\na,b\n", [], "line 2: some lines have commas"),
        ("a,b\na b\n", [], "line 2: some lines have commas"),
        ("a,b weight=2\n", [], "line 1: expected member"),
        ("weight=2 a b\n", [], "line 1: expected member"),
        ("a,,b\n", [], "line 1: expected member"),
        ("a b weight=x\n", [], "line 1: weight 'x'"),
        (b"a \x81\n", [], "line 1: not UTF-8"),
        (b"\x1f\x8bbroken", [], "cannot read"),
        ("a b\n", ["--format", "levels"], "lists pairs"),
        ("a b\n", ["--method", "paper"], "only graphs"),
    ],
)
def test_the_command_refuses(run, data, options, cause):
    outcome = run("cluster", "-", "--hyperedges", *options, stdin=data)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
