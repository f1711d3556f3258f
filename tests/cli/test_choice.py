import io
import json
import pickle
import threading

import networkx
import pytest

import infoflow
from infoflow.results import choice
from tests.support import small_graph

ROWS = [(*pair, 3) for pair in ["ab", "bc", "ac", "xy", "yz", "xz"]] + [
    ("c", "x", 1),
    ("z", "q", 1),
]
TEXT = "".join(f"{u} {v} {w}\n" for u, v, w in ROWS)
RAW = "--groups", "--affinity", "raw"


@pytest.mark.parametrize("command", [["cluster", "absent"], ["replay", "absent"]])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--groups --threshold 0", "--threshold and --groups exclude"),
        ("--groups --clusters 2", "--clusters and --groups exclude"),
        ("--clusters 0", "--clusters 0 is not"),
        ("--min-size 3", "--min-size needs --groups or --clusters"),
        ("--groups --min-size 1", "--min-size 1 is not"),
        ("--affinity raw", "--affinity needs --groups"),
        ("--groups --affinity best", "is not one of auto, raw"),
        ("--granularity 2", "--granularity needs --groups"),
        ("--groups --granularity 0", "--granularity 0.0 is not"),
        ("--groups --granularity nan", "--granularity nan is not"),
        ("--plot tree.pdf", ".png or .svg"),
        ("--plot absent/tree.png", "folder does not exist"),
        ("--plot tree.png --out tree.png", "both name"),
    ],
)
def test_a_slip_is_refused_before_the_file_is_opened(run, command, options, cause):
    outcome = run(*command, *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.parametrize("seed", range(20))
def test_no_threshold_comes_nearer_to_the_count(seed):
    h = infoflow.cluster(small_graph(seed, most=12))
    counts = {len(h.clusters(value)) for value in [0, *h.critical_values]} - {0} or {0}
    for k in 1, 2, 5:
        assert abs(len(h.clusters(h.threshold_for(k))) - k) == min(abs(n - k) for n in counts)


def test_clusters_says_its_threshold_and_leaves_out_the_small(run):
    options = "--clusters", 2, "--min-size", 3, "--format", "json"
    outcome = run("cluster", "-", *options, stdin=TEXT + "m n 9\n")
    assert "took the threshold 1, which gives 2 clusters" in outcome.err
    assert sorted("".join(c["members"]) for c in json.loads(outcome.out)["clusters"]) == [
        "abc",
        "xyz",
    ]


def test_exports_of_groups_keep_the_graphs_own_weights(run):
    graph = networkx.parse_graphml(
        run("cluster", "-", "--groups", "--format", "graphml", stdin=TEXT).out
    )
    groups = infoflow.cluster(ROWS).groups()
    assert graph.graph["affinity"] == groups.affinity
    assert all(graph.edges[u, v]["weight"] == w for u, v, w in ROWS)
    assert dict(graph.nodes(data="cluster")) == {n: g.id for g in groups for n in g.members}
    marked = networkx.parse_graphml(
        run("cluster", "-", *RAW, "--format", "graphml", stdin=TEXT).out
    )
    assert [node for node, late in marked.nodes(data="attached") if late] == ["q"]
    levels = run("cluster", "-", *RAW, "--format", "levels", stdin=TEXT).out.split()[1:]
    assert sorted(row[4:] for row in levels) == ["1,1"] + ["3,9/2"] * 6


@pytest.mark.parametrize("format", ["text", "json", "csv", "newick"])
def test_python_writes_what_the_command_prints(run, format):
    out = io.StringIO()
    infoflow.cluster(ROWS).write(out, format, groups=True)
    assert out.getvalue() == run("cluster", "-", "--groups", "--format", format, stdin=TEXT).out


def test_verify_neither_proves_nor_blames_groups(run, tmp_path):
    run("replay", "-", *RAW, "--format", "json", "--out", tmp_path / "result", stdin=TEXT)
    outcome = run("verify", "-", tmp_path / "result", stdin=TEXT)
    assert (outcome.code, outcome.out) == (2, "")
    assert "without --groups" in outcome.err


def test_a_hypergraph_has_no_groups(run):
    assert "only graphs" in run("cluster", "-", "--hyperedges", "--groups", stdin="a b c\n").err
    with pytest.raises(infoflow.InputError, match="graph"):
        infoflow.cluster_hypergraph([(1, 2, 3)]).groups()


def test_an_engine_takes_updates_while_it_groups(monkeypatch):
    engine, find = infoflow.Engine(), choice.find_groups
    engine.apply(ROWS)

    def interrupted(*args):
        writer = threading.Thread(target=engine.add, args=("m", "n"), daemon=True)
        writer.start()
        writer.join(10)
        assert engine.version == 2
        return find(*args)

    monkeypatch.setattr(choice, "find_groups", interrupted)
    groups = engine.groups(affinity="raw")
    assert (groups.version, groups.group_of("m")) == (1, None)
    assert [(g.members, g.attached) for g in groups] == [(set("qxyz"), {"q"}), (set("abc"), set())]
    assert pickle.loads(pickle.dumps(groups)) == groups
