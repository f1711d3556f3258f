"""Info-clustering of points, as a scikit-learn estimator. Nothing else imports this module."""

from collections import defaultdict
from math import ceil, log
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np

from infoflow.api import cluster
from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.numerals import approximate
from infoflow.results.selection import cuts, threshold_for
from infoflow.stream.events.numbers import Number, to_fraction

try:
    from scipy.sparse import csr_array, issparse
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils._param_validation import Interval, StrOptions
    from sklearn.utils.validation import check_non_negative, validate_data
except ImportError as error:
    raise ImportError(
        f"infoflow.sklearn needs scikit-learn 1.6 or later ({error}); "
        "in infoflow's source folder, run pip install '.[sklearn]'"
    ) from error

__all__ = ["InfoClustering"]

# With even weights, a few stray edges tie two groups together as firmly as either holds its rim.
_SHARPNESS = 4
_RBF_DECIMALS = 12
# By default a cluster counts towards `n_clusters` if it has a fifth of an even share of the points.
_SHARE = 5
_EXPECTED_CLUSTERS = 4
# One cluster of everything is always there to be found, so it must be this much steadier to win.
_UNSPLIT_HANDICAP = 3
# Among few distinct points, a neighbourhood must not span several clusters.
_NEIGHBOURHOODS = 4
# A copy's tie, in weighted degrees. At 1 two repeated points merge; at 4 coarse data splinters.
_FIRMNESS = 2
_COUNT = Interval(Integral, 1, None, closed="left")


class InfoClustering(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Cluster points by the exact info-clustering hierarchy of their affinity graph.

    Parameters
    ----------
    n_clusters : int, optional
        Cut where the number of clusters is nearest to this.
    threshold : number, optional
        Cut at this strength. With neither, take the number of clusters that holds longest.
    affinity : "nearest_neighbors", "rbf" or "precomputed"
        How pairs are weighted. A precomputed matrix may be sparse; its diagonal is ignored.
    n_neighbors : int
        The neighbours of each point, which also set the default `gamma`.
    gamma : float, optional
        The RBF weight is exp(-gamma * distance**2). By default, 1 / sqrt(gamma) is half the
        median distance to a point's last neighbour.
    min_cluster_size : int, optional
        Smaller clusters are noise. By default 2 with `threshold`, a fifth of an even share with
        `n_clusters`, and otherwise a twentieth of the points.

    Attributes
    ----------
    labels_ : array of int
        Each point's cluster, 0 being the largest, or -1 if it is in none.
    n_clusters_ : int
        The number of clusters found.
    hierarchy_ : Hierarchy
        The clusters of all thresholds. Its nodes are the row numbers.
    threshold_ : Fraction
        Where the hierarchy was cut.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_clusters": [_COUNT, None],
        "threshold": "no_validation",  # type: ignore[dict-item]
        "affinity": [StrOptions({"nearest_neighbors", "rbf", "precomputed"})],
        "n_neighbors": [_COUNT],
        "gamma": [Interval(Real, 0, None, closed="neither"), None],
        "min_cluster_size": [Interval(Integral, 2, None, closed="left"), None],
    }

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        threshold: Number | None = None,
        affinity: str = "nearest_neighbors",
        n_neighbors: int = 10,
        gamma: float | None = None,
        min_cluster_size: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.threshold = threshold
        self.affinity = affinity
        self.n_neighbors = n_neighbors
        self.gamma = gamma
        self.min_cluster_size = min_cluster_size

    def fit(self, X: Any, y: object = None) -> Self:
        """Cluster the rows of X, which are points or a square matrix of affinities."""
        self._validate_params()
        if self.threshold is not None and self.n_clusters is not None:
            raise InputError("give threshold or n_clusters, not both")
        threshold = None if self.threshold is None else to_fraction(self.threshold, "threshold")
        dtype = "numeric" if self.affinity == "precomputed" else np.float64
        points = validate_data(self, X, accept_sparse="csr", dtype=dtype)
        affinities, typical = self._affinities(points)
        self.hierarchy_ = cluster(affinities)
        tree, min_size = self.hierarchy_._view, self._min_size(points.shape[0])
        if threshold is None:
            count = self.n_clusters or _steadiest_count(tree, min_size, typical)
            threshold = threshold_for(tree, count, min_size)
        self.threshold_ = threshold
        clusters = [c for c in self.hierarchy_.clusters(self.threshold_) if c.size >= min_size]
        self.n_clusters_ = len(clusters)
        self.labels_ = np.full(points.shape[0], -1, np.int64)
        for label, found in enumerate(clusters):
            self.labels_[np.fromiter(found.members, np.intp)] = label
        return self

    def _min_size(self, points: int) -> int:
        even = points // (self.n_clusters or _EXPECTED_CLUSTERS)
        share = even // _SHARE if self.threshold is None else 0
        return self.min_cluster_size or max(2, share)

    def _affinities(self, points: Any) -> tuple[Any, float | None]:
        """Return the matrix, and a typical weight if the ties of copies would distort that."""
        rows, columns = points.shape
        if self.affinity == "precomputed":
            if rows != columns:
                raise InputError(f"a precomputed affinity must be square, not {rows} × {columns}")
            check_non_negative(points, "InfoClustering")
            return _without_diagonal(points), None
        first = _first_copies(points)
        distinct = np.flatnonzero(first == np.arange(rows))
        if self.affinity == "rbf":
            gamma = self.gamma or _default_gamma(self._neighbours(points[distinct], rows)[0], rows)
            upper = np.triu(rbf_kernel(points, gamma=gamma).round(_RBF_DECIMALS), 1)
            return csr_array(upper + upper.T), None
        shared = _shared_neighbours(self._neighbours(points[distinct], rows)[1])
        if len(distinct) == rows:
            return shared, None
        return _with_copies(shared, distinct, first), _typical(shared.data)

    def _neighbours(self, distinct: Any, rows: int) -> tuple[Array, Array]:
        """Copies would fill a neighbourhood, and leave no edge to any other point."""
        count = distinct.shape[0]
        if count == 1:
            return np.zeros((1, 1)), np.empty((1, 0), np.intp)
        fitting = max(count // _NEIGHBOURHOODS, ceil(self.n_neighbors * count / rows))
        search = NearestNeighbors(n_neighbors=min(self.n_neighbors, fitting, count - 1))
        distances, neighbours = search.fit(distinct).kneighbors()
        return distances, neighbours

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.affinity == "precomputed"
        return tags


def _first_copies(points: Any) -> Array:
    """Return for each row the first that equals it."""
    if issparse(points):
        rows = csr_array(points, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        spans = map(slice, rows.indptr[:-1], rows.indptr[1:])
        keys = [rows.indices[span].tobytes() + rows.data[span].tobytes() for span in spans]
    else:
        keys = [row.tobytes() for row in points + 0.0]  # which turns -0.0 into 0.0
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(key, at) for at, key in enumerate(keys)])


