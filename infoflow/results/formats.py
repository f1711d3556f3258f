"""Every format by its name, for the commands and for Python alike."""

import json
from typing import IO

from infoflow.engine.base.errors import InputError, show
from infoflow.engine.model.snapshot import Snapshot
from infoflow.results.document import EdgeCount, describe
from infoflow.results.graphml import write_graphml
from infoflow.results.newick import write_newick
from infoflow.results.selection import Selection
from infoflow.results.summary import summarize
from infoflow.results.tables import write_levels, write_nodes

_WRITERS = {
    "levels": write_levels,
    "csv": write_nodes,
    "newick": write_newick,
    "graphml": write_graphml,
}
FORMATS = ["text", "json", *_WRITERS]
WITH_EDGES = ("levels", "graphml")


def write_result(
    tree: Snapshot,
    out: IO[str],
    format: str,
    selection: Selection | None = None,
    edges: EdgeCount | None = None,
) -> None:
    """Write the selected clusters, or all. A tree that lacks its edges brings their count."""
    if format not in FORMATS:
        raise InputError(f"format {show(format)} is not one of {', '.join(FORMATS)}")
    if edges is not None and format in WITH_EDGES:
        raise InputError(f"the format {format} lists pairs, which only a graph has; use csv")
    if format == "text":
        out.write(summarize(tree, selection, edges))
    elif format == "json":
        document = describe(tree, selection, edges)
        out.write(json.dumps(document, ensure_ascii=False, default=str) + "\n")
    else:
        _WRITERS[format](tree, out, selection)
