"""The primary's side. It reads the folder through connections of its own, beside the writer."""

import sqlite3
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from msgspec import msgpack
from msgspec.structs import replace

from infoflow.past.shelf import Record
from infoflow.service.ingest.writer import Writer
from infoflow.service.standby.protocol import END, Offer, frame
from infoflow.stream.durable import records
from infoflow.stream.durable.entries import joint_of
from infoflow.stream.durable.migrations import latest_format
from infoflow.stream.durable.store import DATABASE

_POLL_SECONDS = 1
_ANSWER_BYTES = 4 << 20
_ENTRY_BYTES = 256  # what an entry counts beside its body


def ship_log(writer: Writer, name: str, identity: str, branch: str, after: int) -> bytes:
    """Take a standby's word for what it has on disk, and return what follows, or wait a little."""
    store, standbys = writer.role.store, writer.role.standbys
    lineage = store.lineage
    is_ours = (identity, branch) == (lineage.identity, lineage.branch_at(after))
    if not is_ours or after > standbys.tip.position:
        return frame(_offer(writer)) + END
    standbys.confirm(name, after)
    standbys.await_news(after, _POLL_SECONDS)
    offer, bodies = _offer(writer), list[bytes]()
    if offer.position > after:
        with _snapshot(store.folder) as db:
            if not db.execute("SELECT 1 FROM log WHERE key = ?", (after + 1,)).fetchone():
                return frame(offer) + END
            bodies = _whole_joints(db, after, offer.position)
    offer.start = after
    if branch == offer.lineage.branches[-1][0]:
        offer.lineage = replace(offer.lineage, branches=())
    return b"".join([frame(offer), *map(frame, bodies), END])


def _whole_joints(db: sqlite3.Connection, after: int, last: int) -> list[bytes]:
    bodies, size, joint = list[bytes](), 0, None
    for position in range(after + 1, last + 1):
        body = records.read(db, "log", position)
        if body and (start := joint_of(body) or position) != joint:
            if size > _ANSWER_BYTES and joint:
                return bodies[: start - after - 1]  # the joint's first entries may be struck
            joint = start
        bodies.append(body)
        size += len(body) + _ENTRY_BYTES
    return bodies


def ship_checkpoint(writer: Writer, name: str) -> Generator[bytes, None, None]:
    """Yield the stored checkpoint, and as much of the history's files as it lists."""
    store, standbys = writer.role.store, writer.role.standbys
    standbys.reserve(name, store.checkpointed)
    with _snapshot(store.folder) as db:
        manifest = msgpack.decode(records.read(db, "manifest", 0))
        offer = replace(_offer(writer), start=manifest["position"])
        yield frame(offer)
        for key, kind in enumerate(manifest["parts"]):
            body = records.read(db, "checkpoint", key)
            pieces = _history(store.folder / "history", body) if kind == "past" else ()
            for piece in pieces:
                standbys.reserve(name, manifest["position"])
                yield piece
            standbys.reserve(name, manifest["position"])
            yield frame(["part", kind, body])
    yield END


def _history(folder: Path, part: bytes) -> Iterator[bytes]:
    listed = (Record(*fields) for fields in msgpack.decode(part)["records"])
    for file, size in {record.file: record.stop for record in listed}.items():
        # One that has aged out since would do so on the standby too.
        with suppress(FileNotFoundError), (folder / file).open("rb") as source:
            while data := source.read(min(size - source.tell(), _ANSWER_BYTES)):
                yield frame(["history", file, data])


def _offer(writer: Writer) -> Offer:
    store, tip = writer.role.store, writer.role.standbys.tip
    return Offer(latest_format(), store.lineage, store.settings, writer.options(), *tip)


@contextmanager
def _snapshot(folder: Path) -> Iterator[sqlite3.Connection]:
    address = f"{(folder / DATABASE).resolve().as_uri()}?mode=ro"
    with closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as db:
        db.execute("BEGIN")
        yield db
