"""Names on the lines of STL and OBJ files, and in XML.

A character that a line cannot hold, or that other programs stop at, is written as %uXXXX. Plain
percent-encoding would not do: names such as "frame:016%16" are common.
"""

import html
import re
from itertools import accumulate

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.io.text.decoding import Warn

# OpenFOAM reads only ASCII in an STL, and only the first word of an OBJ group.
UNSAFE_IN_STL = re.compile(r"[^ -~]|%(?=u)|^ | $|(?<= ) |(?<=facet) ", re.IGNORECASE)
UNSAFE_IN_OBJ = re.compile(r"[\s\0-\x1f\x7f-\x9f\ufeff\\]|%(?=u)|^#|^d(?=efault$)")
_DROPPED_BY_OPENFOAM = re.compile(rb"""[\s"'/;{}]""")
# XML has no way to hold most control characters. In it, only their escapes are restored.
_XML_CODE = r"u(?:00[01][0-9A-F]|FFF[EF]|0025)"
_UNSAFE_IN_XML = re.compile(rf"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|%(?={_XML_CODE})")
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


def xml_attribute(name: str | bytes) -> str:
    """What goes between the quotes. VTK gives a name that is not UTF-8 as bytes."""
    name = name.decode("latin-1") if isinstance(name, bytes) else name
    return xml_quoted(escape(name, _UNSAFE_IN_XML).decode()) if name else ""


def xml_quoted(text: str) -> str:
    """Tabs and line ends would be read as blanks, unless they are references."""
    return re.sub(r"[\t\r\n]", lambda match: f"&#{ord(match[0])};", html.escape(text))


def from_xml(name: str) -> str:
    return re.sub(f"%{_XML_CODE}", lambda match: restored(match[0]), name)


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
