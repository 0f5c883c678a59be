"""Reading glTF 2. VTK decodes the meshes, and their nodes are placed here, in doubles.

VTK trusts the file and follows its references. So it is given a copy that holds only the checked
geometry, with every buffer inside.
"""

import base64
import re
import tempfile
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.cells import points_of, primitives
from wrapbench.io.colours import as_colours
from wrapbench.io.datasets import leaves
from wrapbench.io.formats.scenes.glb import OURS, TYPES, Tree, pack, unpack
from wrapbench.io.formats.vtk_guards.refusals import run_aside
from wrapbench.io.placing import Node, Shape, decoding, scene_mesh
from wrapbench.io.text.decoding import TRUNCATED, Warn
from wrapbench.io.units import unit_named
from wrapbench.runtime.cancellation import check_cancelled

_COMPRESSIONS = {
    "KHR_draco_mesh_compression": "Draco",
    "EXT_meshopt_compression": "meshopt",
    "KHR_meshopt_compression": "meshopt",
}
_HARMLESS = re.compile("material|texture|light|mesh_quantization|animation|xmp")
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_INDEX_TYPES, _VALUE_TYPES = (5121, 5123, 5125), (5120, 5121, 5122, 5123, 5126)
_SERIAL = re.compile(r"(NAUO)?\d+|=>.*")  # what CAD calls an instance that has no name
_FLOAT, _UNSIGNED = 5126, {5120: 5121, 5122: 5123}
_TRIANGLES = 4
# By a primitive's mode: the points of a cell, and what its number of indices is a multiple of.
_MODES = {0: (1, 1), 1: (2, 2), 2: (2, 1), 3: (2, 1), 4: (3, 3), 5: (3, 1), 6: (3, 1)}


def decode(data: bytes, warn: Warn, folder: Path, scale: float = 1.0) -> pv.PolyData:
    """Buffers are looked for in `folder`."""
    with decoding("glTF"):
        tree, binary = unpack(data)
        _check_features(tree)
        nodes, meshes = tree.get("nodes", []), tree.get("meshes", [])
        shapes = _shapes(tree, [_buffer(each, binary, folder) for each in tree.get("buffers", [])])

        def node_of(index: int | None) -> Node:
            if index is None:
                return Node("", np.diag([scale, scale, scale, 1.0]), (), _roots(tree))
            node = _item(nodes, index)
            name, own = str(node.get("name") or ""), []
            if "mesh" in node:
                mesh = _item(meshes, node["mesh"])
                own = shapes[node["mesh"]]
                if not name or _SERIAL.fullmatch(name):
                    name = str(mesh.get("name") or name)
                if "skin" in node or any(node.get("weights", mesh.get("weights", ()))):
                    warn("skins and morph targets are not applied, so it is read at rest.")
            return Node(name, _matrix(node), own, node.get("children", ()))

        unit = unit_named(_ours(tree["asset"]).get("units", "metre"))
        return scene_mesh([None], node_of, unit, weld=True)


def _check_features(tree: Tree) -> None:
    if not (version := str(tree["asset"]["version"])).startswith("2"):
        raise InputError(f"it is glTF {version}. Export it as glTF 2.")
    needed = list(tree.get("extensionsRequired", ()))
    for node in tree.get("nodes", ()):
        needed += [name for name in node.get("extensions", ()) if "instancing" in name]
    for mesh in tree.get("meshes", ()):
        for primitive in mesh["primitives"]:
            # Without a view there is no plain copy to fall back on.
            index = primitive["attributes"].get("POSITION")
            if index is not None and "bufferView" not in _item(tree["accessors"], index):
                needed += primitive.get("extensions", ())
    for name in needed:
        if name in _COMPRESSIONS:
            raise InputError(
                f"it is compressed with {_COMPRESSIONS[name]} ({name}), which cannot be decoded. "
                "Export it without compression."
            )
        if not _HARMLESS.search(name):
            raise InputError(f"it needs the extension {name}. Export it without that.")


def _item(items: list[Any], index: int) -> Any:
    if not 0 <= index < len(items):
        raise InputError(f"it refers to item {index} of a list of {len(items)}.")
    return items[index]


