"""Cutting blocks of a known dialect into cells, and leaving out the rows that hold no edge."""

import re
from collections.abc import Iterator, Sequence

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.decoding import MAX_LINE, Block
from infoflow.stream.readers.common.layout import USUAL
from infoflow.stream.readers.common.options import BLANKS
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.common.weights import is_number
from infoflow.stream.readers.files.cells import SAFE_ID, Cells, Fault
from infoflow.stream.readers.files.dialect import Dialect, is_remark
from infoflow.stream.readers.files.fields import (
    OpenQuoteError,
    closes_quote,
    filled,
    split,
    split_leniently,
)
from infoflow.stream.readers.files.quotes import SEPARATOR, unquoted

MAX_QUOTED_LINES = 1000
_TOTALS = frozenset(
    spelling + colon
    for word in ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totaal")
    for spelling in (word, word.upper(), word.title(), word.capitalize())
    for colon in ("", ":")
)
_REMARK = re.compile(r"(?m)^[^\S\n]*[#%`]")
_ODD_SPACES = "\v\f\x1c\x1d\x1e\x1f"
_ODD_SPACE = re.compile(r"[^\S \t\n]")
_SPACED_ID = re.compile(r"[^\s\"]*[^\s\d\"][^\s\"]* [^\s\"]+\t|[^\t]+\t[^\s\"]+ [^\s\"]+\t")


def comment_or_edge(number: int, line: str) -> InputError:
    return InputError(
        f"line {number}: {show(line)} may be a comment or an edge; pass --comments or --no-comments"
    )


def _may_hold_a_total(text: str) -> bool:
    return any(letter in text for letter in "tTmM")  # each of the words has one


def _has_odd_space(text: str) -> bool:
    if text.isascii():
        return any(space in text for space in _ODD_SPACES)
    return bool(_ODD_SPACE.search(text))


def _has_short_lines(text: str) -> bool:
    """A line longer than a safe id would cover one of these stretches whole."""
    step = SAFE_ID // 2
    return all("\n" in text[at : at + step] for at in range(0, len(text), step))


