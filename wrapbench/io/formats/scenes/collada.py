"""Reading COLLADA, with pycollada."""

from functools import cache
from io import BytesIO
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.polygons import triangulate
from wrapbench.io.cells import Cells
from wrapbench.io.colours import as_colours
from wrapbench.io.placing import Node, Shape, coloured_by_corner, decoding, scene_mesh
from wrapbench.io.text.decoding import BLOCK_BYTES, Warn, numbers_in
from wrapbench.io.units import unit_of_length
from wrapbench.runtime.cancellation import aside, check_cancelled

# pycollada stops at a fault in any of these, though they hold no geometry.
_NOT_GEOMETRY = {
    *(f"library_{kind}" for kind in ("images", "effects", "materials", "animations")),
    *("library_cameras", "library_lights", "instance_camera", "instance_light"),
    *("bind_material", "extra", "asset"),
}


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    import collada

    with decoding("COLLADA"):
        root = _parsed(data)
        if not root.tag.endswith("COLLADA"):
            raise InputError("it is XML, but not COLLADA.")
        unit = root.find("{*}asset/{*}unit")
        metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
        _strip(root)
        document = aside(lambda: collada.Collada(BytesIO(ElementTree.tostring(root))))
        scene = document.scene or next(iter(document.scenes), None)
        shapes_of = cache(_shapes)

        def node_of(node: Any) -> Node:
            if isinstance(node, collada.scene.NodeNode):
                return Node("", np.eye(4), (), [node.node])
            if isinstance(node, collada.scene.GeometryNode):
                return Node("", np.eye(4), shapes_of(node.geometry))
            if isinstance(node, collada.scene.ControllerNode):
                warn("skins and morph targets are not applied, so it is read at rest.")
                if isinstance(skin := node.controller, collada.controller.Skin):
                    return Node("", skin.bind_shape_matrix, shapes_of(skin.geometry))
                return Node("", np.eye(4), shapes_of(node.controller.source_geometry))
            name = node.xmlnode.get("name") or node.xmlnode.get("id", "")
            return Node(name, node.matrix, (), node.children)

        return scene_mesh(scene.nodes if scene else [], node_of, unit_of_length(metres), weld=True)


def _parsed(data: bytes) -> ElementTree.Element:
    parser = ElementTree.XMLParser()
    for start in range(0, len(data), BLOCK_BYTES):
        parser.feed(data[start : start + BLOCK_BYTES])
        check_cancelled()
    return parser.close()


def _strip(root: ElementTree.Element) -> None:
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if _kind(child) not in _NOT_GEOMETRY]
    for element in root.iter():
        kind, url = _kind(element), element.get("url", "#")
        if kind == "ph":
            raise InputError("it has polygons with holes. Export it as triangles.")
        if kind in ("spline", "brep", "convex_mesh"):
            raise InputError(f"it holds a {kind}, which is no mesh. Export it as triangles.")
        if kind in ("instance_geometry", "instance_node") and not url.startswith("#"):
            raise InputError(f"a part is in another document, {url}. Export it as one file.")


def _kind(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _shapes(geometry: Any) -> list[Shape]:
    shapes, doubles = [], cache(_doubles)
    for part in geometry.primitives:
        if not len(part):
            continue
        points, indices = doubles(part.sources["VERTEX"][0][4]), part.vertex_index
        if indices.ndim == 2:  # triangles or segments
            corners = np.arange(indices.size).reshape(indices.shape)
        else:
            polygons = Cells.of_sizes(part.vcounts, np.arange(len(indices)))
            polygons.check(len(indices))
            corners = triangulate(points[indices], *polygons)[0]
        rows = indices.ravel()[corners]
        Cells.of_rows(rows).check(len(points), noun="face")
        if colours := part.sources.get("COLOR"):
            offset, *_, source = colours[0][:5]
            chosen = part.index.reshape(indices.size, -1)[corners.ravel(), offset]
            shapes.append(coloured_by_corner(points, rows, as_colours(source.data[chosen])))
        else:
            shapes.append(Shape(points, rows))
    return shapes


def _doubles(source: Any) -> Floats:
    """pycollada's own copy is float32, with 0 in the place of NaN."""
    text = source.xmlnode.find("{*}float_array").text
    return numbers_in(text.encode(), np.float64).reshape(source.data.shape)
