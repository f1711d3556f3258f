"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

# A file that is mounted by itself, or lies in a folder that is not ours, can only be overwritten.
_IMMOVABLE = (errno.EBUSY, errno.EXDEV, errno.EPERM, errno.EACCES)


def open_text(path: Path, mode: str = "w") -> IO[str]:
    return path.open(mode, encoding="utf-8", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[IO[str]]:
    """Open a draft for UTF-8 text, which takes the file's place once it is complete."""
    try:
        # Appending, or /dev/stdout would empty the file that it is redirected to.
        real = Path(os.path.realpath(path))
        with open_text(path, "a") if _is_stream(path) else _draft(real) as out:
            yield out
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None  # not the draft's name


def _is_stream(path: Path) -> bool:
    """Pipes, devices and open descriptors cannot be replaced."""
    descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return descriptor or (path.exists() and not path.is_file())


@contextmanager
def _draft(path: Path) -> Iterator[IO[str]]:
    folder = path.parent
    if path.exists():
        open_text(path, "a").close()  # renaming would get around a file's write protection
        if not os.access(folder, os.W_OK):
            folder = Path(tempfile.gettempdir())
    draft = folder / f".infoflow-{secrets.token_hex(8)}.tmp"
    try:
        with open_text(draft, "x") as out:
            if path.exists():
                shutil.copymode(path, draft)
            yield out
            out.flush()
            _sync(out.fileno())
        try:
            draft.replace(path)
        except OSError as error:
            if error.errno not in _IMMOVABLE:
                raise
            shutil.copyfile(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # not every file system can do better
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
