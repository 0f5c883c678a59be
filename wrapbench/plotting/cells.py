"""The faces of octree leaves or tetrahedra that can be seen: their skin, and their section."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.weld import compact
from wrapbench.io.arrays import Label
from wrapbench.io.cells import Cells, points_of, poly_mesh
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Section, coloured, loose_cells
from wrapbench.runtime.progress import SILENT, Progress

_HULL = 1 << len(Label)  # among the bits of the labels across a face: nothing is there
_CULLING_STEPS = 24
_TETRAHEDRON_FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])
# The low and the high side along x, then y, then z.
_BOX_FACES = np.array(
    [[0, 4, 7, 3], [1, 2, 6, 5], [0, 1, 5, 4], [3, 7, 6, 2], [0, 3, 2, 1], [4, 5, 6, 7]]
)
# The edges that a plane cuts, for corners sorted by height, with 1, 2 or 3 of them below it.
_CUT_EDGES = np.array(
    [
        [[0, 1], [0, 2], [0, 3], [0, 3]],
        [[0, 2], [0, 3], [1, 3], [1, 2]],
        [[0, 3], [1, 3], [2, 3], [2, 3]],
    ]
)


class _Walls(NamedTuple):
    """The faces that can be part of a skin: those with another label, or nothing, across them."""

    points: Floats
    faces: Ints
    owners: Ints  # the cell of each face
    across: Ints  # a bit for each label that lies against it


class CellFaces:
    """Slow to make, and then quick to give the faces for any labels and any section."""

    def __init__(
        self, grid: pv.UnstructuredGrid, boundary: pv.PolyData, progress: Progress = SILENT
    ) -> None:
        self.points = points_of(grid)
        self.corners = Cells.of_vtk(grid.GetCells()).connectivity.reshape(grid.n_cells, -1)
        self.labels = np.asarray(grid.cell_data["Label"])
        self.counts = dict(zip(Label, np.bincount(self.labels, minlength=3).tolist(), strict=True))
        self.are_leaves = self.corners.shape[1] == 8
        self._low, self._high = self._extents(progress.part(0, 0.5))
        self.box = self._low.min(axis=1), self._high.max(axis=1)
        self._span = boundary.length
        self._skins: dict[bool, tuple[object, pv.PolyData]] = {}
        if self.are_leaves:
            self._sizes = np.asarray(grid.cell_data["Depth"])
            self.range = float(self._sizes.min()), float(self._sizes.max())
            self._walls = self._walls_of_leaves(progress.part(0.5, 1))
        else:
            self._sizes = (self._high - self._low).max(axis=0)
            least = np.quantile(self._sizes[:: len(self._sizes) // 100_000 + 1], 0.1)
            self.range = float(self._sizes.max()), float(least)
            self._walls = self._walls_of_tetrahedra(progress.part(0.5, 1))

    def skin(self, shown: Collection[Label], section: Section | None, by_size: bool) -> pv.PolyData:
        """The outer faces of the cells with these labels, without most that are cut away.

        A clipping plane takes the rest, so that one mesh serves while the section moves a little.
        """
        if section is not None:
            step = section.sign * self._span / _CULLING_STEPS
            section = section._replace(position=float(np.floor(section.position / step) * step))
        bits = sum(1 << label for label in shown)
        if by_size not in self._skins or self._skins[by_size][0] != (bits, section):
            points, faces, owners, across = self._walls
            seen = ((1 << self.labels[owners]) & bits > 0) & (across & (15 ^ bits) > 0)
            if section is not None:
                seen[seen] = (section.heights(points) > 0)[faces[seen]].any(axis=1)
            used, rows = compact(len(points), faces[seen])
            mesh = poly_mesh(points[used], polys=Cells.of_rows(rows))
            self._skins[by_size] = (bits, section), self._painted(mesh, owners[seen], by_size)
        return self._skins[by_size][1]

    def cap(self, shown: Collection[Label], section: Section, by_size: bool) -> pv.PolyData:
        """A polygon for each cell with these labels that the plane passes through."""
        low, high, at = self._low[section.axis], self._high[section.axis], section.position
        cells = np.flatnonzero(
            (low <= at) & (high > at) if section.sign > 0 else (high >= at) & (low < at)
        )
        cells = cells[np.isin(self.labels[cells], list(shown))]
        corners: Floats = self.points[self.corners[cells]].astype(np.float64)
        if self.are_leaves:
            polygons = corners[:, _BOX_FACES[2 * section.axis]]
            polygons[..., section.axis] = section.position
        else:
            rows = np.arange(len(cells))[:, None]
            corners = corners[rows, section.heights(corners).argsort(axis=1)]
            edges = _CUT_EDGES[(section.heights(corners) <= 0).sum(axis=1) - 1]
            below, above = corners[rows, edges[..., 0]], corners[rows, edges[..., 1]]
            polygons = section.crossings(below, above)
        return self._painted(loose_cells(polygons), cells, by_size)

    def _painted(self, mesh: pv.PolyData, cells: Ints, by_size: bool) -> pv.PolyData:
        if not by_size:
            return coloured(mesh, colours.rgb(*colours.LABELS.values())[self.labels[cells]])
        scale = np.asarray if self.are_leaves else np.log
        return coloured(mesh, colours.ramp(scale(self._sizes[cells]), *scale(self.range)))

    def _extents(self, progress: Progress) -> tuple[Floats, Floats]:
        """Both (3, cells)."""
        columns = self.corners.T[[0, 6]] if self.are_leaves else self.corners.T
        low, high = (
            np.full((3, len(self.corners)), np.inf),
            np.full((3, len(self.corners)), -np.inf),
        )
        for done, column in enumerate(columns):
            progress(done / len(columns))
            values = self.points.take(column, axis=0).T
            np.minimum(low, values, out=low)
            np.maximum(high, values, out=high)
        return low, high

    def _walls_of_leaves(self, progress: Progress) -> _Walls:
        depths = self._sizes
        deepest, origin = int(depths.max()), self._low.min(axis=1, keepdims=True)
        size = (self._high.max(axis=1, keepdims=True) - origin) / (1 << deepest)
        at = np.rint((self._low - origin) / size).astype(np.int64)
        widths, bits = 1 << (deepest - depths), (1 << self.labels).astype(np.uint8)
        steps = np.arange(1 << deepest)
        spread = sum(((steps >> bit & 1) << 3 * bit for bit in range(deepest)), 0 * steps)
        parts = spread[at] << np.arange(3)[:, None]
        codes = parts.sum(axis=0)  # Morton codes: a leaf holds those from its own to the next
        order = np.argsort(codes)
        starts, across = codes[order], np.zeros((len(codes), 6), np.uint8)
        for side in range(6):
            progress(side / 6)
            axis = side // 2
            beyond = at[axis] + widths if side % 2 else at[axis] - 1
            within = (beyond >= 0) & (beyond < len(steps))
            wanted = (codes - parts[axis])[within] + (spread[beyond[within]] << axis)
            others = order[np.searchsorted(starts, wanted, "right") - 1]
            across[~within, side] = _HULL
            across[within, side] |= bits[others]
            for label in Label:  # a large leaf learns of its small neighbours from them
                across[others[self.labels[within] == label], side ^ 1] |= 1 << int(label)
        owners, sides = np.nonzero(across != bits[:, None])
        faces = self.corners[owners[:, None], _BOX_FACES[sides]]
        return _Walls(self.points, faces, owners, across[owners, sides])

    def _walls_of_tetrahedra(self, progress: Progress) -> _Walls:
        """The tetrahedra fill a box. A face that just one inside cell has is a wall."""
        box_sides = np.hstack([self.points == end for end in self.box]) @ (1 << np.arange(6))
        outer = np.flatnonzero((box_sides > 0)[self.corners].sum(axis=1) >= 3)
        on_hull = box_sides[self.corners[outer][:, _TETRAHEDRON_FACES]]
        hull = (4 * outer[:, None] + np.arange(4))[np.bitwise_and.reduce(on_hull, axis=2) > 0]
        inner = np.flatnonzero(self.labels == Label.INSIDE)
        tags = np.random.default_rng(0).integers(1 << 61, size=len(self.points))[
            self.corners[inner]
        ]
        keys = (tags.sum(axis=1, keepdims=True) - tags).ravel()  # the same for the same corners
        progress(0.3)
        order = np.argsort(keys)
        differs = np.diff(keys[order], prepend=-1, append=-1) != 0
        bare = np.sort(order[differs[:-1] & differs[1:]])
        owners, sides = np.divmod(np.concatenate([hull, 4 * inner[bare // 4] + bare % 4]), 4)
        return _Walls(
            self.points,
            self.corners[owners[:, None], _TETRAHEDRON_FACES[sides]],
            owners,
            np.repeat([_HULL, 1 << Label.OUTSIDE], [len(hull), len(bare)]),
        )
