"""The layers of each of the four panes, for the workbench and for `WrapStages.plot`."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io.arrays import Label
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import patch_ids
from wrapbench.plotting import colours
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.layers import Layer, Layers, Look, Section, coloured, loose_cells

WRAP_STYLES = {
    "plain": "Plain",
    "edges": "With edges",
    "distance": "By distance",
    "patch": "By patch",
    "translucent": "Over the input",
    "blocky": "Blocky boundary",
}
_MOST_BOLD = 6_000  # cells in a section with strong edges
_MOST_OUTLINED = 60_000  # faces; the edges of more would only darken the picture


def titles(method: str) -> tuple[str, str, str, str]:
    if method == "octree":
        return "Input", "Octree leaves", "Leaf classification", "Wrap"
    return "Input", "Delaunay tetrahedra", "Tetrahedron classification", "Wrap"


class InputMeshes(NamedTuple):
    """An input as it is drawn. Triangles, since VTK draws concave polygons wrongly."""

    faces: pv.PolyData  # coloured by patch, if there are any
    has_patches: bool
    lines: pv.PolyData
    points: pv.PolyData
    box: tuple[Floats, Floats]  # the low and the high corner

    @classmethod
    def of(
        cls,
        corners: Floats,
        rows: Ints,
        first: int,
        patches: Ints | None,
        box: tuple[Floats, Floats],
    ) -> "InputMeshes":
        """The `rows` before the `first` face are points and segments. Each has its patch."""
        faces, loose = triangle_mesh(corners, rows[first:]), rows[:first]
        if patches is not None:
            faces = coloured(faces, colours.of_patches(patches[first:]))
        is_point = loose[:, 0] == loose[:, 1]
        lines, points = corners[loose[~is_point, :2]], corners[loose[is_point, :1]]
        return cls(faces, patches is not None, loose_cells(lines), loose_cells(points), box)


class WrapMeshes(NamedTuple):
    wrap: pv.PolyData
    by_distance: pv.PolyData
    by_patch: pv.PolyData | None
    blocky: pv.PolyData
    distances: Floats  # of the faces
    range: tuple[float, float]  # of the distances that the colours span

    @classmethod
    def of(
        cls, wrap: pv.PolyData, blocky: pv.PolyData, distances: Floats | None = None
    ) -> "WrapMeshes":
        """Without the distances at the face centres, those at the corners are averaged."""
        if distances is None:
            distances = np.asarray(wrap.point_data["Distance"])[wrap.regular_faces].mean(axis=1)
        span = 0.0, float(np.quantile(distances, 0.99)) * 1.25
        by_distance, patches = coloured(wrap, colours.ramp(distances, *span)), patch_ids(wrap)
        by_patch = None if patches is None else coloured(wrap, colours.of_patches(patches))
        return cls(wrap.copy(deep=False), by_distance, by_patch, blocky, distances, span)


def input_layers(meshes: InputMeshes, *, patches: bool = True, back_faces: bool = True) -> Layers:
    colour = None if patches and meshes.has_patches else colours.SURFACE
    loose = Look(colours.SURFACE, width=1.5, lit=False)
    return {
        "input": Layer(meshes.faces, Look(colour, colours.BACK_FACE if back_faces else None)),
        "input lines": Layer(meshes.lines, loose),
        "input points": Layer(meshes.points, loose),
    }


def cell_layers(cells: CellFaces, section: Section | None) -> Layers:
    """All cells, coloured by depth or size."""
    return _solid(cells, tuple(Label), section, by_size=True)


def label_layers(cells: CellFaces, section: Section | None, shown: Collection[Label]) -> Layers:
    """The outside is a veil, since solid it would hide the rest."""
    layers = _solid(cells, set(shown) - {Label.OUTSIDE}, section, by_size=False)
    if Label.OUTSIDE in shown:
        if section is None:
            veil = cells.skin(tuple(Label), None, by_size=False)
        else:
            veil = cells.cap([Label.OUTSIDE], section, by_size=False)
        layers["outside"] = Layer(veil, Look(opacity=0.3, edges=1, lit=False, clipped=False))
    return layers


def wrap_layers(meshes: WrapMeshes, source: InputMeshes, style: str) -> Layers:
    if style == "translucent":
        veil = Layer(meshes.wrap, Look(colours.SKY, opacity=0.4))
        return {**input_layers(source, patches=False, back_faces=False), "wrap": veil}
    painted = {"distance": meshes.by_distance, "patch": meshes.by_patch}.get(style)
    if painted is not None:
        return {"wrap": Layer(painted, Look(None, colours.WRAP_LINING))}
    mesh = meshes.blocky if style == "blocky" else meshes.wrap
    look = Look(colours.WRAP, colours.WRAP_LINING, edges=0.45 * (style == "edges"))
    return {"wrap": Layer(mesh, look)}


def _solid(
    cells: CellFaces, shown: Collection[Label], section: Section | None, by_size: bool
) -> Layers:
    skin = cells.skin(shown, section, by_size)
    layers = {"skin": Layer(skin, Look(edges=0.4 * (skin.n_cells < _MOST_OUTLINED)))}
    if section is not None:
        cap = cells.cap(shown, section, by_size)
        layers["cap"] = Layer(
            cap, Look(edges=0.45 if cap.n_cells < _MOST_BOLD else 0.15, lit=False, clipped=False)
        )
    return layers
