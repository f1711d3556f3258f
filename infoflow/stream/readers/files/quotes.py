"""Taking the quotes off a whole block of rows at once."""

import numpy as np

SEPARATOR = "\0"
"""No text holds it: the decoder takes it for binary data."""

_QUOTE, _NEWLINE, _SPACE = b'"\n '
_DROPPED = 0xFF  # no byte of UTF-8


def unquoted(text: str, delimiter: str) -> str | None:
    """Return whole lines without their quoting, and with `SEPARATOR` between the fields.

    None unless each quote opens a field, closes it on the same line, or is doubled within it.
    """
    if not delimiter.isascii():
        return None
    data = np.frombuffer(bytearray(text.encode()), np.uint8)
    is_quote, is_newline = data == _QUOTE, data == _NEWLINE
    inside = np.logical_xor.accumulate(is_quote)
    if (inside & is_newline).any():
        return None
    parts = (data == ord(delimiter)) & ~inside
    borders = parts | is_newline
    quotes = np.flatnonzero(is_quote)
    opening, closing = quotes[::2], quotes[1::2]
    before = opening - 1  # -1 finds the last line end, which serves as well
    doubled = is_quote[before]
    padded = (data[before] == _SPACE) & borders[before - 1]
    after = closing + 1
    if not (borders[before] | doubled | padded).all() or not (borders | is_quote)[after].all():
        return None
    data *= ~parts
    data[quotes] = _DROPPED
    data[opening[doubled]] = _QUOTE
    return data.tobytes().translate(None, bytes([_DROPPED])).decode()
