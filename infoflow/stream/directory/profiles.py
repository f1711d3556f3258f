"""What may be said of a node beside its id."""

import math
from collections.abc import Mapping
from typing import TypeAlias, TypedDict

from infoflow.engine.base.errors import InputError, show

MAX_ATTRIBUTES = 16
MAX_NAME_BYTES = 128
MAX_TEXT_BYTES = 1024

Value: TypeAlias = str | int | float | bool


class Profile(TypedDict):
    label: str | None
    attributes: dict[str, Value]


Profiles: TypeAlias = dict[str, Profile | None]
"""By node id. None deletes."""


def profile_of(label: object, attributes: object) -> Profile | None:
    """Check both, and leave out what is empty. Return None if nothing is left."""
    if not isinstance(label, str | None):
        raise InputError(f"label {show(label)} is not text")
    if not isinstance(attributes, Mapping | None):
        raise InputError(f"attributes {show(attributes)} are not a mapping")
    kept = {
        _text(name, "an attribute's name", MAX_NAME_BYTES): _value(name, value)
        for name, value in (attributes or {}).items()
        if not (value is None or (isinstance(value, str) and not value))
    }
    if len(kept) > MAX_ATTRIBUTES:
        raise InputError(f"{len(kept):,} attributes are over the limit of {MAX_ATTRIBUTES}")
    text = _text(label, "label", MAX_TEXT_BYTES) if label else None
    return Profile(label=text, attributes=kept) if text or kept else None


def _value(name: str, value: object) -> Value:
    if isinstance(value, str):
        return _text(value, f"attribute {show(name)}:", MAX_TEXT_BYTES)
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    raise InputError(
        f"attribute {show(name)}: {show(value)} is not text, a finite number of 64 bits, "
        "true or false"
    )


def _text(text: object, what: str, most: int) -> str:
    if not isinstance(text, str):
        raise InputError(f"{what} {show(text)} is not text")
    try:
        size = len(text.encode())
    except UnicodeError:
        raise InputError(f"{what} {show(text)} cannot be written as UTF-8 text") from None
    if size > most:
        raise InputError(f"{what} {show(text)} is over the limit of {most:,} bytes")
    return str.__str__(text)
