"""The meshes of trimesh, meshio and Open3D as datasets. They are told by their classes' names."""

from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.io.cells import Cells, poly_mesh
from wrapbench.io.colours import as_colours, set_colours
from wrapbench.io.placing import Node, Shape, scene_mesh
from wrapbench.io.unit_names import unit_named
from wrapbench.io.units import set_units


def as_dataset(source: Any) -> pv.DataSet | None:
    """None if it is none of theirs. Points and faces of a single mesh keep their ids."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    if ("meshio", "Mesh") in kinds:
        return pv.from_meshio(source)
    if ("trimesh", "Scene") in kinds:
        return _of_scene(source)
    if kinds & {("trimesh", "Trimesh"), ("trimesh", "PointCloud")}:
        mesh = _of_shape(_trimesh_shape(source))
        set_units(mesh, source.units and unit_named(source.units))
        return mesh
    if kinds & {("open3d", "TriangleMesh"), ("open3d", "PointCloud")}:
        return _of_shape(_open3d_shape(source))
    return None


def _of_shape(shape: Shape) -> pv.PolyData:
    kind = "polys" if shape.rows.shape[1] == 3 else "verts"
    mesh = poly_mesh(shape.points, **{kind: Cells.of_rows(shape.rows)})
    if shape.colours is not None:
        set_colours(mesh, shape.colours)
    return mesh


def _shape(points: Any, faces: Any, colours: Any) -> Shape:
    points, colours = np.asarray(points, np.float64).reshape(-1, 3), np.asarray(colours)
    rows = np.arange(len(points))[:, None] if faces is None else np.asarray(faces).reshape(-1, 3)
    is_coloured = 0 < len(colours) == len(points)
    return Shape(points, rows.astype(np.int64), as_colours(colours) if is_coloured else None)


def _trimesh_shape(mesh: Any) -> Shape:
    colours = mesh.visual.vertex_colors if mesh.visual.kind == "vertex" else ()
    return _shape(mesh.vertices, getattr(mesh, "faces", None), colours)


def _open3d_shape(mesh: Any) -> Shape:
    mesh = mesh.to_legacy() if hasattr(mesh, "to_legacy") else mesh
    if hasattr(mesh, "triangles"):
        return _shape(mesh.vertices, mesh.triangles, mesh.vertex_colors)
    return _shape(mesh.points, None, mesh.colors)


def _of_scene(scene: Any) -> pv.PolyData:
    def node_of(name: Any) -> Node:
        matrix, key = scene.graph[name]
        part = scene.geometry[key]
        if not hasattr(part, "entities"):
            return Node(str(name), matrix, [_trimesh_shape(part)])
        points = np.pad(part.vertices, ((0, 0), (0, 3 - part.vertices.shape[1])))  # of a path
        lines = [np.asarray(entity.discrete(points)) for entity in part.entities]
        ends = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
        segments = np.arange(2 * len(ends)).reshape(-1, 2)
        return Node(str(name), matrix, [Shape(ends.reshape(-1, 3), segments)])

    if not scene.graph.nodes_geometry:
        return pv.PolyData()
    return scene_mesh(scene.graph.nodes_geometry, node_of, scene.units and unit_named(scene.units))
