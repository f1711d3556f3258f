"""The formats of a data folder, each as the step that leads to it from the one before.

A new folder takes all steps, and an old one those it lacks, so the rest of the code knows only the
latest format. The steps share one transaction: a folder is upgraded whole or not at all.

To change what is stored, append a step; a released step never changes. A step may rewrite records
with `records`. It may be empty if old records stay readable, as when `Entry` gains a last field
with a default: the new number still keeps an older infoflow from misreading the folder.
"""

from collections.abc import Callable
from sqlite3 import Connection


def _to_format_1(db: Connection) -> None:
    for table in ("manifest", "checkpoint", "log"):
        db.execute(f"CREATE TABLE {table} (key INTEGER PRIMARY KEY, crc, body)")


def _to_format_2(db: Connection) -> None:
    """Records may span rows, and log entries are packed by column and may be joined.

    Nothing is copied: a record of format 1 is a single chunk, and `entries` reads both kinds.
    """
    db.execute("CREATE TABLE overflow (owner, key, start, body, PRIMARY KEY (owner, key, start))")


def _to_format_3(db: Connection) -> None:
    """Entries may be notes or have a wall time. Checkpoints may hold tracking, the past, parts.

    The manifest may hold a lineage, and the log may start before the checkpoint.
    """


STEPS: list[Callable[[Connection], None]] = [_to_format_1, _to_format_2, _to_format_3]


def latest_format() -> int:
    return len(STEPS)


def migrate(db: Connection, found: int) -> None:
    """Bring a database to the latest format, within the caller's transaction. 0 is an empty one."""
    for version, step in enumerate(STEPS[found:], found + 1):
        step(db)
        db.execute(f"PRAGMA user_version = {version}")
