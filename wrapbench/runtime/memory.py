"""Stopping a job with an error before the system stops it with a kill."""

import sys

import psutil

from wrapbench.errors import LimitError
from wrapbench.runtime import cgroups

_TRIFLE = 64 << 20  # bytes that are not worth asking about


def available_memory() -> int:
    """Bytes that this process can still take, of the machine's and within every limit on it."""
    return max(min([int(psutil.virtual_memory().available), *_rooms()]), 0)


def _rooms() -> list[int]:
    """What is left under each limit: those of a container or a job, and those of `ulimit`."""
    rooms = list(cgroups.memory_rooms())
    if sys.platform == "linux":
        import resource

        taken = psutil.Process().memory_info()
        for kind, used in ((resource.RLIMIT_AS, taken.vms), (resource.RLIMIT_DATA, taken.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(limit - used)
    return rooms


def require_memory(needed: int, job: str, remedy: str) -> None:
    if needed > _TRIFLE and needed > (available := available_memory()):
        is_limited = any(room < psutil.virtual_memory().available for room in _rooms())
        where = " under the limit on this container, job or shell" if is_limited else ""
        raise LimitError(
            f"{job} needs {needed / 1e9:.1f} GB more memory, and {available / 1e9:.1f} GB is "
            f"free{where}. {remedy}"
        )
