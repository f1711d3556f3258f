"""Splitting a line into fields."""

import re
from functools import cache

from infoflow.engine.base.errors import InputError
from infoflow.stream.readers.common.options import BLANKS

COMMENT_MARKS = ("#", "%")

_BLANKS = re.compile(r"[ \t]+")
_QUOTED = r'"((?:[^"]++|"")*+)"'
_CLOSES = re.compile(r'(?:[^"]++|"")*+"')
_ATTRIBUTES = re.compile(r"[ \t]\{(?:['\"].*)?\}\Z")
_WEIGHT = re.compile(r"""[{ ]['"]weight['"]: (?:np\.\w+\()?([^,})]*)""")


class OpenQuoteError(InputError):
    """The line ends inside quotes, so the next one may go on with it."""


def split(line: str, delimiter: str) -> list[str]:
    """Return the fields, without their quotes and the blanks around them."""
    if delimiter == BLANKS:
        return _split_blanks(line.strip())
    if '"' in line:
        return _split_quoted(line, delimiter)
    return [field.strip() for field in line.split(delimiter)]


def split_leniently(line: str, delimiter: str) -> list[str]:
    """Return no fields for a malformed line."""
    try:
        return split(line, delimiter)
    except InputError:
        return []


def closes_quote(line: str) -> bool:
    return bool(_CLOSES.match(line))


def filled(fields: list[str]) -> list[str]:
    """Drop the empty fields at the end, with which spreadsheets pad short rows."""
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]


def _split_blanks(line: str) -> list[str]:
    if line.endswith("}") and (attributes := _ATTRIBUTES.search(line)):  # as networkx writes
        ends = _BLANKS.split(line[: attributes.start()].strip())
        if len(ends) != 2:
            raise InputError("expected two ids without spaces before the attributes")
        return ends + _WEIGHT.findall(attributes[0])[:1]
    if '"' in line:
        return _split_quoted(line, BLANKS)
    fields = _BLANKS.split(line)
    return fields[: fields.index("#", 2)] if "#" in fields[2:] else fields


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    if delimiter == BLANKS:
        return re.compile(rf'(?:{_QUOTED}|(?!")([^ \t]*))([ \t]+|\Z)')
    mark, pad = re.escape(delimiter), " *+" if delimiter == "\t" else r"[ \t]*+"
    return re.compile(rf'{pad}(?:{_QUOTED}{pad}|(?!")([^{mark}]*))({mark}|\Z)')


def _split_quoted(line: str, delimiter: str) -> list[str]:
    """Unlike the csv module, this allows blanks around quotes, and has no global size limit."""
    pattern, fields, at = _field(delimiter), [], 0
    while match := pattern.match(line, at):
        quoted, bare, more = match.groups()
        fields.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        if not more:
            return fields
        at = match.end()
    if closes_quote(line[at:].lstrip()[1:]):
        raise InputError("malformed CSV: text follows a closing quote")
    raise OpenQuoteError("malformed CSV: a quote is never closed")
