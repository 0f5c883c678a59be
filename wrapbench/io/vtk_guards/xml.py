"""What must hold of a VTK XML file before VTK reads it."""

import binascii
import math
import re
from collections.abc import Callable

import numpy as np

from wrapbench.errors import InputError
from wrapbench.io.vtk_guards.refusals import check_count

_XML_COUNT = re.compile(
    rb'NumberOf(?:Points|Cells|Verts|Lines|Polys|Strips|Tuples|Components)="\s*(-?\d{1,99})'
)
_XML_EXTENT = re.compile(rb'Extent="((?:\s*-?\d{1,99}\b){6})')
_BEST_COMPRESSION = 10_000  # LZMA on a constant array stays below this
_ROOT = re.compile(rb"<VTKFile\b([^>]*)>")
_APPENDED = re.compile(rb"<AppendedData\b([^>]*)>\s*_?")
_ARRAY = re.compile(rb"""<(?:Data)?Array\b((?:"[^"]*"|'[^']*'|[^>"'])*)>\s*""")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)

Head = Callable[[int], bytes]  # gives so many of an array's first bytes, or fewer


def check_xml(data: bytes) -> None:
    if b"</VTKFile>" not in data[-4096:]:
        raise InputError("it does not end with </VTKFile>; it is truncated or of another format.")
    most = len(data) * (_BEST_COMPRESSION if b"compressor=" in data[:4096] else 1)
    for count in _XML_COUNT.findall(data):
        check_count(int(count), most)
    for extent in _XML_EXTENT.findall(data):
        bounds = [int(word) for word in extent.split()]
        shape = [high - low + 1 for low, high in zip(bounds[::2], bounds[1::2], strict=True)]
        if min(shape) < 0 or math.prod(shape) >= 2**31:
            raise InputError(f"the extent {bounds} is inverted or too large.")
    _check_arrays(data)


def _attributes(tag: re.Match[bytes] | None) -> dict[bytes, bytes]:
    return {name: value for name, _, value in _ATTRIBUTE.findall(tag[1])} if tag else {}


def _check_arrays(data: bytes) -> None:
    """Each binary array begins with its sizes, and VTK aborts if it cannot allocate those."""
    root, appended = _attributes(_ROOT.search(data)), _APPENDED.search(data)
    order = ">" if root.get(b"byte_order") == b"BigEndian" else "<"
    word = np.dtype(order + ("u8" if root.get(b"header_type") == b"UInt64" else "u4"))
    for tag in _ARRAY.finditer(data, 0, appended.start() if appended else len(data)):
        array = _attributes(tag)
        try:
            if b"offset" in array and appended:
                start, stop = appended.end() + int(array[b"offset"]), len(data)
                is_raw = _attributes(appended).get(b"encoding") == b"raw"
            elif array.get(b"format") == b"binary" and not tag[1].endswith(b"/"):
                start, stop, is_raw = tag.end(), data.find(b"<", tag.end()), False
            else:
                continue
            head = _head(data, start, stop, is_raw)
            is_sound = start == stop or _sizes_fit(head, word, stop - start, b"compressor" in root)
        except ValueError:
            is_sound = False
        if not is_sound:
            name = array.get(b"Name", b"").decode(errors="replace")
            raise InputError(f"the sizes in its array {name!r} are wrong; the file is damaged.")


def _head(data: bytes, start: int, stop: int, is_raw: bool) -> Head:
    def head(count: int) -> bytes:
        if is_raw:
            return data[start : start + count]
        letters = -4 * (-count // 3)
        spelled = b"".join(data[start : min(start + 2 * letters, stop)].split())
        return binascii.a2b_base64(spelled[:letters])

    return head


def _sizes_fit(head: Head, word: np.dtype, room: int, is_compressed: bool) -> bool:
    """A compressed array has a count of blocks, their size, the last one's, and each as stored."""

    def words(count: int) -> list[int]:
        return np.frombuffer(head(count * word.itemsize), word, count).tolist()

    (count,) = words(1)
    if not is_compressed or count == 0 or count > room:
        return count <= room
    _, size, last, *stored = words(3 + count)
    unpacked = [size] * (count - 1) + [last or size]
    return (
        sum(stored) <= room
        and last <= size < 2**31
        and all(0 < a <= _BEST_COMPRESSION * b for a, b in zip(unpacked, stored, strict=True))
    )
