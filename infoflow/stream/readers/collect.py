"""Adding rows up into one graph, in a unit chosen to suit them."""

import logging
import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from itertools import compress
from operator import ne
from typing import NamedTuple

import numpy as np

from infoflow.engine.base.arrays import WEIGHT_LIMIT, Array
from infoflow.engine.model.graph import Graph
from infoflow.stream.events.numbers import Ratio, divide
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.numbering import Numbering

log = logging.getLogger("infoflow")


class _Run(NamedTuple):
    ends: Array  # u and v, interleaved
    codes: Array  # each row's weight, as a place in `weights`
    weights: list[Ratio]


def collect(
    runs: Iterable[Rows], nodes: Iterable[Hashable] = (), unit: Fraction | None = None
) -> Graph:
    """Return the graph of these rows and declared nodes. Each row is rounded to the unit."""
    index = Numbering()
    index.declare(nodes)
    kept, self_loops = [], 0
    for rows in runs:
        index.declare(rows.nodes)
        run, loops = _number(rows, index)
        kept.append(run)
        self_loops += loops
    notice_self_loops(self_loops)
    unit = unit or choose_unit(_weighed(kept))
    if not kept:
        return Graph.edgeless(index.names, unit)
    ends = np.concatenate([run.ends for run in kept])
    weights = np.concatenate([round_weights(run.weights, unit)[run.codes] for run in kept])
    return Graph.from_rows(index.names, ends[::2], ends[1::2], weights, unit)


def notice_self_loops(skipped: int) -> None:
    if skipped:
        log.warning("skipped %s self-loop%s", f"{skipped:,}", "s" * (skipped > 1))


def _number(rows: Rows, index: Numbering) -> tuple[_Run, int]:
    """Number the nodes of the rows that make an edge. Also count the self-loops."""
    sources, targets, weights = rows.sources, rows.targets, rows.weights
    distinct = dict.fromkeys(weights)
    lowest = min(distinct, default=(1, 1))[0]
    if lowest < 0:
        row = next(i for i, weight in enumerate(weights) if weight[0] < 0)
        raise rows.places.blame(row, "negative weight; one-shot clustering takes none")
    keep = list(map(ne, sources, targets))
    loops = len(keep) - sum(keep)
    if lowest == 0:
        keep = [wanted and weight[0] > 0 for wanted, weight in zip(keep, weights, strict=True)]
    if not all(keep):
        sources, targets = list(compress(sources, keep)), list(compress(targets, keep))
        weights = list(compress(weights, keep))
        distinct = dict.fromkeys(weights)
    names: list[Hashable] = [None] * (2 * len(sources))
    names[::2], names[1::2] = sources, targets
    ends = index.number(names)
    code = {weight: i for i, weight in enumerate(distinct)}
    codes = np.fromiter(map(code.__getitem__, weights), np.int32, len(weights))
    return _Run(ends, codes, list(distinct)), loops


def _weighed(runs: list[_Run]) -> list[tuple[Ratio, int]]:
    return [
        pair
        for run in runs
        for pair in zip(run.weights, np.bincount(run.codes).tolist(), strict=True)
    ]


def choose_unit(weights: list[tuple[Ratio, int]]) -> Fraction:
    """Given weights and how often each occurs, return a unit that is exact if any can be."""
    scale = math.lcm(*{denominator for (_, denominator), _ in weights})
    total = sum(n * (scale // d) * times for (n, d), times in weights)
    if total < WEIGHT_LIMIT:
        return Fraction(1, scale)
    common = math.gcd(*(n * (scale // d) for (n, d), _ in weights))
    if total // common < WEIGHT_LIMIT:
        return Fraction(common, scale)
    # Rounding adds less than one unit a row.
    least = Fraction(total, scale) / (WEIGHT_LIMIT - sum(times for _, times in weights))
    power = math.floor(math.log10(least.numerator) - math.log10(least.denominator))
    while Fraction(10) ** power < least:
        power += 1
    log.warning(
        "the weights span more than 62 bits, so each row was rounded to a multiple of 1e%d; "
        "positive weights stay positive",
        power,
    )
    return Fraction(10) ** power


def round_weights(weights: list[Ratio], unit: Fraction) -> Array:
    up, down = unit.denominator, unit.numerator
    return np.array([divide(n * up, d * down) or 1 for n, d in weights], np.int64)
