"""Opening a file or a pipe, and undoing its compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import select
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

from infoflow.engine.base.errors import InputError, show
from infoflow.stream.readers.common.tally import Tally

Progress: TypeAlias = Callable[[int, int], None]
"""Told the bytes read so far, and the file's size."""

CHUNK = 1 << 18
_OPENING_COMMENTS = re.compile(rb"\A(?:%[^\r\n]*+[\r\n]++)*+")  # Pajek's look like KONECT's
_MOST_COMMENTS = 1 << 20
_HEAD = 4096
_MAX_LAYERS = 3
_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd|zip)\Z", re.IGNORECASE)
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
}
SPREADSHEET = "a spreadsheet or another office document; save the sheet as CSV"


class Bytes(io.RawIOBase):
    """A stream whose start can be looked at. Unless `patient`, a read returns what has arrived.

    It has no lock: a thread that waits inside a buffered reader would abort Python's exit.
    """

    def __init__(self, read: Callable[[int], bytes], patient: bool) -> None:
        self._read, self._patient, self._ahead, self._ended = read, patient, b"", False

    def head(self) -> bytes:
        """Return opening comments and 4 KiB more, not waiting past a line end unless patient."""
        while True:
            rest = _OPENING_COMMENTS.sub(b"", self._ahead, count=1)
            enough = len(rest) >= _HEAD or (not self._patient and re.search(rb"[\r\n]", rest))
            if enough or self._ended or len(self._ahead) >= _MOST_COMMENTS:
                return self._ahead[: len(self._ahead) - len(rest) + _HEAD]
            self._ahead += self._more(CHUNK)

    def ahead(self) -> tuple[bytes, bool]:
        """Return a long start, or from a live pipe what is at hand, and whether that is all."""
        while self._patient and len(self._ahead) < CHUNK and not self._ended:
            self._ahead += self._more(CHUNK)
        return self._ahead, self._ended

    @property
    def exhausted(self) -> bool:
        """Whether the end is known to have been reached."""
        return self._ended and not self._ahead

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(iter(lambda: self.read(CHUNK), b""))
        while len(self._ahead) < (size if self._patient else min(size, 1)) and not self._ended:
            self._ahead += self._more(max(size - len(self._ahead), _HEAD))
        taken, self._ahead = self._ahead[:size], self._ahead[size:]
        return taken

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _more(self, size: int) -> bytes:
        data = self._read(size)
        self._ended = not data
        return data


class Opened(NamedTuple):
    data: Bytes  # decompressed
    name: str  # without folders and the suffix of a compression


class Upload(NamedTuple):
    """A file in memory. Its name is never a path."""

    name: str
    data: bytes | bytearray
    most: int  # bytes that it may unpack to


class ExpansionError(Exception):
    """No InputError, so that no reader takes it for a fault of its format."""

    def __init__(self, most: int) -> None:
        super().__init__(f"the file unpacks to over the limit of {most / 2**20:g} MiB")


