"""`infoflow cluster`."""

from infoflow.cli.options import File, Format, Out, OutputFormat, Threshold
from infoflow.cli.progress import progress_bar


def cluster(
    file: File, threshold: Threshold = None, format: OutputFormat = Format.TEXT, out: Out = None
) -> None:
    """Cluster a graph once. Rows for the same pair add up."""
    from infoflow.cli.output import Output, check_apart
    from infoflow.stream.collect import collect
    from infoflow.stream.reader import read_rows

    output = Output(threshold, format, out)
    check_apart(file, out)
    with progress_bar("Reading") as progress:
        graph = collect(read_rows(file, progress=progress))
    with progress_bar("Solving"):
        from infoflow.engine.cold import solve_graph

        tree = solve_graph(graph)
    output.write(tree)
