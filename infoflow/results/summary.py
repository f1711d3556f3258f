"""A hierarchy as text that fits a screen."""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from heapq import nlargest, nsmallest
from itertools import islice

from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.document import EdgeCount
from infoflow.results.numerals import brief
from infoflow.results.selection import Selection

_THRESHOLDS = 8
_STRONGEST = 5
_LISTED = 18
_MEMBERS_WIDTH = 48
_LINE_WIDTH = 78


def summarize(
    tree: Snapshot, selection: Selection | None = None, edges: EdgeCount | None = None
) -> str:
    edges = edges or EdgeCount(len(tree.graph.u))
    size = f"{counted(len(tree.graph.names), 'node')}, {counted(*edges)}"
    if selection is not None and selection.affinity:
        return "\n".join([size, "", *_groups(selection)]) + "\n"
    values = tree.critical_values()
    lines = [f"{size}, {counted(len(tree), 'cluster')}, {counted(len(values), 'critical value')}"]
    if selection is not None:
        lines += ["", headline(selection), *_listing(tree, selection.members())]
    elif values:
        strongest = nlargest(_STRONGEST, range(len(tree)), key=tree.strengths.__getitem__)
        lines += ["", *_profile(tree, values), "", "Strongest clusters"]
        lines += list_clusters(tree, strongest)
        lines += ["", "--threshold G lists the clusters above G; --groups finds flat groups."]
    return "\n".join(lines) + "\n"


def headline(selection: Selection) -> str:
    return f"{counted(len(selection.clusters), selection.noun)} {selection.caption}"


def _groups(selection: Selection) -> list[str]:
    rest = f"{len(selection.attached):,} attached afterwards, {len(selection.outside()):,} in none"
    listing = _listing(selection.tree, selection.members(), selection.attached)
    return [f"{headline(selection)}; of the nodes, {rest}", *listing]


def _profile(tree: Snapshot, values: list[Fraction]) -> list[str]:
    """Tabulate the clusters at a few thresholds, spread evenly over the critical values."""
    thresholds = [Fraction(0), *(value for value in values[:-1] if value)]
    last = len(thresholds) - 1
    rows = []
    for i in sorted({step * last // (_THRESHOLDS - 1) for step in range(_THRESHOLDS)}):
        sizes = [tree.size[c] for c in tree.cut(thresholds[i])]
        counts = len(sizes), max(sizes, default=0), sum(sizes)
        rows.append([brief(thresholds[i]), *(f"{count:,}" for count in counts)])
    return table(["threshold", "clusters", "largest", "nodes in clusters"], rows)


def list_clusters(tree: Snapshot, clusters: list[int]) -> list[str]:
    return _listing(tree, {c: tree.members_of(c) for c in clusters})


def _listing(
    tree: Snapshot, clusters: dict[int, list[Hashable]], attached: frozenset[Hashable] | None = None
) -> list[str]:
    rows = [
        [str(tree.ids[c]), brief(tree.strengths[c]), f"{len(members):,}", some(members)]
        for c, members in islice(clusters.items(), _LISTED)
    ]
    header = ["id", "strength", "size", "members"]
    if attached is not None:
        header.insert(-1, "attached")
        for row, members in zip(rows, clusters.values(), strict=False):
            row.insert(-1, f"{len(attached.intersection(members)):,}")
    lines = table(header, rows, ragged=True) if rows else []
    if len(clusters) > _LISTED:
        lines.append(f"  and {len(clusters) - _LISTED:,} more; --format json lists all")
    return lines


def table(header: list[str], rows: list[list[str]], ragged: bool = False) -> list[str]:
    """Align columns to the right; if `ragged`, all but the last."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    widths[-1] *= not ragged
    return ["  " + "  ".join(map(str.rjust, row, widths)) for row in [header, *rows]]


def some(members: Iterable[Hashable]) -> str:
    """Name as many members as fit."""
    names = [str(member) for member in members]
    shown: list[str] = []
    for name in map(printable, nsmallest(_MEMBERS_WIDTH, names)):
        if shown and len(", ".join([*shown, name])) > _MEMBERS_WIDTH - 8:
            return f"{', '.join(shown)}, +{len(names) - len(shown):,}"
        shown.append(name if len(name) <= 30 else f"{name[:27]}...")
    return ", ".join(shown)


def everyone(members: Iterable[Hashable]) -> list[str]:
    """Name all members in full, on as many lines as that takes."""
    lines: list[str] = []
    for name in map(printable, sorted(map(str, members))):
        if lines and len(lines[-1]) + len(name) < _LINE_WIDTH:
            lines[-1] += f" {name},"
        else:
            lines.append(f"  {name},")
    return [*lines[:-1], lines[-1][:-1]] if lines else []


def printable(text: str) -> str:
    """Escape what a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{plural * (count != 1)}"
