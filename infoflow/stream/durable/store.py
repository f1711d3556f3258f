"""A data folder: one checkpoint, and the log of what came after it, in SQLite."""

import logging
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import msgspec
from msgspec import msgpack

from infoflow.engine.base.errors import InputError
from infoflow.stream.durable import records
from infoflow.stream.durable.migrations import latest_format, migrate
from infoflow.stream.lineage.lineage import Lineage

log = logging.getLogger("infoflow")

DATABASE = "infoflow.sqlite"

_KEPT_BYTES = 1 << 30  # of the log behind a checkpoint
_APPLICATION = int.from_bytes(b"iflw")
# A quota or a limit on file size shows as a failed write. Either way nothing was committed.
_NO_SPACE = {"SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE"}


class StoreError(InputError):
    """The folder cannot be used."""


class DiskFullError(OSError):
    """A write found no space, and changed nothing."""


class Store:
    """Three tables of `records`. The log's keys count up by one, and are its positions."""

    def __init__(self, folder: Path, settings: dict[str, str] | None) -> None:
        """Without settings the folder must exist, and nothing written lasts before `commit`."""
        self.folder, self._is_tentative = folder, False
        self.needed_after: int | None = None  # a standby still lacks the log after this position
        if settings is None and not (folder / DATABASE).is_file():
            raise StoreError(f"{folder} is not a data folder: it has no {DATABASE}")
        with ExitStack() as stack:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(filelock.FileLock(folder / "lock", 0, thread_local=False))
                self._mark = os.open(folder / "acknowledged", os.O_RDWR | os.O_CREAT, 0o644)
            except filelock.Timeout:
                raise StoreError(f"{folder} is in use by another infoflow server") from None
            except OSError as error:
                raise StoreError(f"cannot use the folder {folder}: {error.strerror}") from None
            stack.callback(os.close, self._mark)
            with self._reading():
                self._db = sqlite3.connect(
                    folder / DATABASE, isolation_level=None, check_same_thread=False
                )
                stack.callback(self._db.close)
                self._open(settings)
            self._resources = stack.pop_all()

    def _open(self, settings: dict[str, str] | None) -> None:
        self.head = 0
        # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this does nothing.
        self._db.execute("PRAGMA fullfsync = ON")
        # The name `sqlite_schema` would need SQLite 3.33.
        if self._ask("SELECT count(*) FROM sqlite_master"):
            found = self._check_format()
        elif settings is None:
            raise StoreError(f"{self.folder} is not a data folder: its {DATABASE} is empty")
        else:
            found = 0
            self._check_head()
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        # Some builds overwrite what is deleted, so that dropping a log would write it once more.
        self._db.execute("PRAGMA secure_delete = OFF")
        self._db.execute(f"PRAGMA journal_size_limit = {16 << 20}")
        self.format = found  # before any upgrade
        if settings is None:
            self._db.execute("BEGIN IMMEDIATE")
            self._is_tentative = True
            migrate(self._db, found)
            self._load({})
            return
        if found == latest_format():
            self._load(settings)
            return
        # A start that is refused must leave the folder to the infoflow that wrote it.
        with self._writing():
            migrate(self._db, found)
            if not found:
                self._create(settings)
            self._load(settings)
        if found:
            log.info("upgraded %s from format %d to %d", self.folder, found, latest_format())

    def _load(self, settings: dict[str, str]) -> None:
        self._manifest: dict[str, Any] = msgpack.decode(self._read("manifest", 0))
        for name in settings:
            if settings[name] != (stored := self._manifest["settings"].get(name, "none")):
                raise StoreError(
                    f"{self.folder} was made with the {name} {stored}, not {settings[name]}; "
                    f"pass the same --{name}, or change it with `infoflow migrate`"
                )
        self.lineage = self._saved = msgspec.convert(self._manifest.get("lineage", {}), Lineage)
        self.head = self._ask("SELECT max(key) FROM log") or self.checkpointed
        self._check_head()

    def _check_format(self) -> int:
        version: int = self._ask("PRAGMA user_version")
        if self._ask("PRAGMA application_id") != _APPLICATION or version < 1:
            raise StoreError(f"{self.folder / DATABASE} is not an infoflow database, or is damaged")
        if version > latest_format():
            raise StoreError(
                f"{self.folder} has the format version {version}, but this infoflow reads "
                f"versions up to {latest_format()}; upgrade infoflow"
            )
        if (verdict := self._ask("PRAGMA quick_check(1)")) != "ok":
            raise self._damage(" ".join(verdict.split()))
        return version

    def _check_head(self) -> None:
        """SQLite takes a broken write-ahead log for a shorter one. The mark gives that away."""
        mark = os.read(self._mark, 20).strip()
        os.lseek(self._mark, 0, os.SEEK_SET)
        if mark.isdigit() and int(mark) > self.head:
            raise self._damage(f"its log ends at entry {self.head}, but {int(mark)} were written")

    def _create(self, settings: dict[str, str]) -> None:
        self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
        self._put("manifest", 0, msgpack.encode({"settings": settings, "position": 0, "parts": []}))

    @property
    def settings(self) -> dict[str, str]:
        return dict(self._manifest["settings"])

    def commit(self, settings: dict[str, str]) -> None:
        """Make all that was written since opening without settings last, under these."""
        self._manifest["settings"] |= settings
        with self._writing():
            self._put_manifest(self._manifest, self.lineage)
            self._is_tentative = False

    def adopt(self, lineage: Lineage) -> None:
        """Take a lineage that is stored with the next entries."""
        self.lineage = lineage

    def relabel(self, lineage: Lineage) -> None:
        """Store a lineage, and only then take it."""
        with self._writing():
            self._put_manifest(self._manifest, lineage)
        self.lineage = self._saved = lineage

    def skip(self) -> None:
        """Use a position for a change that has no entry. A checkpoint must follow."""
        self.adopt(self.lineage.branched(self.head))
        self.head += 1

    @property
    def checkpointed(self) -> int:
        """The position up to which the checkpoint covers the log."""
        return int(self._manifest["position"])

    def append(self, bodies: Sequence[bytes]) -> range:
        """Put entries on disk, all or none, and return their positions."""
        positions = range(self.head + 1, self.head + 1 + len(bodies))
        with self._writing():
            for position, body in zip(positions, bodies, strict=True):
                self._put("log", position, body)
            if self.lineage != self._saved:
                self._put_manifest(self._manifest, self.lineage)
        self.head, self._saved = self.head + len(bodies), self.lineage
        with suppress(OSError):  # the mark is only a lower bound
            self._set_mark(self.head)
        return positions

    def _set_mark(self, position: int) -> None:
        os.lseek(self._mark, 0, os.SEEK_SET)
        os.write(self._mark, b"%20d" % position)

    def strike(self, positions: Sequence[int]) -> None:
        """Empty some entries."""
        with self._writing():
            for position in positions:
                self._put("log", position, b"")

    def entries(self, stop: int, after: int = 0) -> Iterator[tuple[int, bytes]]:
        """Yield the entries after the checkpoint and before `stop`, each with its position."""
        positions = range(max(self.checkpointed, after) + 1, stop)
        return ((at, body) for at in positions if (body := self._read("log", at)))

    def save(self, parts: Iterable[tuple[str, bytes]]) -> None:
        """Replace the checkpoint by one that covers the whole log, and drop what nobody needs."""
        manifest = self._manifest | {"position": self.head}
        self._replace(manifest, self.lineage, parts, self.needed_after)

    def install(
        self,
        settings: dict[str, str],
        lineage: Lineage,
        position: int,
        parts: Iterable[tuple[str, bytes]],
    ) -> None:
        """Replace everything by another folder's checkpoint, whole or not at all."""
        self._set_mark(min(position, self.head))
        os.fsync(self._mark)
        self._replace({"settings": settings, "position": position}, lineage, parts, None)
        self.head = position

    def _replace(
        self,
        manifest: dict[str, Any],
        lineage: Lineage,
        parts: Iterable[tuple[str, bytes]],
        needed_after: int | None,
    ) -> None:
        kinds = manifest["parts"] = []
        with self._writing():
            records.clear(self._db, "checkpoint")
            if needed_after is None:
                records.clear(self._db, "log")
            else:
                records.trim(self._db, "log", needed_after, _KEPT_BYTES)
            for kind, body in parts:
                self._put("checkpoint", len(kinds), body)
                kinds.append(kind)
            self._put_manifest(manifest, lineage)
        self._manifest, self.lineage, self._saved = manifest, lineage, lineage

    def _put_manifest(self, manifest: dict[str, Any], lineage: Lineage) -> None:
        self._put("manifest", 0, msgpack.encode(manifest | {"lineage": lineage}))

    def copy_to(self, path: Path) -> None:
        try:
            self._db.execute("VACUUM INTO ?", (str(path),))
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot copy the database to {path}: {error}") from None

    def parts(self, kind: str) -> Iterator[bytes]:
        keys = [key for key, its_kind in enumerate(self._manifest["parts"]) if its_kind == kind]
        return (self._read("checkpoint", key) for key in keys)

    def close(self) -> None:
        self._resources.close()

    def _put(self, table: str, key: int, body: bytes) -> None:
        records.put(self._db, table, key, body)

    def _read(self, table: str, key: int) -> bytes:
        with self._reading():
            return records.read(self._db, table, key)

    def _ask(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _damage(self, sign: str) -> StoreError:
        return StoreError(f"{self.folder} is damaged: {sign}; restore a backup into a new folder")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeDecodeError, records.BrokenRecordError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_BUSY", *_NO_SPACE)):
                raise StoreError(f"cannot use {self.folder / DATABASE}: {error}") from None
            raise self._damage(str(error)) from None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            if not self._is_tentative:
                self._db.execute("BEGIN IMMEDIATE")
            yield
            if not self._is_tentative:
                self._db.execute("COMMIT")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname in _NO_SPACE:
                raise DiskFullError(f"the disk is full, so nothing was changed ({error})") from None
            raise
        finally:
            if self._db.in_transaction and not self._is_tentative:
                self._db.execute("ROLLBACK")
