"""Whatever a caller passes as geometry, as checked arrays."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkDataObject

from wrapbench.errors import InputError, WrapbenchWarning
from wrapbench.geometry.pulse import pulse
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints, as_floats
from wrapbench.io.cells import Cells, check_finite, points_of, poly_mesh, primitives
from wrapbench.io.datasets import merge, surface_of
from wrapbench.io.paths import format_suffix
from wrapbench.io.reading import read_as
from wrapbench.io.units import symbol, units_of
from wrapbench.pipeline.reading import tolerance_for
from wrapbench.pipeline.settings import WrapSettings

# A PyVista or VTK dataset or MultiBlock, a (points, faces) pair, a path, or another library's mesh.
Source = Any


@dataclass(frozen=True)
class Soup:
    """A source as triangles, segments (a, b, b) and points (a, a, a). Never written to."""

    mesh: pv.PolyData  # holds the arrays and patches
    points: Floats  # (n, 3) float64
    primitives: Ints  # (m, 3)
    cells: Ints  # (m,), the cell of `mesh` that each primitive is a part of
    caller_ids: Ints | None  # for each cell of `mesh`, the caller's own id, if that is another
    low: Floats
    high: Floats

    @cached_property
    def tree(self) -> Tree:
        """Over the primitives, in model units."""
        return build_tree(self.points, self.primitives)

    @property
    def diagonal(self) -> float:
        return math.dist(self.low, self.high)

    @property
    def symbol(self) -> str:
        """That of the declared unit, or ""."""
        return symbol(units_of(self.mesh))

    @property
    def magnitude(self) -> float:
        """The largest coordinate."""
        return float(np.abs([self.low, self.high]).max())

    @property
    def first_face(self) -> int:
        """The primitives before this one come from vertex and line cells."""
        return int(np.searchsorted(self.cells, self.mesh.n_verts + self.mesh.n_lines))

    def cell_ids(self, primitives: Ints) -> Ints:
        """The caller's own ids of the cells that these primitives are parts of."""
        cells = self.cells[primitives]
        return (cells if self.caller_ids is None else self.caller_ids[cells]).astype(np.int64)

    def faces_only(self, job: str) -> "Soup":
        """Without vertex and line cells."""
        first = self.first_face
        if first == len(self.primitives):
            raise InputError(
                f"The mesh has only points and lines, so there are no faces to {job}. "
                "`alpha_wrap` makes a surface from those."
            )
        rest = self.primitives[first:], self.cells[first:]
        return Soup(self.mesh, self.points, *rest, self.caller_ids, self.low, self.high)


def as_soup(source: Source, wrap: WrapSettings | None = None) -> Soup:
    """A STEP file is tessellated finely enough for that `wrap`."""
    if isinstance(source, Soup):
        return source
    if isinstance(source, str | os.PathLike):
        source = read_as(source, None, tolerance_for(wrap))
    elif isinstance(source, tuple | list) and len(source) == 2:
        source = _mesh_of_pair(*source)
    elif not isinstance(source, vtkDataObject):
        from wrapbench.io.foreign import as_dataset

        if (dataset := as_dataset(source)) is None:
            raise InputError(
                f"A {type(source).__name__} cannot be used as geometry. Pass a PyVista or VTK "
                "dataset, a MultiBlock, a (points, faces) pair, a mesh of trimesh, meshio or "
                "Open3D, or the path of a mesh file."
            )
        source = dataset
    mesh, caller_ids = surface_of(source, same_points=True)
    pulse()
    points = as_floats(points_of(mesh))
    check_finite(points)
    rows, cells = primitives(mesh)
    pulse()
    if not len(rows):
        raise InputError(
            "The input is empty. Pass a mesh with at least one point, line or face that is neither "
            "a ghost nor hidden."
        )
    used = np.zeros(len(points), np.bool_)
    used[rows] = True
    columns = (points if used.all() else points[used]).T
    low, high = (np.array([bound(column) for column in columns]) for bound in (np.min, np.max))
    soup = Soup(mesh, points, rows, cells, caller_ids, low, high)
    pulse()
    if soup.magnitude > 1e300:
        raise InputError(f"A coordinate of {soup.magnitude:g} is too large. Scale the input down.")
    return soup


def read_scene(
    paths: Sequence[str | os.PathLike[str]], wrap: WrapSettings | None = None
) -> pv.PolyData:
    """One file as it is, or several as one mesh in which each file's name is a patch."""
    meshes = [read_as(path, None, tolerance_for(wrap)) for path in paths]
    if len(paths) == 1:
        return meshes[0]
    return merge(list(zip(map(bare_name, paths), meshes, strict=True)))[0]


def bare_name(path: str | os.PathLike[str]) -> str:
    """The file's name without its format's suffixes."""
    name = Path(path).name
    return name[: name.lower().rfind(format_suffix(path))] or name


def _mesh_of_pair(points: Any, faces: Any) -> pv.PolyData:
    try:
        points = np.asarray(points, np.float64)
        if isinstance(faces, np.ndarray) and faces.ndim == 2 and faces.size:
            sizes, indices = np.full(len(faces), faces.shape[1]), faces.reshape(-1)
        else:
            faces = [] if faces is None else faces
            sizes = np.array([len(face) for face in faces], np.int64)
            indices = np.array([index for face in faces for index in face])
    except (TypeError, ValueError):
        raise InputError(
            "A (points, faces) pair needs an (n, 3) array of numbers and a row of point indices "
            "for each face, such as mesh.regular_faces."
        ) from None
    if points.size and (points.ndim != 2 or points.shape[1] != 3):
        raise InputError(f"The points have the shape {points.shape}; give them as (n, 3).")
    if indices.size and indices.dtype.kind not in "iu":
        raise InputError(f"The faces are of type {indices.dtype}; give point indices as integers.")
    cells = _unpadded(Cells.of_sizes(sizes, indices.astype(np.int64)), len(points))
    cells.check(len(points), noun="Face")
    return poly_mesh(points, polys=cells)


def _unpadded(rows: Cells, n_points: int) -> Cells:
    """Without the size that begins each of PyVista's rows, as in [3, a, b, c].

    Such rows could also be faces round one point. That is ruled out if one of them would have the
    point twice, or if an edge would have more than two of them.
    """
    sizes, heads = rows.sizes - 1, rows.offsets[:-1]
    if not len(sizes) or sizes.min() < 2 or (rows.connectivity[heads] != sizes).any():
        return rows
    rest = Cells.of_sizes(sizes, np.delete(rows.connectivity, heads))
    if sizes.max() == 2:
        return rows  # triangles round point 2 are likelier than segments given as faces
    twice = (rest.connectivity == np.repeat(sizes, sizes)).any()
    spokes = rest.connectivity[np.concatenate([rest.offsets[:-1], rest.offsets[1:] - 1])]
    if twice or sizes.max() >= n_points or np.unique(spokes, return_counts=True)[1].max() > 2:
        return rest
    warnings.warn(
        f"Each face begins with the number of its other indices, as in [{sizes[0]}, ...], and that "
        "was taken as a point. If it is a size, leave it out; if not, start a face elsewhere.",
        WrapbenchWarning,
        stacklevel=5,
    )
    return rows
