"""The arrays of a glTF. A buffer is loaded, and a view unpacked, only when one is asked for."""

import base64
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Ints
from wrapbench.io.formats.scenes.glb import TYPES, Tree
from wrapbench.io.formats.scenes.remembering import remembered
from wrapbench.io.limits import check_memory, check_unpacking
from wrapbench.io.text.decoding import TRUNCATED
from wrapbench.runtime.cancellation import aside

_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_ALLOWANCE = 128 << 20  # bytes that compressed views of any size may hold


def item(tree: Tree, kind: str, index: Any) -> Any:
    items = tree.get(kind, ())
    if not isinstance(index, int | float) or not 0 <= index < len(items) or index != int(index):
        raise InputError(f"it refers to item {index!r} of its {len(items)} {kind}.")
    return items[int(index)]


def whole(value: Any) -> int:
    if not isinstance(value, int | float) or not 0 <= value < 2**32 or value != int(value):
        raise InputError(f"{value!r} cannot be a count, an offset or a type.")
    return int(value)


def extension(holder: Tree, *names: str) -> Tree | None:
    given = holder.get("extensions")
    return next((given[n] for n in names if n in given), None) if isinstance(given, dict) else None


class Accessors:
    def __init__(self, tree: Tree, binary: bytes | None, folder: Path) -> None:
        self.tree, self._binary, self._folder = tree, binary, folder
        self._files: dict[Path, bytes] = {}
        self._packed, self._unpacked = len(binary or b""), 0

    def count(self, index: int) -> int:
        return whole(item(self.tree, "accessors", index)["count"])

    def values(
        self, index: int, types: tuple[str, ...], rows: Ints | None = None, base: Any = None
    ) -> np.ndarray:
        """Doubles (n, width) of the accessor, or of its ascending `rows`. See `raw` for `base`."""
        raw = self.raw(index, types, rows, base)
        if raw.dtype.kind == "f" or not item(self.tree, "accessors", index).get("normalized"):
            return raw.astype(np.float64)
        return np.maximum(raw / np.iinfo(raw.dtype).max, -1)

    def indices(self, index: int) -> Ints:
        if (kind := item(self.tree, "accessors", index)["componentType"]) not in (5121, 5123, 5125):
            raise InputError(f"accessor {index} cannot have the component type {kind}.")
        return self.raw(index, ("SCALAR",)).ravel()

    def raw(
        self, index: int, types: tuple[str, ...], rows: Ints | None = None, base: Any = None
    ) -> np.ndarray:
        """In the accessor's own type. `base` stands in for its view: what Draco decoded."""
        given, count = item(self.tree, "accessors", index), self.count(index)
        if given["type"] not in types:
            raise InputError(f"accessor {index} is not of the type {types[0]}.")
        dtype, width = _dtype(given), _WIDTHS[given["type"]]
        if base is not None:
            values = base.reshape(-1, width)
        elif "bufferView" in given:
            values = self._array(given, count, dtype, width)
        else:
            values = np.broadcast_to(np.zeros(1, dtype), (count, width))
        if rows is not None and len(rows) and rows[-1] >= len(values):
            raise InputError(f"accessor {index} does not have a value for each point.")
        values = values.copy() if rows is None else values[rows]
        if (sparse := given.get("sparse")) and (changed := whole(sparse["count"])):
            places = self._array(sparse["indices"], changed, _dtype(sparse["indices"]), 1).ravel()
            if places.dtype.kind != "u" or places.max() >= count:
                raise InputError(f"the sparse accessor {index} has an index out of range.")
            new = self._array(sparse["values"], changed, dtype, width)
            if rows is not None:
                is_asked = np.isin(places, rows)
                places, new = np.searchsorted(rows, places[is_asked]), new[is_asked]
            values[places] = new
        return values

    def _array(self, user: Tree, count: int, dtype: np.dtype, width: int) -> np.ndarray:
        index, size = user["bufferView"], dtype.itemsize * width
        stride = whole(item(self.tree, "bufferViews", index).get("byteStride") or size)
        data, offset = self.view(index), whole(user.get("byteOffset", 0))
        if stride < size or offset + (count - 1) * stride + size > len(data):
            raise InputError(f"an accessor does not fit in its view {index}.")
        return np.ndarray((count, width), dtype, data, offset, (stride, dtype.itemsize))

    @remembered
    def view(self, index: int) -> memoryview:
        view = item(self.tree, "bufferViews", index)
        if (packed := extension(view, *_MESHOPT)) is None:
            return self._bytes(view)
        if find_spec("meshopt") is None:
            raise InputError(
                'meshopt needs an extra. Install it with: pip install "wrapbench[meshopt]"'
            )
        import meshopt

        data, count, size = self._bytes(packed), whole(packed["count"]), whole(packed["byteStride"])
        self._unpacked += count * size
        check_unpacking(self._unpacked, self._packed, _ALLOWANCE, "Export it without compression.")
        check_memory(count * size)
        mode, kind = packed["mode"], packed.get("filter")
        try:
            rows = aside(lambda: meshopt.decode_gltf_buffer(bytes(data), count, size, mode, kind))
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"view {index}, compressed with meshopt, is damaged ({error})."
            ) from None
        return rows.reshape(-1).view(np.uint8).data

    def _bytes(self, view: Tree) -> memoryview:
        data = self._buffer(view["buffer"])
        start, size = whole(view.get("byteOffset", 0)), whole(view["byteLength"])
        if start + size > len(data):
            raise InputError(f"buffer {view['buffer']} is shorter than its views. {TRUNCATED}")
        return data[start : start + size]

    @remembered
    def _buffer(self, index: int) -> memoryview:
        buffer = item(self.tree, "buffers", index)
        uri, size = buffer.get("uri"), whole(buffer["byteLength"])
        if uri is None:
            data = self._binary or b""
        elif uri.startswith("data:"):
            kind, _, text = uri.partition(",")
            data = unquote_to_bytes(text)
            data = base64.b64decode(data + b"==") if kind.endswith("base64") else data
            self._packed += len(data)
        else:
            data = self._file(uri, size)
        return memoryview(data)[:size]

    def _file(self, uri: str, size: int) -> bytes:
        name = unquote(uri).replace("\\", "/")
        if re.match(r"[A-Za-z][A-Za-z\d+.-]+:|//", name):
            raise InputError(
                f"its buffer is at the URL {uri}, and only local files are read. Save the buffer "
                "beside it, or export a .glb."
            )
        path = self._folder / name
        if not path.is_file() and not (path := self._folder / uri).is_file():  # not all escape
            raise InputError(
                f"its buffer {self._folder / name} is missing. Copy it there, or export a .glb."
            )
        size, path = min(size, path.stat().st_size), path.resolve()
        if len(self._files.get(path, b"")) < size or path not in self._files:
            check_memory(size)
            with path.open("rb") as file:
                self._files[path] = file.read(size)
            self._packed += size
        return self._files[path]


def _dtype(holder: Tree) -> np.dtype:
    if (kind := holder["componentType"]) not in TYPES:
        raise InputError(f"an accessor cannot have the component type {kind!r}.")
    return np.dtype(TYPES[kind])
