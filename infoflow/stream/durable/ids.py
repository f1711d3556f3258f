"""Node ids of several types in MessagePack, such that each comes back with its own type."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from infoflow.engine.base.errors import InputError, show


def encode_id(name: Hashable) -> Any:
    """Return a plain value, or a list that starts with the name of a type."""
    try:
        return _encode(name)
    except TypeError as error:
        raise InputError(
            f"cannot save the node id {show(name)}, because of the type {error}; ids must be str, "
            "int, float, bool, bytes, NumPy scalars or tuples of those, or else use pickle"
        ) from None


def _encode(value: Any) -> Any:
    kind = type(value)
    if kind is str:
        return value if value.isascii() else ["str", value.encode(errors="surrogatepass")]
    if kind is int:
        return value if value.bit_length() < 64 else ["int", hex(value)]
    if kind in (float, bool, bytes) or value is None:
        return value
    if kind is tuple:
        return ["tuple", *map(_encode, value)]
    if kind in (np.str_, np.bytes_):
        return ["text", _encode(str(value) if kind is np.str_ else bytes(value))]
    if isinstance(value, np.generic) and value.dtype.kind in "biufcmM":
        return ["numpy", value.dtype.str, value.tobytes()]
    raise TypeError(kind.__name__)


def decode_id(stored: Any) -> Any:
    match stored:
        case ["str", data]:
            return data.decode(errors="surrogatepass")
        case ["int", digits]:
            return int(digits, 16)
        case ["tuple", *parts]:
            return tuple(map(decode_id, parts))
        case ["text", text]:
            return np.bytes_(text) if isinstance(text, bytes) else np.str_(decode_id(text))
        case ["numpy", dtype, data]:
            return np.frombuffer(data, dtype)[0]
    return stored
