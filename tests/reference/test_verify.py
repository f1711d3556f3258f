import json
import random
from fractions import Fraction
from itertools import combinations, count

import pytest

import infoflow
from infoflow.reference import verify
from infoflow.reference.claim import parse_claim
from infoflow.reference.density import Density
from tests.support import brute_graph, partitions, shared, small_graph, strengths

PAPER = "1 2 1\n2 3 1\n1 3 5\n"
NESTED = "a b 9\nb c 2\na c 2\nc d 1\nd e 3\n"  # 1: abcde, 3: de, 4: abc, 9: ab


def weights_of(rows):
    weights = {}
    for u, v, w in rows:
        pair = tuple(sorted((str(u), str(v))))
        weights[pair] = weights.get(pair, 0) + w
    return weights


def document_of(family, rows):
    """Describe any nested family, with the sizes and strengths that its own quotients give."""
    family = sorted(family, key=len, reverse=True)

    def smallest(nodes, among=family):
        return max((i for i, c in enumerate(among) if nodes <= c), default=None)

    parents = [smallest(c, family[:i]) for i, c in enumerate(family)]
    clusters = []
    for i, c in enumerate(family):
        members = [str(node) for node in c if smallest({node}) == i]
        weight = sum(w for u, v, w in rows if smallest({u, v}) == i)
        exact = Fraction(weight, len(members) + parents.count(i) - 1)
        clusters.append(entry(i, parents[i], exact, len(c), members))
    return wrap(clusters, len(family[0]), len(weights_of(rows)))


def entry(id, parent, exact, size, members):
    numbers = {"strength": float(exact), "exact": str(exact), "size": size}
    return {"id": id, "parent": parent, **numbers, "members": members}


def wrap(clusters, nodes, edges):
    values = [str(value) for value in sorted({Fraction(c["exact"]) for c in clusters})]
    counts = {"nodes": nodes, "edges": edges}
    return {**counts, "unit": "1", "critical_values": values, "clusters": clusters}


def fault(rows, document, nodes=()):
    return verify.find_fault(weights_of(rows), parse_claim(json.dumps(document)), nodes)


def all_trees(nodes):
    if len(nodes) == 1:
        return [set()]
    found = []
    for blocks in partitions(nodes)[1:]:
        families = [{frozenset(nodes)}]
        for block in blocks:
            families = [family | below for below in all_trees(block) for family in families]
        found += families
    return found


def random_rows(seed):
    rng = random.Random(seed)
    nodes, top = rng.randint(8, 50), rng.choice([1, 2, 5, 1000])
    edges = nodes * rng.choice([1, 2, 4])
    return [(*rng.sample(range(nodes), 2), rng.randint(1, top)) for _ in range(edges)]


@pytest.fixture
def check(run, tmp_path):
    """Return a function that verifies a document, or its text, against the text of a graph."""

    def check(text, result, *options):
        path = tmp_path / "result.json"
        path.write_text(result if isinstance(result, str) else json.dumps(result))
        return run("verify", "-", path, *options, stdin=text)

    return check


def solved(run, text, command="cluster", *options):
    return json.loads(run(command, "-", "--format", "json", *options, stdin=text).out)


def test_of_all_trees_only_that_of_brute_force_is_accepted():
    for seed in range(60):
        rows = small_graph(seed, most=5)
        right = set(brute_graph(rows))
        trees = all_trees(sorted(max(right, key=len)))
        assert [tree for tree in trees if not fault(rows, document_of(tree, rows))] == [right]


