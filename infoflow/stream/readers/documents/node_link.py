"""Node-link JSON, as networkx, D3, graphology and Cytoscape.js write it."""

import json
from collections.abc import Iterator
from typing import Any, BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.documents import cells
from infoflow.stream.readers.documents.attributed import Edge, edge_rows

_SIDES = (("source", "target"), ("from", "to"))


class _Integer(str):
    """Numbers keep their digits. An integer may also be a place in the list of nodes."""


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    tally.describe("node-link JSON")
    nodes, links = _lists(_parse(stream.read(), options.encoding))
    edges = [_edge(number, link) for number, link in enumerate(links, 1)]
    ends = [end for edge in edges for end in (edge.source, edge.target) if end]
    ids = [_id(node) for node in nodes]
    places = all(isinstance(end, _Integer) for end in ends)
    if (
        nodes
        and places
        and not any(isinstance(name, _Integer) for name in ids)
        and not (set(ends) <= set(ids) and any("id" in node for node in nodes))
    ):
        tally.describe("links by the places of their nodes")
        names = cells.labelled({str(at): name for at, name in enumerate(ids)}, tally)
    else:
        names = _declared(ids) | {end: str(end) for end in ends}
    yield from edge_rows(edges, names, {}, options, times, tally, "link")


def _parse(data: bytes, encoding: str | None) -> Any:
    try:
        text = data.decode(encoding).removeprefix("\ufeff") if encoding else data
        return json.loads(text, parse_int=_Integer, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: malformed JSON: {error.msg}") from None
    except UnicodeError:
        raise InputError("the JSON is not UTF-8 text; pass --encoding") from None
    except RecursionError:
        raise InputError("malformed JSON: it is nested too deeply") from None


def _lists(document: Any) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    for holder in (document, *(_inner(document, key) for key in ("elements", "graph"))):
        if not isinstance(holder, dict):
            continue
        keys = [key for key in ("links", "edges") if isinstance(holder.get(key), list)]
        if len(keys) > 1 and all(holder[key] for key in keys):
            raise InputError('the JSON has both "links" and "edges"; keep one of them')
        if keys:
            nodes = holder.get("nodes", [])
            if not isinstance(nodes, list):
                raise InputError('the JSON\'s "nodes" are not a list')
            links = [link for key in keys for link in holder[key]]
            for number, link in enumerate(links, 1):
                if not isinstance(link, dict):
                    raise InputError(f"link {number}: expected an object, not {show(link)}")
            listed = (node if isinstance(node, dict) else {"id": node} for node in nodes)
            return list(map(_flat, listed)), list(map(_flat, links))
    raise InputError(
        'this JSON document has no list of "links" or "edges"; '
        "convert it to one edge a line, as with jq -c '.[]'"
    )


def _inner(value: Any, key: str) -> dict[str, Any]:
    inner = value.get(key) if isinstance(value, dict) else None
    return inner if isinstance(inner, dict) else {}


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    return _inner(item, "attributes") | _inner(item, "data") | item


def _name(value: Any) -> str | None:
    if isinstance(value, list) and all(isinstance(part, str) for part in value):
        parts = (part if isinstance(part, _Integer) else repr(part) for part in value)
        return f"({', '.join(parts)})"  # networkx writes a tuple as a list
    return value if isinstance(value, str) else None


def _id(node: dict[str, Any]) -> str | None:
    return _name(next((node[key] for key in ("id", "key", "name", "label") if key in node), None))


def _declared(ids: list[str | None]) -> dict[str, str]:
    names: dict[str, str] = {}
    for number, name in enumerate(ids, 1):
        try:
            if (name := cells.id_of(name)) in names:
                raise InputError(f"the id {show(name)} is that of an earlier node")
        except InputError as error:
            raise InputError(f"node {number}: {error.cause}") from None
        names[name] = str(name)
    return names


def _edge(number: int, link: dict[str, Any]) -> Edge:
    keys = next((keys for keys in _SIDES if keys[0] in link), _SIDES[0])
    # Once a simulation has run, D3's links hold their nodes.
    ends = (link.get(key) for key in keys)
    source, target = (_id(end) if isinstance(end, dict) else _name(end) for end in ends)
    data = {key: _value(value) for key, value in link.items() if key not in keys}
    return Edge(number, source, target, data)


def _value(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).strip()
