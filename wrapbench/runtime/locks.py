"""Locks between processes, which the system releases when their holder is killed.

The lock is on a file that is open for writing, as NFS passes no other exclusive lock on to its
server. That the file exists means nothing, so one that a crash leaves behind is in nobody's way.
"""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

NAME = ".wrapbench-lock"
_PAUSE = 0.05  # seconds
_ATTEMPTS = 100  # at locking a file before its holder removes it

if sys.platform == "win32":
    import msvcrt

    def _lock(handle: int) -> None:
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)

    def _release(handle: int, path: Path) -> None:
        with suppress(OSError):
            msvcrt.locking(handle, msvcrt.LK_UNLCK, 1)
        os.close(handle)
        with suppress(OSError):  # refused if the next holder already has it open
            path.unlink()

else:
    import fcntl

    def _lock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(handle: int, path: Path) -> None:
        with suppress(OSError):  # while it is still locked, so that it is never the next holder's
            path.unlink()
        os.close(handle)


@contextmanager
def locked(
    folder: Path,
    *,
    wait: bool,
    name: str = NAME,
    if_impossible: Callable[[OSError], object] = lambda _: None,
) -> Iterator[bool]:
    """Gives False if another process has the folder, or what `name` stands for in it.

    Where there are no locks to be had, it tells `if_impossible` why, and gives True.
    """
    path, handle, free = folder / name, None, True
    try:
        while (handle := _take(path)) is None and wait:
            time.sleep(_PAUSE)
        free = handle is not None
    except OSError as error:
        if_impossible(error)
    try:
        yield free
    finally:
        if handle is not None:
            _release(handle, path)


def _take(path: Path) -> int | None:
    """The locked file, or None if another process has it."""
    for _ in range(_ATTEMPTS):
        is_new = not os.path.lexists(path)
        handle = _open(path)
        try:
            _lock(handle)
            if _is_at(handle, path):
                return handle
        except (BlockingIOError, PermissionError):  # the second is from Windows and its shares
            os.close(handle)
            return None
        except OSError as error:
            if error.errno != errno.ESTALE:  # NFS's word for a file that has just been removed
                if is_new:
                    _release(handle, path)
                else:  # it may be held from a machine where locks do work
                    os.close(handle)
                raise
        os.close(handle)
    raise OSError(errno.ESTALE, "the lock file keeps changing")


def _open(path: Path) -> int:
    for _ in range(3):
        with suppress(PermissionError):  # on Windows also while the file is being removed
            return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        time.sleep(_PAUSE)
    return os.open(path, os.O_RDONLY)  # another user's; on a local disk that will do


def _is_at(handle: int, path: Path) -> bool:
    """False if the last holder has removed the file. NFS would answer a `stat` from its cache."""
    try:
        with path.open("rb") as file:
            return os.path.sameopenfile(handle, file.fileno())
    except FileNotFoundError:
        return False
