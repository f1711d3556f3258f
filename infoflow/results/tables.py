"""Results as CSV."""

import re
from collections.abc import Hashable
from fractions import Fraction
from typing import IO

from infoflow.engine.snapshot import Snapshot

# What a spreadsheet would run. Plain numbers and handles (-1, +4930123, @ada) run nothing.
_FORMULA = re.compile(r"'*(?:\s*=|\s*[-+@](?![\w.]*\Z)|[\t\r])")
_SPECIAL = re.compile(r'[",;\r\n\t]|\A\s|\s\Z')


def cell(name: Hashable) -> str:
    """Return a node id as a CSV field that a spreadsheet shows as text."""
    text = str(name)
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _SPECIAL.search(text) else text


def write_levels(tree: Snapshot, out: IO[str], threshold: Fraction | None = None) -> None:
    """Write a row an edge; with a threshold, only for the edges inside its clusters."""
    graph = tree.graph
    names = [cell(name) for name in graph.names]
    weights = graph.weight.tolist()
    weight_text = {weight: str(weight * graph.unit) for weight in set(weights)}
    levels = [str(s) if threshold is None or s > threshold else None for s in tree.strengths]
    owners = tree.common_clusters(graph.u, graph.v).tolist()
    out.write("source,target,weight,level\n")
    out.writelines(
        f"{names[u]},{names[v]},{weight_text[weight]},{levels[owner]}\n"
        for u, v, weight, owner in zip(
            graph.u.tolist(), graph.v.tolist(), weights, owners, strict=True
        )
        if levels[owner] is not None
    )
