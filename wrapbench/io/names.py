"""Patch names on the lines of STL and OBJ files.

A character that a line cannot hold, or that other programs stop at, is written as %uXXXX. Plain
percent-encoding would not do: names such as "frame:016%16" are common.
"""

import re

from wrapbench.io.text import Warn

# OpenFOAM reads only ASCII in an STL, and only the first word of an OBJ group.
UNSAFE_IN_STL = re.compile(r"[^ -~]|%(?=u)|^ | $|(?<= ) |(?<=facet) ", re.IGNORECASE)
UNSAFE_IN_OBJ = re.compile(r"[\s\0-\x1f\x7f-\x9f\ufeff\\]|%(?=u)|^#|^d(?=efault$)")
_EMPTY = "%u----"
_ESCAPES = re.compile(r"(?:%u[0-9A-F]{4})+")


def escape(name: str, unsafe: re.Pattern[str]) -> bytes:
    def spell(match: re.Match[str]) -> str:
        return "%u" + match[0].encode("utf-16-be").hex(" ", 2).upper().replace(" ", "%u")

    return (unsafe.sub(spell, name) or _EMPTY).encode()


def unescape(raw: bytes, warn: Warn) -> str:
    def restore(match: re.Match[str]) -> str:
        return bytes.fromhex(match[0].replace("%u", "")).decode("utf-16-be", "replace")

    try:
        name = raw.decode()
    except UnicodeDecodeError:
        name = raw.decode("cp1252", "replace")
        warn(f"the name {name!r} is not UTF-8, and was read as Windows-1252.")
    return "" if name == _EMPTY else _ESCAPES.sub(restore, name)
