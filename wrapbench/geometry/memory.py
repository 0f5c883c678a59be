"""Stopping a job with an error before the system stops it with a kill."""

from pathlib import Path

import psutil

from wrapbench.errors import LimitError

_TRIFLE = 64 << 20  # bytes that are not worth asking about
_CONTAINER = Path("/sys/fs/cgroup")


def available_memory() -> int:
    """Bytes that this process can still take, within its container's limit if it has one."""
    available = int(psutil.virtual_memory().available)
    try:
        limit = int((_CONTAINER / "memory.max").read_text())
        usage = dict(line.split() for line in (_CONTAINER / "memory.stat").read_text().splitlines())
        return min(available, limit - int(usage["anon"]))
    except (OSError, ValueError, KeyError):
        return available


def require_memory(needed: int, job: str, remedy: str) -> None:
    if needed > _TRIFLE and needed > (available := available_memory()):
        raise LimitError(
            f"{job} needs {needed / 1e9:.1f} GB more memory, and {available / 1e9:.1f} GB is free. "
            + remedy
        )
