"""The body of `POST /v1/updates`, parsed against its shape.

The parser stops at the first thing out of shape, so a hostile body cannot unfold in memory.
Numbers stay as they were written, and a decimal passes through a float only if it is that float's
shortest. Columns are left for `unpacking`.
"""

import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Literal, TypeAlias

import msgspec
import numpy as np
from msgspec import Raw

from infoflow.engine.base.arrays import Array
from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.limits import MAX_INTEGER, Refusal

_PLACE = re.compile(r"(.*) - at `(?:key` in `)?\$(?:\.updates\[(\d+)\])?\.?(\w*)`", re.DOTALL)
_ESCAPE = re.compile(rb"\\u[dD][89abAB]..\\u[dD][c-fC-F]|(\\u[dD][89a-fA-F])|\\\\")
_LONG_LIST = re.compile(rb"\xa7updates\xdd(....)", re.DOTALL)
_MAX_MESSAGE = 160
_TEXT = re.compile(rb'"(?:[^"\\]++|\\.)*+"', re.DOTALL)
_AS_ZEROS = bytes.maketrans(b"123456789.", b"0" * 10)

Counter: TypeAlias = Annotated[int, msgspec.Meta(ge=1, le=MAX_INTEGER)]
NumberType: TypeAlias = Literal["int32", "int64", "float32", "float64", "datetime64[us]"]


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


class Columns(msgspec.Struct, forbid_unknown_fields=True):
    u: Raw
    v: Raw
    w: Raw = Raw()
    op: Raw = Raw()
    t: Raw = Raw()


class Packed(msgspec.Struct, forbid_unknown_fields=True):
    """A column of little-endian numbers, which are places among the `values` if it has those."""

    type: NumberType
    data: bytes
    values: Raw = Raw()


class Body(msgspec.Struct, forbid_unknown_fields=True):
    updates: list[Row] | msgspec.UnsetType = msgspec.UNSET
    columns: Columns | msgspec.UnsetType = msgspec.UNSET
    producer: str | None = None
    sequence: Counter | None = None
    span: Counter = 1


class Json:
    name, one = "JSON", Raw(b"1")
    body = msgspec.json.Decoder(Body)
    packed = msgspec.json.Decoder(Packed)
    cells = msgspec.json.Decoder(list[Raw])
    ids = msgspec.json.Decoder(list[str | int | None])
    texts = msgspec.json.Decoder(list[str])

    def is_list(self, value: bytes) -> bool:
        return value.startswith(b"[")

    def is_longer(self, items: bytes, length: int) -> bool:
        """Tell without decoding a list. Nested ones count too, and are never valid."""
        return items.count(b",") >= length and _TEXT.sub(b"", items).count(b",") >= length

    def join(self, values: list[Raw]) -> bytes:
        return b"[%b]" % b",".join(values)

    def numbers(self, items: bytes) -> Array | None:
        """Return a list as an array, if it is all numbers that one holds exactly."""
        shape = items[1:-1].translate(_AS_ZEROS)
        if b"0" not in shape or shape.translate(None, b"0-, \t\r\n"):
            return None
        # Fifteen digits are their float's shortest decimal.
        type, digits = (np.float64, 15) if b"." in items else (np.int64, 18)
        return None if b"0" * (digits + 1) in shape else np.fromstring(items[1:-1], type, sep=",")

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
    packed = msgspec.msgpack.Decoder(Packed)
    cells = msgspec.msgpack.Decoder(list[Raw])
    ids = msgspec.msgpack.Decoder(list[str | int | None])
    texts = msgspec.msgpack.Decoder(list[str])
    _integers = msgspec.msgpack.Decoder(list[int])
    _scalar = msgspec.msgpack.Decoder(str | int | float | None)

    def is_list(self, value: bytes) -> bool:
        return value[0] >> 4 == 9 or value[0] in b"\xdc\xdd"

    def is_longer(self, items: bytes, length: int) -> bool:
        size = {0xDC: 2, 0xDD: 4}.get(items[0])
        return (int.from_bytes(items[1 : 1 + size]) if size else items[0] & 15) > length

    def join(self, values: list[Raw]) -> bytes:
        return b"\xdd" + len(values).to_bytes(4) + b"".join(values)

    def numbers(self, items: bytes) -> Array | None:
        """Return a list as an array, if it is all integers of 64 bits, or all doubles."""
        with suppress(msgspec.DecodeError, OverflowError):
            return np.array(self._integers.decode(items), np.int64)
        cells = items[{0xDC: 3, 0xDD: 5}.get(items[0], 1) :]
        if len(cells) % 9 or cells[::9].strip(b"\xcb"):
            return None
        return np.frombuffer(cells, "u1,>f8")["f1"].astype(np.float64)

    def scalar(self, value: bytes) -> str | int | float | None:
        found: str | int | float | None = self._scalar.decode(value)
        return found

    def explain(self, data: bytes | bytearray, max_updates: int) -> None:
        if (header := _LONG_LIST.search(data)) and int.from_bytes(header[1]) > max_updates:
            raise too_many(max_updates)


Format = Json | MessagePack


def parse(data: bytes | bytearray, format: Format, max_updates: int) -> Body:
    _allowance.updates = iter(range(max_updates))
    try:
        return format.body.decode(data)
    except StopIteration:
        raise too_many(max_updates) from None
    except RecursionError:
        raise InputError("the body is nested too deeply; an update holds no list or map") from None
    except msgspec.ValidationError as error:
        raise _misshapen(str(error)) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        format.explain(data, max_updates)
        raise InputError(f"the body is not valid {format.name}: {error}") from None


def too_many(max_updates: int) -> Refusal:
    return Refusal(413, f"the request is over the limit of {max_updates:,} updates (--max-updates)")


def _misshapen(message: str) -> InputError:
    place = _PLACE.fullmatch(message)
    cause, index, field = place.groups() if place else (message, None, "")
    cause = cause[0].lower() + cause[1:_MAX_MESSAGE]
    if field or index is None:
        cause = f"{field or 'the body'}: {cause}"
    return InputError(cause, None if index is None else int(index))
