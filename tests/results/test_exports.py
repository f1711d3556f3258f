"""Each export, as libraries that share no code with ours read it."""

import csv
import errno
import io
import os
import random
import re
import stat
from fractions import Fraction
from itertools import pairwise

import dendropy
import igraph
import networkx
import numpy as np
import pandas
import pytest
from Bio import Phylo
from scipy.cluster.hierarchy import dendrogram, fcluster, is_monotonic, is_valid_linkage

import infoflow
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results import formats
from infoflow.results.selection import threshold_for
from tests.support import PAPER_EXAMPLE, small_graph

ODD_IDS = [
    *["007", "7", "-5", "-0.5", "NA", "é", "日本😀", "a b", "a_b", " a", "a ", "#a", "cluster1"],
    *["it's", "'", "''", "'a'", '"', 'a "b"', "a,b", "a;b", "a:1", "(a)", "[a]", "[", "(", ")"],
    *[",", ";", ":", "<b>&amp;</b>", "]]>", "a\nb", "a\r\nb", "a;\nb", "\r", "\ta", "\x1b[2J"],
    *["a\x85b", "a\u2028b", "\uffff", "a\\", "a\\'b", "a\\b", "\\u0041", "\\\\u005c", "\\\x01"],
    *["=1+1", " =A1", "+SUM(A1)", "-A1", "-1+2", "@ada", "+49", "'=1", "''=1", "'-5", "\n=1"],
]
PAPER = "1 2 1\n2 3 1\n1 3 5\n"


def unescaped(text):
    return re.sub(r"\\u([0-9a-f]{4})", lambda found: chr(int(found[1], 16)), text)


def unguarded(text):
    return re.sub(r"\A'(?='*([\s\x00-\x1f]*[-=+@]|[\t\r]))", "", text)


def text_of(hierarchy, format, threshold=None):
    out = io.StringIO(newline="")
    hierarchy.write(out, format, threshold)
    return out.getvalue()


def rows_of(text):
    return list(csv.reader(io.StringIO(text, newline="")))[1:]


def newick_of(text):
    return dendropy.Tree.get(data=text, schema="newick", suppress_leaf_node_taxa=True)


def random_hierarchy(seed):
    return infoflow.cluster((str(u), str(v), w) for u, v, w in small_graph(seed, most=25))


def thresholds_of(hierarchy):
    values = hierarchy.critical_values
    return [-1, 0, *values, *((a + b) / 2 for a, b in pairwise(values))]


def expected_cluster(hierarchy, node, threshold):
    if threshold is not None:
        return hierarchy.cluster_of(node, threshold)
    return min((c for c in hierarchy if node in c.members), key=lambda c: c.size)


def blocks_of(nodes, labels):
    return {frozenset(n for n, x in zip(nodes, labels, strict=True) if x == y) for y in labels}


def chain(strengths):
    """Return nested clusters of these strengths, each with one node of its own."""
    depth = len(strengths)
    ends = np.arange(depth, dtype=np.int32)
    graph = Graph(range(depth + 1), ends, ends + 1, np.ones(depth, np.int64), Fraction(1))
    home = np.minimum(np.arange(depth + 1), depth - 1)
    return infoflow.Hierarchy(Snapshot(graph, home, range(-1, depth - 1), strengths))


@pytest.mark.parametrize("seed", range(25))
def test_csv_and_graphml_give_each_node_its_cluster(seed, tmp_path):
    h, path = random_hierarchy(seed), tmp_path / "out"
    for threshold in [None, random.Random(seed).choice(thresholds_of(h))]:
        h.write(path, "graphml", threshold)
        graph, other = networkx.read_graphml(path), igraph.Graph.Read_GraphML(str(path))
        rows = rows_of(text_of(h, "csv", threshold))
        assert [row[0] for row in rows] == list(graph) == other.vs["id"] == h.nodes
        for (node, id, strength), seen in zip(rows, other.vs["cluster"], strict=True):
            expected = {"label": node, "level": float(expected_cluster(h, node, None).strength)}
            if c := expected_cluster(h, node, threshold):
                assert (int(id), seen, float(strength)) == (c.id, c.id, float(c.strength))
                expected |= {"cluster": c.id, "strength": float(c.strength)}
            else:
                assert (id, strength, np.isnan(seen)) == ("", "", True)
            assert graph.nodes[node] == expected
        assert graph.number_of_edges() == other.ecount() == len(list(h.edges()))
        for u, v, weight, level in h.edges():
            expected = {"weight": float(weight), "level": float(level), "exact_level": str(level)}
            assert graph.edges[u, v] == expected


