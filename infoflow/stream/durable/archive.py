"""A checkpoint as one file, for an engine that has no data folder.

The file is a signature, the number of the data folder's format, a checksum, and the parts.
"""

import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from infoflow.engine.base.errors import InputError
from infoflow.stream.durable.migrations import latest_format

_SIGNATURE = b"\x89infoflow engine\n"


class Archive:
    def __init__(self) -> None:
        self._parts: list[tuple[str, bytes]] = []

    def save(self, parts: Iterable[tuple[str, bytes]]) -> None:
        self._parts += parts

    def parts(self, kind: str) -> Iterator[bytes]:
        return (body for its_kind, body in self._parts if its_kind == kind)

    def write(self, out: IO[bytes]) -> None:
        pieces = [piece for kind, body in self._parts for piece in (kind.encode(), body)]
        pieces = [each for piece in pieces for each in (len(piece).to_bytes(8), piece)]
        crc = 0
        for piece in pieces:
            crc = zlib.crc32(piece, crc)
        out.writelines([_SIGNATURE, latest_format().to_bytes(4), crc.to_bytes(4), *pieces])

    @classmethod
    def read(cls, path: Path) -> "Archive":
        with path.open("rb") as source:
            if source.read(len(_SIGNATURE)) != _SIGNATURE:
                raise InputError(f"{path} is not a file that Engine.save wrote")
            version, crc = int.from_bytes(source.read(4)), int.from_bytes(source.read(4))
            data = source.read()
        if version > latest_format():
            raise InputError(
                f"{path} has the format version {version}, but this infoflow reads "
                f"versions up to {latest_format()}; upgrade infoflow"
            )
        if not data or zlib.crc32(data) != crc:
            raise InputError(f"{path} is damaged: it fails its checksum")
        archive, pieces, at = cls(), [], 0
        while at < len(data):
            start, at = at + 8, at + 8 + int.from_bytes(data[at : at + 8])
            pieces.append(data[start:at])
        archive.save(zip(map(bytes.decode, pieces[::2]), pieces[1::2], strict=True))
        return archive
