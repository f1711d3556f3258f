"""The options on how to read FILE, declared once for every command that takes one."""

from typing import Annotated, Any

import typer

from infoflow.cli.common.declaring import Command, bundle
from infoflow.stream.readers.common.options import ReadOptions

DETECT = ReadOptions()


def _text(metavar: str, help: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=help)]


def _switch(flags: str, help: str) -> Any:
    return Annotated[bool | None, typer.Option(flags, help=help, show_default=False)]


_OPTIONS = {
    "input_format": _text(
        "NAME",
        "edges, adjlist, matrix, metis, dimacs, sif, mtx, pajek, graphml, gml, gexf, node-link, "
        "parquet or xlsx.",
    ),
    "columns": _text(
        "LIST", "In order, as time,source,target,_ or by name, as source=Caller,target=Callee."
    ),
    "header": _switch("--header/--no-header", "Whether the first row names the columns."),
    "delimiter": _text("CHAR", "What separates the fields: a character, tab or space."),
    "encoding": _text("NAME", "The text's encoding, such as cp1251."),
    "decimal": _text("MARK", "The decimal mark: . or ,"),
    "day_first": _switch("--day-first/--month-first", "How to read a date like 01/02/2024."),
    "time_unit": _text("UNIT", "Of times that are numbers: s, ms, us, ns, excel or ymd."),
    "comments": _switch("--comments/--no-comments", "Whether # and % start a comment line."),
    "bipartite": _switch(
        "--bipartite/--no-bipartite", "Whether sources and targets are two kinds of node."
    ),
    "skip_bad_rows": Annotated[
        bool, typer.Option("--skip-bad-rows", help="Count bad rows and go on.")
    ],
}


def reads_file(command: Command) -> Command:
    """Offer the fields of a command's parameter `reading` as options."""
    return bundle(command, "reading", ReadOptions, _OPTIONS)
