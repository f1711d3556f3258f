"""The public fronts for sources other than graphs: any entropy function, and two ready ones."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from itertools import islice
from typing import Any

from infoflow.api import Hierarchy
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.graph import Graph
from infoflow.engine.model.snapshot import Snapshot
from infoflow.stream.events.numbers import Number, to_fraction
from infoflow.stream.events.updates import check_id
from infoflow.submodular.entropies import ColumnEntropy, of_covariance, of_samples
from infoflow.submodular.function import function_sequence
from infoflow.submodular.sequence import to_snapshot

MAX_VARIABLES = 50


def cluster_function(
    variables: Iterable[Hashable],
    entropy: Callable[[frozenset[Any]], object],
    *,
    tolerance: Number = "1e-7",
) -> Hierarchy:
    """Return the hierarchy of a submodular function of non-empty frozensets of `variables`.

    Integers and Fractions give an exact result. With floats, critical values that are within
    `tolerance` of each other count as one.
    """
    names = _names(variables, MAX_VARIABLES + 1)
    if len(names) > MAX_VARIABLES:
        raise InputError(
            f"cluster_function takes at most {MAX_VARIABLES} variables; for more, give pairwise "
            "weights to infoflow.cluster, or groups to infoflow.cluster_hypergraph"
        )
    if not callable(entropy):
        raise InputError(f"entropy must be a function of a set of variables, not {show(entropy)}")
    slack = to_fraction(tolerance, "tolerance")
    if slack <= 0:
        raise InputError(f"tolerance {show(tolerance)} is not positive")

    def solve(some: list[Hashable]) -> Snapshot:
        return to_snapshot(function_sequence(some, entropy, slack), Graph.edgeless(some))

    return Hierarchy(solve(names), restrict=solve)


def discrete_entropy(
    samples: Any, variables: Iterable[Hashable] | None = None
) -> Callable[[Iterable[Hashable]], float]:
    """Return the entropy function, in bits, of the frequencies in rows of discrete values.

    `variables` names the columns, which are otherwise 0, 1, 2 and so on.
    """
    return _by_name(*of_samples(samples), variables)


def gaussian_entropy(
    covariance: Any, variables: Iterable[Hashable] | None = None
) -> Callable[[Iterable[Hashable]], float]:
    """Return the differential entropy function, in bits, of a Gaussian with this covariance.

    `variables` names the columns, which are otherwise 0, 1, 2 and so on.
    """
    return _by_name(*of_covariance(covariance), variables)


def _by_name(
    width: int, of_columns: ColumnEntropy, variables: Iterable[Hashable] | None
) -> Callable[[Iterable[Hashable]], float]:
    names = _names(range(width) if variables is None else variables, width + 1)
    if len(names) != width:
        raise InputError(f"variables must give one name to each of the {width} columns")
    column = {name: at for at, name in enumerate(names)}

    def entropy(subset: Iterable[Hashable]) -> float:
        try:
            columns = sorted({column[name] for name in subset})
        except KeyError as error:
            raise InputError(
                f"variable {show(error.args[0])} is not among the columns {show(names)}"
            ) from None
        return of_columns(columns)

    return entropy


def _names(variables: Iterable[Hashable], most: int) -> list[Hashable]:
    if not isinstance(variables, Iterable):
        raise InputError(f"variables must be a list of names, not {show(variables)}")
    names = list(islice(variables, most))
    for name in names:
        check_id(name)
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"variable {show(name)} is given more than once")
    return names
