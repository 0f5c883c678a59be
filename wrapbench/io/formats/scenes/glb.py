"""The GLB container, and writing a mesh into one."""

import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.io.formats.printing import runs
from wrapbench.io.formats.scenes.single import single_precision
from wrapbench.io.text.decoding import TRUNCATED, Warn
from wrapbench.io.units import frame_of

Tree = dict[str, Any]  # the JSON of a glTF
OURS = "wrapbench"  # the key in `extras` of what glTF has no place for
TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_MAGIC = b"glTF"
_POINTS_TARGET, _INDICES_TARGET = 34962, 34963


def unpack(data: bytes) -> tuple[Tree, bytes | None]:
    """The JSON and the binary chunk of a GLB, or of a text glTF, which has none."""
    if not data.startswith(_MAGIC):
        return json.loads(data), None
    version, length, size = struct.unpack_from("<III", data.ljust(16, b"\xff"), 4)
    if length > len(data):
        raise InputError(f"the file is cut short after {len(data):,} bytes. {TRUNCATED}")
    if version != 2:
        raise InputError(f"it is glTF {version}. Export it as glTF 2.")
    end = 20 + size
    binary = data[end + 8 : length] if data[end + 4 : end + 8] == b"BIN\0" else None
    return json.loads(data[20:end].rstrip(b"\0")), binary


def pack(tree: Tree, pieces: list[bytes]) -> Iterator[bytes]:
    """A GLB whose one buffer is the pieces, each a multiple of four bytes long."""
    size = sum(map(len, pieces))
    text = json.dumps({**tree, "buffers": [{"byteLength": size}]}).encode()
    text += b" " * (-len(text) % 4)
    if (total := 28 + len(text) + size) >= 1 << 32:
        raise InputError("a GLB holds at most 4 GiB. Use .ply or .vtp.")
    yield struct.pack("<4sIII4s", _MAGIC, 2, total, len(text), b"JSON") + text
    yield struct.pack("<I4s", size, b"BIN\0")
    yield from pieces


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterator[bytes]:
    """One primitive, as other programs would take a primitive for each patch as open sheets."""
    (points, triangles, colours, sections), origin = single_precision(mesh, "GLB", warn)
    points = points.astype(np.float32)
    bounds = {"min": points.min(axis=0).tolist(), "max": points.max(axis=0).tolist()}
    arrays: list[np.ndarray] = [triangles.astype("<u4").ravel(), points.astype("<f4")]
    accessors: list[Tree] = [
        {"componentType": 5125, "type": "SCALAR"},
        {"componentType": 5126, "type": "VEC3", **bounds},
    ]
    attributes = {"POSITION": 1}
    if colours is not None:
        attributes["COLOR_0"] = len(arrays)
        arrays.append(colours)
        accessors.append({"componentType": 5121, "type": "VEC4", "normalized": True})
    views: list[Tree] = []
    for index, array in enumerate(arrays):
        accessors[index] |= {"bufferView": index, "count": len(array)}
        start = sum(view["byteLength"] for view in views)
        view = {"buffer": 0, "byteOffset": start, "byteLength": array.nbytes}
        views.append({**view, "target": _POINTS_TARGET if index else _INDICES_TARGET})

    asset: Tree = {"version": "2.0", "generator": "wrapbench"}
    # A mesh in metres that names no other axis is a plain glTF, and upright as viewers show it.
    if (frame := frame_of(mesh)).unit != "metre" or frame.up not in (None, "y"):
        asset["extras"] = {OURS: {"units": frame.unit, "upAxis": frame.up}}
    node: Tree = {"mesh": 0} | ({"translation": origin.tolist()} if origin.any() else {})
    primitive: Tree = {"attributes": attributes, "indices": 0}
    if sections is not None:
        patches, names = sections
        spans = [[int(patches[start]), stop - start] for start, stop in runs(patches)]
        primitive["extras"] = {OURS: {"names": names, "runs": spans}}
        if len(spans) == 1:
            node["name"] = names[patches[0]]
    tree = {"asset": asset, "scene": 0, "scenes": [{"nodes": [0]}], "nodes": [node]}
    tree |= {"meshes": [{"primitives": [primitive]}], "accessors": accessors, "bufferViews": views}
    return pack(tree, [array.tobytes() for array in arrays])
