"""Patch names on the lines of STL and OBJ files.

A character that a line cannot hold, or that other programs stop at, is written as %uXXXX. Plain
percent-encoding would not do: names such as "frame:016%16" are common.
"""

import re
from itertools import accumulate

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.io.text.decoding import Warn

# OpenFOAM reads only ASCII in an STL, and only the first word of an OBJ group.
UNSAFE_IN_STL = re.compile(r"[^ -~]|%(?=u)|^ | $|(?<= ) |(?<=facet) ", re.IGNORECASE)
UNSAFE_IN_OBJ = re.compile(r"[\s\0-\x1f\x7f-\x9f\ufeff\\]|%(?=u)|^#|^d(?=efault$)")
_DROPPED_BY_OPENFOAM = re.compile(rb"""[\s"'/;{}]""")
_MOST_LISTED = 5
_EMPTY = "%u----"
_ESCAPES = re.compile(r"(?:%u[0-9A-F]{4})+")


def escape(name: str, unsafe: re.Pattern[str]) -> bytes:
    def spell(match: re.Match[str]) -> str:
        return "%u" + match[0].encode("utf-16-be").hex(" ", 2).upper().replace(" ", "%u")

    return (unsafe.sub(spell, name) or _EMPTY).encode()


def unescape(raw: bytes, warn: Warn) -> str:
    try:
        name = raw.decode()
    except UnicodeDecodeError:
        name = raw.decode("cp1252", "replace")
        warn(f"the name {name!r} is not UTF-8, and was read as Windows-1252.")
    return restored(name)


def restored(name: str) -> str:
    def restore(match: re.Match[str]) -> str:
        return bytes.fromhex(match[0].replace("%u", "")).decode("utf-16-be", "replace")

    return "" if name == _EMPTY else _ESCAPES.sub(restore, name)


def warn_of_openfoam(names: list[str], ids: Ints, unsafe: re.Pattern[str], warn: Warn) -> None:
    """Of the patches in use, name those that OpenFOAM would take for one, lose, or stop at."""
    seen: dict[bytes, list[str]] = {}
    for name in dict.fromkeys(names[patch] for patch in np.unique(ids).tolist()):
        seen.setdefault(_DROPPED_BY_OPENFOAM.sub(b"", escape(name, unsafe)), []).append(name)
    dropped = "as it drops blanks and the characters \"'/;{} from names"
    if lost := seen.pop(b"", []):
        warn(f"OpenFOAM would leave no name to {_listed(lost)}, {dropped}. Rename them.")
    for same in [same for same in seen.values() if len(same) > 1][:_MOST_LISTED]:
        warn(f"OpenFOAM would merge {_listed(same)}, {dropped}. Rename them.")
    if unbalanced := [name for same in seen.values() for name in same if not _is_balanced(name)]:
        warn(f"OpenFOAM can stop at the unbalanced bracket of {_listed(unbalanced)}. Remove it.")


def _is_balanced(name: str) -> bool:
    depths = list(accumulate(((char == "(") - (char == ")") for char in name), initial=0))
    return min(depths) == 0 == depths[-1]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"the patch{'es' * (len(names) > 1)} {', '.join(map(repr, names[:_MOST_LISTED]))}{more}"