def test_the_flow_test_agrees_with_trying_every_subset():
    outcomes = set()
    for seed in range(400):
        rows = small_graph(seed, most=8)
        nodes = {node for row in rows for node in row[:2]}
        inside = {
            frozenset(s): sum(w for u, v, w in rows if u in s and v in s)
            for k in range(2, len(nodes) + 1)
            for s in combinations(nodes, k)
        }
        least = max(-(-w // (len(s) - 1)) for s, w in inside.items())
        for limit in (least, least - 1, least // 2):
            graph = {v: {} for v in nodes}
            for u, v, w in rows:
                graph[u][v] = graph[v][u] = graph[u].get(v, 0) + w
            dense = Density(graph, limit).find_dense_set()
            assert (dense is None) == (limit == least)
            assert not dense or inside[frozenset(dense)] > limit * (len(dense) - 1)
            outcomes.add(dense is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize("command", ["cluster", "replay"])
def test_accepts_the_engines_results(run, check, command):
    for seed in range(25):
        text = "".join(f"{u} {v} {w / 10}\n" for u, v, w in random_rows(seed))
        code, out, err = check(text, solved(run, text, command))
        assert (code, out[:6], "rounded" in err) == (0, "right:", False)


def tamperings(family, rng):
    """Yield nested families one step away: a cluster missing, one invented, a node moved."""
    root = max(family, key=len)
    for cluster in rng.sample(sorted(family, key=sorted), min(4, len(family))):
        if cluster != root:
            yield "missing", family - {cluster}
            node = rng.choice(sorted(cluster))
            moved = {c - {node} if c <= cluster else c for c in family}
            yield "moved", {c for c in moved if len(c) > 1}
        inner = [c for c in family if c < cluster]
        parts = {
            max((c for c in inner if n in c), key=len, default=frozenset([n])) for n in cluster
        }
        if len(parts) > 2:
            chosen = rng.sample(sorted(parts, key=sorted), rng.randrange(2, len(parts)))
            yield "invented", family | {frozenset().union(*chosen)}


def test_rejects_tampering_that_keeps_sizes_and_strengths_consistent():
    seen = set()
    for seed in range(40):
        rows = random_rows(seed)
        family = set(strengths(infoflow.cluster(rows)))
        assert fault(rows, document_of(family, rows)) is None
        for kind, other in tamperings(family, random.Random(seed)):
            why = fault(rows, document_of(other, rows))
            assert "not an atom" in why or "not stronger than its parent" in why
            seen.add(kind)
    assert seen == {"missing", "moved", "invented"}


def nested():
    clusters = [
        entry(1, None, 1, 5, []),
        entry(2, 1, 3, 2, ["d", "e"]),
        entry(3, 1, 4, 3, ["c"]),
        entry(4, 3, 9, 2, ["a", "b"]),
    ]
    return wrap(clusters, 5, 5)


def changed(changes):
    """Change fields of the clusters by id, and of the document under 0. None deletes."""
    document = nested()
    for id, fields in changes.items():
        (document["clusters"][id - 1] if id else document).update(fields or {})
    document["clusters"] = [c for c in document["clusters"] if changes.get(c["id"], True)]
    return document


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({2: {"members": ["c", "e"]}, 3: {"members": ["d"]}}, "cluster 1: its strength is given"),
        ({4: {"exact": "8", "strength": 8}}, "cluster 4: its strength is given as 8"),
        ({4: {"strength": 9.000001}}, "cluster 4: its strength 9.000001 is not its exact 9"),
        ({4: {"strength": float("nan")}}, "cluster 4: its strength nan"),
        ({4: {"exact": "9" * 999}}, "cluster 4: its strength 9.0 is not"),
        ({4: {"exact": "4", "strength": 4}}, "cluster 4: at 4 it is not stronger"),
        ({3: None}, "cluster 4: its parent 3 is not listed"),
        ({2: None}, "cluster 1: it is the root, but node 'd' is in no cluster"),
        (
            {4: None, 3: {"members": ["a", "b", "c"], "exact": "13/2", "strength": 6.5}},
            "cluster 3: it is not an atom: 2 of its 3 parts ('a', 'b')",
        ),
        ({4: {"id": 2}}, "cluster 2: its id is used twice"),
        ({2: {"parent": None}}, "cluster 2: it is a second root"),
        ({3: {"parent": 4}}, "cluster 3: its ancestors form a cycle"),
        ({1: {"members": ["z"]}}, "cluster 1: its member 'z' is not a node"),
        ({1: {"members": ["a"]}}, "cluster 4: 'a' is already a member of cluster 1"),
        ({1: {"members": ["c"]}, 3: {"members": [], "size": 2}}, "cluster 3: it has fewer than"),
        ({1: {"size": 6}}, "cluster 1: its size is 6"),
        ({4: {"size": 3}}, "cluster 4: its size is 3"),
        ({0: {"nodes": 6}}, "nodes is given as 6"),
        ({0: {"edges": 4}}, "edges is given as 4"),
        ({0: {"critical_values": ["1", "3", "4"]}}, "cluster 4: its strength 9 is not among"),
        ({0: {"critical_values": ["1", "2", "3", "4", "9"]}}, "the critical value 2 is"),
        ({0: {"critical_values": ["3", "1", "4", "9"]}}, "the critical values are not"),
        ({0: {"critical_values": [], "clusters": []}}, "node 'a' is in no cluster"),
    ],
)
def test_names_the_fault(check, changes, why):
    code, out, _ = check(NESTED, changed(changes))
    assert code == 1
    assert out.startswith(f"wrong: {why}")


def test_the_order_of_the_clusters_is_free(check):
    document = nested()
    document["clusters"].reverse()
    assert check(NESTED, document)[:2] == (0, "right: 4 clusters on 5 nodes and 5 edges\n")


@pytest.mark.parametrize(
    ("result", "why"),
    [
        ("", "not JSON"),
        ("[" * 100_000, "--format json"),
        ("[]", "no field 'nodes'"),
        (changed({0: {"unit": "0"}}), "not positive"),
        (changed({0: {"unit": "1e999999999"}}), "not an exact number"),
        (changed({0: {"critical_values": [1]}}), "not an exact number"),
        (changed({2: {"exact": "1/0"}}), "clusters[1]: exact '1/0'"),
        (changed({2: {"size": True}}), "not an integer"),
        (changed({2: {"members": [["d"]]}}), "not a node id"),
    ],
    ids=count(),
)
def test_a_malformed_document_is_bad_input(check, result, why):
    code, out, err = check(NESTED, result)
    assert (code, out) == (2, "")
    assert why in err


@pytest.mark.parametrize("threshold", ["0", "1", "4", "9"])
def test_a_threshold_result_fails_with_a_hint(run, check, threshold):
    code, out, _ = check(NESTED, solved(run, NESTED, "cluster", "--threshold", threshold))
    assert code == 1
    assert "without --threshold" in out


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("", "cluster"),
        ("a a 1\nb c 0\n", "cluster"),
        ("a b 1e-12\nb c 1e15\na c 2.5\nc d 0.0015\nd e 0.0025\n", "cluster"),
        ("a b 1e308\na b 1e308\n", "cluster"),
        ("a b 0.1\nb c 1\nb a 0.2\na b -0.3\nc d 0.0000025\nc b -0.0000015\n", "replay"),
    ],
)
def test_rows_mean_what_they_mean_to_the_engine(run, check, text, command):
    assert check(text, solved(run, text, command)).code == 0


