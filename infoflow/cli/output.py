"""Where and how a command writes its result."""

import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from infoflow.cli.options import Format
from infoflow.engine.errors import InputError, show
from infoflow.engine.snapshot import Snapshot
from infoflow.results.document import EdgeCount
from infoflow.results.files import open_text, replacing
from infoflow.results.formats import write_result
from infoflow.results.numerals import brief
from infoflow.results.selection import above
from infoflow.results.summary import counted, table
from infoflow.stream.numbers import to_fraction


class Output:
    """Checks the options at once, so that a slip shows before the work and not after it."""

    def __init__(self, threshold: str | None, format: Format, out: Path | None) -> None:
        self.threshold = None if threshold is None else to_fraction(threshold, "--threshold")
        self.format = format
        self.out = out
        if self.out:
            check_writable(self.out)

    def write(
        self, tree: Snapshot, hyperedges: int | None = None, edges: int | None = None
    ) -> None:
        """Write a hierarchy. `edges` is the count for a tree that came without its edges."""
        count = None if edges is None else EdgeCount(edges)
        if hyperedges is not None:
            count = EdgeCount(hyperedges, "hyperedge")
        selection = above(tree, self.threshold)
        with writing(self.out, whole=True) as out:
            write_result(tree, out, self.format, selection, count)

    def write_node(self, answer: dict[str, Any]) -> None:
        """Write the clusters that hold one node, as a server lists them."""
        with writing(self.out, whole=True) as out:
            if self.format is Format.JSON:
                out.write(json.dumps(answer, ensure_ascii=False) + "\n")
                return
            rows = [[str(c["id"]), c["exact"], f"{c['size']:,}"] for c in answer["clusters"]]
            where = "" if self.threshold is None else f" above {brief(self.threshold)}"
            lines = [f"{show(answer['id'])} is in {counted(len(rows), 'cluster')}{where}"]
            lines += table(["id", "strength", "size"], rows) if rows else []
            out.write("\n".join(lines) + "\n")


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def check_apart(source: str, *results: Path | None) -> None:
    """Refuse to write over the input."""
    for path in results:
        if path and path.is_file() and os.path.isfile(source) and path.samefile(source):
            raise InputError(f"cannot write {path}: it is the input")


@contextmanager
def writing(path: Path | None, whole: bool = False) -> Iterator[IO[str]]:
    """Open a file, or standard output, for UTF-8 text. A `whole` file appears only when done."""
    if path is None or path == Path("-"):
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        sys.stdout.flush()
    else:
        with replacing(path) if whole else open_text(path) as out:
            yield out
