"""Where and how a command writes its result."""

import io
import json
import logging
import os
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

from infoflow.cli.common.options import Format
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.showing import SUMMARY, ShowOptions
from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.snapshot import Snapshot
from infoflow.page.naming import Names
from infoflow.page.report import is_report, report_of
from infoflow.results.choice import Choice
from infoflow.results.document import EdgeCount
from infoflow.results.files import open_text, replacing
from infoflow.results.formats import write_result
from infoflow.results.numerals import brief
from infoflow.results.plot import check_plot, draw, save
from infoflow.results.selection import Selection
from infoflow.results.summary import counted, everyone, headline, table
from infoflow.rings.document import describe_rings, summarize_rings
from infoflow.rings.request import LIMIT, MIN_SIZE, RingRequest
from infoflow.rings.ring import Ring
from infoflow.stream.events.numbers import to_fraction
from infoflow.tracking.answers import summarize_tracked
from infoflow.tracking.document import AFFINITY
from infoflow.tracking.filters import first_rings

log = logging.getLogger("infoflow")

_FLAT = (Format.TEXT, Format.JSON, Format.CSV)


class Output:
    """Checks the options at once, so that a slip shows before the work and not after it."""

    def __init__(
        self, options: ShowOptions, threads: int | None = None, tracked: str | None = None
    ) -> None:
        """`tracked` is the option that asked for tracked groups or rings, if one did."""
        self.rings = _ring_request(options)
        if tracked and not self.rings:
            _check_tracked(tracked, options)
            options = options._replace(groups=True)
        if self.rings:
            options = options._replace(min_size=None)
        threshold, clusters, groups, min_size, affinity = options[:5]
        self.format, self.out, self.plot = options.format, options.out, options.plot
        self.is_report = self.format is Format.TEXT and is_report(self.out or "")
        cut = None if threshold is None else to_fraction(threshold, "--threshold")
        self.choice = Choice(
            cut,
            clusters,
            groups,
            min_size,
            affinity,
            threads,
            flags=True,
            granularity=options.granularity,
        )
        if self.out:
            check_writable(self.out)
        if self.plot:
            check_plot(self.plot)
            check_writable(self.plot)
            if self.out and self.out.resolve() == self.plot.resolve():
                raise InputError(f"--out and --plot both name {self.plot}")

    @property
    def is_flat(self) -> bool:
        """Whether groups are all that is shown, and nothing of the graph's own hierarchy."""
        return self.choice.groups and self.format in _FLAT and not (self.plot or self.is_report)

    def write(
        self, tree: Snapshot, hyperedges: int | None = None, edges: int | None = None
    ) -> None:
        """Write a hierarchy. `edges` is the count for a tree that came without its edges."""
        if self.is_report:
            self.write_report(tree)
            return
        if self.rings:
            with progress_bar("Ranking"):
                rings = self.rings.find(tree, self.choice.threads)
            self.write_document(describe_rings(rings), summarize_rings)
            return
        count = None if edges is None else EdgeCount(edges)
        if hyperedges is not None:
            count = EdgeCount(hyperedges, "hyperedge")
        with progress_bar("Grouping") if self.choice.groups else nullcontext():
            selection = self.choice.select(tree)
        if self.plot:  # first, since a reader of standard output may leave early
            save(draw(tree, selection), self.plot)
        self._write(tree, selection, count)

    def write_report(
        self,
        tree: Snapshot,
        groups: Mapping[Hashable, int] | None = None,
        rings: Sequence[Ring] | None = None,
        names: Names | None = None,
    ) -> None:
        """Write the page as one file. `groups` and `rings` are tracked ones, if there are any."""
        threads = self.choice.threads
        with progress_bar("Grouping"):
            selection = None if groups and self.choice.groups else self.choice.select(tree)
            if rings is not None:
                rings = first_rings(rings, self.rings or RingRequest(LIMIT, MIN_SIZE))
            elif self.rings:
                rings = self.rings.find(tree, threads)
            text = report_of(
                tree, selection, groups=groups, rings=rings, names=names, threads=threads
            )
        if self.plot:
            save(draw(tree, selection), self.plot)
        with writing(self.out, whole=True) as out:
            out.write(text)

    def write_document(
        self, document: dict[str, Any], summarize: Callable[[dict[str, Any]], str]
    ) -> None:
        """Write a result that has only the formats text and json."""
        with writing(self.out, whole=True) as out:
            if self.format is Format.JSON:
                out.write(json.dumps(document, ensure_ascii=False, default=str) + "\n")
            else:
                out.write(summarize(document))

    def write_groups(self, document: dict[str, Any], groups: Selection) -> None:
        """Write the groups that a server has found."""
        if self.format is Format.JSON:
            with writing(self.out, whole=True) as out:
                out.write(json.dumps(document, ensure_ascii=False) + "\n")
        else:
            self._write(groups.tree, groups, EdgeCount(document["edges"]))

    def write_tracked(self, document: dict[str, Any]) -> None:
        from infoflow.service.client.remote import groups_of

        if self.format is not Format.CSV:
            self.write_document(document, summarize_tracked)
            return
        groups = groups_of(document)
        with writing(self.out, whole=True) as out:
            write_result(groups.tree, out, self.format, groups, EdgeCount(document["edges"]))

    def _write(self, tree: Snapshot, selection: Selection | None, count: EdgeCount | None) -> None:
        if selection and self.choice.clusters:
            found = counted(len(selection.clusters), "cluster")
            log.info("took the threshold %s, which gives %s", selection.threshold, found)
        elif selection and self.choice.groups and self.format not in (Format.TEXT, Format.JSON):
            log.info("found %s", headline(selection))
        with writing(self.out, whole=True) as out:
            write_result(tree, out, self.format, selection, count)

    def write_node(self, answer: dict[str, Any]) -> None:
        """Write the clusters that hold one node, as a server lists them."""
        with writing(self.out, whole=True) as out:
            if self.format is Format.JSON:
                out.write(json.dumps(answer, ensure_ascii=False) + "\n")
                return
            rows = [
                [str(c["id"]), brief(Fraction(c["exact"])), f"{c['size']:,}"]
                for c in answer["clusters"]
            ]
            lines = [f"{show(answer['id'])} is in {self._place(answer)}"]
            lines += table(["id", "strength", "size"], rows) if rows else []
            if self.choice.groups and rows:
                lines += ["", "Members", *everyone(answer["clusters"][0]["members"])]
            out.write("\n".join(lines) + "\n")

    def _place(self, answer: dict[str, Any]) -> str:
        found, threshold = answer["clusters"], self.choice.threshold
        if answer.get("affinity") == AFFINITY:
            return counted(len(found), "tracked group")
        if self.choice.groups:
            late = ", attached afterwards" * any(answer["id"] in g["attached"] for g in found)
            return f"{counted(len(found), 'group')} by the affinity {answer['affinity']}{late}"
        where = "" if threshold is None else f" above {brief(threshold)}"
        return counted(len(found), "cluster") + where


