"""Where compiled kernels are kept, and how.

Each kernel and signature has a file of its own, which appears whole or not at all. There is no
index to keep in step, so any number of processes and machines can share a folder. A process claims
the kernel that it compiles, but only to spare the others the work.
"""

import hashlib
import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import platformdirs
from llvmlite import binding

from wrapbench.errors import WrapbenchError, tell_once
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.choice import chosen
from wrapbench.runtime.locks import locked

PACKAGE = Path(__file__).parent.parent
LAYERS = (
    "geometry",
    "editing",
    "intersections",
    "checks",
    "surface",
    "wrapping",
    "repairing",
    "io",
)
_COMPLETE = "complete"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_COMPILING = (
    "wrapbench is compiling its kernels. This happens once; later runs start from the cache."
)
_COMPILING_EACH_TIME = (
    "wrapbench is compiling its kernels, and will on every run, as it has no folder to keep them "
    "in. Set NUMBA_CACHE_DIR to one that can be written to."
)
_OURS = re.compile(r"[a-z]+-[0-9a-f]{16}(-[0-9a-f]{12})?")  # the name of a folder of kernels
_UNUSED = 30 * 24 * 3600  # seconds, after which their version is taken to be gone
_PAUSE = 0.05  # seconds
_PATIENCE = 120.0  # seconds of waiting for another process, which may have been suspended


class Watcher:
    """Hears of each kernel that the cache lacks, in the thread that needs it."""

    def on_start(self) -> None:
        pass

    def is_coming(self) -> bool:
        """Whether to leave it to another process, even if that has not claimed it yet."""
        return False

    def on_wait(self) -> None:
        """Called again and again while another process compiles it. It may do work, or raise."""

    def on_saved(self, error: str | None) -> None:
        """This process has compiled it. An `error` says why it could not be kept."""

    def on_end(self) -> None:
        pass


watchers: list[Watcher] = []


class Folders(NamedTuple):
    read: tuple[Path, ...]
    write: Path | None


def source_digest(package: Path, layer: str) -> str:
    """A hash of every file that a kernel of `layer` may call into.

    Numba itself watches only the kernel's own file, and would run stale callees after an upgrade.
    """
    digest = hashlib.sha256()
    for name in ("runtime", *LAYERS[: LAYERS.index(layer) + 1]):
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _digest(*facts: object) -> str:
    return hashlib.sha256(" ".join(map(str, facts)).encode()).hexdigest()[:12]


def _features() -> tuple[Any, ...]:
    """The instructions that Numba may use."""
    if numba.config.CPU_FEATURES is not None:
        return (numba.config.CPU_FEATURES,)
    with suppress(RuntimeError):  # LLVM cannot tell on every platform
        return binding.get_host_cpu_features().flatten(), numba.config.ENABLE_AVX
    return ()


def _machine_digest() -> str:
    """A hash of all else that decides the machine code: the processor and the compiler."""
    processor = (
        binding.get_process_triple(),
        numba.config.CPU_NAME or binding.get_host_cpu_name(),
        _features(),
    )
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    options = numba.config.BOUNDSCHECK, int(numba.config.OPT), chosen()
    return _digest(processor, python, numba.__version__, llvmlite.__version__, options)


@cache
def cache_folders(layer: str) -> Folders:
    """The first place that takes the kernels of `layer`, and those that can only be read."""
    name = Path("wrapbench", f"{layer}-{source_digest(PACKAGE, layer)}-{_machine_digest()}")
    read, write = [], None
    for folder in (root / name for root in _roots()):
        if write is None and _takes_files(folder):
            write = folder
        elif os.path.isdir(folder) and not _takes_files(folder):  # noqa: PTH112 - Path's can raise
            read.append(folder)
    if write is None and (root := _private_temporary()) and _takes_files(root / name):
        write = root / name
    return Folders((write, *read) if write else tuple(read), write)


def require_folder() -> Path:
    """Where the kernels go, for one who compiles them only to have them kept."""
    folders = [cache_folders(layer).write for layer in LAYERS]
    if None in folders or folders[-1] is None:
        raise WrapbenchError(
            "There is no folder to keep compiled kernels in. Set NUMBA_CACHE_DIR to one that can "
            "be written to."
        )
    return folders[-1].parent


def is_complete() -> bool:
    """Whether all kernels were there when that was last seen to."""
    return all(
        any(os.path.isfile(folder / _COMPLETE) for folder in cache_folders(layer).read)  # noqa: PTH113
        for layer in LAYERS
    )


