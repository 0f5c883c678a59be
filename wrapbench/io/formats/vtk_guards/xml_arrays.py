"""The arrays of a VTK XML file as they are stored: text, base64 or raw, and compressed or not."""

import binascii
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from vtkmodules import vtkIOCore

from wrapbench.io.text.decoding import numbers_in

_BEST_COMPRESSION = 10_000  # LZMA on a constant array stays below this
_ROOT = re.compile(rb"<VTKFile\b[^>]*>")
_APPENDED = re.compile(rb"<AppendedData\b[^>]*>\s*_?")
_TAG = re.compile(rb"""<(?=(\w+))((?:"[^"]*"|'[^']*'|[^<>"'])*+)>\s*""")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_COMPRESSORS = {f"vtk{kind}DataCompressor" for kind in ("ZLib", "LZ4", "LZMA")}


@dataclass(frozen=True)
class StoredArray:
    """Its methods raise ValueError where what is stored does not add up."""

    section: str  # the element that it is in
    attributes: dict[str, str]  # its own, and those of its piece and file
    stored: memoryview  # may run on past its end
    encoding: str

    def n_bytes(self) -> int:
        """The size once it is unpacked; for text, a bound on the number of values."""
        if self.encoding == "ascii":
            return len(self.stored)
        return sum(size for _, size in self._blocks()[1])

    def integers(self, kind: str) -> np.ndarray:
        if self.encoding == "ascii":
            return numbers_in(bytes(self.stored), np.float64)
        start, blocks = self._blocks()
        ends = list(accumulate((stored for stored, _ in blocks), initial=start))
        content = self._head(ends[-1])
        if len(content) < ends[-1]:
            raise ValueError
        parts = (content[at : at + n] for at, (n, _) in zip(ends, blocks, strict=False))
        unpacked = b"".join(map(self._unpacked, parts, (size for _, size in blocks)))
        return np.frombuffer(unpacked, self._dtype(kind))

    def _dtype(self, kind: str) -> np.dtype:
        is_big_endian = self.attributes.get("byte_order") == "BigEndian"
        return np.dtype(kind).newbyteorder(">" if is_big_endian else "<")

    def _head(self, count: int) -> bytes:
        """So many of the first bytes, or fewer."""
        if self.encoding == "raw":
            return bytes(self.stored[:count])
        # The sizes may be encoded by themselves, with their own padding.
        letters = 4 * (count // 3 + 2)
        spelled = bytes(self.stored[: 2 * letters]).translate(None, b" \t\r\n")[:letters]
        parts = re.findall(rb"[^=]+=*", spelled.partition(b"<")[0])
        return b"".join(map(binascii.a2b_base64, parts))[:count]

    def _blocks(self) -> tuple[int, list[tuple[int, int]]]:
        """Where the blocks start, and the size of each as stored and unpacked.

        An array begins with its size. A compressed one begins with a count of blocks, their size,
        the last one's, and the size of each as stored.
        """
        word = self._dtype("u8" if self.attributes.get("header_type") == "UInt64" else "u4")

        def words(count: int) -> list[int]:
            return np.frombuffer(self._head(count * word.itemsize), word, count).tolist()

        (count,) = words(1)
        if count > len(self.stored):
            raise ValueError
        if "compressor" not in self.attributes or not count:
            return word.itemsize, [(count, count)] * bool(count)
        _, size, last, *stored = words(3 + count)
        blocks = list(zip(stored, [size] * (count - 1) + [last or size], strict=True))
        is_possible = all(0 < whole <= _BEST_COMPRESSION * packed for packed, whole in blocks)
        if not (is_possible and sum(stored) <= len(self.stored) and last <= size < 2**31):
            raise ValueError
        return (3 + count) * word.itemsize, blocks

    def _unpacked(self, block: bytes, size: int) -> bytes:
        if (name := self.attributes.get("compressor")) is None:
            return block
        whole = bytearray(size)
        unpack = getattr(vtkIOCore, name)().Uncompress if name in _COMPRESSORS else None
        if unpack is None or unpack(block, len(block), whole, size) != size:
            raise ValueError
        return bytes(whole)


def stored_arrays(data: bytes) -> Iterator[StoredArray]:
    root, appended = _attributes(_ROOT.search(data)), _APPENDED.search(data)
    section, piece = "", {}
    for tag in _TAG.finditer(data, 0, appended.start() if appended else len(data)):
        if tag[1] == b"Piece":
            piece = _attributes(tag)
        if tag[1] not in (b"DataArray", b"Array"):
            section = section if tag[1] in (b"InformationKey", b"Value") else tag[1].decode()
            continue
        attributes = root | piece | _attributes(tag)
        if appended and "offset" in attributes:
            offset = re.match(r"\s*(\d{1,18})\s*$", attributes["offset"])
            # VTK leaves the offset blank in a piece without points.
            start = appended.end() + int(offset[1]) if offset else len(data)
            encoding = "raw" if _attributes(appended).get("encoding") == "raw" else "base64"
            encoding = encoding if offset else "ascii"
            yield StoredArray(section, attributes, memoryview(data)[start:], encoding)
        elif not tag[2].endswith(b"/") and (stop := data.find(b"<", tag.end())) > tag.end():
            encoding = "base64" if attributes.get("format") == "binary" else "ascii"
            yield StoredArray(section, attributes, memoryview(data)[tag.end() : stop], encoding)


def _attributes(tag: re.Match[bytes] | None) -> dict[str, str]:
    pairs = _ATTRIBUTE.findall(tag[0]) if tag else []
    return {name.decode(): value.decode(errors="replace") for name, _, value in pairs}