def _whole(value: Any) -> int:
    if value != int(value) or not 0 <= value < 2**31:
        raise InputError(f"{value!r} cannot be a count, an offset or a type.")
    return int(value)


def _ours(holder: Tree) -> Tree:
    extras = holder.get("extras")
    return extras.get(OURS, {}) if isinstance(extras, dict) else {}


def _roots(tree: Tree) -> list[int]:
    if tree.get("scenes"):
        return _item(tree["scenes"], tree.get("scene", 0)).get("nodes", [])
    nodes = tree.get("nodes", [])
    children = {child for node in nodes for child in node.get("children", ())}
    return [index for index in range(len(nodes)) if index not in children]


def _matrix(node: Tree) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], np.float64).reshape(4, 4).T
    matrix = np.eye(4)
    if "rotation" in node:
        from scipy.spatial.transform import Rotation

        matrix[:3, :3] = Rotation.from_quat(node["rotation"]).as_matrix()
    matrix[:3, :3] *= node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _buffer(buffer: Tree, binary: bytes | None, folder: Path) -> bytes:
    uri, size = buffer.get("uri"), buffer["byteLength"]
    if uri is None:
        return (binary or b"")[:size]
    if uri.startswith("data:"):
        return base64.b64decode(uri.partition(",")[2])[:size]
    name = unquote(uri).replace("\\", "/")
    if re.match(r"[A-Za-z][A-Za-z\d+.-]+:|//", name):
        raise InputError(
            f"its buffer is at the URL {uri}, and only local files are read. Save the buffer "
            "beside it, or export a .glb."
        )
    if not (path := folder / name).is_file():
        raise InputError(f"its buffer {path} is missing. Copy it there, or export a .glb.")
    with path.open("rb") as file:
        return file.read(min(size, path.stat().st_size))


def _shapes(tree: Tree, buffers: list[bytes]) -> list[list[Shape]]:
    """Those of each mesh."""
    from vtkmodules.vtkIOGeometry import vtkGLTFReader

    given = [
        (number, primitive)
        for number, mesh in enumerate(tree.get("meshes", ()))
        for primitive in mesh["primitives"]
        if "POSITION" in primitive["attributes"]
    ]
    shapes: list[list[Shape]] = [[] for _ in tree.get("meshes", ())]
    if not given:
        return shapes
    copy = _Copy(tree, buffers)
    bare = [copy.primitive(primitive) for _, primitive in given]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "geometry.glb")
        with path.open("wb") as file:
            file.writelines(copy.packed(bare))
        reader = vtkGLTFReader()
        reader.SetFileName(str(path))
        reader.SetApplyDeformationsToGeometry(False)
        run_aside(reader.Update, "its meshes are damaged.")
    for (number, primitive), (_, part) in zip(given, leaves(reader.GetOutput()), strict=True):
        rows = primitives(part)[0][:, : _MODES[primitive.get("mode", _TRIANGLES)][0]]
        check_cancelled()
        colours, ours, sections = part.GetPointData().GetArray("COLOR_0"), _ours(primitive), None
        if colours is not None:
            colours = as_colours(vtk_to_numpy(colours))
        if "runs" in ours and sum(size for _, size in ours["runs"]) == len(rows):
            sections = np.repeat(*np.array(ours["runs"]).T), list(map(str, ours["names"]))
        points = _positions(part, tree["accessors"][primitive["attributes"]["POSITION"]])
        shapes[number].append(Shape(points, rows, colours, sections))
    return shapes


def _positions(part: Any, accessor: Tree) -> Floats:
    points, kind = points_of(part).astype(np.float64), int(accessor["componentType"])
    if kind == _FLOAT or accessor.get("normalized"):
        return points
    unsigned = np.dtype(TYPES[_UNSIGNED.get(kind, kind)])
    return (
        (points * np.iinfo(unsigned).max).round().astype(unsigned).view(TYPES[kind]).astype(float)
    )