class Table:
    def __init__(self, dialect: Dialect, times: bool, tally: Tally) -> None:
        self._dialect, self._tally = dialect, tally
        self._time = dialect.time if times else ()
        self._ends = max(dialect.columns[:2]) + 1
        self._open: list[str] = []  # the lines of a row whose quote is still open
        self._opened_at = self._open_size = 0
        self._describe()

    def _describe(self) -> None:
        dialect = self._dialect
        shown = dialect.columns
        if shown == USUAL and not dialect.names:
            shown = shown._replace(
                weight=2 if dialect.width > 2 else None, time=3 if dialect.width > 3 else None
            )
        self._tally.describe(
            "a header" if dialect.names or dialect.header else "no header",
            shown.describe(dialect.names),
        )
        if dialect.numbered:
            self._tally.describe("0,1,2 taken for an edge; pass --header if it is none")
        if dialect.bipartite:
            self._tally.describe("bipartite, so ids start with left: and right:")

    def cells(self, block: Block) -> tuple[Cells, list[Fault]]:
        faults: list[Fault] = []
        cells = self._at_once(block) or self._line_by_line(block, faults)
        if self._dialect.bipartite:  # KONECT numbers each side from 1
            cells = cells._replace(
                sources=[f"left:{name}" for name in cells.sources],
                targets=[f"right:{name}" for name in cells.targets],
            )
        return cells, faults

    def finish(self) -> None:
        if self._open:
            raise InputError(f"line {self._opened_at}: malformed CSV: a quote is never closed")

    def _at_once(self, block: Block) -> Cells | None:
        """Split a block of uniform rows in one go. None if any line needs a closer look."""
        dialect, text = self._dialect, block.text
        mark, width, count = dialect.delimiter, dialect.width, text.count("\n")
        if self._open or block.first < dialect.start:
            return None
        if not self._ends <= width <= (dialect.widest or width):
            return None
        if any(sign in text for sign in "#%`") and _REMARK.search(text):
            return None
        if mark == BLANKS:
            mark = "\t" if "\t" in text else " "
            if "}\n" in text or f"{mark}#" in text or (mark == "\t" and " " in text):
                return None
        if '"' in text:
            # Between blanks, only the lines with quotes have other white space stripped.
            if dialect.delimiter == BLANKS and _has_odd_space(text):
                return None
            if (bare := unquoted(text, mark)) is None:
                return None
            text, mark = bare, SEPARATOR
        fields = text.replace("\n", f"{mark}\n{mark}").split(mark)[:-1]
        if len(fields) != count * (width + 1) or fields[width :: width + 1].count("\n") != count:
            return None
        columns = [fields[at :: width + 1] for at in range(width)]
        if not text.isascii() or any(pad in text for pad in f" \t{_ODD_SPACES}" if pad != mark):
            columns = [list(map(str.strip, column)) for column in columns]
        sources, targets = (columns[at] for at in dialect.columns[:2])
        needed = columns if dialect.delimiter == BLANKS else (sources, targets)
        if not all(map(all, needed)):
            return None
        if _may_hold_a_total(text) and not _TOTALS.isdisjoint(columns[0]):
            return None
        if dialect.header and dialect.header[0] in columns[0]:
            return None
        cells = self._pick(range(block.first, block.first + count), columns)
        return cells._replace(short=_has_short_lines(block.text))

    def _pick(self, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> Cells:
        source, target, weight, _ = self._dialect.columns
        absent = [""] * len(lines)
        parts = [columns[at] if at < len(columns) else absent for at in self._time]
        times = parts[0] if parts else None
        if len(parts) == 2:
            times = [f"{date} {clock}".strip() for date, clock in zip(*parts, strict=True)]
        weights = None
        if weight is not None and weight < max(len(columns), self._dialect.width):
            weights = columns[weight] if weight < len(columns) else absent
        return Cells(lines, columns[source], columns[target], weights, times)

    def _line_by_line(self, block: Block, faults: list[Fault]) -> Cells:
        lines, rows = [], []
        for number, fields in self._records(block, faults):
            try:
                if self._is_edge(number, fields):
                    lines.append(number)
                    rows.append(fields)
            except InputError as error:
                faults.append(Fault(number, error.cause))
        width = max(self._ends, max(map(len, rows), default=0))
        used = {*self._dialect.columns, *self._time}
        columns = [
            [row[at] if at < len(row) else "" for row in rows] if at in used else []
            for at in range(width)
        ]
        return self._pick(lines, columns)

    def _records(self, block: Block, faults: list[Fault]) -> Iterator[tuple[int, list[str]]]:
        dialect = self._dialect
        for number, line in block.lines():
            if self._open:
                if fields := self._go_on(line):
                    yield self._opened_at, fields
            elif not (stripped := line.strip()):
                self._tally.skip("empty")
            elif stripped[0] in "#%`" and self._is_comment(number, stripped):
                self._tally.skip("comment")
            elif number < dialect.start:
                if number in dialect.titles:
                    self._tally.skip("title", f"line {number}")
            else:
                try:
                    if dialect.delimiter == BLANKS and "\t" in line and _SPACED_ID.match(stripped):
                        raise InputError("both tabs and spaces separate it; pass --delimiter")
                    yield number, filled(split(line, dialect.delimiter))
                except OpenQuoteError:
                    self._open, self._opened_at, self._open_size = [line], number, len(line)
                except InputError as error:
                    faults.append(Fault(number, error.cause))

    def _go_on(self, line: str) -> list[str] | None:
        """Add a line to a quoted field. A stray quote swallows rows, so no fault is skipped."""
        self._open.append(line)
        self._open_size += len(line) + 1
        place = f"line {self._opened_at}: malformed CSV"
        if self._open_size > MAX_LINE or len(self._open) > MAX_QUOTED_LINES:
            limit = f"the limit of 1 MiB and {MAX_QUOTED_LINES:,} lines a row"
            raise InputError(f"{place}: a quote is not closed within {limit}")
        if not closes_quote(line):
            return None
        try:
            fields = split("\n".join(self._open), self._dialect.delimiter)
        except OpenQuoteError:
            return None
        except InputError:
            raise InputError(f"{place}: a quote is not closed where its field ends") from None
        ends = [fields[at] for at in self._dialect.columns[:2] if at < len(fields)]
        if any("\n" in name and self._dialect.delimiter in name for name in ends):
            raise InputError(f"{place}: a quote runs on into the next rows")
        self._open = []
        return filled(fields)

    def _is_comment(self, number: int, line: str) -> bool:
        """A row whose first id is a hashtag starts as a comment does."""
        dialect = self._dialect
        if dialect.comments or number < dialect.start or not re.match(r"[#%]\w", line):
            return is_remark(line, dialect.comments is not False or not line[1:2].strip())
        if dialect.comments is False:
            return False
        fields, weight = split_leniently(line, dialect.delimiter), dialect.columns.weight
        weighed = weight is not None and weight < len(fields)
        if len(fields) != dialect.width or dialect.numeric_ids:
            return True
        if weighed and not is_number(fields[weight or 0]):
            return True
        if not weighed and dialect.delimiter == BLANKS:
            return True
        raise comment_or_edge(number, line)

    def _is_edge(self, number: int, fields: list[str]) -> bool:
        dialect = self._dialect
        if not fields:
            self._tally.skip("empty")
            return False
        if fields == dialect.header:
            self._tally.skip("repeated header", f"line {number}")
            return False
        source, target = dialect.columns[:2]
        whole = len(fields) >= self._ends and bool(fields[source] and fields[target])
        if not _TOTALS.isdisjoint(fields):
            short = dialect.delimiter == BLANKS and len(fields) < dialect.width
            if not whole or (
                fields[0] in _TOTALS and (dialect.numeric_ids or (short and is_number(fields[1])))
            ):
                self._tally.skip("total", f"line {number}")
                return False
        if not whole:
            raise InputError(f"expected source target [weight [time]], not {show(fields)}")
        if dialect.widest and len(fields) > dialect.widest:
            raise InputError(
                f"expected at most {dialect.widest} fields, not {show(fields)}; "
                "a name or number that holds the delimiter needs quotes"
            )
        return True
