"""Edges with named attributes, as in GraphML and GML: which is the weight, and which the time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.columns import Columns, label, told_columns, told_roles
from infoflow.stream.readers.common.layout import headed_columns
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.times import Times
from infoflow.stream.readers.common.weights import Weights
from infoflow.stream.readers.documents import cells


class Edge(NamedTuple):
    line: int
    source: str | None
    target: str | None
    data: dict[str, str]


def edge_rows(
    edges: Sequence[Edge],
    names: Mapping[str, str],
    defaults: Mapping[str, str],
    options: ReadOptions,
    times: bool,
    tally: Tally,
    noun: str = "line",
) -> Iterator[Rows]:
    """Yield the declared nodes, then the edges. `names` has each node's name by its id."""
    yield cells.declare(list(names.values()))
    if not edges:
        return
    header = ["source", "target", *{**defaults, **{key: "" for e in edges for key in e.data}}]
    sample = [[_value(edge, key, defaults) for key in header] for edge in edges[: cells.SAMPLE]]
    chosen = _choose(header, sample, options, tally)

    def name(node: str | None) -> str:
        if (node := cells.id_of(node)) not in names:
            raise InputError(f"node {show(node)} is not declared")
        return names[node]

    def column(at: int | None) -> list[str]:
        return [""] * len(edges) if at is None else [_value(e, header[at], defaults) for e in edges]

    lines, sources, targets, _ = zip(*edges, strict=True)
    weights = cells.studied(column(chosen.weight), Weights(options.decimal, ".", tally))
    if chosen.weight is not None:
        tally.weightless += weights[0].count("")
    columns: list[cells.Column] = [(sources, name), (targets, name), weights]
    if times and chosen.time is not None:
        tally.describe(f"time from {label(header, chosen.time)}")
        columns.append(cells.studied(column(chosen.time), Times(options, tally, named=False)))
    yield from cells.in_runs(lines, columns, tally, noun)


def _value(edge: Edge, key: str, defaults: Mapping[str, str]) -> str:
    return edge.data.get(key) or defaults.get(key, "")


def _choose(
    header: list[str], sample: list[list[str]], options: ReadOptions, tally: Tally
) -> Columns:
    if options.columns is None:
        chosen = headed_columns(header, sample, None)
    else:
        roles = told_roles(options.columns)
        if any(isinstance(roles.get(role), int) for role in ("weight", "time")):
            raise InputError("attributes have no order; name them, as in --columns weight=NAME")
        chosen = told_columns(roles, header)
        if {chosen.source, chosen.target} != {0, 1}:
            raise InputError("in this format --columns chooses only the weight and the time")
    if chosen.weight is not None:
        tally.describe(f"weight from {label(header, chosen.weight)}")
    else:
        tally.describe("no weights")
    return chosen
