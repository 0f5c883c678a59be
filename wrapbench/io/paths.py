"""Suffixes, and getting bytes safely from and to a path."""

import gzip
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path

from wrapbench.errors import InputError
from wrapbench.io.limits import TooLargeError, check_memory, check_unpacking
from wrapbench.runtime.cancellation import aside, check_cancelled

PathLike = str | os.PathLike[str]

_BLOCK_BYTES = 1 << 20
_ALLOWANCE = 128 << 20  # bytes that a gzip stream of any length may hold

WRITE_SUFFIXES = (
    *(".stl", ".obj", ".ply", ".off", ".glb", ".3mf", ".xyz", ".csv"),
    *(".vtp", ".vtu", ".vtk", ".vtm", ".vti", ".vtr", ".vts"),
)
READ_SUFFIXES = (
    *WRITE_SUFFIXES,
    *(".gltf", ".dae", ".step", ".stp"),
    *(".pts", ".asc", ".txt"),
    *(".vtmb", ".vtpc", ".vtkhdf", ".pvtp", ".pvtu", ".pvti", ".pvtr", ".pvts"),
)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file name must be a string or a path, not {type(path).__name__}.")
    name = os.fsdecode(path)
    if "\0" in name:
        raise InputError(f"The file name {name!r} holds a NUL character. Remove it.")
    return Path(os.path.expanduser(name))  # noqa: PTH111 - Path's raises for "~draft.stl"


def is_gzipped(path: PathLike) -> bool:
    return Path(path).name.lower().endswith(".gz")


def format_suffix(path: PathLike) -> str:
    """The suffix that names the format, in lower case: ".stl" for "a.STL.gz"."""
    _, dot, suffix = Path(path).name.lower().removesuffix(".gz").rpartition(".")
    return dot + suffix if dot else ""


def known_suffix(path: Path, known: tuple[str, ...]) -> str:
    suffix = format_suffix(path)
    if suffix not in known:
        problem = f"the suffix {suffix} is unknown" if suffix else "it has no suffix"
        raise InputError(f"{problem}. Use one of {' '.join(known)}, with or without .gz.")
    return suffix


@contextmanager
def blaming(action: str, path: Path) -> Iterator[None]:
    """Turn failures into an InputError that begins "Cannot `action` `path`"."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"Cannot {action} {path}:"):
            raise
        kind = TooLargeError if isinstance(error, TooLargeError) else InputError
        raise kind(f"Cannot {action} {path}: {error}") from None
    except OSError as error:
        reason = str(error.strerror or error).lower()
        raise InputError(f"Cannot {action} {path}: {reason}.") from error


def check_writable(path: PathLike) -> None:
    """Raise InputError now if `write` could not save to `path` later."""
    path = as_path(path)
    with blaming("write", path):
        _target(path)
        if (suffix := format_suffix(path)) in READ_SUFFIXES and suffix not in WRITE_SUFFIXES:
            raise InputError(f"{suffix} is read only. Use one of {' '.join(WRITE_SUFFIXES)}.")
        known_suffix(path, WRITE_SUFFIXES)


def _target(path: Path) -> Path:
    """The file that writing to `path` replaces, behind any links."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError("it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"the folder {target.parent} does not exist. Create it first.")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError("it is read-only or not a regular file. Choose another name.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"the folder {target.parent} is read-only. Choose another.")
    return target


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A hidden path with the same suffix to write to. It replaces `path` if the block succeeds.

    An OSError on the way, such as a full disk, becomes an InputError.
    """
    path = as_path(path)
    with blaming("write", path):
        target = _target(path)
        suffix = format_suffix(path) + (".gz" if is_gzipped(path) else "")
        partial = target.with_name(f".partial-{secrets.token_hex(6)}{suffix}")
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def save(pieces: Iterable[bytes], path: Path) -> None:
    """Write the pieces atomically, compressed if the name ends in .gz."""
    blocks = _in_blocks(pieces)
    with atomic_path(path) as partial, partial.open("wb") as file:
        if is_gzipped(path):
            with gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) as packed:
                packed.writelines(blocks)
        else:
            file.writelines(blocks)


def _in_blocks(pieces: Iterable[bytes]) -> Iterator[memoryview]:
    for piece in pieces:
        for start in range(0, len(piece), _BLOCK_BYTES):
            yield memoryview(piece)[start : start + _BLOCK_BYTES]
            check_cancelled()


def check_readable(path: Path) -> None:
    if path.is_dir():
        raise InputError("it is a folder. Name a mesh file.")
    if not path.exists():
        raise InputError("there is no such file.")
    if not path.is_file():
        raise InputError("it is not a regular file.")


def holds_gzip(path: Path) -> bool:
    """The content decides, as downloads are often unpacked without being renamed."""
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def load(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    data = _unpack(path) if holds_gzip(path) else aside(path.read_bytes)
    if not data:
        raise InputError("the file is empty.")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer. Fetch the mesh with `git lfs pull`.")
    return data


def _unpack(path: Path) -> bytes:
    data = BytesIO()
    try:
        with path.open("rb") as file, gzip.open(file) as packed:
            while data.write(packed.read(_BLOCK_BYTES)):
                check_unpacking(data.tell(), file.tell(), _ALLOWANCE, "Unpack it yourself first.")
                if data.tell() % _ALLOWANCE == 0:
                    check_memory(2 * _ALLOWANCE)
                check_cancelled()
    except EOFError:
        raise InputError("the gzip stream is cut short; the file is truncated.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip stream is damaged ({error}).") from None
    return data.getvalue()
