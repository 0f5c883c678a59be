"""Whatever a caller passes as geometry, as checked arrays."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkDataObject

from wrapbench.errors import InputError, warn
from wrapbench.geometry.arrays import Ints, as_floats
from wrapbench.geometry.lengths import describe
from wrapbench.io.cells import Cells, check_finite, points_of, poly_mesh, primitives
from wrapbench.io.datasets import merge, surface_of
from wrapbench.io.paths import PathLike, format_suffix
from wrapbench.io.reading import read_as
from wrapbench.io.units import NO_FRAME, Frame, symbol, units_of
from wrapbench.operations.base.settings import Settings
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.wrapping.scene import Primitives

# A PyVista or VTK dataset or MultiBlock, a (points, faces) pair, paths, or another library's mesh.
Source = Any

_ANY_JOB = Settings()


@dataclass(frozen=True)
class Soup(Primitives):
    """A source as primitives that know their cells."""

    mesh: pv.PolyData  # holds the arrays and patches
    cells: Ints  # (m,), the cell of `mesh` that each primitive is a part of
    caller_ids: Ints | None  # for each cell of `mesh`, the caller's own id, if that is another

    @property
    def symbol(self) -> str:
        """That of the declared unit, or ""."""
        return symbol(units_of(self.mesh))

    def describe(self, length: float) -> str:
        return describe(length, self.diagonal, self.symbol)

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
        return replace(self, primitives=self.primitives[first:], cells=self.cells[first:])


def as_soup(source: Source, settings: Settings = _ANY_JOB, frame: Frame | None = None) -> Soup:
    """A STEP file is tessellated finely enough for those `settings`.

    Parts that differ in unit or up axis are brought to the `frame`, or to that of the settings.
    """
    if isinstance(source, Soup):
        return source
    frame = frame or frame_among(vars(settings))
    paths = source if isinstance(source, tuple | list) else [source]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        source = read_scene(paths, settings, frame)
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
    mesh, caller_ids = surface_of(source, same_points=True, frame=frame)
    check_cancelled()
    points = as_floats(points_of(mesh))
    check_finite(points)
    rows, cells = primitives(mesh)
    check_cancelled()
    if not len(rows):
        raise InputError(
            "The input is empty. Pass a mesh with at least one point, line or face that is neither "
            "a ghost nor hidden."
        )
    used = np.zeros(len(points), np.bool_)
    used[rows] = True
    columns = (points if used.all() else points[used]).T
    low, high = (np.array([bound(column) for column in columns]) for bound in (np.min, np.max))
    soup = Soup(points, rows, low, high, mesh, cells, caller_ids)
    check_cancelled()
    if soup.magnitude > 1e300:
        raise InputError(f"A coordinate of {soup.magnitude:g} is too large. Scale the input down.")
    return soup


def frame_among(values: Mapping[str, Any]) -> Frame:
    return Frame._make(map(values.get, Frame._fields))


def read_scene(
    paths: Sequence[PathLike], settings: Settings = _ANY_JOB, frame: Frame = NO_FRAME
) -> pv.PolyData:
    """One file as it is, or several as one mesh in which each file's name is a patch."""
    meshes = [read_as(path, None, settings.tessellation) for path in paths]
    if len(paths) == 1:
        return meshes[0]
    return merge(list(zip(map(bare_name, paths), meshes, strict=True)), frame)[0]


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
    warn(
        f"Each face begins with the number of its other indices, as in [{sizes[0]}, ...], and that "
        "was taken as a point. If it is a size, leave it out; if not, start a face elsewhere."
    )
    return rows
