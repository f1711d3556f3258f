"""The entries of a matrix, gathered from a file's text."""

from array import array

import numpy as np

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.events.numbers import Ratio, parse_decimal
from infoflow.stream.readers.common.matrix import Entries, edges_of
from infoflow.stream.readers.common.options import ReadOptions
from infoflow.stream.readers.common.tally import Tally


class Grid:
    def __init__(self, options: ReadOptions) -> None:
        self._comma = options.decimal == ","
        self._cells = array("q")
        self._codes: dict[Ratio, int] = {(0, 1): 0}
        self._known: dict[str, int] = {}

    def add(self, line: int, i: int, j: int, text: str) -> None:
        if (code := self._known.get(text)) is None:
            weight = self._weight(text)
            code = self._known[text] = self._codes.setdefault(weight, len(self._codes))
        if code:
            self._cells.extend((i, j, code, line))

    def _weight(self, text: str) -> Ratio:
        if "," in text and not self._comma:
            raise InputError(f"weight {show(text)} has a comma; for decimals pass --decimal ,")
        return parse_decimal(text.replace(",", "."), "weight")

    def entries(self) -> Entries:
        i, j, codes, lines = np.array(self._cells, np.int64).reshape(-1, 4).T
        return Entries(i, j, codes, list(self._codes), lines)

    def edges(self, tally: Tally) -> Entries:
        """Return the entries that count, if the matrix is given in full."""
        edges, symmetric = edges_of(self.entries())
        tally.describe("symmetric, each pair once" if symmetric else "both directions added")
        return edges


def bad_entry(line: int, error: InputError, tally: Tally) -> InputError:
    """Skipping an entry could break a symmetry, and so double every other weight."""
    note = " (an entry of a full matrix cannot be skipped)" * tally.skip_bad_rows
    return InputError(f"line {line}: {error.cause}{note}")
