"""The default scene of a glTF, as a viewer shows it before any animation."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.formats.scenes.glb import Tree, unpack
from wrapbench.io.formats.scenes.gltf.accessors import Accessors, extension, item
from wrapbench.io.formats.scenes.gltf.primitives import joint_sets, ours, rows_in, shape_of
from wrapbench.io.formats.scenes.remembering import remembered
from wrapbench.io.formats.scenes.skinning import Skeleton
from wrapbench.io.limits import Outline, count_parts
from wrapbench.io.placing import Node, Shape, decoding, scene_mesh
from wrapbench.io.text.decoding import Text, Warn
from wrapbench.io.unit_names import unit_named

# Required extensions that are read, or that say nothing of the shape.
_UNDERSTOOD = re.compile(
    "draco_mesh|meshopt|mesh_quantization|gpu_instancing|node_(visi|selecta|hovera)bility|material"
    "|texture|image|light|technique|animation|audio|physics|interactivity|xmp|metadata|features"
    "|MSFT_lod|VRM"
)
_SERIAL = re.compile(r"(NAUO)?\d+|=>.*")  # what CAD calls an instance that has no name
_INSTANCING = "EXT_mesh_gpu_instancing"
_PLACEMENTS = {"TRANSLATION": "VEC3", "ROTATION": "VEC4", "SCALE": "VEC3"}


class _Mesh(NamedTuple):
    """Primitives that stand in one frame, and are deformed alike."""

    number: int
    weights: tuple[float, ...]
    has_skin: bool  # then it is divided into the primitives with joints and those without
    skin: int | None


class _Apart(NamedTuple):
    """The key of a node for a mesh that does not stand in its own node's frame."""

    node: int
    mesh: _Mesh


def decode(data: bytes, warn: Warn, folder: Path, scale: float = 1.0) -> pv.PolyData:
    """Buffers are looked for in `folder`."""
    with decoding("glTF"):
        tree, binary = unpack(data if data.startswith(b"glTF") else _in_utf8(data))
        _check_features(tree)
        scene = _Scene(Accessors(tree, binary, folder), scale, warn)
        count_parts([None], scene.outline)
        noted = ours(tree["asset"])
        unit, up_axis = noted.get("units", "metre"), noted.get("upAxis", "y")
        unit = unit_named(unit) if isinstance(unit, str) else None
        up_axis = up_axis if up_axis in ("x", "y", "z") else None
        return scene_mesh([None], scene.node, unit, up_axis, weld=True)


def _in_utf8(data: bytes) -> bytes:
    data = Text(data).data
    try:
        data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").encode()
    return data


def _check_features(tree: Tree) -> None:
    if not (version := str(tree["asset"]["version"])).startswith("2"):
        raise InputError(f"it is glTF {version}. Export it as glTF 2.")
    for name in tree.get("extensionsRequired", ()):
        if not _UNDERSTOOD.search(name):
            raise InputError(f"it needs the extension {name}. Export it without that.")


