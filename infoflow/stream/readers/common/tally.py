"""The account of a reading: how it was done, and what became of the rows."""

import logging
from collections import Counter

from infoflow.engine.base.errors import InputError

log = logging.getLogger("infoflow")


class Tally:
    """Readers call `describe`, `skip` and `bad`. `read_rows` counts the rows used."""

    def __init__(self, skip_bad_rows: bool = False) -> None:
        self.skip_bad_rows = skip_bad_rows
        self.used = self.weightless = 0
        self.most_bytes: int | None = None  # that a format with its own compression may unpack
        self.skipped: Counter[str] = Counter()
        self._how: dict[str, None] = {}
        self._first: dict[str, str] = {}
        self._any_bad = False

    def describe(self, *facts: str) -> None:
        """Note how the input is read, such as "GraphML" or "weight from 'value'"."""
        self._how.update(dict.fromkeys(facts))

    def skip(self, reason: str, place: str | None = None, count: int = 1) -> None:
        """Count rows that hold no edge. `reason` follows a number: "empty", "with a total"."""
        if count:
            self.skipped[reason] += count
            if place:
                self._first.setdefault(reason, place)

    def bad(self, place: str, cause: str, reason: str = "malformed") -> None:
        """Stop at a bad row, such as "line 7", or count it under --skip-bad-rows."""
        if not self.skip_bad_rows:
            raise InputError(f"{place}: {cause} (--skip-bad-rows skips such rows)")
        self._any_bad = True
        self.skip(reason, place)

    def report(self) -> None:
        """Log one notice, which is a warning if bad rows were left out."""
        log.log(logging.WARNING if self._any_bad else logging.INFO, "%s", self.notice())

    def notice(self, noun: str = "row") -> str:
        parts = [f"read {self.used:,} {noun}{'s' * (self.used != 1)}"]
        if self._how:
            parts[0] += f" ({'; '.join(self._how)})"
        if self.weightless:
            parts.append(f"took 1 for {self.weightless:,} without a weight")
        if self.skipped:
            parts.append(f"skipped {', '.join(map(self._count, self.skipped))}")
        return "; ".join(parts)

    def _count(self, reason: str) -> str:
        count, place = self.skipped[reason], self._first.get(reason)
        where = f" ({'first at ' * (count > 1)}{place})" if place else ""
        return f"{count:,} {reason}{where}"
