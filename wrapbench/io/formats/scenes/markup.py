"""XML as programs write it. A fault in a name or a note must not cost the geometry.

Prefixes stay part of the names, since slicers use some that they never declare.
"""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from wrapbench.errors import InputError
from wrapbench.io.limits import check_memory
from wrapbench.io.text.decoding import BLOCK_BYTES, wide_encoding
from wrapbench.runtime.cancellation import check_cancelled

MOST_ELEMENTS = 5_000_000  # other than the vertices, triangles and colours of a 3MF
_BYTES_PER_ELEMENT = 400
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CONTROLS = bytes(byte if byte >= 32 or byte in b"\t\n\r" else 32 for byte in range(256))
_AMPERSAND = re.compile(rb"&(?:(?:amp|lt|gt|quot|apos);|#(\d{1,7});|#x([\da-fA-F]{1,6});)?")
_VALUE_WITH_BRACKET = re.compile(rb'(?<=\w=")[^"<>\n]*+<[^"\n]*+(?="[\s/>])')
_LEGAL = re.compile("[\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_AS_CODE_PAGE = "wrapbench-cp1252"


def _as_code_page(fault: Any) -> tuple[str, int]:
    return fault.object[fault.start : fault.end].decode("cp1252", "replace"), fault.end


codecs.register_error(_AS_CODE_PAGE, _as_code_page)


def blocks_of(data: bytes) -> Iterator[bytes]:
    return (data[start : start + BLOCK_BYTES] for start in range(0, len(data), BLOCK_BYTES))


def mended(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """In UTF-8, with stray ampersands escaped, and no control characters."""
    rest = b""
    for number, block in enumerate(chain(_in_utf8(iter(blocks)), [None])):
        text = rest + (block or b"").translate(_CONTROLS)
        # A block ends before a tag, unless it is all text.
        end = text.rfind(b"<") if block is not None else -1
        text, rest = (text[:end], text[end:]) if end > 0 else (text, b"")
        if b"&" in text:
            text = _AMPERSAND.sub(_escaped, text)
        yield text if number else text.lstrip()
        check_cancelled()


def _in_utf8(blocks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(blocks, b"")
    encoding, errors = wide_encoding(first), "replace"
    if encoding is None:
        encoding, errors = _declared_encoding(first), _AS_CODE_PAGE
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    yield decoder.decode(first).lstrip("\ufeff").encode(errors="replace")
    for block in blocks:
        yield decoder.decode(block).encode(errors="replace")


def _declared_encoding(start: bytes) -> str:
    """It counts only if the declaration itself is in it. Many say UTF-16, and are not."""
    if declared := _DECLARED.match(start):
        try:
            if declared[0].decode(name := declared[1].decode()) == declared[0].decode():
                return name
        except (LookupError, ValueError):
            pass
    return "utf-8"


def _escaped(reference: re.Match[bytes]) -> bytes:
    if reference[0] == b"&":
        return b"&amp;"
    if reference.lastindex:
        code = int(reference[1]) if reference[1] else int(reference[2], 16)
        return reference[0] if code <= 0x10FFFF and _LEGAL.match(chr(code)) else b" "
    return reference[0]


def parse(
    blocks: Iterable[bytes],
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object],
    text: Callable[[str], object],
) -> None:
    """Call the functions for each tag and text of `mended` blocks. Raises ExpatError."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text, parser.buffer_size = True, BLOCK_BYTES
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    for block in blocks:
        parser.Parse(block)
    parser.Parse(b"", True)


def too_many_elements() -> InputError:
    return InputError(f"it has over {MOST_ELEMENTS:,} XML elements. Export fewer parts.")


def tree_of(data: bytes) -> Element:
    """The whole document, with no prefixes on its tags."""
    if (count := data.count(b"<") - data.count(b"</")) > MOST_ELEMENTS:
        raise too_many_elements()
    check_memory(count * _BYTES_PER_ELEMENT + len(data))

    def built(data: bytes) -> Element:
        builder = TreeBuilder()
        parse(
            mended(blocks_of(data)),
            lambda tag, values: builder.start(tag.rpartition(":")[2], values),
            lambda tag: builder.end(tag.rpartition(":")[2]),
            builder.data,
        )
        return builder.close()

    try:
        return built(data)
    except expat.ExpatError:  # 3ds Max and others put names such as "<auto>" in as they are
        return built(_VALUE_WITH_BRACKET.sub(lambda value: value[0].replace(b"<", b"&lt;"), data))
