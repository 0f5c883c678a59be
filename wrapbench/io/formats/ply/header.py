"""The header of a PLY file: its elements and their properties."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wrapbench.errors import InputError
from wrapbench.io.cells import Cells
from wrapbench.io.text.decoding import TRUNCATED, Text, quoted

AXES = ("x", "y", "z")
INDEX_NAMES = ("vertex_indices", "vertex_index", "vertex1", "vertex2")
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **dict(char="i1", uchar="u1", short="i2", ushort="u2", int="i4", uint="u4", long="i8"),
    **dict(float="f4", double="f8", float16="f2", float32="f4", float64="f8"),
    **{f"{u}int{8 * size}": f"{u or 'i'}{size}" for u in ("", "u") for size in (1, 2, 4, 8)},
}
_HEADER_END = re.compile(rb"(?i)[\r\n][ \t]*end[_ \t]*header[ \t]*")


class Property(NamedTuple):
    name: str
    dtype: np.dtype
    size_dtype: np.dtype | None  # for a list


@dataclass
class Element:
    name: str
    declared: int
    properties: list[Property] = field(default_factory=list)
    count: int = 0
    scalars: dict[str, np.ndarray] = field(default_factory=dict)
    lists: dict[str, Cells] = field(default_factory=dict)

    @property
    def n_needed(self) -> int:
        """How many properties there are up to the last that holds geometry."""
        names = AXES if self.name == "vertex" else INDEX_NAMES
        needed = [at for at, item in enumerate(self.properties) if item.name in names]
        return needed[-1] + 1 if needed else len(self.properties)

    @property
    def indices(self) -> Cells | None:
        """The first list with a name for point indices, or else the first of any name."""
        names = [name for name in self.lists if name in INDEX_NAMES] or list(self.lists)
        return self.lists[names[0]] if names else None

    def blank(self) -> "Element":
        return Element(self.name, self.declared, self.properties)

    def disagreement(self) -> str:
        last = self.properties[self.n_needed - 1].name
        return (
            f"the rows of {self.name!r} do not match the header's properties. Read the geometry, "
            f"and ignored what follows {last!r}."
        )

    def truncated(self) -> InputError:
        return InputError(
            f"the header declares {self.declared:,} of the element {self.name!r}, but the file is "
            f"cut short after {self.count:,}. {TRUNCATED}"
        )


def parse(data: bytes) -> tuple[str, list[Element], int]:
    """The byte order or "" for text, the elements that may have rows, and where those start."""
    end = _HEADER_END.search(data)
    header = Text(data[: end.start() if end else 1 << 12])
    if not re.search(rb"(?im)(^|\r)[ \t]*ply\b", header.plain):
        raise InputError("it does not begin with 'ply', so it is not a PLY file.")
    if end is None:
        raise InputError("the header has no 'end_header'; the file is truncated.")
    order, elements = _header(header)
    filled = [e for e in elements if e.properties and (e.declared or e.name == "face")]
    if not order:
        return order, filled, end.end()
    # After a header with bare CRs, a line feed is already data.
    is_pair = end[0][:1] == b"\n" and data.startswith(b"\r\n", end.end())
    return order, filled, end.end() + 1 + is_pair


def _header(text: Text) -> tuple[str, list[Element]]:
    order, elements = None, []
    for line in re.finditer(rb"[^\r\n]+", text.plain):
        words = line[0].decode(errors="replace").partition("#")[0].split()
        try:
            match [word.lower() for word in words]:
                case ["format", name, *_]:
                    order = _ORDERS[name]
                case ["element", name, count] if int(count) >= 0:
                    elements.append(Element(name, int(count)))
                case ["property", "list", size, kind, _] if _TYPES[size][0] != "f":
                    dtypes = (np.dtype((order or "") + _TYPES[name]) for name in (kind, size))
                    elements[-1].properties.append(Property(_name(words[4]), *dtypes))
                case ["property", kind, _]:
                    dtype = np.dtype((order or "") + _TYPES[kind])
                    elements[-1].properties.append(Property(_name(words[2]), dtype, None))
                case ["format" | "element" | "property", *_]:
                    raise ValueError
        except (LookupError, ValueError):
            problem = f"{quoted(' '.join(words))} is not a valid header line."
            raise text.error(line.start(), problem) from None
        if elements and order is None:
            break
    if order is None:
        raise InputError("the header has no 'format' line before its elements.")
    return order, elements


def _name(word: str) -> str:
    standard = (*AXES, *INDEX_NAMES, "nx", "ny", "nz", "red", "green", "blue", "alpha")
    return word.lower() if word.lower() in standard else word