@pytest.mark.parametrize("seed", range(25))
def test_newick_holds_the_clusters_at_the_depth_of_their_strengths(seed):
    h = random_hierarchy(seed)
    for threshold in [None, random.Random(seed).choice(thresholds_of(h))]:
        tree = newick_of(text_of(h, "newick", threshold))
        depth, found = {None: 0}, {}
        for node in tree.preorder_node_iter():
            depth[node] = depth[node.parent_node] + (node.edge_length or 0)
            if node.is_leaf():
                assert depth[node] == pytest.approx(h.critical_values[-1])
            elif node.label:
                found[node.label] = {leaf.label for leaf in node.leaf_iter()}, depth[node]
        assert sorted(leaf.label for leaf in tree.leaf_node_iter()) == sorted(h.nodes)
        assert found == {
            f"cluster{c.id}": (c.members, pytest.approx(float(c.strength)))
            for c in (h if threshold is None else h.clusters(threshold))
        }


@pytest.mark.parametrize("seed", range(60))
def test_fcluster_gives_our_clusters(seed):
    h = random_hierarchy(seed)
    matrix = h.to_linkage()
    assert is_valid_linkage(matrix, throw=True)
    assert is_monotonic(matrix)
    assert matrix[-1, 3] == len(h.nodes)
    for threshold in thresholds_of(h):
        labels = fcluster(matrix, h.linkage_distance(threshold), "distance")
        assert blocks_of(h.nodes, labels) == set(h.partition(threshold))


@pytest.mark.parametrize("weights", [[1, 2, 3, 2**61], [10**308, 2 * 10**308, 9 * 10**308]])
def test_strengths_that_floats_would_join_keep_their_own_distance(weights):
    h = chain([(weight, 1) for weight in weights])
    distances = h.to_linkage()[:, 2]
    assert np.isfinite(distances).all()
    assert (np.diff(distances) > 0).all()
    assert [h.linkage_distance(w - 1) for w in weights] == distances[::-1].tolist()


def test_a_wide_cluster_can_be_drawn():
    matrix = infoflow.cluster(("hub", i) for i in range(3000)).to_linkage()
    assert len(dendrogram(matrix, no_plot=True)["leaves"]) == 3001


@pytest.fixture(scope="module")
def odd():
    return infoflow.cluster((a, b, 1 + i % 5) for i, (a, b) in enumerate(pairwise(ODD_IDS)))


def test_odd_ids_stay_text_in_csv(odd):
    frame = pandas.read_csv(io.StringIO(text_of(odd, "csv")), dtype=str, keep_default_na=False)
    ends = {cell for row in rows_of(text_of(odd, "levels")) for cell in row[:2]}
    assert ends == set(frame["node"])
    assert [unguarded(cell) for cell in frame["node"]] == ODD_IDS
    assert {cell for cell in ends if cell.lstrip().startswith(tuple("=+-@"))} == {"-5", "-0.5"}


def test_odd_ids_stay_text_in_newick(odd):
    text = text_of(odd, "newick")
    assert len(text.splitlines()) == 1
    for names in (
        [leaf.label for leaf in newick_of(text).leaf_node_iter()],
        [leaf.name for leaf in Phylo.read(io.StringIO(text), "newick").get_terminals()],
    ):
        assert sorted(map(unescaped, names)) == sorted(ODD_IDS)
        assert {"it's", "a_b", "a\\b", "[a]", "=1+1"} <= set(names)


def test_odd_ids_stay_text_in_graphml(odd, tmp_path):
    odd.write(tmp_path / "out", "graphml")
    graph = networkx.read_graphml(tmp_path / "out")
    labels = igraph.Graph.Read_GraphML(str(tmp_path / "out")).vs["label"]
    assert list(graph) == labels
    assert [unescaped(name) for name in graph] == ODD_IDS
    assert {"a\r\nb", "a\\", "<b>&amp;</b>", "=1+1"} <= set(graph)
    assert graph.number_of_edges() == len(ODD_IDS) - 1


