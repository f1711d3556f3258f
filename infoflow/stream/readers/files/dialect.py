"""Working out how a table is written, from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from infoflow.engine.base.errors import InputError
from infoflow.stream.readers.common.columns import (
    Columns,
    named_columns,
    plain,
    told_columns,
    weight_column,
)
from infoflow.stream.readers.common.decoding import Block
from infoflow.stream.readers.common.layout import (
    USUAL,
    bare_columns,
    date_and_clock,
    headed_columns,
)
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.files.delimiter import find_delimiter
from infoflow.stream.readers.files.fields import COMMENT_MARKS, filled, split_leniently
from infoflow.stream.readers.files.header import (
    MAX_TITLES,
    Record,
    asked_names,
    find_start,
    is_numbered,
    names_columns,
)

_SAMPLE = 5000
DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_KONECT = re.compile(r"% *(sym|asym|bip)\b")
_TWO_TAGS = re.compile(r"#\w[^\s,;|]*[\s,;|]+#\w")
TAGGED_ROW = re.compile(r"#\w+(?:[,;\t]\S[^\t]*(?:\t[^\t]+)*| \S+ [\d. ]+)")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    columns: Columns
    start: int  # the first line that may hold an edge
    names: Sequence[str] = ()
    header: Sequence[str] = ()  # as it would stand in a file joined to this one
    titles: Sequence[int] = ()
    width: int = 0  # of most rows
    widest: int | None = None
    time: Sequence[int] = ()  # a date and a time of day may have a column each
    comments: bool | None = None  # None: stop at one that could be an edge
    numeric_ids: bool = False
    bipartite: bool = False
    numbered: bool = False  # the first edge is 0,1,2, which could be a header


def is_remark(line: str, comments: bool | None = True) -> bool:
    """Say whether a stripped line is a comment, or the fence around pasted text."""
    return line.startswith("```") or (comments is not False and line.startswith(COMMENT_MARKS))


def find_dialect(blocks: Sequence[Block], options: ReadOptions) -> Dialect | None:
    """Return None if these lines hold no row yet."""
    lines = [(number, line) for block in blocks for number, line in block.lines() if line.strip()]
    del lines[_SAMPLE + sum(is_remark(line) for _, line in lines) :]
    delimiter, start = options.separator, 1
    if lines and (declared := DECLARED.fullmatch(lines[0][1].strip(" "))):
        delimiter, start = delimiter or declared[1], lines.pop(0)[0] + 1
    content = [(n, line) for n, line in lines if not is_remark(line.strip(), options.comments)]
    tags = [(n, line) for n, line in lines if _TWO_TAGS.match(line)]
    if options.comments is None and not content:
        content = _hashtag_rows(lines) or tags
    elif options.comments is None and len(content) == 1:
        first, header = content[0]
        if names_columns(split_leniently(header, delimiter or find_delimiter(content))):
            content += _hashtag_rows([line for line in lines if line[0] > first])
    delimiter = delimiter or find_delimiter(content)
    records = [Record(n, split_leniently(line, delimiter)) for n, line in content]
    records = [record for record in records if any(record.fields) or not record.fields]
    if not records:
        return None
    remarks = [line.strip() for number, line in lines if number < records[0].line]
    quoted = any('"' in line for _, line in content[:2])
    return _dialect(records, remarks, delimiter, start, options, quoted)


def _hashtag_rows(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Where there is nothing but comments, and most look like edges, they are edges."""
    rows = [(number, line) for number, line in lines if TAGGED_ROW.fullmatch(line)]
    return rows if 2 * len(rows) >= len(lines) else []


