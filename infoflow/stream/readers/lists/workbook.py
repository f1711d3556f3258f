"""An .xlsx workbook. One sheet is read, as a table of edges or as a matrix."""

import logging
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, time
from typing import IO, Any, BinaryIO

from infoflow.engine.base.errors import InputError, show
from infoflow.extras import need
from infoflow.stream.events.rows import Rows
from infoflow.stream.readers.common.decoding import MAX_LINE, Block
from infoflow.stream.readers.common.opening import CHUNK
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally
from infoflow.stream.readers.files.delimited import read_table
from infoflow.stream.readers.lists.matrix import find_table, matrix_rows, resembles_one

log = logging.getLogger("infoflow")

MAX_ROWS = 1 << 20  # as in Excel
MAX_RATIO = 100
_ALLOWANCE = 1 << 24
_BLOCK = 5000
_TRIED = 10  # sheets
_ADVICE = "save the sheet as CSV"


def read(stream: BinaryIO, options: ReadOptions, times: bool, tally: Tally) -> Iterator[Rows]:
    openpyxl = need("openpyxl", "xlsx")
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        limit = _ALLOWANCE + MAX_RATIO * copy.tell()
        try:
            _inspect(copy, limit)
            with warnings.catch_warnings(action="ignore"):  # of styles and other things not read
                book = openpyxl.load_workbook(
                    copy, read_only=True, data_only=True, keep_links=False
                )
                lines = _chosen_sheet(book, limit, options, tally)
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever a damaged part causes
            raise InputError(f"cannot read the workbook: {show(str(error))}; {_ADVICE}") from None
    options = replace(options, delimiter="tab")
    if _is_matrix(lines, options):
        return matrix_rows(enumerate(lines, 1), options, tally)
    starts = range(0, len(lines), _BLOCK)
    blocks = (Block(at + 1, "\n".join(lines[at : at + _BLOCK]) + "\n") for at in starts)
    return read_table(blocks, options, times, tally, sheet=True)


def _is_matrix(lines: list[str], options: ReadOptions) -> bool:
    if options.columns is not None:
        return False
    found = find_table(lines, options, whole=True)
    doubtful = found.doubtful if found else resembles_one(lines, options)
    if doubtful and not options.bipartite:
        raise InputError(
            "the sheet may be a matrix or a list of edges; pass --columns for edges, or "
            "--bipartite for a matrix whose rows and columns are two kinds"
        )
    return doubtful or found is not None


def _inspect(file: IO[bytes], limit: int) -> None:
    """Refuse what would grow without bound. No part unpacks to more than its declared size."""
    with zipfile.ZipFile(file) as archive:
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise InputError(f"the workbook unpacks to over {MAX_RATIO} times its size; {_ADVICE}")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"the workbook is packed in an unusual way; {_ADVICE}")
            with archive.open(part) as content:
                text = b""
                while data := content.read(CHUNK):
                    text = text[-8:] + data.replace(b"\0", b"")
                    if b"<!ENTITY" in text:
                        raise InputError(
                            "the workbook declares XML entities, which is not accepted"
                        )


def _chosen_sheet(book: Any, limit: int, options: ReadOptions, tally: Tally) -> list[str]:
    """Take the sheet called "edges", or else the first visible one that is more than a cover."""
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheets.sort(key=lambda sheet: sheet.title.casefold() != "edges")
    for at, sheet in enumerate(sheets[:_TRIED]):
        lines = list(_lines(sheet, limit, options))
        if any("\t" in line.lstrip("\t") for line in lines):
            tally.describe(f"workbook, sheet {show(sheet.title)}")
            if others := [other.title for other in sheets[at + 1 :]]:
                log.warning("only the sheet %s is read, not %s", show(sheet.title), show(others))
            return lines
    raise InputError(f"the workbook has no two columns on its first {_TRIED} visible sheets")


def _lines(sheet: Any, limit: int, options: ReadOptions) -> Iterator[str]:
    sheet.reset_dimensions()  # the declared ones may be wrong, or huge
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        line = "\t".join([_text(value, options) for value in row]).rstrip("\t")
        # Gaps and shared strings cost the file nothing, so they are counted here.
        limit -= len(line) + len(row)
        if number > MAX_ROWS or limit < 0 or len(line) > MAX_LINE:
            raise InputError(f"row {number}: the sheet is over the limits of a workbook; {_ADVICE}")
        yield line


def _text(value: object, options: ReadOptions) -> str:
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", options.decimal or ".")
    text = str(int(value) if isinstance(value, bool) else value)
    text = text.replace("\r", "").replace("\n", " ")
    return '"' + text.replace('"', '""') + '"' if '"' in text or "\t" in text else text
