"""Answers as JSON or MessagePack."""

from collections.abc import Mapping

import msgspec
from starlette.datastructures import Headers
from starlette.responses import Response

JSON = "application/json"
MSGPACK = "application/msgpack"
VERSION_HEADER = "Infoflow-Version"

_MSGPACK_NAMES = (MSGPACK, "application/x-msgpack", "application/vnd.msgpack")


def is_msgpack(media_type: str) -> bool:
    return media_type.partition(";")[0].strip().lower() in _MSGPACK_NAMES


def answer(
    asked: Headers, content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Encode an answer in the format that the request's headers prefer."""
    headers = {"Vary": "Accept", "X-Content-Type-Options": "nosniff", **(headers or {})}
    if isinstance(content, dict) and "version" in content:
        headers[VERSION_HEADER] = str(content["version"])
    if _prefers_msgpack(asked.get("accept", "")):
        return Response(msgspec.msgpack.encode(content), status, headers, MSGPACK)
    return Response(msgspec.json.encode(content) + b"\n", status, headers, JSON)


def _prefers_msgpack(accept: str) -> bool:
    offers = [offer.strip().lower() for offer in accept.split(",")]
    packed = max((_quality(offer) for offer in offers if is_msgpack(offer)), default=0)
    plain = max((_quality(offer) for offer in offers if offer.startswith(JSON)), default=0)
    return packed > 0 and packed >= plain


def _quality(offer: str) -> float:
    try:
        return float(offer.partition("q=")[2] or 1)
    except ValueError:
        return 0
