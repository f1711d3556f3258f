"""A hierarchy as a Newick tree, in which a cluster's depth is its strength."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import IO

from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.labels import Escape, labels
from infoflow.results.numerals import decimal
from infoflow.results.selection import Selection

_PLAIN = re.compile(r"[A-Za-z0-9.-]+")  # unquoted, an underscore would mean a blank
# Labels may hold no line break, and some readers let a backslash escape a quote,
# drop a leading quote, or take a lone bracket for punctuation though it is quoted.
_escape = Escape(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]|\\(?='|\Z)|\A'|\A[(),:;]\Z")


def write_newick(tree: Snapshot, out: IO[str], selection: Selection | None = None) -> None:
    """Write one tree with every node as a leaf, all at the depth of the greatest strength."""
    names = [_quoted(name) for name in labels(tree)]
    if not len(tree):
        out.writelines(names)
    elif selection is None:
        out.writelines(_nested(tree, names))
    else:
        out.write(_flat(selection.tree, names, selection))
    out.write(";\n")


def _quoted(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else "'{}'".format(_escape(text).replace("'", "''"))


def _leaves(names: list[str], nodes: list[int], length: Fraction) -> list[str]:
    suffix = f":{decimal(length)}"
    return [names[node] + suffix for node in nodes]


def _closing(tree: Snapshot, c: int, start: Fraction) -> str:
    # A bare number would be read as a support value.
    return f")cluster{tree.ids[c]}:{decimal(tree.strengths[c] - start)}"


def _nested(tree: Snapshot, names: list[str]) -> Iterator[str]:
    strengths, top = tree.strengths, max(tree.strengths)
    nodes, first = tree.by_home
    for c in range(len(tree)):
        leaves = _leaves(names, nodes[first[c] : first[c + 1]].tolist(), top - strengths[c])
        yield "(" + ",".join(leaves)
        done = c
        while done != NONE and tree.end[done] == c + 1:
            parent = tree.parent[done]
            yield _closing(tree, done, strengths[parent] if done else Fraction(0))
            done = parent
        if done != NONE and (leaves or done != c):
            yield ","


def _flat(tree: Snapshot, names: list[str], selection: Selection) -> str:
    """Put the selected clusters, and the nodes in none, directly under the root."""
    strengths, top = tree.strengths, max(tree.strengths)
    groups = selection.nodes()
    parts = [
        f"({','.join(_leaves(names, nodes, top - strengths[c]))}{_closing(tree, c, Fraction(0))}"
        for c, nodes in groups.items()
    ]
    parts += _leaves(names, selection.outside(), top)
    return f"({','.join(parts)})"