class _Copy:
    """The accessors and views that hold geometry, once they are known to fit in their buffers."""

    def __init__(self, tree: Tree, buffers: list[bytes]) -> None:
        self._tree, self._buffers = tree, [data + bytes(-len(data) % 4) for data in buffers]
        self._starts = [0, *accumulate(map(len, self._buffers))]
        self._sizes = list(map(len, buffers))
        self._accessors: list[Tree] = []
        self._views: list[Tree] = []

    def packed(self, bare: list[Tree]) -> Iterator[bytes]:
        tree = {"asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}]}
        tree |= {"nodes": [{"mesh": 0}], "meshes": [{"primitives": bare}]}
        tree |= {"accessors": self._accessors, "bufferViews": self._views}
        return pack(tree, self._buffers)

    def primitive(self, given: Tree) -> Tree:
        attributes, mode = given["attributes"], _whole(given.get("mode", _TRIANGLES))
        own = {"POSITION": self._accessor(attributes["POSITION"], "VEC3")}
        if "COLOR_0" in attributes:
            own["COLOR_0"] = self._accessor(attributes["COLOR_0"], "VEC3", "VEC4")
            if self._accessors[-1]["count"] != self._accessors[-2]["count"]:
                raise InputError("a mesh does not have one colour for each point.")
        bare = {"attributes": own, "mode": mode}
        if "indices" in given:
            bare["indices"] = self._accessor(given["indices"], "SCALAR")
        count, (size, step) = self._accessors[-1]["count"], _MODES[mode]
        if count < size or count % step:
            raise InputError(f"a mesh has {count} indices, which make no whole cells of {size}.")
        return bare

    def _accessor(self, index: int, *types: str) -> int:
        given = _item(self._tree["accessors"], index)
        count, kind = _whole(given["count"]), _whole(given["componentType"])
        sparse = given.get("sparse")
        if given["type"] not in types or count < 1 or "bufferView" not in given:
            raise InputError(
                f"accessor {index} has no view of its own, or is not of the type {types[0]}."
            )
        if kind not in (_INDEX_TYPES if types == ("SCALAR",) else _VALUE_TYPES):
            raise InputError(f"accessor {index} cannot have the component type {kind}.")
        width = np.dtype(TYPES[kind]).itemsize * _WIDTHS[given["type"]]
        own = {"count": count, "componentType": kind, "type": given["type"]}
        if types != ("SCALAR",) and kind != _FLOAT:
            # VTK crashes on whole numbers that are not normalized. `_positions` undoes this.
            own["normalized"] = True
            own["componentType"] = kind if given.get("normalized") else _UNSIGNED.get(kind, kind)
        own |= self._view(given, count, width)
        if sparse:
            changed, kind = _whole(sparse["count"]), _whole(sparse["indices"]["componentType"])
            dtype = np.dtype(TYPES[kind])
            indices = self._view(sparse["indices"], changed, dtype.itemsize)
            view = self._tree["bufferViews"][sparse["indices"]["bufferView"]]
            start = view.get("byteOffset", 0) + indices["byteOffset"]
            places = np.frombuffer(self._buffers[view["buffer"]], dtype, changed, start)
            if kind not in _INDEX_TYPES or "byteStride" in view or places.max() >= count:
                raise InputError(f"the sparse accessor {index} has an index out of range.")
            own["sparse"] = {"count": changed, "indices": {**indices, "componentType": kind}}
            own["sparse"]["values"] = self._view(sparse["values"], changed, width)
        self._accessors.append(own)
        return len(self._accessors) - 1

    def _view(self, user: Tree, count: int, width: int) -> Tree:
        view = _item(self._tree["bufferViews"], user["bufferView"])
        start, size = _whole(view.get("byteOffset", 0)), _whole(view["byteLength"])
        if start + size > _item(self._sizes, view["buffer"]):
            raise InputError(f"buffer {view['buffer']} is shorter than its views. {TRUNCATED}")
        offset, stride = _whole(user.get("byteOffset", 0)), _whole(view.get("byteStride") or width)
        if stride < width or offset + (count - 1) * stride + width > size:
            raise InputError(f"an accessor does not fit in its view {user['bufferView']}.")
        own = {"buffer": 0, "byteOffset": self._starts[view["buffer"]] + start, "byteLength": size}
        self._views.append(own if stride == width else {**own, "byteStride": stride})
        return {"bufferView": len(self._views) - 1, "byteOffset": offset}