def is_empty() -> bool:
    """Whether not even the kernels that every job begins with are there."""
    return not any(any(folder.glob("*.kernel")) for folder in cache_folders(LAYERS[0]).read)


def mark_complete() -> None:
    for layer in LAYERS:
        if folder := cache_folders(layer).write:
            _write_whole(folder / _COMPLETE, b"")


def _roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    with suppress(RuntimeError):  # with no home, platformdirs raises or leaves the "~" in
        if (usual := platformdirs.user_cache_path()).is_absolute():
            yield usual
    yield PACKAGE / "__pycache__"


def _private_temporary() -> Path | None:
    """Loading a kernel runs its code, so nobody else may be able to put one there."""
    with suppress(OSError):
        if sys.platform == "win32":  # where each user has a temporary folder
            return Path(tempfile.gettempdir())
        root = Path(tempfile.gettempdir(), f"wrapbench-{os.geteuid()}")
        root.mkdir(0o700, exist_ok=True)
        status = root.lstat()
        is_ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()
        if is_ours and not status.st_mode & 0o077:
            return root
    return None


def _takes_files(folder: Path) -> bool:
    """By trial, as `os.access` knows nothing of quotas, or of access lists on Windows."""
    probe = folder / f".probe-{secrets.token_hex(8)}"
    try:
        _write_whole(probe, b"?")
        probe.unlink()
    except OSError:
        return False
    return True


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{secrets.token_hex(8)}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _read_whole(path: Path) -> bytes | None:
    """What follows the checksum, if that is right."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _prune(root: Path) -> None:
    """Delete the kernels of versions that nobody has run for long. Each run writes a probe."""
    for folder in root.iterdir():
        with suppress(OSError):
            if _OURS.fullmatch(folder.name) and time.time() - folder.lstat().st_mtime > _UNUSED:
                shutil.rmtree(folder)


class KernelFiles:
    """Those of one kernel, by signature."""

    _has_complained = False  # one notice stands for all kernels

    def __init__(self, function: Callable[..., Any], layer: str) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._identity, self._layer = (function.__module__, function.__code__.co_firstlineno), layer

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "KernelFiles | None":
        """None if a source file does not hold all of it, so that the cache could not tell."""
        package, _, rest = function.__module__.partition(".")
        layer = rest.partition(".")[0]
        is_ours = package == "wrapbench" and layer in LAYERS and not function.__closure__
        return cls(function, layer) if is_ours else None

    def stored(self, signature: Any) -> Iterator[bytes]:
        files = (folder / self._file(signature) for folder in cache_folders(self._layer).read)
        return filter(None, map(_read_whole, files))

    def folder_for(self, signature: Any) -> Path | None:
        """For a compiler that keeps files of its own."""
        folder = cache_folders(self._layer).write
        return folder and (folder / self._file(signature)).with_suffix("")

    def complain(self, cause: str) -> None:
        if not KernelFiles._has_complained:
            KernelFiles._has_complained = True
            tell_once(
                f"wrapbench is compiling {self._name} again, as the cache is of no use: "
                f"{cause}. If every run says this, set NUMBA_CACHE_DIR to another folder."
            )

    @contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """Waits until the cache has the kernel, or no other process is compiling it."""
        write, name = cache_folders(self._layer).write, self._file(signature)

        def is_lacking() -> bool:
            return not any(self.stored(signature))

        with ExitStack() as stack:
            if is_lacking():
                tell_once(_COMPILING if write else _COMPILING_EACH_TIME)
                for watcher in (told := list(watchers)):
                    watcher.on_start()
                    stack.callback(watcher.on_end)
                deadline = time.monotonic() + _PATIENCE
                while write and is_lacking() and time.monotonic() < deadline:
                    if not any(watcher.is_coming() for watcher in told):
                        claim = locked(write, wait=False, name=f".claim-{name}")
                        if stack.enter_context(claim):
                            break
                    for watcher in told:
                        watcher.on_wait()
                    check_cancelled()
                    time.sleep(_PAUSE)
            yield

    def store(self, signature: Any, content: bytes) -> None:
        if (folder := cache_folders(self._layer).write) is None:
            return
        failure = None
        try:
            _write_whole(folder / self._file(signature), hashlib.sha256(content).digest() + content)
            _prune(folder.parent)
        except OSError as error:
            failure = f"Compiled kernels cannot be cached in {folder.parent}: {error.strerror}."
            tell_once(failure)
        for watcher in list(watchers):
            watcher.on_saved(failure)

    def _file(self, signature: Any) -> str:
        return f"{self._name}-{_digest(*self._identity, *signature)}.kernel"
