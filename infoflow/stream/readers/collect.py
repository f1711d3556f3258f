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
from infoflow.stream.readers.common.packed import Integers, coded
from infoflow.stream.readers.numbering import Numbering

log = logging.getLogger("infoflow")


class _Run(NamedTuple):
    ends: Array  # u and v, interleaved
    codes: Array  # each row's weight, as a place in the list of all runs' weights


def collect(runs: Iterable[Rows], nodes: Iterable[Hashable] = ()) -> Graph:
    """Return the graph of these rows and declared nodes. A unit is chosen to suit the weights."""
    index = Numbering()
    index.declare(nodes)
    kept, self_loops = [], 0
    weights: list[Ratio] = []
    values, signs, offset = None, np.empty(0, np.int8), 0
    for rows in runs:
        index.declare(rows.nodes)
        column = coded(rows.weights)
        if column.values is not values:  # the runs of one table share theirs
            values, offset = column.values, len(weights)
            signs = np.array([(n > 0) - (n < 0) for n, _ in values], np.int8)
            weights += values
        ends, keep, loops = _number(rows, signs.take(column.codes), index)
        kept.append(_Run(ends, column.codes[keep].astype(np.int32, copy=False) + offset))
        self_loops += loops
    notice_self_loops(self_loops)
    if not kept:
        return Graph.edgeless(index.names)
    ends, codes = map(np.concatenate, zip(*kept, strict=True))
    del kept
    counts = np.zeros(len(weights), np.int64)
    np.add.at(counts, codes, 1)  # `bincount` would copy the codes
    used = np.flatnonzero(counts)
    weights = list(compress(weights, counts.tolist()))
    unit = choose_unit(list(zip(weights, counts[used].tolist(), strict=True)))
    units = np.zeros(len(counts), np.int64)
    units[used] = round_weights(weights, unit)
    return Graph.from_rows(index.names, ends[::2], ends[1::2], units[codes], unit)


def notice_self_loops(skipped: int) -> None:
    if skipped:
        log.warning("skipped %s self-loop%s", f"{skipped:,}", "s" * (skipped > 1))


def _number(rows: Rows, signs: Array, index: Numbering) -> tuple[Array, Array, int]:
    """Number the nodes of the rows that make an edge. Also mark those, and count the self-loops."""
    sources, targets = rows.sources, rows.targets
    if signs.min(initial=0) < 0:
        raise rows.places.blame(
            int(signs.argmin()), "negative weight; one-shot clustering takes none"
        )
    if isinstance(sources, Integers) and isinstance(targets, Integers):
        apart = sources.array != targets.array
        keep = apart & (signs > 0)
        pairs = np.column_stack([sources.array, targets.array])
        ends = index.number_integers((pairs if keep.all() else pairs.compress(keep, 0)).ravel())
    else:
        apart = np.fromiter(map(ne, sources, targets), bool, len(rows))
        keep = apart & (signs > 0)
        if not keep.all():
            wanted = keep.tolist()
            sources, targets = list(compress(sources, wanted)), list(compress(targets, wanted))
        names: list[Hashable] = [None] * (2 * len(sources))
        names[::2], names[1::2] = sources, targets
        ends = index.number(names)
    return ends, keep, len(rows) - int(np.count_nonzero(apart))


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
