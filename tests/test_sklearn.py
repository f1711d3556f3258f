import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import coo_array, csr_matrix
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import check_estimator

import infoflow
from infoflow.sklearn import InfoClustering

PAPER = np.array([[9, 1, 5, 0], [1, 9, 1, 0], [5, 1, 9, 0], [0, 0, 0, 9]])
SHAPES = {
    "blobs": make_blobs(300, centers=[[0, 0], [7, 0], [0, 7]], random_state=0),
    "moons": make_moons(300, noise=0.05, random_state=0),
    "circles": make_circles(300, noise=0.05, factor=0.5, random_state=0),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("affinity", ["nearest_neighbors", "rbf"])
def test_scikit_learns_own_checks(affinity):
    results = check_estimator(InfoClustering(affinity=affinity))
    assert "check_clustering" in {r["check_name"] for r in results if r["status"] == "passed"}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("affinity", ["nearest_neighbors", "rbf"])
@pytest.mark.parametrize("counted", [False, True])
def test_it_finds_the_usual_shapes(shape, affinity, counted):
    points, truth = SHAPES[shape]
    model = InfoClustering(truth.max() + 1 if counted else None, affinity=affinity)
    assert adjusted_rand_score(truth, model.fit_predict(points * 1000)) > 0.9


def repeated(points, truth, times):
    return np.repeat(points, times, axis=0), np.repeat(truth, times)


BLOBS, BLOB = make_blobs(300, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
HALVES = np.repeat([0, 1], 150)
REPEATS = {
    "rounded": (BLOBS.round(), BLOB),
    "coarse": ((BLOBS / 2).round(), BLOB),
    "moons": (SHAPES["moons"][0].round(1), SHAPES["moons"][1]),
    "copies": repeated(BLOBS[:24], BLOB[:24], 15),
    "one heavy point": repeated(BLOBS[:200], BLOB[:200], [120] + [1] * 199),
    "two points": repeated(np.eye(2), [0, 1], 40),
    "one feature": (np.random.default_rng(0).normal(10 * HALVES).round()[:, None], HALVES),
    "one point": repeated(np.ones((1, 2)), [0], 30),
}


@pytest.mark.parametrize("data", REPEATS)
@pytest.mark.parametrize("affinity", ["nearest_neighbors", "rbf"])
@pytest.mark.parametrize("counted", [False, True])
def test_repeated_points_neither_splinter_nor_become_noise(data, affinity, counted):
    points, truth = REPEATS[data]
    model = InfoClustering(truth.max() + 1 if counted else None, affinity=affinity)
    for kind in np.array, csr_matrix:
        assert adjusted_rand_score(truth, model.fit_predict(kind(points))) > 0.9
        assert model.labels_.max() == truth.max()


def test_a_pair_of_outliers_is_not_one_of_the_clusters_asked_for():
    matrix = np.zeros((42, 42))
    matrix[:40, :40] = 0.001
    matrix[:20, :20] = matrix[20:40, 20:40] = matrix[40:, 40:] = 1
    model = InfoClustering(2, affinity="precomputed")
    assert model.fit_predict(matrix).tolist() == [0] * 20 + [1] * 20 + [-1] * 2
    assert (model.threshold_, model.n_clusters_) == (Fraction(2, 5), 2)
    model.set_params(n_clusters=3, min_cluster_size=2)
    assert model.fit_predict(matrix).tolist() == [0] * 20 + [1] * 20 + [2] * 2


@pytest.mark.parametrize("kind", [np.array, csr_matrix, coo_array])
@pytest.mark.parametrize(
    ("threshold", "labels"), [(1.5, [0, 0, 0, -1]), (2, [0, -1, 0, -1]), ("10/2", [-1] * 4)]
)
def test_a_precomputed_affinity(kind, threshold, labels, caplog):
    model = InfoClustering(threshold=threshold, affinity="precomputed").fit(kind(PAPER))
    assert model.labels_.tolist() == labels
    assert model.hierarchy_.critical_values == [0, 2, 5]
    assert model.hierarchy_.nodes == [0, 1, 2, 3]
    assert "self-loop" not in caplog.text


def test_the_weights_are_the_documented_ones():
    points = np.random.default_rng(0).normal(size=(12, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    around = [set(row[:4]) for row in distance.argsort()]
    by_neighbours = InfoClustering(n_neighbors=3).fit(points).hierarchy_
    by_kernel = InfoClustering(affinity="rbf", gamma=0.5).fit(points).hierarchy_
    for a, b in zip(*np.triu_indices(12, 1), strict=True):
        directions = (a in around[b]) + (b in around[a])
        assert by_neighbours.weight(a, b) == directions * len(around[a] & around[b]) ** 4
        assert by_kernel.weight(a, b) == pytest.approx(np.exp(-0.5 * distance[a, b] ** 2), abs=1e-9)


@pytest.mark.parametrize(
    ("parameters", "data", "cause"),
    [
        ({"threshold": 1, "n_clusters": 2}, PAPER, "not both"),
        ({"threshold": float("nan")}, PAPER, "not a finite number"),
        ({"n_clusters": 0}, PAPER, "'n_clusters' parameter"),
        ({"affinity": "cosine"}, PAPER, "'affinity' parameter"),
        ({"affinity": "precomputed"}, PAPER[:3], "must be square"),
        ({"affinity": "precomputed"}, -PAPER, "Negative values"),
    ],
)
def test_bad_input_is_refused(parameters, data, cause):
    with pytest.raises(ValueError, match=cause):
        InfoClustering(**parameters).fit(data)


def test_scikit_learn_stays_optional():
    script = f"""if True:
        import sys, infoflow
        sys.modules["sklearn"] = None
        [getattr(infoflow, name) for name in {infoflow.__all__}]
        print("loaded")
        import infoflow.sklearn"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "loaded\n"
    assert "pip install '.[sklearn]'" in done.stderr
