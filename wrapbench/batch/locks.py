"""Locks between processes, which the system releases when their holder is killed."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":

    def _take(folder: Path, wait: bool) -> int:
        while True:
            try:
                return os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
            except FileExistsError:
                if not wait:
                    raise BlockingIOError from None
            time.sleep(0.05)

else:
    import fcntl

    def _take(folder: Path, wait: bool) -> int:
        handle = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError:
            os.close(handle)
            raise
        return handle


@contextmanager
def locked(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Gives False if another process has the folder. A file system without locks gives True."""
    handle, free = None, True
    with suppress(OSError):
        try:
            handle = _take(folder, wait)
        except BlockingIOError:
            free = False
    try:
        yield free
    finally:
        if handle is not None:
            os.close(handle)
