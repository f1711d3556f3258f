"""Putting a primary's checkpoint in the place of all that a folder holds."""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec import msgpack
from msgspec.structs import replace

from infoflow.past.shelf import Record, sync_paths
from infoflow.service.standby.protocol import Offer
from infoflow.stream.durable.store import DATABASE, Store


def install(store: Store, offer: Offer, pieces: Iterator[Any]) -> None:
    """The history's files get new names, so that only the store's commit makes them count."""
    assert offer.start is not None
    folder, names = store.folder / "history", dict[str, str]()

    def renamed(file: str) -> str:
        version = int(file.partition("-")[0])
        return names.setdefault(file, f"{version:016}-{secrets.token_hex(4)}")

    def parts() -> Iterator[tuple[str, bytes]]:
        written = set()
        for what, name, body in pieces:
            if what == "history":
                folder.mkdir(exist_ok=True)
                written.add(path := folder / renamed(name))
                with path.open("ab") as out:
                    out.write(body)
            elif name == "past":
                past = msgpack.decode(body)
                listed = [Record(*fields) for fields in past["records"]]
                for record in listed:
                    record.file = renamed(record.file)
                yield name, msgpack.encode(past | {"records": [r.fields() for r in listed]})
            else:
                yield name, body
        if written:
            sync_paths([*written, folder, store.folder])

    try:
        store.install(offer.settings, replace(offer.lineage, role="standby"), offer.start, parts())
    except OSError:
        for name in names.values():
            (folder / name).unlink(missing_ok=True)
        raise


def set_aside(store: Store) -> Path:
    """Copy the folder into a new one within it, which can be served."""
    name = f"dropped-epoch-{store.lineage.epoch}-{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-"
    copy = Path(tempfile.mkdtemp(prefix=name, dir=store.folder))
    try:
        store.copy_to(copy / DATABASE)
        if os.path.isdir(history := store.folder / "history"):
            shutil.copytree(history, copy / "history")
        sync_paths([*copy.rglob("*"), copy, store.folder])
    except OSError:
        shutil.rmtree(copy)
        raise
    return copy
