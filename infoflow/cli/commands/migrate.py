"""`infoflow migrate`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from infoflow.cli.commands.serve import Clock
from infoflow.engine.base.errors import InputError

if TYPE_CHECKING:
    from infoflow.stream.durable.ledger import Settings


def migrate(
    data: Annotated[
        Path, typer.Option(metavar="DIR", envvar="INFOFLOW_DATA", help="The data folder.")
    ] = Path("infoflow-data"),
    resolution: Annotated[
        str | None, typer.Option(metavar="STEP", help="Round weights to multiples of this.")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="SPAN|none", help="Another window, or none.")
    ] = None,
    half_life: Annotated[
        str | None, typer.Option(metavar="SPAN|none", help="Another half-life, or none.")
    ] = None,
    clock: Annotated[
        Clock | None, typer.Option(metavar="wall|event", help="What is to tell the time.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only report.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Agree to round or drop weights.")] = False,
) -> None:
    """Show a data folder's settings, or change them."""
    from infoflow.stream.conversion.folder import convert, plan_for, settings_of
    from infoflow.stream.durable.store import Store

    with closing(Store(data, None)) as store:
        old = settings_of(store)
        new = _wanted(old, resolution, window, half_life, clock)
        print(f"format: {store.format}")
        for name, value in old.stored().items():
            after = new.stored()[name]
            print(f"{name}: {value}" + (f" -> {after}" if after != value else ""))
        if new.stored() == old.stored():
            return
        plan = plan_for(store, new)
        losses, notes = plan.report
        print(*(losses or ["nothing is rounded or dropped"]), *notes, sep="\n", flush=True)
        if dry_run:
            print("a dry run: nothing was changed")
            return
        if losses and not (yes or (sys.stdin.isatty() and typer.confirm("Go on?", err=True))):
            raise InputError("nothing was changed; pass --yes to accept these losses")
        version = convert(store, new, plan)
    print(f"migrated {data}, now at version {version}; serve it with the new settings")


def _wanted(
    old: "Settings",
    resolution: str | None,
    window: str | None,
    half_life: str | None,
    clock: Clock | None,
) -> "Settings":
    """A window replaces a half-life, and the other way round."""
    from infoflow.stream.events.aging import parse_aging
    from infoflow.stream.events.numbers import parse_resolution

    width, halving = parse_aging(*(None if x == "none" else x for x in (window, half_life)))
    if not (width or halving):
        width, halving = None if window else old.window, None if half_life else old.half_life
    new = old._replace(window=width, half_life=halving)
    if resolution is not None:
        new = new._replace(resolution=parse_resolution(resolution))
    if clock and not new.aging:
        raise InputError("--clock needs a window or a half-life")
    return new._replace(clock=clock.value) if clock else new