def _with_copies(shared: Any, distinct: Array, first: Array) -> Any:
    """Hang each copy on its first row, so firmly that no cluster of distinct points parts them."""
    entries, n = shared.tocoo(), len(first)
    copies = np.flatnonzero(first != np.arange(n))
    firm = np.full(2 * len(copies), max(1, _FIRMNESS * shared.sum(axis=1).max()))
    u = np.concatenate([distinct[entries.row], copies, first[copies]])
    v = np.concatenate([distinct[entries.col], first[copies], copies])
    return csr_array((np.concatenate([entries.data, firm]), (u, v)), shape=(n, n))


def _typical(weights: Array) -> float:
    floats = weights.astype(np.float64)
    return float(floats @ floats / floats.sum()) if len(floats) else 1.0


def _shared_neighbours(neighbours: Array) -> Any:
    """Join each point to its neighbours, more strongly the more their neighbourhoods overlap."""
    n, k = neighbours.shape
    u, v = np.repeat(np.arange(n), k), neighbours.ravel()
    around = np.column_stack([np.arange(n), neighbours])
    shared = np.empty((n, k), np.int64)
    for j in range(k):
        both = np.sort(np.hstack([around, around[neighbours[:, j]]]))
        shared[:, j] = (both[:, 1:] == both[:, :-1]).sum(axis=1)
    directed = csr_array((shared.ravel() ** _SHARPNESS, (u, v)), shape=(n, n))
    return directed + directed.T


def _default_gamma(distances: Array, rows: int) -> float:
    reach = distances[:, -1]
    # Copies multiply the weight between two places, so divide that at the reach by their number.
    sharper = 1 + log(rows / len(reach)) / 4
    return float((np.median(reach[reach > 0]) / 2) ** -2) * sharper if reach.any() else 1.0


def _without_diagonal(matrix: Any) -> Any:
    """A kernel's diagonal is expected, and so deserves no notice of self-loops."""
    entries = csr_array(matrix).tocoo()
    kept = entries.row != entries.col
    return csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def _steadiest_count(tree: Snapshot, min_size: int, typical: float | None) -> int:
    """Return the number of clusters that holds most points over the widest range of thresholds."""
    if not len(tree.graph.weight):
        return 1
    # Ranges count by their ratio, except well below a typical weight, where stray edges decide.
    least = (typical or _typical(tree.graph.weight)) / 2
    score: dict[int, float] = defaultdict(float)
    for cut in cuts(tree, min_size):
        low, high = (approximate(end / tree.graph.unit) + least for end in (cut.low, cut.high))
        score[cut.clusters] += log(high / low) * cut.nodes**2
    score[1] /= _UNSPLIT_HANDICAP
    return max(score, key=score.__getitem__)
