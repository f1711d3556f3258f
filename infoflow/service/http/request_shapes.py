"""The shapes of requests, for the OpenAPI description."""

from typing import Any, get_args

from infoflow.service.ingest.limits import MAX_INTEGER, Limits
from infoflow.service.ingest.parsing import NumberType
from infoflow.service.ingest.wire import JSON, MSGPACK
from infoflow.stream.directory.profiles import MAX_ATTRIBUTES, MAX_TEXT_BYTES
from infoflow.stream.events.numbers import MAX_CHARACTERS
from infoflow.stream.events.updates import MAX_ID_BYTES


def updates_body(limits: Limits) -> dict[str, Any]:
    """Describe the body of `POST /v1/updates`."""
    name = {"type": ["string", "integer"], "maxLength": MAX_ID_BYTES}
    number = {"type": ["number", "string"], "maxLength": MAX_CHARACTERS}
    update = _object(
        ["u"],
        u=name,
        v=_or_null(name) | {"description": "Required, except by remove_node."},
        w=number | {"default": 1, "description": "Exact; text may be a fraction such as 7/2."},
        op={"enum": ["add", "set", "remove", "remove_node"], "default": "add"},
        t=_or_null(number) | {"description": "Seconds since 1970."},
    )
    columns = {name: _column(cell, limits) for name, cell in update["properties"].items()}
    counter = {"type": "integer", "minimum": 1, "maximum": MAX_INTEGER}
    body = _object(
        [],
        updates={"type": "array", "items": update, "maxItems": limits.updates},
        columns=_object(["u", "v"], **columns),
        producer={"type": ["string", "null"], "maxLength": MAX_ID_BYTES},
        sequence=counter | {"type": ["integer", "null"]},
        span=counter | {"default": 1, "description": "How many sequences the batch uses."},
    )
    body["description"] = "Has `updates` or `columns`. `producer` and `sequence` come together."
    body["examples"] = [{"updates": [{"u": "a", "v": "b", "w": 2}]}]
    return _request(body, JSON, MSGPACK)


def nodes_body(limits: Limits) -> dict[str, Any]:
    """Describe the body of `POST /v1/nodes`."""
    value = {"type": ["string", "number", "boolean", "null"], "maxLength": MAX_TEXT_BYTES}
    node = _object(
        ["id"],
        id={"type": ["string", "integer"], "maxLength": MAX_ID_BYTES},
        label={"type": ["string", "null"], "maxLength": MAX_TEXT_BYTES},
        attributes={
            "type": "object",
            "additionalProperties": value,
            "maxProperties": MAX_ATTRIBUTES,
        },
    )
    nodes = {"type": "array", "items": node, "maxItems": limits.updates}
    return _request(_object(["nodes"], nodes=nodes), JSON, MSGPACK)


def file_body() -> dict[str, Any]:
    """Describe the body of `POST /v1/files`."""
    return _request({"type": "string", "format": "binary"}, "application/octet-stream")


def _request(schema: dict[str, Any], *types: str) -> dict[str, Any]:
    content = {each: {"schema": schema} for each in types}
    return {"requestBody": {"required": True, "content": content}}


def _column(cell: dict[str, Any], limits: Limits) -> dict[str, Any]:
    cells = {"type": "array", "items": cell, "maxItems": limits.updates}
    packed = _object(
        ["type", "data"],
        type={"enum": list(get_args(NumberType))},
        data={"type": "string", "contentEncoding": "base64", "description": "Little-endian."},
        values=cells | {"description": "If present, the numbers are places in this list."},
    )
    return {"anyOf": [cells, packed]}


def _object(required: list[str], **properties: object) -> dict[str, Any]:
    closed = {"type": "object", "additionalProperties": False}
    return closed | {"required": required, "properties": properties}


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    return schema | {"type": [*schema["type"], "null"]}
