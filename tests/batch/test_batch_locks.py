"""The lock on a folder: here, and under the rules of NFS and of Windows, which are mocked."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Lock
from types import SimpleNamespace

import pytest
import shapes

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.runtime import locks

fcntl = pytest.importorskip("fcntl")
flock = fcntl.flock


def flock_on_nfs(handle, how):
    if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "Bad file descriptor")
    flock(handle, how)


def locks_on_windows(monkeypatch):
    """There a busy lock is a PermissionError, and a file that is open cannot be removed."""
    opened = []

    def locking(handle, how, _):
        try:
            flock(handle, how)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    def tracked_open(*arguments):
        with turn:
            opened.append(os.open(*arguments))
            return opened[-1]

    def tracked_close(handle):
        with turn:
            opened.remove(handle)
            os.close(handle)

    def guarded_unlink(path, *arguments, **options):
        with turn:
            if opened:
                raise PermissionError(errno.EACCES, "In use by another process")
            unlink(path, *arguments, **options)

    turn, unlink = Lock(), os.unlink
    taking = fcntl.LOCK_EX | fcntl.LOCK_NB
    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK=taking, LK_UNLCK=fcntl.LOCK_UN)
    with monkeypatch.context() as importing:
        importing.setitem(sys.modules, "msvcrt", msvcrt)
        importing.setattr(sys, "platform", "win32")
        module = {}
        exec(Path(locks.__file__).read_text(), module)
    module["os"] = SimpleNamespace(**vars(os) | {"open": tracked_open, "close": tracked_close})
    monkeypatch.setattr(os, "unlink", guarded_unlink)
    return module["locked"]


@pytest.fixture(params=["local", "NFS", "Windows"])
def locked(request, monkeypatch):
    if request.param == "NFS":
        monkeypatch.setattr(fcntl, "flock", flock_on_nfs)
    return locks_on_windows(monkeypatch) if request.param == "Windows" else locks.locked


def test_a_folder_has_one_holder_and_is_left_clean(locked, tmp_path):
    with locked(tmp_path, wait=False) as first:
        for _ in range(2):
            with locked(tmp_path, wait=False) as second:
                assert first and not second
    assert list(tmp_path.iterdir()) == []


def test_the_file_of_a_killed_holder_is_in_nobodys_way(locked, tmp_path):
    code = (
        "import os, pathlib; from wrapbench.runtime.locks import locked\n"
        "with locked(pathlib.Path(), wait=False): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / locks.NAME).exists()
    with locked(tmp_path, wait=False) as first, locked(tmp_path, wait=False) as second:
        assert first and not second
    assert list(tmp_path.iterdir()) == []


def test_those_who_wait_take_turns(locked, tmp_path):
    def count_up(_):
        with locked(tmp_path, wait=True):
            count.write_text(str(int(count.read_text()) + 1))

    count = tmp_path / "count"
    count.write_text("0")
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(count_up, range(600)))
    assert count.read_text() == "600"


@pytest.mark.parametrize("is_stale", [False, True])
def test_a_file_that_is_removed_before_it_is_locked_does_not_count(is_stale, tmp_path, monkeypatch):
    def too_late(handle, how):
        monkeypatch.undo()
        (tmp_path / locks.NAME).unlink()
        if is_stale:
            raise OSError(errno.ESTALE, "Stale file handle")
        flock(handle, how)

    monkeypatch.setattr(fcntl, "flock", too_late)
    with locks.locked(tmp_path, wait=False) as first, locks.locked(tmp_path, wait=False) as second:
        assert first and not second


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_without_locks_a_batch_warns_and_spares_anothers_work(
    number, tmp_path, monkeypatch, capsys
):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    for folder in ("in", "out/.partial-batch-other"):
        (tmp_path / folder).mkdir(parents=True)
    wb.write(shapes.poly(shapes.box()), tmp_path / "in" / "a.stl")
    assert main(["batch", str(tmp_path / "in"), str(tmp_path / "out"), "--alpha", "20%"]) == 0
    assert f"cannot be locked ({os.strerror(number)})" in capsys.readouterr().err
    left = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert left == [".partial-batch-other", "a.stl", "report.jsonl"]
