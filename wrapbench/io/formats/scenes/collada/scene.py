"""The scene of a COLLADA document, as a viewer shows it before any animation."""

import math
from contextlib import suppress
from functools import cache, partial
from xml.etree.ElementTree import Element

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.colours import Colours, as_colours
from wrapbench.io.formats.scenes.collada import controllers
from wrapbench.io.formats.scenes.collada.document import Document, numbers
from wrapbench.io.formats.scenes.collada.meshes import Primitive, primitives_of
from wrapbench.io.formats.scenes.collada.transforms import matrix_of
from wrapbench.io.formats.scenes.remembering import remembered
from wrapbench.io.formats.scenes.skinning import Skeleton
from wrapbench.io.limits import Outline, count_parts
from wrapbench.io.placing import (
    TEXTURES_DROPPED,
    Node,
    Shape,
    coloured_by_corner,
    decoding,
    scene_mesh,
)
from wrapbench.io.text.decoding import Warn, spelled_number
from wrapbench.io.units import unit_of_length

_INSTANCES = {"instance_geometry": "geometry", "instance_controller": "controller"}
_AXES = {"X_UP": "x", "Y_UP": "y", "Z_UP": "z"}
_BYTES_PER_INFLUENCE = 8  # of text, about
_Bindings = tuple[tuple[str, str], ...]  # symbols, and the URLs of their materials


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    with decoding("COLLADA"):
        document = Document(data)
        root, scene = document.root, _Scene(document, warn)
        up_axis = _AXES.get(root.findtext("asset/up_axis", "").strip().upper(), "y")
        roots = [] if scene.top is None else scene.children(scene.top)
        count_parts(roots, scene.outline)
        return scene_mesh(roots, scene.node, _unit(root, warn), up_axis, weld=True)


def _unit(root: Element, warn: Warn) -> str | None:
    def metres(unit: Element | None) -> float | None:
        return 1.0 if unit is None else spelled_number(unit.get("meter", "1"))

    size = metres(root.find("asset/unit"))
    if size is None or not 0 < size < math.inf:
        warn("its unit of length cannot be read.")
        return None
    within = (
        unit for tag in ("node", "geometry") for unit in root.iterfind(f".//{tag}/asset/unit")
    )
    if any(metres(unit) != size for unit in within):
        warn(f"some parts declare a unit of their own, but are taken as {unit_of_length(size)}.")
    return unit_of_length(size)