def _ring_request(options: ShowOptions) -> RingRequest | None:
    limit, min_size = options.limit, options.min_size
    if not options.rings:
        if limit is not None:
            raise InputError("--limit needs --rings")
        return None
    refuse_beside("--rings", options)
    limit, min_size = LIMIT if limit is None else limit, MIN_SIZE if min_size is None else min_size
    return RingRequest(limit, min_size, flags=True)


def _check_tracked(option: str, options: ShowOptions) -> None:
    for name in "threshold", "clusters", "affinity", "granularity", "plot":
        if getattr(options, name) is not None:
            raise InputError(f"{option} and --{name} exclude each other; give one")
    if options.format not in _FLAT:
        raise InputError(f"{option} has no --format {options.format}; use text, json or csv")


def refuse_beside(option: str, options: ShowOptions) -> None:
    """Refuse the options about clusters, beside one that shows something else."""
    for name in "threshold", "clusters", "groups", "rings", "plot":
        if getattr(options, name) is not getattr(SUMMARY, name) and option != f"--{name}":
            raise InputError(f"{option} and --{name} exclude each other; give one")
    if options.format not in (Format.TEXT, Format.JSON):
        raise InputError(f"{option} has no --format {options.format}; use text or json")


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
        try:
            yield sys.stdout
            sys.stdout.flush()
        except BrokenPipeError:
            if not whole:
                raise
            # The work is done, so a reader such as `head` may leave. The flush at exit must pass.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    else:
        with replacing(path) if whole else open_text(path) as out:
            yield out