def test_a_coarse_unit_is_pointed_out(run, check):
    text = "a b 1.4\nb c 2\n"
    code, _, err = check(text, solved(run, text, "replay", "--resolution", "1"))
    assert code == 0
    assert "rounded 1 of the rows" in err


def test_a_window(run, check):
    for seed in range(10):
        rng = random.Random(seed)
        text = "".join(f"{u} {v} {w} {rng.randrange(20)}\n" for u, v, w in random_rows(seed))
        text = f"x x 1 21\nx y 1 11\ny z 1 12\n{text}"
        result = solved(run, text, "replay", "--window", "10", "--batch", "7")
        codes = [check(text, result, "--window", span).code for span in (9, 10, 11)]
        assert codes == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "options", "why"),
    [
        ("a b 1\nb a -2\na b 5\n", [], "line 2: the edge 'b' 'a' would fall below 0"),
        ("a b 1\n", ["--window", "5"], "line 1: with a window, every row needs a time"),
        ("a b 2 0\na b -1 1\n", ["--window", "5"], "line 2: a negative weight is refused"),
    ],
)
def test_bad_rows(check, text, options, why):
    code, _, err = check(text, nested(), *options)
    assert code == 2
    assert why in err


def test_where_the_result_comes_from(run, tmp_path):
    graph = tmp_path / "graph.txt"
    graph.write_text(PAPER)
    assert run("verify", graph, "-", stdin=json.dumps(solved(run, PAPER))).code == 0
    assert "both" in run("verify", "-", "-").err
    assert "cannot read" in run("verify", graph, tmp_path / "absent").err


def test_declared_nodes_stand_under_a_root_of_strength_0():
    rows = [("a", "b", 2)]
    document = wrap([entry(1, None, 0, 3, ["z"]), entry(2, 1, 2, 2, ["a", "b"])], 3, 1)
    assert fault(rows, document, "abz") is None
    assert "not a node" in fault(rows, document)
    assert "not an atom" in fault(rows, wrap([entry(1, None, 1, 3, list("abz"))], 3, 1), "z")
    assert fault([], wrap([], 1, 0), "z") is None


def test_a_chain_20000_deep():
    n = 20_000
    rows = [(i, i + 1, 2 * i + 1) for i in range(n)] + [(i, n, 1) for i in range(n)]
    clusters = [entry(i, i - 1 if i else None, 2 * i + 2, n + 1 - i, [i]) for i in range(n)]
    clusters[-1]["members"].append(n)
    assert fault(rows, wrap(clusters, n + 1, 2 * n - 1)) is None


def test_too_much_flow_work_is_refused(run, check, monkeypatch):
    text = "".join(f"{u} {v}\n" for u, v in combinations(range(6), 2))
    monkeypatch.setattr(verify, "MAX_EDGES", 14)
    code, _, err = check(text, solved(run, text))
    assert code == 2
    assert "infoflow replay FILE --check" in err


def test_collegemsg(run, tmp_path):
    graph, result = shared("data/collegemsg.txt.gz"), tmp_path / "result.json"
    run("cluster", graph, "--format", "json", "--out", result)
    assert run("verify", graph, result).code == 0
