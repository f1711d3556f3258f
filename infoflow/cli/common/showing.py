"""The options on what to show of a hierarchy, declared once for every command that prints one."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from infoflow.cli.common.declaring import Command, bundle
from infoflow.cli.common.options import Format


class ShowOptions(NamedTuple):
    threshold: str | None = None
    clusters: int | None = None
    groups: bool = False
    min_size: int | None = None
    affinity: str | None = None
    format: Format = Format.TEXT
    out: Path | None = None
    plot: Path | None = None
    granularity: float | None = None
    rings: bool = False
    limit: int | None = None


SUMMARY = ShowOptions()


def _value(kind: type, metavar: str, help: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=help)]


_OPTIONS = {
    "threshold": _value(str, "G", "Only the clusters stronger than G, such as 3.5 or 7/2."),
    "clusters": _value(int, "K", "Take the threshold whose number of clusters is nearest to K."),
    "groups": Annotated[
        bool, typer.Option("--groups", help="One flat grouping, with no threshold to choose.")
    ],
    "min_size": _value(int, "N", "With --groups, --rings or --clusters: the fewest nodes."),
    "affinity": _value(str, "NAME", "With --groups: the weights to use, such as auto or raw."),
    "granularity": _value(float, "X", "With --groups: coarser below 1, finer above 1."),
    "format": Annotated[Format, typer.Option("--format", help="How to write the result.")],
    "out": _value(Path, "FILE", "Write here, not to stdout; a .html file is a report."),
    "plot": _value(Path, "FILE", "Also draw the tree, as .png or .svg."),
    "rings": Annotated[
        bool, typer.Option("--rings", help="Small sets that are suspiciously tied together.")
    ],
    "limit": _value(int, "N", "With --rings: the most to list, 20 by default."),
}


def shows_result(command: Command) -> Command:
    """Offer the fields of a command's parameter `showing` as options."""
    return bundle(command, "showing", ShowOptions, _OPTIONS)