class _Scene:
    """A node's key is its index. None is the scene itself."""

    def __init__(self, accessors: Accessors, scale: float, warn: Warn) -> None:
        self._accessors, self._tree, self._scale, self._warn = (
            accessors,
            accessors.tree,
            scale,
            warn,
        )
        nodes = enumerate(self._tree.get("nodes", ()))
        self._parents = {child: i for i, node in nodes for child in node.get("children", ())}
        self._skeleton = Skeleton(self._parents.get, partial(_matrix, self._tree))

    def outline(self, key: int | _Apart | None) -> Outline:
        mesh, children = self._contents(key)
        parts, rows = (1, 0) if mesh is None else self._size(mesh)
        counts = map(self._accessors.count, self._placements(key).values())
        return Outline(children, parts, rows, max(counts, default=1))

    def node(self, key: int | _Apart | None) -> Node:
        mesh, children = self._contents(key)
        shapes = () if mesh is None else self._shapes(mesh)
        if key is None:
            return Node("", np.diag([self._scale] * 3 + [1.0]), (), children)
        if isinstance(key, _Apart):
            return Node("", None if key.mesh.skin is not None else self._copies(key), shapes)
        node = item(self._tree, "nodes", key)
        name = str(node.get("name") or "")
        if "mesh" in node and (not name or _SERIAL.fullmatch(name)):
            name = str(item(self._tree, "meshes", node["mesh"]).get("name") or name)
        return Node(name, _matrix(self._tree, key), shapes, children)

    def _contents(self, key: int | _Apart | None) -> tuple[_Mesh | None, list]:
        """The mesh in a node's own frame, and its children."""
        if key is None:
            return None, self._roots()
        if isinstance(key, _Apart):
            return key.mesh, []
        node = item(self._tree, "nodes", key)
        if (extension(node, "KHR_node_visibility") or {}).get("visible") is False:
            self._warn(f"left out {node.get('name', key)!r}: it is hidden.")
            return None, []
        children = list(node.get("children", ()))
        if None in children:
            raise InputError(f"node {key} has a child that is no node.")
        if "mesh" not in node:
            return None, children
        weights = node.get("weights", item(self._tree, "meshes", node["mesh"]).get("weights", ()))
        mesh = _Mesh(node["mesh"], tuple(map(float, weights)), "skin" in node, None)
        if mesh.has_skin:
            return mesh, [_Apart(key, mesh._replace(skin=node["skin"])), *children]
        if extension(node, _INSTANCING):
            return None, [_Apart(key, mesh), *children]
        return mesh, children

    def _roots(self) -> list[int]:
        if self._tree.get("scenes"):
            return item(self._tree, "scenes", self._tree.get("scene", 0)).get("nodes", [])
        return [i for i in range(len(self._tree.get("nodes", ()))) if i not in self._parents]

    def _primitives(self, mesh: _Mesh) -> list[Tree]:
        return [
            each
            for each in item(self._tree, "meshes", mesh.number).get("primitives", ())
            if "POSITION" in each["attributes"]
            and (not mesh.has_skin or bool(joint_sets(each)) == (mesh.skin is not None))
        ]

    @remembered
    def _size(self, mesh: _Mesh) -> tuple[int, int]:
        sizes = [rows_in(each, self._accessors, mesh.weights) for each in self._primitives(mesh)]
        return max(len(sizes), 1), sum(sizes)

    @remembered
    def _shapes(self, mesh: _Mesh) -> list[Shape]:
        primitives = self._primitives(mesh)
        poses = self._poses(mesh.skin) if primitives and mesh.skin is not None else None
        return [shape_of(p, self._accessors, mesh.weights, poses, self._warn) for p in primitives]

    @remembered
    def _poses(self, index: int) -> Floats:
        """From the mesh to the world, by way of each joint."""
        skin = item(self._tree, "skins", index)
        poses = np.array([self._skeleton.world(joint) for joint in skin["joints"]])
        if "inverseBindMatrices" not in skin:
            return poses
        binds = self._accessors.values(
            skin["inverseBindMatrices"], ("MAT4",), np.arange(len(poses))
        )
        return poses @ binds.reshape(-1, 4, 4).transpose(0, 2, 1)

    def _placements(self, key: int | _Apart | None) -> dict[str, int]:
        """The accessors that place the copies of an instanced mesh."""
        if not isinstance(key, _Apart) or key.mesh.has_skin:
            return {}
        given = item(self._tree, "nodes", key.node)["extensions"][_INSTANCING]["attributes"]
        return {name: given[name] for name in _PLACEMENTS if name in given}

    def _copies(self, key: _Apart) -> Floats:
        given = self._placements(key).items()
        arrays = {name: self._accessors.values(i, (_PLACEMENTS[name],)) for name, i in given}
        if len(counts := set(map(len, arrays.values())) or {1}) > 1:
            raise InputError(f"the instances of node {key.node} differ in number.")
        return _matrices(counts.pop(), arrays)


def _matrix(tree: Tree, index: int) -> Floats:
    node = item(tree, "nodes", index)
    if "matrix" in node:
        return np.array(node["matrix"], np.float64).reshape(4, 4).T
    given = {name: node[name.lower()] for name in _PLACEMENTS if name.lower() in node}
    return _matrices(1, {k: np.array(v, np.float64)[None] for k, v in given.items()})[0]


def _matrices(count: int, given: dict[str, Floats]) -> Floats:
    """(count, 4, 4), from that many rows of any of the `_PLACEMENTS`."""
    matrices = np.eye(4)[None].repeat(count, axis=0)
    if "ROTATION" in given:
        from scipy.spatial.transform import Rotation

        turns = given["ROTATION"].reshape(count, 4)
        turns[~turns.any(axis=1), 3] = 1  # viewers take zeros for no turn
        matrices[:, :3, :3] = Rotation.from_quat(turns).as_matrix()
    if "SCALE" in given:
        matrices[:, :3, :3] *= given["SCALE"].reshape(count, 1, 3)
    if "TRANSLATION" in given:
        matrices[:, :3, 3] = given["TRANSLATION"].reshape(count, 3)
    return matrices
