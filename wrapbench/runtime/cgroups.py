"""The limits that Linux's control groups, of either version, put on this process.

Docker, Kubernetes, Slurm and systemd all work through them. A limit may be set on the process's own
group or on any above it, and then counts what all the groups below that one use.
"""

import math
import os
import re
import time
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def memory_rooms() -> Iterator[int]:
    """The bytes that are left under each limit. Cached files do not count, as they give way."""
    for group in _groups(ROOT, "memory"):
        words = _text(group / "memory.stat").split()
        pairs = zip(words[::2], words[1::2], strict=False)
        figures = {name: int(value) for name, value in pairs if value.isdecimal()}
        # Past `memory.high` a job is not killed, but slowed almost to a halt.
        limits = _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        if "hierarchical_memory_limit" in figures:  # also of groups that a container cannot see
            limits.append(figures["hierarchical_memory_limit"])
        held = [figures[n] for n in ("anon", "total_rss") if n in figures]
        if held:
            used = held[0] + figures.get("total_shmem", figures.get("shmem", 0))
        else:
            used = sum(_numbers(group, "memory.current", "memory.usage_in_bytes"))
        yield from (limit - used for limit in limits)


def core_limits() -> tuple[int, ...]:
    """Each quota of processor time, as the number of threads that can use it up."""
    return _quotas(ROOT, int(time.monotonic()))


@lru_cache(1)
def _quotas(root: Path, _second: int) -> tuple[int, ...]:
    """Read once a second at most, as a small wrap asks dozens of times."""
    limits = []
    for group in _groups(root, "cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota and period:
                limits.append(math.ceil(quota / period))
    return tuple(limits)


@cache
def _groups(root: Path, controller: str) -> tuple[Path, ...]:
    """The folders of this process's group, and of those above it that are mounted."""
    memberships = re.findall(r"(?m)^\d+:([^:\n]*):(.*)$", _text(root / "proc/self/cgroup"))
    paths = {name: path for names, path in memberships for name in names.split(",")}
    is_v1 = controller in paths  # a controller belongs to one version, and 2 lists none
    own = PurePosixPath(paths.get(controller if is_v1 else "", "/"))
    folders = []
    for shown, place in _mounts(root, controller if is_v1 else None):
        mount = root / place.lstrip("/")
        if own.is_relative_to(shown) and ".." not in (below := own.relative_to(shown)).parts:
            folders += [mount / group for group in (below, *below.parents)]
    return tuple(dict.fromkeys(folders))


def _mounts(root: Path, v1_controller: str | None) -> list[tuple[str, str]]:
    """Of each mount of a hierarchy, the group that is at its top, and where it is mounted."""
    found = []
    line = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for shown, place, kind, options in re.findall(line, _text(root / "proc/self/mountinfo")):
        if v1_controller in options.split(",") if v1_controller else kind == "cgroup2":
            found.append((_unescaped(shown), _unescaped(place)))
    return found or [("/", f"/sys/fs/cgroup/{v1_controller or ''}")]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(group: Path, *names: str) -> list[int]:
    """Those in the files that exist. "max" and -1, which mean no limit, are left out."""
    return [int(word) for name in names for word in _text(group / name).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
