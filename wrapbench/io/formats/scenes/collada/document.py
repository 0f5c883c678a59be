"""The references, numbers and sources of a COLLADA document."""

import re
from functools import cache
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.formats.scenes.markup import tree_of
from wrapbench.io.text.decoding import Text, joined

_BLANK = re.compile(rb"\s")
_ARRAYS = ("float_array", "int_array", "Name_array", "IDREF_array", "SIDREF_array")


class _List(Text):
    """The text of one element, whose lines are not those of the file."""

    def __init__(self, text: str, element: Element) -> None:
        super().__init__(text.encode())
        self._where = f"<{element.tag}> {element.get('id', '')}".strip()

    def error(self, position: int, problem: str) -> InputError:
        return InputError(f"in {self._where}: {problem}")


def numbers(element: Element, text: str | None = None) -> Floats:
    """Those of the element, or of `text` within it. They may be NaN."""
    blocks = _List((element.text or "") if text is None else text, element).blocks(0, _BLANK)
    return joined([b.coordinates(np.arange(len(b.starts)), 0) for b in blocks], np.float64)


def exactly(count: int, element: Element) -> Floats:
    if len(values := numbers(element)) != count:
        raise InputError(f"a <{element.tag}> has {len(values)} numbers, not {count}.")
    return values


def as_indices(values: Floats) -> Ints:
    if (wrong := (values != np.floor(values)) | (np.abs(values) >= 2**31)).any():
        raise InputError(f"{values[wrong][0]:g} cannot be an index or a count.")
    return values.astype(np.int32)


def inputs(holder: Element, semantic: str) -> list[Element]:
    return [each for each in holder.findall("input") if each.get("semantic") == semantic]


def offset_of(given: Element) -> int:
    if (offset := int(given.get("offset", given.get("idx", "0")))) < 0:
        raise InputError(f"an <input> has the offset {offset}.")
    return offset


def index_rows(holder: Element, values: Floats) -> Floats:
    """A row for each corner, with a column for each offset of the holder's inputs."""
    width = 1 + max(map(offset_of, holder.findall("input")), default=0)
    if len(values) % width:
        raise InputError(f"a <{holder.tag}> has {len(values)} indices, not {width} to each corner.")
    return values.reshape(-1, width)


class Document:
    def __init__(self, data: bytes) -> None:
        self.root = tree_of(data)
        if self.root.tag != "COLLADA":
            raise InputError("it is XML, but not COLLADA.")
        self._ids = cache(_ids_within)
        self._numbers = cache(numbers)

    def find(self, url: str, *tags: str, near: Element | None = None) -> Element:
        """Exporters repeat ids, so the tag counts too, and what is within `near` comes first."""
        document, mark, name = url.strip().rpartition("#")
        if document:
            raise InputError(f"a part is in another document, {url}. Export it as one file.")
        for scope in (near, self.root) if near is not None else (self.root,):
            for key in ((tag, each) for each in (name, unquote(name)) for tag in tags):
                if (found := self._ids(scope).get(key)) is not None:
                    return found
        raise InputError(f"it refers to the <{tags[0]}> {mark + name!r}, which is not there.")

    def source(self, holder: Element, semantic: str, near: Element) -> Element:
        """That of the holder's first input of a kind."""
        if not (given := inputs(holder, semantic)):
            raise InputError(f"a <{holder.tag}> has no input for {semantic}.")
        return self.find(given[0].get("source", ""), "source", near=near)

    def names(self, source: Element) -> list[str]:
        return (self._array(source).text or "").split()

    def table(self, source: Element, width: int) -> Floats:
        """The rows that a source's accessor picks. Without one, rows of `width` numbers."""
        values = self._numbers(self._array(source))
        if (accessor := source.find("technique_common/accessor")) is None:
            return values[: len(values) // width * width].reshape(-1, width)
        params = accessor.findall("param")
        if any("float4x4" in param.get("type", "") for param in params):
            columns = list(range(16))
        else:  # a param without a name is a number to pass over
            columns = [place for place, param in enumerate(params) if param.get("name")]
        stride = int(accessor.get("stride") or max(len(params), 1))
        if not columns or (len(params) == 1 < stride and len(columns) == 1):
            columns = list(range(min(stride, width)))
        offset = int(accessor.get("offset") or 0)
        if offset < 0 or not columns or stride <= columns[-1]:
            raise InputError(f"the accessor of {source.get('id')!r} does not fit its params.")
        # Some exporters count numbers in place of rows. A row that is really lacking shows later.
        count = max((len(values) - offset - columns[-1] - 1) // stride + 1, 0)
        count = min(count, max(int(accessor.get("count") or count), 0))
        if not count:
            return np.zeros((0, len(columns)))
        rows = np.lib.stride_tricks.sliding_window_view(values[offset:], columns[-1] + 1)
        rows = rows[::stride][:count]
        return rows if len(columns) == rows.shape[1] else rows[:, columns]

    def _array(self, source: Element) -> Element:
        accessor = source.find("technique_common/accessor")
        url = "" if accessor is None else accessor.get("source", "")
        own = next((child for child in source if child.tag in _ARRAYS), None)
        try:
            return self.find(url, *_ARRAYS, near=source)
        except InputError:
            if own is None:
                raise
            return own


def _ids_within(scope: Element) -> dict[tuple[str, str], Element]:
    found: dict[tuple[str, str], Element] = {}
    for element in scope.iterfind(".//*[@id]"):
        found.setdefault((element.tag, element.attrib["id"]), element)
    return found
