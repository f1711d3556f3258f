"""A saved engine in another unit, of which all its weights are still multiples."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from itertools import chain
from math import gcd
from typing import Any

import numpy as np

from infoflow.engine.base.arrays import Array
from infoflow.engine.live.graph import snapshot_of
from infoflow.engine.model.graph import Graph
from infoflow.engine.tree.image import EdgeImage
from infoflow.stream.engines.core import Saved


def common_divisor(saved: Saved) -> int:
    """Of all edges and all events in the window; 0 if there are none."""
    parts = chain((x.weight for x in saved.edges()), (x["weight"] for x in saved.events()))
    return gcd(*(int(np.gcd.reduce(weights)) for weights in parts))


def scaled(weights: Array, ratio: Fraction) -> Array:
    return np.asarray(weights // ratio.denominator * ratio.numerator)


def rescaled(saved: Saved, ratio: Fraction) -> Saved:
    """Multiply all weights and levels. The tree, the ids and the parts of the shares stay."""
    p, q = _times(saved.tree.p, saved.tree.q, ratio)

    def edges() -> Iterator[EdgeImage]:
        tree = snapshot_of(saved.tree, Graph.edgeless(saved.names))
        old_p, old_q = np.array(tree.levels, np.int64).reshape(-1, 2).T
        new_q = _times(old_p, old_q, ratio)[1]
        for u, v, weight, share in saved.edges():
            owner, after = tree.common_clusters(u, v), scaled(weight, ratio)
            whole = after * new_q[owner]
            part = np.rint(share / (weight * old_q[owner]) * whole).astype(np.int64)
            yield EdgeImage(u, v, after, np.minimum(part, whole))

    def events() -> Iterator[Array]:
        for part in saved.events():
            part["weight"] = scaled(part["weight"], ratio)
            yield part

    return saved._replace(tree=saved.tree._replace(p=p, q=q), edges=edges, events=events)


def _times(p: Array, q: Array, ratio: Fraction) -> tuple[Array, Array]:
    """Keep fractions in lowest terms."""
    up, down = ratio.as_integer_ratio()
    above, below = np.gcd(p, down), np.gcd(q, up)
    return p // above * (up // below), q // below * (down // above)


@contextmanager
def held(saved: Saved) -> Iterator[Saved]:
    """Keep the parts in temporary files, so that they outlast the shards that they came from."""
    with ExitStack() as stack:

        def spooled(parts: Iterator[Any]) -> Callable[[], Iterator[Any]]:
            file, count = stack.enter_context(tempfile.SpooledTemporaryFile(64 << 20)), 0
            for part in parts:
                pickle.dump(part, file, protocol=4)  # under which arrays come back writable
                count += 1

            def read() -> Iterator[Any]:
                file.seek(0)
                return (pickle.load(file) for _ in range(count))

            return read

        yield saved._replace(edges=spooled(saved.edges()), events=spooled(saved.events()))