class _Scene:
    """The keys of nodes are elements: a <node>, or an instance of a geometry or a controller."""

    def __init__(self, document: Document, warn: Warn) -> None:
        self._document, self._warn = document, warn
        parents = {child: node for node in document.root.iter("node") for child in node}
        self._skeleton, self._joints = Skeleton(parents.get, matrix_of), cache(_joints_within)
        tool = document.root.findtext("asset/contributor/authoring_tool", "")
        self._is_from_blender = tool.startswith("Blender")
        self.top = document.root.find("library_visual_scenes/visual_scene")
        if (chosen := document.root.find("scene/instance_visual_scene")) is not None:
            try:
                self.top = document.find(chosen.get("url", ""), "visual_scene")
            except InputError:
                if len(document.root.findall("library_visual_scenes/visual_scene")) != 1:
                    raise

    def children(self, node: Element) -> list[Element]:
        found = []
        for child in node:
            if child.tag == "instance_node":
                found.append(self._document.find(child.get("url", ""), "node", "visual_scene"))
            elif child.tag == "node" or child.tag in _INSTANCES:
                found.append(child)
        return found

    def _used_by(self, instance: Element) -> Element:
        tags = _INSTANCES[instance.tag], *_INSTANCES.values()
        return self._document.find(instance.get("url", ""), *tags)

    def _source_of(self, controller: Element) -> tuple[Element, Element]:
        """Its <skin> or <morph>, and what that deforms."""
        if (own := controller.find("skin")) is None:
            own = controllers.child(controller, "morph")
        return own, self._document.find(own.get("source", ""), "geometry", "controller")

    def outline(self, key: Element) -> Outline:
        """Each instance may get a copy of its mesh, with its own colours and pose."""
        if key.tag in _INSTANCES:
            return Outline((), *self._size(self._used_by(key)))
        return Outline(self.children(key))

    @remembered
    def _size(self, used: Element) -> tuple[int, int]:
        if used.tag == "controller":
            own, source = self._source_of(used)
            count, rows = self._size(source)
            if own.tag == "morph":
                return count, rows * (1 + len(controllers.targets_of(self._document, own)))
            return count, rows + len(own.findtext("vertex_weights/v", "")) // _BYTES_PER_INFLUENCE
        parts = self._primitives(used)
        return max(len(parts), 1), sum(len(part.points) + len(part.rows) for part in parts)

    def node(self, key: Element) -> Node:
        if key.tag not in _INSTANCES:
            name = key.get("name") or key.get("id", "")
            return Node(name, matrix_of(key), (), self.children(key))
        used, bound = self._used_by(key), key.iter("instance_material")
        bindings = tuple((each.get("symbol", ""), each.get("target", "")) for each in bound)
        if (skin := used.find("skin")) is not None:
            parts = self._primitives(used)
            if self._is_from_blender:  # which binds a mesh in its node's frame, not in the world's
                parts = controllers.placed(parts, self._skeleton.world(key))
            try:
                parts = controllers.posed(self._document, skin, parts, partial(self._world, key))
                return Node("", None, self._painted(parts, bindings))
            except (ValueError, IndexError) as error:
                reason = f": {error}" if isinstance(error, InputError) else "."
                self._warn(f"a skin cannot be posed, and is read as it was bound{reason}")
        return Node("", np.eye(4), self._shapes(used, bindings))

    @remembered
    def _primitives(self, used: Element) -> list[Primitive]:
        if used.tag == "geometry":
            return primitives_of(self._document, used, self._warn)
        own, source = self._source_of(used)
        if own.tag == "skin":
            return controllers.bound(own, self._primitives(source))
        return controllers.morphed(self._document, own, self._primitives(source))

    def _world(self, instance: Element, name: str) -> Floats:
        """A joint is looked for below the instance's skeletons first."""
        roots = []
        for skeleton in instance.findall("skeleton"):
            with suppress(InputError):
                roots.append(self._document.find(skeleton.text or "", "node"))
        for scope in (*roots, self.top, self._document.root):
            if (joint := self._joints(scope).get(name)) is not None:
                return self._skeleton.world(joint)
        raise InputError(f"its joint {name!r} is not there.")

    @remembered
    def _shapes(self, used: Element, bindings: _Bindings) -> list[Shape]:
        return self._painted(self._primitives(used), bindings)

    def _painted(self, parts: list[Primitive], bindings: _Bindings) -> list[Shape]:
        """The colours of corners come before that of a material."""
        shapes, materials = [], dict(bindings)
        for _, points, rows, corners, symbol in parts:
            colour = self._colour(materials[symbol]) if symbol in materials else None
            if corners is not None:
                shapes.append(coloured_by_corner(points, rows, corners))
            else:
                colours = None if colour is None else np.broadcast_to(colour, (len(points), 4))
                shapes.append(Shape(points, rows, colours))
        return shapes

    @remembered
    def _colour(self, url: str) -> Colours | None:
        """The diffuse colour of a material, if it has one that can be read."""
        with suppress(InputError):
            used = controllers.child(self._document.find(url, "material"), "instance_effect")
            effect = self._document.find(used.get("url", ""), "effect")
            if effect.find(".//diffuse/texture") is not None:
                self._warn(TEXTURES_DROPPED)
            given = effect.find("profile_COMMON/technique/*/diffuse/color")
            if given is not None and len(values := numbers(given)) >= 3:
                return as_colours(values[None, :3].clip(0, 1))
        return None


def _joints_within(scope: Element) -> dict[str, Element]:
    """By their sid, or else by their id or name."""
    nodes = list(scope.iter("node"))[::-1]
    return {node.get(key, ""): node for key in ("name", "id", "sid") for node in nodes}
