"""The structure of a PLY file: its header, and the values of each element in text or binary."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.jit import kernel
from wrapbench.geometry.vectors import Ints
from wrapbench.io.cells import Cells, ranges
from wrapbench.io.text import TRUNCATED, Block, LineReader, Text, joined, quoted, wide_encoding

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

    def truncated(self) -> InputError:
        return InputError(
            f"the header declares {self.declared:,} of the element {self.name!r}, but the file is "
            f"cut short after {self.count:,}. {TRUNCATED}"
        )


def parse(data: bytes) -> dict[str, Element]:
    """The elements, by name. Faces that come last are read to the end, whatever their count."""
    if wide_encoding(data):
        data = Text(data).data
    end = _HEADER_END.search(data)
    header = Text(data[: end.start() if end else 1 << 12])
    if not re.search(rb"(?im)(^|\r)[ \t]*ply\b", header.plain):
        raise InputError("it does not begin with 'ply', so it is not a PLY file.")
    if end is None:
        raise InputError("the header has no 'end_header'; the file is truncated.")
    order, elements = _header(header)
    filled = [element for element in elements if element.declared or element.name == "face"]
    last = filled[-1] if filled and filled[-1].name == "face" else None
    if order:
        # After a header with bare CRs, a line feed is already data.
        start = end.end() + 1 + (end[0][:1] == b"\n" and data.startswith(b"\r\n", end.end()))
        for element in filled:
            start = _read_binary(element, data, start, to_end=element is last)
    else:
        text = Text(data)
        text.refuse_binary()
        reader = LineReader(text, end.end())
        n_points = sum(element.declared for element in elements if element.name == "vertex")
        for element in filled:
            _read_text(element, reader, n_points, to_end=element is last)
        for block in reader.take(1):
            raise block.error(block.firsts[0], "there are more rows than the header declares.")
    return {element.name: element for element in filled if element.properties}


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


def _read_text(element: Element, reader: LineReader, n_points: int, to_end: bool) -> None:
    if not element.properties:
        return
    values: list[list[np.ndarray]] = [[] for _ in element.properties]
    sizes: list[list[np.ndarray]] = [[] for _ in element.properties]
    for block in reader.take(None if to_end else element.declared):
        element.count += block.n_lines
        heads, ends = block.firsts[:-1], block.firsts[1:]
        problem = f"the row does not match the header's properties of {element.name!r}. {TRUNCATED}"
        cursor = heads
        for index, item in enumerate(element.properties):
            block.refuse(cursor >= ends, heads, problem)
            tokens, cursor = cursor, cursor + 1
            if item.size_dtype is not None:
                counts = block.integers(tokens)
                block.refuse((counts < 0) | (cursor + counts > ends), heads, problem)
                sizes[index].append(counts)
                tokens, cursor = ranges(cursor, counts), cursor + counts
            values[index].append(_text_values(block, tokens, element, item, n_points))
        block.refuse(cursor != ends, heads, problem)
    if element.count < element.declared and not to_end:
        raise element.truncated()
    for item, parts, size_parts in zip(element.properties, values, sizes, strict=True):
        if item.size_dtype is None:
            element.scalars[item.name] = joined(parts)
        else:
            element.lists[item.name] = Cells.of_sizes(joined(size_parts), joined(parts))


def _text_values(
    block: Block, tokens: Ints, element: Element, item: Property, n_points: int
) -> np.ndarray:
    if element.name == "vertex" and item.name in AXES:
        return block.coordinates(tokens)
    if item.name in INDEX_NAMES:
        ids = block.integers(tokens)
        lowest = -1 if element.name == "tristrips" else 0
        problem = f"the index {{}} is out of range for {n_points} points, counted from 0."
        block.refuse((ids < lowest) | (ids >= n_points), tokens, problem)
        return ids
    values = block.numbers(tokens)
    with np.errstate(invalid="ignore", over="ignore"):
        typed = values.astype(item.dtype)
    return typed if item.dtype.kind != "f" and (typed == values).all() else values


def _read_binary(element: Element, data: bytes, start: int, to_end: bool) -> int:
    """Fill in the element from `data[start:]`, and return where it ends."""
    if not element.properties:
        return start
    rows = _row_starts(element, data, start, element.declared)
    element.count = len(rows) - 1
    if to_end and data[rows[-1] :].strip(b"\0\x1a \t\r\n"):
        if element.count < element.declared:
            raise element.truncated()
        rows = _row_starts(element, data, start, len(data))
        if data[rows[-1] :].strip(b"\r\n"):
            raise InputError("there is more data than the header declares, and it is not faces.")
        element.count = len(rows) - 1
    elif element.count < element.declared and not to_end:
        raise element.truncated()

    def gather(dtype: np.dtype, positions: Ints) -> np.ndarray:
        length = max(len(data) - dtype.itemsize + 1, 0)
        values = np.ndarray(length, dtype, data, strides=(1,))[positions]
        return values.astype(dtype.newbyteorder("="), copy=False)

    cursor = rows[:-1].copy()
    for item in element.properties:
        if item.size_dtype is None:
            element.scalars[item.name] = gather(item.dtype, cursor)
            cursor += item.dtype.itemsize
            continue
        sizes = gather(item.size_dtype, cursor).astype(np.int64)
        cursor += item.size_dtype.itemsize
        parts = [
            gather(item.dtype, ranges(cursor[piece], sizes[piece], item.dtype.itemsize))
            for piece in (slice(at, at + (1 << 16)) for at in range(0, len(sizes), 1 << 16))
        ]
        element.lists[item.name] = Cells.of_sizes(sizes, joined(parts))
        cursor += sizes * item.dtype.itemsize
    return int(rows[-1])


def _row_starts(element: Element, data: bytes, start: int, most: int) -> Ints:
    """Where each of up to `most` whole rows starts, and where the last one ends."""
    # For each property: the bytes of a list's size, or 0, and the bytes of a value.
    layout = np.array(
        [
            (0 if size is None else size.itemsize, kind.itemsize)
            for _, kind, size in element.properties
        ]
    )
    shortest = int(np.where(layout[:, 0], layout[:, 0], layout[:, 1]).sum())
    most = min(most, max(len(data) - start, 0) // shortest)
    if not layout[:, 0].any():
        return start + shortest * np.arange(most + 1)
    big_endian = any(size is not None and size.str[0] == ">" for *_, size in element.properties)
    rows = np.empty(most + 1, np.int64)
    rows[0] = start
    return rows[: walk_rows(np.frombuffer(data, np.uint8), layout, big_endian, rows) + 1]


@kernel
def walk_rows(data: Ints, layout: Ints, big_endian: bool, rows: Ints) -> int:
    """Fill in `rows` from its first entry on, and return the number of whole rows."""
    at = rows[0]
    for row in range(len(rows) - 1):
        for item in range(len(layout)):
            size_bytes, value_bytes = layout[item, 0], layout[item, 1]
            if at + size_bytes > len(data):
                return row
            size = 0 if size_bytes else 1
            for byte in range(size_bytes):
                size = size * 256 + data[at + (byte if big_endian else size_bytes - 1 - byte)]
                if size > len(data):
                    return row
            at += size_bytes + size * value_bytes
        if at > len(data):
            return row
        rows[row + 1] = at
    return len(rows) - 1
