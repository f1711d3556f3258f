"""Results as CSV."""

import re
from typing import IO

from infoflow.engine.base.arrays import NONE
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.labels import labels
from infoflow.results.numerals import decimal
from infoflow.results.selection import Selection, owners

# What a spreadsheet would run, also behind apostrophes, so that the added one can be told apart.
_FORMULA = re.compile(r"'*(?:[\s\x00-\x1f]*[-=+@]|[\t\r])")
_NEGATIVE = re.compile(r"-[0-9]+(?:\.[0-9]+)?")
_SPECIAL = re.compile(r'[",;\x00-\x1f\x85\u2028\u2029]|\A[\s#%]|\s\Z|\A\Z')


def cell(text: str) -> str:
    """Return a node id as a CSV field that a spreadsheet does not run."""
    if _FORMULA.match(text) and not _NEGATIVE.fullmatch(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _SPECIAL.search(text) else text


def write_nodes(tree: Snapshot, out: IO[str], selection: Selection | None = None) -> None:
    """Write a row a node, with empty fields if it is in no cluster."""
    names, owner = labels(tree), owners(tree, selection)
    source = tree if selection is None else selection.tree
    fields = {c: f"{source.ids[c]},{decimal(source.strengths[c])}" for c in set(owner) - {NONE}}
    fields[NONE] = ","
    out.write("node,cluster,strength\n")
    out.writelines(f"{cell(name)},{fields[c]}\n" for name, c in zip(names, owner, strict=True))


def write_levels(tree: Snapshot, out: IO[str], selection: Selection | None = None) -> None:
    """Write a row an edge; with a selection, only for the edges inside its clusters."""
    graph = tree.graph
    u, v, weight = graph.u, graph.v, graph.weight
    if selection is not None:
        inside = (selection.owner[u] == selection.owner[v]) & (selection.owner[u] != NONE)
        u, v, weight = u[inside], v[inside], weight[inside]
    names = [cell(name) for name in labels(tree)]
    weights = {units: str(units * graph.unit) for units in set(weight.tolist())}
    levels = [str(strength) for strength in tree.strengths]
    columns = (column.tolist() for column in (u, v, weight, tree.common_clusters(u, v)))
    out.write("source,target,weight,level\n")
    out.writelines(
        f"{names[a]},{names[b]},{weights[units]},{levels[c]}\n"
        for a, b, units, c in zip(*columns, strict=True)
    )
