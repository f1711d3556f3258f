"""`infoflow cluster`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.common.options import File, Format
from infoflow.cli.common.progress import progress_bar
from infoflow.cli.common.reading import DETECT, reads_file
from infoflow.cli.common.showing import SUMMARY, ShowOptions, shows_result
from infoflow.engine.base.errors import InputError
from infoflow.stream.readers.common.options import ReadOptions

if TYPE_CHECKING:
    from infoflow.engine.model.snapshot import Snapshot


class Method(StrEnum):
    FAST = "fast"
    PAPER = "paper"


@reads_file
@shows_result
def cluster(
    file: File,
    method: Annotated[
        Method, typer.Option(help="paper: the paper's Algorithms 2 and 3, for small graphs.")
    ] = Method.FAST,
    hyperedges: Annotated[
        bool, typer.Option("--hyperedges", help="Rows are: member member ... [weight=W].")
    ] = False,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Solve on at most N threads, not on all cores.")
    ] = None,
    showing: ShowOptions = SUMMARY,
    reading: ReadOptions = DETECT,
) -> None:
    """Cluster a graph or a hypergraph once. Rows for the same nodes add up."""
    from infoflow.cli.common.output import Output, check_apart

    output = Output(showing, threads)
    check_apart(file, showing.out, showing.plot)
    if not hyperedges:
        output.write(_solve_graph(file, method, reading, threads, output.is_flat))
    elif method is Method.PAPER:
        raise InputError("--method paper takes only graphs; leave it out with --hyperedges")
    elif showing.groups or showing.rings:
        option = "--groups" if showing.groups else "--rings"
        raise InputError(f"{option} takes only graphs; use --clusters K with --hyperedges")
    elif (format := showing.format) in (Format.LEVELS, Format.GRAPHML):
        raise InputError(f"--format {format} lists pairs, which --hyperedges has not; use json")
    else:
        output.write(*_solve_hypergraph(file, reading))


def _solve_graph(
    file: str, method: Method, reading: ReadOptions, threads: int | None, flat: bool
) -> "Snapshot":
    import numpy as np

    from infoflow.engine.base.arrays import NONE
    from infoflow.engine.model.snapshot import Snapshot
    from infoflow.stream.readers.collect import collect
    from infoflow.stream.readers.reader import read_rows

    with progress_bar("Reading") as progress:
        graph = collect(read_rows(file, progress=progress, options=reading))
    if flat and method is Method.FAST and len(graph.u):
        # Groups need only the edges, so a bare root will do.
        return Snapshot(graph, np.zeros(len(graph.names), np.int32), [NONE], [(0, 1)], [1])
    with progress_bar("Solving"):
        if method is Method.PAPER:
            from infoflow.reference.algorithm2 import paper_snapshot

            return paper_snapshot(graph)
        from infoflow.engine.solver.cold import solve_graph

        return solve_graph(graph, threads)


def _solve_hypergraph(file: str, reading: ReadOptions) -> "tuple[Snapshot, int]":
    """Return the hierarchy, and the number of hyperedges."""
    from infoflow.stream.readers.hyperedges import read_hyperedges
    from infoflow.submodular.hypergraph import Hypergraph

    hypergraph = Hypergraph.from_rows(read_hyperedges(file, reading))
    with progress_bar("Solving"):
        return hypergraph.solve(), len(hypergraph.edges)
