"""Edges with named attributes, as in GraphML and GML: which is the weight, and which the time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from infoflow.engine.errors import InputError, show
from infoflow.stream.documents import cells
from infoflow.stream.documents.clock import clock_for
from infoflow.stream.files.columns import Columns, label, time_column, told_columns, told_roles
from infoflow.stream.files.columns import weight_column as usual_weight
from infoflow.stream.files.options import ReadOptions
from infoflow.stream.files.tally import Tally
from infoflow.stream.rows import Places, Rows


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
) -> Iterator[Rows]:
    """Yield the declared nodes, then the edges. `names` has each node's name by its id."""
    yield cells.declare(list(names.values()))
    if not edges:
        return
    header = ["source", "target", *{**defaults, **{key: "" for e in edges for key in e.data}}]
    chosen = _choose(header, options, tally)

    def name(node: str | None) -> str:
        if (node := cells.id_of(node)) not in names:
            raise InputError(f"node {show(node)} is not declared")
        return names[node]

    def column(at: int | None) -> list[str | None]:
        if at is None:
            return [None] * len(edges)
        return [edge.data.get(header[at]) or defaults.get(header[at]) for edge in edges]

    lines, sources, targets, _ = zip(*edges, strict=True)
    columns: list[tuple[Sequence[Any], Callable[[Any], Any]]] = [
        (sources, name),
        (targets, name),
        (column(chosen.weight), partial(cells.weight_of, options=options)),
    ]
    if times and chosen.time is not None:
        tally.describe(f"time from {label(header, chosen.time)}")
        stamps = column(chosen.time)
        columns.append((stamps, clock_for(stamps, options, tally)))
    for start in range(0, len(edges), cells.RUN):
        run = slice(start, start + cells.RUN)
        parts = [(values[run], convert) for values, convert in columns]
        yield cells.converted(Places("line", lines[run]), parts, tally)


def _choose(header: list[str], options: ReadOptions, tally: Tally) -> Columns:
    if options.columns is None:
        chosen = Columns(0, 1, usual_weight(header), time_column(header))
    else:
        roles = told_roles(options.columns)
        if any(isinstance(roles.get(role), int) for role in ("weight", "time")):
            raise InputError("attributes have no order; name them, as in --columns weight=NAME")
        chosen = told_columns(roles, header)
        if {chosen.source, chosen.target} != {0, 1}:
            raise InputError("in this format --columns chooses only the weight and the time")
    if chosen.weight is not None:
        tally.describe(f"weight from {label(header, chosen.weight)}")
    elif header[2:]:
        tally.describe(f"no weights; --columns weight=NAME takes one of {show(header[2:])}")
    else:
        tally.describe("no weights")
    return chosen
