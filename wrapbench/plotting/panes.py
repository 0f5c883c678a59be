"""The layers of each of the four panes, for the workbench and for `WrapStages.plot`."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.arrays import Label
from wrapbench.io.patches import patch_ids
from wrapbench.plotting import colours
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.layers import (
    COLOURS,
    Layer,
    Layers,
    Look,
    Section,
    box_edges,
    coloured,
    only_faces,
)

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
    patches: Ints | None  # of the faces
    lines: pv.PolyData
    points: pv.PolyData
    box: tuple[Floats, Floats]  # the low and the high corner

    def without(self, hidden: Collection[int]) -> "InputMeshes":
        """To be drawn with these patches left out."""
        if self.patches is None or not hidden:
            return self
        kept = ~np.isin(self.patches, list(hidden))
        return self._replace(faces=only_faces(self.faces, kept), patches=self.patches[kept])


class WrapMeshes(NamedTuple):
    wrap: pv.PolyData  # coloured if it has caps
    patches: Ints | None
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
        plain, by_patch = wrap.copy(deep=False), None
        is_cap = np.asarray(wrap.cell_data.get("CapId", np.zeros(wrap.n_cells)))[:, None] > 0
        if is_cap.any():
            plain = coloured(wrap, colours.rgb(colours.WRAP, colours.CAP)[1 * is_cap[:, 0]])
        if patches is not None:
            paints = np.where(is_cap, colours.rgb(colours.CAP), colours.of_patches(patches))
            by_patch = coloured(wrap, paints)
        return cls(plain, patches, by_distance, by_patch, blocky, distances, span)

    def without(self, hidden: Collection[int]) -> "WrapMeshes":
        """To be drawn with these patches left out."""
        if self.patches is None or self.by_patch is None or not hidden:
            return self
        kept = ~np.isin(self.patches, list(hidden))
        wrap, by_distance, by_patch = (
            only_faces(mesh, kept) for mesh in (self.wrap, self.by_distance, self.by_patch)
        )
        return self._replace(wrap=wrap, by_distance=by_distance, by_patch=by_patch)


def input_layers(meshes: InputMeshes, *, patches: bool = True, back_faces: bool = True) -> Layers:
    colour = None if patches and meshes.patches is not None else colours.SURFACE
    loose = Look(colours.SURFACE, width=1.5, lit=False)
    return {
        "input": Layer(meshes.faces, Look(colour, colours.BACK_FACE if back_faces else None)),
        "input lines": Layer(meshes.lines, loose),
        "input points": Layer(meshes.points, loose),
    }


def cell_layers(cells: CellFaces, section: Section | None) -> Layers:
    """By depth or size. Uncut, the outside ones would be just a box, so a cage stands for them."""
    if section is not None:
        return _solid(cells, tuple(Label), section, by_size=True)
    return _solid(cells, (Label.BOUNDARY, Label.INSIDE), None, by_size=True) | _cage(cells)


def label_layers(cells: CellFaces, section: Section | None, shown: Collection[Label]) -> Layers:
    """The outside is a veil, since solid it would hide the rest."""
    layers = _solid(cells, set(shown) - {Label.OUTSIDE}, section, by_size=False)
    if Label.OUTSIDE not in shown:
        return layers
    if section is None:
        return layers | _cage(cells)
    veil = cells.cap([Label.OUTSIDE], section, by_size=False)
    return layers | {"outside": Layer(veil, Look(opacity=0.3, edges=1, lit=False, clipped=False))}


def _cage(cells: CellFaces) -> Layers:
    look = Look(colours.LABELS[Label.OUTSIDE], lit=False)
    return {"outside": Layer(box_edges(*cells.box), look)}


def wrap_layers(meshes: WrapMeshes, source: InputMeshes, style: str) -> Layers:
    if style == "translucent":
        veil = Layer(meshes.wrap, Look(colours.SKY, opacity=0.4))
        return {**input_layers(source, patches=False, back_faces=False), "wrap": veil}
    painted = {"distance": meshes.by_distance, "patch": meshes.by_patch}.get(style)
    if painted is not None:
        return {"wrap": Layer(painted, Look(None, colours.WRAP_LINING))}
    mesh = meshes.blocky if style == "blocky" else meshes.wrap
    colour = None if COLOURS in mesh.cell_data else colours.WRAP
    look = Look(colour, colours.WRAP_LINING, edges=0.45 * (style == "edges"))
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
