"""Telling these formats from lists of edges, which some of them could also be."""

import re

from infoflow.stream.readers.common.head import Doubt, Head
from infoflow.stream.readers.common.weights import is_number
from infoflow.stream.readers.lists import dimacs as dimacs_format
from infoflow.stream.readers.lists import matrix as matrix_format
from infoflow.stream.readers.lists import metis as metis_format

_INTERACTIONS = frozenset(("pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts"))
_NETWORKX = r"#.*\n# GMT \w{3} \w{3} .*\n#.*\n"  # the comments that it opens the file with
_PUNCTUATED = re.compile(r'[,;|"{]')


def _maybe(head: Head, suspect: bool) -> bool | Doubt:
    """Whoever describes a table has answered the question."""
    told = head.options.header is not None or head.options.delimiter is not None
    return Doubt.MAYBE if suspect and not told else False


def dimacs(head: Head) -> bool | Doubt:
    rows = [row for row in head.rows if row[0] != "c"]
    if rows:
        first = rows[0]
        return len(first) == 4 and first[0] == "p" and first[1].lower() in dimacs_format.PROBLEMS
    if not head.rows or head.whole:
        return False
    named = head.suffix in ("col", "clq", "gr", "max", "dimacs")
    return named or _maybe(head, len(set(map(len, head.rows))) > 3)


def metis(head: Head) -> bool | Doubt:
    if head.suffix == "metis":
        return True
    lines = [line.split() for line in head.lines if not line.lstrip().startswith("%")]
    while lines and not lines[0]:
        del lines[0]
    layout = metis_format.layout_of(lines[0]) if lines else None
    if layout is None:
        return False
    fits, mutual = metis_format.fits(layout, lines[1:], head.whole)
    widths = set(map(len, head.rows[1:]))
    unlike_edges = len(widths) > 2 or not widths <= {2, 3, 4}
    if head.suffix == "graph":  # edge lists have this suffix too
        return fits or unlike_edges or (bool(widths) and len(lines[0]) not in widths)
    return _maybe(head, fits and (mutual or (unlike_edges and len(widths) > 1)))


def sif(head: Head) -> bool | Doubt:
    if head.suffix == "sif":
        return True
    linked = [row for row in head.rows if len(row) > 1]
    typed = all(len(row) > 2 and row[1] in _INTERACTIONS for row in linked)
    return _maybe(head, bool(linked) and typed and not any(r[0] in _INTERACTIONS for r in linked))


def adjacency_list(head: Head) -> bool | Doubt:
    if head.suffix == "adjlist" or head.starts(_NETWORKX):
        return True
    rows = head.rows
    if len(rows) > 1 and all(row[0].endswith(":") and row[0][0] not in "{[" for row in rows):
        return _maybe(head, True)
    lists = {row[0]: row[1:] for row in rows}
    if len(lists) < max(len(rows), 2) or any(len(set(row)) < len(row) for row in rows):
        return False
    if any(
        _PUNCTUATED.search(line) or (" " in line.strip() and "\t" in line) for line in head.lines
    ):
        return False
    widths = set(map(len, rows))
    if head.suffix == "adj" and not widths <= {2, 3}:
        return True
    named = {name for row in rows for name in row[1:]}
    if head.whole and named and named <= lists.keys():
        mutual = all(u in lists[v] for u, others in lists.items() for v in others)
        return _maybe(head, len(widths) > 1 or (mutual and widths != {2}))
    # Weights and times make rows of several widths too, but of two to four fields.
    below = set(map(len, rows[1:]))  # the first may be a title
    alike = len({is_number(name) for name in (*named, *lists)}) == 1
    return _maybe(head, alike and len(below) > 2 and not below <= {2, 3, 4})


def matrix(head: Head) -> bool | Doubt:
    found = matrix_format.find_table(head.lines, head.options, head.whole)
    if found is None:
        return _maybe(head, matrix_format.resembles_one(head.lines, head.options))
    return Doubt.MAYBE if found.doubtful else True


def lgl(head: Head) -> bool:
    """Each `# node` is followed by its neighbours, one a line and perhaps with a weight."""
    if not head.starts(r"\s*# \S+[ \t]*$"):
        return False
    lines = [row for line in head.lines if (row := line.split())]
    if not all(
        len(row) == 1 or (len(row) == 2 and (row[0] == "#" or is_number(row[1]))) for row in lines
    ):
        return False
    nodes = {row[-1] for row in lines if row[0] == "#"}
    neighbours = {row[0] for row in head.rows}
    return head.suffix == "lgl" or (len(nodes) > 1 and not nodes.isdisjoint(neighbours))
