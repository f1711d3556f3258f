"""The options of a start go into the log, so that neither a replay nor a standby needs them."""

from infoflow.engine.base.errors import InputError
from infoflow.stream.durable.ledger import Ledger, Settings
from infoflow.stream.events.window import NEVER


def note_options(
    ledger: Ledger, settings: Settings, track: bool, history: int | None, max_jump: int | None
) -> None:
    """Log those that differ from the last start's."""
    span = ledger.past.span if history is None else history or None
    if max_jump and not (span or settings.aging):
        raise InputError("--max-jump needs --window, --half-life or --history")
    if track != ledger.tracking.is_on:
        ledger.note(track=track)
    if span != ledger.past.span:
        ledger.note(history=span)
    if max_jump != ledger.clock.limit:
        ledger.note(max_jump=max_jump, now=ledger.past.now or NEVER)