@pytest.mark.parametrize("threshold", [None, 0])
@pytest.mark.parametrize("names", [[], ["a"]])
def test_fewer_than_two_nodes(names, threshold):
    h = infoflow.Hierarchy(Snapshot(Graph.edgeless(names), np.full(len(names), -1), [], []))
    assert rows_of(text_of(h, "csv", threshold)) == [[name, "", ""] for name in names]
    assert list(networkx.parse_graphml(text_of(h, "graphml", threshold))) == names
    tree = Phylo.read(io.StringIO(text_of(h, "newick", threshold)), "newick")
    assert [leaf.name for leaf in tree.get_terminals() if leaf.name] == names
    assert h.to_linkage().shape == (0, 4)
    assert threshold_for(h._view, 2) == 0


def test_a_tree_far_deeper_than_the_stack():
    depth = 20_000
    h = chain([(i + 1, 1) for i in range(depth)])
    assert text_of(h, "newick").endswith(")cluster2:1)cluster1:1;\n")
    assert text_of(h, "csv").endswith(f"\n{depth},{depth},{depth}\n")
    assert text_of(h, "graphml").count("<edge ") == depth
    assert h.to_linkage()[:, 2].tolist() == list(range(depth))


def test_what_python_cannot_write_is_refused():
    with pytest.raises(infoflow.InputError, match="both be written as '1'"):
        text_of(infoflow.cluster([(1, "1")]), "csv")
    with pytest.raises(infoflow.InputError, match="format 'xls' is not one of text, json"):
        text_of(infoflow.cluster(PAPER_EXAMPLE), "xls")
    with pytest.raises(infoflow.InputError, match="only a graph"):
        text_of(infoflow.cluster_function("ab", len), "graphml")


@pytest.mark.parametrize("command", ["cluster", "replay"])
@pytest.mark.parametrize("format", ["csv", "newick", "graphml"])
def test_the_commands_print_what_python_writes(run, command, format):
    outcome = run(command, "-", "--format", format, "--threshold", 2, stdin=PAPER)
    assert outcome[:2] == (0, text_of(infoflow.cluster(PAPER_EXAMPLE), format, 2))


def test_hypergraphs(run):
    def written(format):
        return run("cluster", "-", "--hyperedges", "--format", format, stdin="a b c\na b weight=4")

    assert rows_of(written("csv").out) == [["a", "2", "5"], ["b", "2", "5"], ["c", "1", "1"]]
    assert written("newick").out == "(c:4,(a:0,b:0)cluster2:4)cluster1:1;\n"
    assert written("graphml")[:2] == (2, "")


def test_a_failed_write_leaves_the_file_as_it_was(run, tmp_path, monkeypatch):
    def fill_the_disk(tree, out, selection):
        out.write("half")
        out.flush()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setitem(formats._WRITERS, "csv", fill_the_disk)
    path = tmp_path / "result.csv"
    path.write_text("before")
    code, _, err = run("cluster", "-", "--format", "csv", "--out", path, stdin=PAPER)
    assert code == 2
    assert str(path) in err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]


def test_a_write_keeps_links_permissions_and_pipes(tmp_path):
    h = infoflow.cluster(PAPER_EXAMPLE)
    file, link, pipe = tmp_path / "file", tmp_path / "link", tmp_path / "pipe"
    file.touch(0o600)
    link.symlink_to(file)
    h.write(link, "csv")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == (text_of(h, "csv"), 0o600)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        h.write(pipe, "csv")
        assert reader.read() == text_of(h, "csv")


@pytest.mark.parametrize("seed", range(40))
def test_the_threshold_for_a_count_is_the_best_of_all(seed):
    h, min_size = random_hierarchy(seed), 2 + seed % 2

    def fault(threshold, count):
        sizes = [c.size for c in h.clusters(threshold) if c.size >= min_size]
        return not sizes, abs(len(sizes) - count), -round(sum(s**0.5 for s in sizes), 9), threshold

    for count in range(1, 6):
        best = min([0, *h.critical_values], key=lambda threshold: fault(threshold, count))
        assert threshold_for(h._view, count, min_size) == best
