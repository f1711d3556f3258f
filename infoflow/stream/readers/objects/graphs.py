"""Graphs of networkx and igraph. Parallel edges and the two directions add up."""

import logging
from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.objects.values import WEIGHT, check_nodes, edge_rows

log = logging.getLogger("infoflow")


def from_networkx(graph: Any, weight: Hashable) -> Iterator[Rows]:
    return _from_triples(list(graph), list(graph.edges(data=True)), weight)


def from_edge_view(view: Any, weight: Hashable) -> Iterator[Rows]:
    """Read `graph.edges` or what calling it gives. Iterating may lose the weights, or give keys."""
    if callable(view):
        return _from_triples([], list(view(data=True)), weight)
    # Nothing public says what a view was asked for.
    if isinstance(view._data, bool):
        return _from_triples([], list(view._viewer(view._nbunch, data=True)), weight)
    if weight not in (WEIGHT, None, view._data):
        raise InputError(f"weight={show(weight)} is not the view's attribute, {show(view._data)}")
    name = view._data
    edges = [(u, v, {} if value is None else {name: value}) for u, v, *_, value in view]
    return _from_triples([], edges, None if weight is None else name)


def _from_triples(nodes: list[Any], edges: list[Any], weight: Hashable) -> Iterator[Rows]:
    check_nodes(nodes, "node")
    weights = None
    if weight is not None and any(weight in data for _, _, data in edges):
        weights = [data.get(weight) for _, _, data in edges]
    elif edges:
        _note_absence(weight, {k: v for _, _, data in edges for k, v in data.items()})
    return _rows(nodes, [edge[0] for edge in edges], [edge[1] for edge in edges], weights)


def from_igraph(graph: Any, weight: Hashable) -> Iterator[Rows]:
    """Nodes are the vertices' `name`s if they have any, and otherwise their indices."""
    named = "name" in graph.vs.attributes()
    names = graph.vs["name"] if named else list(range(graph.vcount()))
    check_nodes(names, "vertex")
    edges = graph.get_edgelist()
    weights = None
    if weight in graph.es.attributes():
        weights = graph.es[weight]
    elif edges:
        _note_absence(weight, graph.es[0].attributes())
    return _rows(names, [names[u] for u, _ in edges], [names[v] for _, v in edges], weights)


def _note_absence(weight: Hashable, sample: Mapping[Hashable, Any]) -> None:
    """No edge has this attribute: an error if the caller chose it, a hint if another may be it."""
    if weight is None:
        return
    if weight != WEIGHT:
        raise InputError(f"no edge has the attribute {show(weight)}; they have {show([*sample])}")
    if numeric := [name for name, value in sample.items() if isinstance(value, Real)]:
        log.warning(
            "no edge has the attribute 'weight', so each counts 1; to use one of %s, pass weight=",
            show(numeric),
        )


def _rows(
    nodes: list[Any], sources: list[Any], targets: list[Any], weights: Sequence[Any] | None
) -> Iterator[Rows]:
    def place(index: int) -> str:
        return f"edge ({show(sources[index])}, {show(targets[index])})"

    if weights is not None:
        weights = [1 if weight is None else weight for weight in weights]
    return edge_rows(sources, targets, weights, place, nodes)
