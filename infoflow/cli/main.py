"""The `infoflow` command."""

import logging
import sys
from typing import Annotated

import typer

import infoflow
from infoflow.cli.commands import (
    cluster,
    compile,
    demo,
    feed,
    migrate,
    promote,
    query,
    replay,
    serve,
    verify,
    view,
    watch,
)
from infoflow.engine.base.errors import InputError, UnavailableError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    cluster.cluster,
    view.view,
    replay.replay,
    serve.serve,
    feed.feed,
    query.query,
    watch.watch,
    promote.promote,
    migrate.migrate,
    verify.verify,
    demo.demo,
    compile.compile,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"infoflow {infoflow.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """The exact cluster hierarchy of a weighted graph, kept current while its edges change."""


class _Notices(logging.Handler):
    """Writes to whatever standard error is now, which a progress bar replaces."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"infoflow: {self.format(record)}", file=sys.stderr, flush=True)


def main() -> None:
    log = logging.getLogger("infoflow")
    log.handlers, log.propagate = [_Notices()], False
    log.setLevel(logging.INFO)
    try:
        app(prog_name="infoflow")
    except (InputError, UnavailableError, OSError, MemoryError) as error:
        log.error("error: %s", str(error) or "out of memory")
        sys.exit(2)