def _dialect(
    records: list[Record],
    remarks: list[str],
    delimiter: str,
    start: int,
    options: ReadOptions,
    quoted: bool,
) -> Dialect:
    asked = _asked_in_comment(remarks, records, delimiter, options)
    titles, headed = (0, False) if asked else find_start(records, options, delimiter)
    header = filled(records[titles].fields) if headed else []
    numbered = is_numbered(header)
    repeated = [] if numbered else header  # a later 0,1,2 may be an edge
    rows = [row for _, fields in records[titles + headed :] if (row := filled(fields)) != repeated]
    rows = [row for row in rows if row]
    konect = _KONECT.match(remarks[0]) if remarks else None
    widths = sorted(len(fields) for _, fields in records[titles + headed :])
    if headed:
        names = _names(header, rows, split_numbers=delimiter == "," and not quoted)
    else:
        names = asked or _commented_names(remarks, rows, delimiter, options)
    try:
        if numbered and names and options.columns is None:
            columns = _numbered_columns(names, rows)
        elif names:
            columns = headed_columns(names, rows, options.columns)
        elif options.columns is not None:
            columns = told_columns(options.columns)
        else:
            columns = USUAL if konect else bare_columns(rows)
        _check_reach(columns, names, rows, options)
    except InputError as error:
        raise InputError(f"line {records[titles].line}: {error.cause}") from None
    ids = {row[at] for row in rows for at in columns[:2] if at < len(row) and len(row) > 1}
    tagged = any(re.match(r"#\w", name) for name in ids)
    longest = max(map(len, rows), default=0)
    bare = 4 if columns == USUAL else max(longest, *(at + 1 for at in columns if at is not None))
    if delimiter == "," and columns == USUAL and widths and widths[len(widths) // 2] == 3:
        bare = 3  # a fourth field would be the rest of a weight such as 1,250
    return Dialect(
        delimiter,
        columns,
        start=max(start, records[titles].line + headed) if titles or headed or names else start,
        names=names,
        header=repeated,
        titles=[record.line for record in records[:titles]],
        width=widths[len(widths) // 2] if widths else len(names),
        widest=len(names) if names else _widest(bare, rows, options),
        time=() if columns.time is None else date_and_clock(names, rows, columns.time),
        comments=False if tagged and options.comments is None else options.comments,
        numeric_ids=bool(ids) and sum(not name.isdigit() for name in ids) <= min(1, len(ids) // 3),
        bipartite=bool(konect and konect[1] == "bip") and options.bipartite is None,
        numbered=not names
        and options.header is None
        and delimiter == ","
        and records[0].fields == ["0", "1", "2"],
    )


def _widest(bare: int, rows: list[list[str]], options: ReadOptions) -> int:
    """A row wider than most has a delimiter in a name, and so its fields have shifted."""
    if options.columns is None or not rows:
        return bare
    told = told_columns(options.columns)
    usual = sorted(map(len, rows))[len(rows) // 2]
    listed = options.columns.split(",") if isinstance(options.columns, str) else options.columns
    return max(usual, len(listed), *(at + 1 for at in told if at is not None))


def _check_reach(
    columns: Columns, names: Sequence[str], rows: list[list[str]], options: ReadOptions
) -> None:
    last = max(at for at in columns if at is not None) + 1
    if options.columns is not None and not names and rows and last > max(map(len, rows)):
        widest = max(map(len, rows))
        if last > widest + (columns.time == last - 1):  # an unused time may be absent
            raise InputError(f"--columns asks for column {last}, but the rows have {widest}")


def _numbered_columns(names: list[str], rows: list[list[str]]) -> Columns:
    """Numbers say nothing of the columns, so these are taken as they would be without a header."""
    index = int(not names[0])
    source, target, *rest = bare_columns([row[index:] for row in rows])
    weight, time = (at + index if at and at + index < len(names) else None for at in rest)
    return Columns(source + index, target + index, weight, index if rest[1] == 0 else time)


def _asked_in_comment(
    remarks: list[str], records: list[Record], delimiter: str, options: ReadOptions
) -> list[str]:
    """Return the names in the comment that has those of --columns, unless a row has them."""
    asked = asked_names(options)
    if not asked or any(asked <= set(map(plain, row)) for _, row in records[: MAX_TITLES + 1]):
        return []
    if options.header is not False and names_columns(records[0].fields):
        return []
    widths = {len(row) for _, row in records} | {len(filled(row)) for _, row in records}
    for remark in reversed(remarks):
        text = re.sub(r"(?i)\A[#%\s]+(?:fields:?\s+|columns:\s*)?", "", remark)  # Zeek's #fields
        for mark in (delimiter, ",", " "):
            names = filled(split_leniently(text, mark))
            if len(names) in widths and asked <= set(map(plain, names)):
                return names
    return []


def _names(header: list[str], rows: list[list[str]], split_numbers: bool) -> list[str]:
    """Return the names of the columns, or none if the header does not span them.

    With `split_numbers`, a row may be too wide because the comma of 1,5 was not quoted.
    """
    if not rows or any(len(row) <= len(header) for row in rows):
        return header
    if not named_columns(header):
        weighted = weight_column(header[2:]) is not None or (split_numbers and len(header) == 3)
        return header if weighted else []
    if (
        split_numbers
        and len(header) > 2
        and all(row[-2].isdigit() and row[-1].isdigit() for row in rows)
    ):
        return header
    if all(row[0] == str(at) and len(row) == len(header) + 1 for at, row in enumerate(rows, 1)):
        return ["", *header]  # R gives its row numbers no heading
    return header


def _commented_names(
    remarks: list[str], rows: list[list[str]], delimiter: str, options: ReadOptions
) -> list[str]:
    """Return the names in a comment such as `# FromNodeId ToNodeId`, if it fits the rows."""
    if options.header is False or not rows:
        return []
    for remark in reversed(remarks):
        for mark in (delimiter, ",", " "):
            names = filled(split_leniently(remark.lstrip("#% \t"), mark))
            fits = len(names) == max(map(len, rows)) and names_columns(names)
            # A sentence may hold "from" and "to", but not side by side.
            if fits and (ends := named_columns(names)) and abs(ends.source - ends.target) == 1:
                return names
    return []
