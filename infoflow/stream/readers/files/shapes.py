"""Cutting JSON Lines that differ only in their values, as a program writes them, all at once.

A decoder that is faster than `json` would lose the order of the keys, which can decide their roles,
and the digits of a number as they were written. So one line becomes a pattern for the others.
"""

import json
import re
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple

_LONGEST = 4096  # of a line that is worth a pattern
_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*+"[ \t]*+:)|("(?:[^"\\]|\\.)*+"|[\w.+-]+)')

# Half a surrogate pair is left out, as no id may hold one.
_ESCAPE = (
    r'\\(?:["\\/bfnrt]|u(?i:(?!d[89a-f])[\da-f]{4}|d[89ab][\da-f]{2}(?-i:\\u)d[c-f][\da-f]{2}))'
)
_PLAIN = r'[^"\\\x00-\x1f]*+'
_TEXT = rf"{_PLAIN}(?:{_ESCAPE}{_PLAIN})*+"
_INTEGER = r"-?+(?:[1-9]\d*+|0)"
_NUMBER = rf"{_INTEGER}(?:\.\d++)?+(?:[eE][+-]?\d++)?+"
_ANY = rf'(?:"{_TEXT}"|{_NUMBER}|true|false|null|NaN)'


class Shape(NamedTuple):
    pattern: re.Pattern[str]  # its last group takes any line that does not fit
    groups: list[int | None]  # of the source, the target, the weight and the time
    quoted: set[int]

    def cut(self, text: str) -> tuple[list[list[str]], list[tuple[int, str]]]:
        """Return four columns with a cell for each line, and the other lines with their places."""
        parts, step = self.pattern.split(text), self.pattern.groups + 1
        rest = parts[step - 1 :: step]
        others = []
        if rest.count(None) < len(rest):
            others = [(at, line) for at, line in enumerate(rest) if line is not None]
        columns = []
        for role, group in enumerate(self.groups):
            column = parts[group::step] if group else [""] * len(rest)
            for at, _ in others:
                column[at] = ""
            if group in self.quoted and "\\" in text:
                column = json.loads('["' + '","'.join(column) + '"]')
            if group in self.quoted and role > 1:
                column = list(map(str.strip, column))
            columns.append(column)
        return columns, others


def shape_of(line: str, pick: Callable[[Any], Sequence[Any] | None]) -> Shape | None:
    """`pick` returns the source, target, weight and time of a value, or None if it cannot tell."""
    if len(line) > _LONGEST:
        return None
    tokens = [token for token in _TOKEN.finditer(line) if token[2]]
    numbers = count()
    try:
        json.loads(line.strip().removesuffix(","))
        # Each value is replaced by its number, to learn which of them are picked.
        probe = _TOKEN.sub(lambda token: token[1] or str(next(numbers)), line)
        value = json.loads(probe.strip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    picked = pick(value)
    if picked is None or None in picked[:2] or any(isinstance(at, list | dict) for at in picked):
        return None
    op = value.get("op") if isinstance(value, dict) else None
    if isinstance(op, list | dict):
        return None
    pattern, end, group, quoted = "", 0, dict[int, int](), set()
    for at, token in enumerate(tokens):
        field = '"add"' if at == op else _ANY
        if at in picked:
            if at == op:
                return None
            group[at] = len(group) + 1
            field = f"({_INTEGER if at in picked[:2] else _NUMBER})"
            if token[0].startswith('"'):
                field = f'"(?!")({_TEXT})"'
                quoted.add(group[at])
        pattern += re.escape(line[end : token.start()]) + field
        end = token.end()
    compiled = re.compile(rf"{pattern}{re.escape(line[end:])}\n|(.*)\n", re.ASCII)
    match = compiled.match(line + "\n")
    fits = match and match[compiled.groups] is None
    return Shape(compiled, list(map(group.get, picked)), quoted) if fits else None
