"""Results as pandas frames."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.snapshot import Snapshot
from infoflow.extras import need
from infoflow.results.numerals import approximate
from infoflow.results.selection import above, owners


def node_frame(
    nodes: Sequence[Hashable], ids: Sequence[int | None], strengths: Sequence[float | None]
) -> Any:
    """Return the columns of `--format csv`. A node in no cluster has missing values."""
    pandas = need("pandas", "pandas")
    # A common type would change ids of mixed kinds.
    mixed = len(set(map(type, nodes))) != 1
    return pandas.DataFrame(
        {
            "node": pandas.Series(list(nodes), dtype=object if mixed else None),
            "cluster": pandas.Series(ids, dtype="Int64"),
            "strength": pandas.Series(strengths, dtype="float64"),
        }
    )


def tree_frame(tree: Snapshot, threshold: Fraction | None) -> Any:
    owner = owners(tree, above(tree, threshold, 2))
    strengths = {c: approximate(tree.strengths[c]) for c in set(owner) - {NONE}}
    ids = [None if c == NONE else tree.ids[c] for c in owner]
    return node_frame(tree.graph.names, ids, [strengths.get(c) for c in owner])