@contextmanager
def open_input(
    path: str | os.PathLike[str] | Upload,
    tally: Tally,
    progress: Progress | None = None,
    patient: bool = True,
) -> Iterator[Opened]:
    """Open a file, or standard input for `-`. Faults in reading it become `InputError`."""
    given, most = (path.name, path.most) if isinstance(path, Upload) else (path, sys.maxsize)
    tally.most_bytes = most if isinstance(path, Upload) else None
    try:
        with ExitStack() as stack:
            raw = _standard_input() if path == "-" else stack.enter_context(_open(path))
            patient = patient or raw.seekable()
            data, name = Bytes(_reader(raw, progress), patient), os.path.basename(given)
            for _ in range(_MAX_LAYERS):
                head = data.head()
                kind = next((kind for kind, magic in _MAGIC.items() if magic.match(head)), None)
                if kind is None:
                    break
                if kind == "zip":
                    read, inner = _unzip(data, stack, most)
                    if inner is None:
                        data = Bytes(read, patient=True)
                        break
                    name = inner
                else:
                    read, name = _decompress(kind, data), _SUFFIX.sub("", name)
                tally.describe(kind)
                data = Bytes(_bounded(read, most), patient)
            yield Opened(data, name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {show(os.fspath(given))}: {reason}") from None


def _standard_input() -> Any:
    if sys.stdin is None:
        raise OSError("standard input is closed")
    buffer: Any = sys.stdin.buffer
    return getattr(buffer, "raw", buffer)


def _bounded(read: Callable[[int], bytes], most: int) -> Callable[[int], bytes]:
    total = 0

    def counted(size: int) -> bytes:
        nonlocal total
        data = read(size)
        if (total := total + len(data)) > most:
            raise ExpansionError(most)
        return data

    return counted


def _open(path: str | os.PathLike[str] | Upload) -> io.FileIO | io.BytesIO:
    if isinstance(path, Upload):
        return io.BytesIO(path.data)
    try:
        return io.FileIO(path)
    except ValueError as error:  # a NUL in the path
        raise OSError(error) from None


def _reader(raw: Any, progress: Progress | None) -> Callable[[int], bytes]:
    def read(size: int) -> bytes:
        data: bytes | None
        while (data := raw.read(size)) is None:  # a pipe that was left non-blocking
            select.select([raw], [], [])
        if progress and raw.seekable():
            progress(raw.tell(), os.fstat(raw.fileno()).st_size)
        return bytes(data)

    return read


def _decompress(kind: str, data: Any) -> Callable[[int], bytes]:
    if kind == "zstd":
        return _unzstd(data)
    if kind == "gzip":
        return gzip.GzipFile(fileobj=data, mode="rb").read1
    return (bz2.BZ2File(data) if kind == "bzip2" else lzma.LZMAFile(data)).read1


def _unzstd(data: Bytes) -> Callable[[int], bytes]:
    """Use Python's own module, which 3.14 brought, or else PyArrow's."""
    try:
        zstd = import_module("compression.zstd")
        unpack, fault = zstd.ZstdFile(data).read1, zstd.ZstdError
    except ImportError:
        try:
            arrow = import_module("pyarrow")
        except ImportError:
            raise OSError("zstd needs Python 3.14 or pyarrow; or pipe it from `zstd -dc`") from None
        unpack, fault = arrow.CompressedInputStream(data, "zstd").read, arrow.ArrowException

    def read(size: int) -> bytes:
        try:
            return bytes(unpack(size))
        except fault as error:
            raise OSError(error) from None

    return read


def _unzip(data: Bytes, stack: ExitStack, most: int) -> tuple[Callable[[int], bytes], str | None]:
    """Return the one file and its name, or else a workbook as it is, with no name.

    An archive lists its files at its end, so it is copied to where one can seek.
    """
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(data, copy)
    try:
        archive = stack.enter_context(zipfile.ZipFile(copy))
        if sum(part.file_size for part in archive.infolist()) > most:
            raise ExpansionError(most)
        if "xl/workbook.xml" in archive.namelist():
            copy.seek(0)
            return copy.read, None
        if any(name.endswith(".npy") for name in archive.namelist()):
            raise OSError(
                "it is NumPy's .npz, which is not read; load it, and call infoflow.cluster"
            )
        if {"[Content_Types].xml", "mimetype", "Index/Document.iwa"} & set(archive.namelist()):
            raise OSError(f"it is {SPREADSHEET}")
        names = [n for n in archive.namelist() if not re.search(r"/\Z|__MACOSX/|\.DS_Store", n)]
        if len(names) != 1:
            raise OSError(f"the archive holds {len(names)} files; unzip it, and pass one of them")
        return stack.enter_context(archive.open(names[0])).read, os.path.basename(names[0])
    except (RuntimeError, ValueError) as error:  # a password, or an unknown method
        raise OSError(f"{error}; unzip it first") from None
