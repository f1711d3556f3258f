"""The body of `POST /v1/updates`, parsed against its shape.

The parser stops at the first thing out of shape, so a hostile body cannot unfold in memory.
Numbers stay as they were written, and no decimal passes through a float.
"""

import re
import threading
from collections.abc import Iterator
from typing import Annotated

import msgspec
from msgspec import Raw

from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.limits import MAX_INTEGER, Refusal

_PLACE = re.compile(r"(.*) - at `(?:key` in `)?\$(?:\.updates\[(\d+)\])?\.?(\w*)`", re.DOTALL)
_ESCAPE = re.compile(rb"\\u[dD][89abAB]..\\u[dD][c-fC-F]|(\\u[dD][89a-fA-F])|\\\\")
_LONG_LIST = re.compile(rb"\xa7updates\xdd(....)", re.DOTALL)
_MAX_MESSAGE = 160


class _Allowance(threading.local):
    updates: Iterator[int]


_allowance = _Allowance()


class Row(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    u: str | int
    v: str | int | None = None
    w: Raw = Raw()
    op: str = "add"
    t: Raw = Raw()

    def __post_init__(self) -> None:
        # Stops the parser at the limit. Being Python, it also lets other threads take a turn.
        next(_allowance.updates)


class Body(msgspec.Struct, forbid_unknown_fields=True):
    updates: list[Row]
    producer: str | None = None
    sequence: Annotated[int, msgspec.Meta(ge=1, le=MAX_INTEGER)] | None = None


class Json:
    name, one = "JSON", Raw(b"1")
    body = msgspec.json.Decoder(Body)
    _integers = msgspec.json.Decoder(list[int])

    def integers(self, values: list[Raw]) -> list[int]:
        return self._integers.decode(b"[%b]" % b",".join(values))

    def scalar(self, value: bytes) -> str | int | float | None:
        if value[0] in b"-0123456789":
            return value.decode()
        text: str | None = msgspec.json.decode(value, type=str | None)
        return text

    def explain(self, data: bytes | bytearray, max_updates: int) -> None:
        """Raise a better reason than the parser's for a malformed body, if there is one."""
        if any(escape[1] for escape in _ESCAPE.finditer(data)):
            raise InputError("the body holds a lone surrogate, which is not text")


class MessagePack:
    name, one = "MessagePack", Raw(b"\x01")
    body = msgspec.msgpack.Decoder(Body)
    _integers = msgspec.msgpack.Decoder(list[int])
    _scalar = msgspec.msgpack.Decoder(str | int | float | None)

    def integers(self, values: list[Raw]) -> list[int]:
        return self._integers.decode(b"\xdd" + len(values).to_bytes(4) + b"".join(values))

    def scalar(self, value: bytes) -> str | int | float | None:
        found: str | int | float | None = self._scalar.decode(value)
        return found

    def explain(self, data: bytes | bytearray, max_updates: int) -> None:
        if (header := _LONG_LIST.search(data)) and int.from_bytes(header[1]) > max_updates:
            raise _too_many(max_updates)


Format = Json | MessagePack


def parse(data: bytes | bytearray, format: Format, max_updates: int) -> Body:
    _allowance.updates = iter(range(max_updates))
    try:
        return format.body.decode(data)
    except StopIteration:
        raise _too_many(max_updates) from None
    except RecursionError:
        raise InputError("the body is nested too deeply; an update holds no list or map") from None
    except msgspec.ValidationError as error:
        raise _misshapen(str(error)) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        format.explain(data, max_updates)
        raise InputError(f"the body is not valid {format.name}: {error}") from None


def _too_many(max_updates: int) -> Refusal:
    return Refusal(413, f"the request is over the limit of {max_updates:,} updates (--max-updates)")


def _misshapen(message: str) -> InputError:
    place = _PLACE.fullmatch(message)
    cause, index, field = place.groups() if place else (message, None, "")
    cause = cause[0].lower() + cause[1:_MAX_MESSAGE]
    if field or index is None:
        cause = f"{field or 'the body'}: {cause}"
    return InputError(cause, None if index is None else int(index))
