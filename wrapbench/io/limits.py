"""How far a file may grow as it is read. Everything is counted before it is expanded."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from wrapbench.errors import InputError, LimitError
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.memory import available_memory

MOST_PARTS = 1_000_000
MOST_ROWS = 100_000_000  # points and cells
MOST_RATIO = 200  # of unpacked to packed bytes. Meshes reach a few tens, and zeros a thousand.
_BYTES_PER_ROW = 150  # with the copies made on the way
_TRIFLE = 64 << 20  # bytes that are not worth asking about


class TooLargeError(InputError, LimitError):
    """A file that needs more memory than there is."""


class Outline(NamedTuple):
    """What a node of a scene holds, as far as that is known before its meshes are decoded."""

    children: Sequence[Hashable] = ()  # keys of nodes
    parts: int = 1
    rows: int = 0
    copies: int = 1  # of all the above


def check_memory(needed: int) -> None:
    if needed > _TRIFLE and needed > (free := available_memory()):
        raise TooLargeError(
            f"reading it needs {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. "
            "Export fewer parts."
        )


def check_unpacking(unpacked: int, packed: int, allowance: int, remedy: str) -> None:
    """Up to `allowance` bytes may come of a file of any size."""
    if unpacked > max(allowance, MOST_RATIO * packed):
        raise InputError(
            f"it unpacks to over {allowance >> 20} MiB and over {MOST_RATIO} times its size, "
            f"which is past the limit. {remedy}"
        )


def count_parts(
    roots: Sequence[Hashable], outline_of: Callable[[Any], Outline], most: int = MOST_PARTS
) -> dict[Hashable, int]:
    """How many parts each node places, with those below it. Children come before their parents.

    Raises InputError for a scene that is past the limits, or has no end.
    """
    top = object()
    parts: dict[Hashable, int] = {}
    rows: dict[Hashable, int] = {}
    entered: dict[Hashable, Outline] = {}
    stack: list[tuple[Hashable, bool]] = [(top, False)]
    parts_met = rows_met = 0
    while stack:
        key, is_leaving = stack.pop()
        if is_leaving:
            children, own_parts, own_rows, copies = entered[key]
            parts[key] = copies * (own_parts + sum(map(parts.__getitem__, children)))
            rows[key] = copies * (own_rows + sum(map(rows.__getitem__, children)))
            _check_counts(parts[key], rows[key], most)
        elif key not in parts:
            if key in entered:
                raise InputError("its parts contain themselves.")
            entered[key] = Outline(roots, 0) if key is top else outline_of(key)
            parts_met, rows_met = parts_met + entered[key].parts, rows_met + entered[key].rows
            # Both are lower bounds, which spare the rest of the walk.
            _check_counts(max(parts_met, len(entered[key].children)), rows_met, most)
            stack.append((key, True))
            stack += [(child, False) for child in reversed(entered[key].children)]
            check_cancelled()
    check_memory(rows[top] * _BYTES_PER_ROW)
    del parts[top]
    return parts


def _check_counts(parts: int, rows: int, most_parts: int) -> None:
    if parts > most_parts:
        raise InputError(f"it places over {most_parts:,} parts. Export fewer.")
    if rows > MOST_ROWS:
        raise InputError(f"its parts come to over {MOST_ROWS:,} points and faces. Export fewer.")
