"""The messages that bring an empty shard to the state of a given one, in a temporary file."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO

from infoflow.stream.engines.core import CoreLostError

log = logging.getLogger("infoflow")

_HEADER = 8


class Script:
    """One that could not be written gives its space back, and is no longer whole."""

    def __init__(self, new_file: Callable[[], IO[bytes]]) -> None:
        self._new_file = new_file
        self._file: IO[bytes] | None = None
        self.is_whole = True
        self.size = 0

    def append(self, message: bytes) -> None:
        if not self.is_whole:
            return
        try:
            self._file = self._file or self._new_file()
            self._file.write(len(message).to_bytes(_HEADER))
            self._file.write(message)
            self.size += _HEADER + len(message)
        except OSError as error:
            log.warning("cannot keep a shard's copy (%s); losing it would rebuild all", error)
            self.close()

    def __iter__(self) -> Iterator[bytes]:
        at = 0
        while self._file and at < self.size:
            try:
                self._file.seek(at)
                message = self._file.read(int.from_bytes(self._file.read(_HEADER)))
                self._file.seek(self.size)
            except OSError as error:
                self.close()
                raise CoreLostError(f"cannot read a shard's copy ({error})") from None
            at += _HEADER + len(message)
            yield message

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # it would write what is buffered
                self._file.close()
        self._file, self.is_whole, self.size = None, False, 0
