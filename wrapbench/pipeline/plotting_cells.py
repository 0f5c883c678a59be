"""The faces of octree leaves or tetrahedra that can be seen: their skin, and their section."""

from collections.abc import Collection

import numpy as np
import pyvista as pv

from wrapbench.geometry.progress import SILENT, Progress
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io.cells import Cells, points_of
from wrapbench.pipeline import plotting_colours as colours
from wrapbench.pipeline.plotting_layers import Section, coloured, loose_cells
from wrapbench.pipeline.stages import Label

_HULL = 1 << len(Label)  # among the bits of the labels across a face: nothing is there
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


class CellFaces:
    """Slow to make, and then quick to give the faces for any labels and any section."""

    def __init__(self, grid: pv.UnstructuredGrid, progress: Progress = SILENT) -> None:
        self.points = points_of(grid)
        self.corners = Cells.of_vtk(grid.GetCells()).connectivity.reshape(grid.n_cells, -1)
        self.labels = np.asarray(grid.cell_data["Label"])
        self.counts = dict(zip(Label, np.bincount(self.labels, minlength=3).tolist(), strict=True))
        self.are_leaves = self.corners.shape[1] == 8
        self._low, self._high = self._extents()
        progress(0.2)
        if self.are_leaves:
            values = np.asarray(grid.cell_data["Depth"])
            self.range = float(values.min()), float(values.max())
            self.size_colours = colours.ramp(values, *self.range)
            across, sides = self._across_leaves(values, progress), _BOX_FACES
        else:
            values = np.log((self._high - self._low).max(axis=0))
            least, most = np.quantile(values, [0.02, 1])
            self.range = float(np.exp(most)), float(np.exp(least))
            self.size_colours = colours.ramp(values, most, least)
            across, sides = self._across_tetrahedra(progress), _TETRAHEDRON_FACES
        self.label_colours = colours.rgb(*colours.LABELS.values())[self.labels]
        # Only a face with another label or nothing across it can ever be part of a skin.
        self._owners, slots = np.nonzero(across != (1 << self.labels)[:, None])
        self._across = across[self._owners, slots]
        self._faces = self.corners[self._owners[:, None], sides[slots]]

    def skin(
        self, shown: Collection[Label], section: Section | None, paint: colours.Colours
    ) -> pv.PolyData:
        """The outer faces of the cells with these labels, without those that are cut away."""
        bits = sum(1 << label for label in shown)
        owners = self._owners
        seen = ((1 << self.labels[owners]) & bits > 0) & (self._across & (15 ^ bits) > 0)
        if section is not None:
            seen &= self._heights(section)[1][owners] > 0
        return coloured(loose_cells(self.points[self._faces[seen]]), paint[owners[seen]])

    def cap(
        self, shown: Collection[Label], section: Section, paint: colours.Colours
    ) -> pv.PolyData:
        """A polygon for each cell with these labels that the plane passes through."""
        lowest, highest = self._heights(section)
        cells = np.flatnonzero((lowest <= 0) & (highest > 0))
        cells = cells[np.isin(self.labels[cells], list(shown))]
        corners = self.points[self.corners[cells]].astype(np.float64)
        if self.are_leaves:
            polygons = corners[:, _BOX_FACES[2 * section.axis]]
        else:
            rows = np.arange(len(cells))[:, None]
            corners = corners[rows, section.heights(corners).argsort(axis=1)]
            edges = _CUT_EDGES[(section.heights(corners) <= 0).sum(axis=1) - 1]
            below, above = corners[rows, edges[..., 0]], corners[rows, edges[..., 1]]
            depths, heights = section.heights(below), section.heights(above)
            polygons = below + (above - below) * (depths / (depths - heights))[..., None]
        polygons[..., section.axis] = section.position
        return coloured(loose_cells(polygons), paint[cells])

    def _heights(self, section: Section) -> tuple[Floats, Floats]:
        """Of each cell's lowest and highest corner."""
        low, high = (ends[section.axis] - section.position for ends in (self._low, self._high))
        return (low, high) if section.sign > 0 else (-high, -low)

    def _extents(self) -> tuple[Floats, Floats]:
        """Both (3, cells)."""
        columns = self.corners.T[[0, 6]] if self.are_leaves else self.corners.T
        low, high = np.empty((2, 3, len(self.corners)))
        for axis in range(3):
            values = np.ascontiguousarray(self.points[:, axis])[np.ascontiguousarray(columns)]
            low[axis], high[axis] = values.min(axis=0), values.max(axis=0)
        return low, high

    def _across_leaves(self, depths: Ints, progress: Progress) -> Ints:
        """For each side of each leaf, a bit for each label that lies against it."""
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
            progress(0.2 + side / 8)
            axis = side // 2
            beyond = at[axis] + widths if side % 2 else at[axis] - 1
            within = (beyond >= 0) & (beyond < len(steps))
            wanted = (codes - parts[axis])[within] + (spread[beyond[within]] << axis)
            others = order[np.searchsorted(starts, wanted, "right") - 1]
            across[~within, side] = _HULL
            across[within, side] |= bits[others]
            for label in Label:  # a large leaf learns of its small neighbours from them
                across[others[self.labels[within] == label], side ^ 1] |= 1 << int(label)
        return across

    def _across_tetrahedra(self, progress: Progress) -> Ints:
        faces = np.sort(self.corners[:, _TETRAHEDRON_FACES].reshape(-1, 3), axis=1)
        progress(0.4)
        edges = faces[:, 0].astype(np.int64) * len(self.points) + faces[:, 1]
        if len(self.points) < 1 << 21:
            order = np.argsort(edges * len(self.points) + faces[:, 2])
        else:
            order = np.lexsort([faces[:, 2], edges])
        progress(0.8)
        twins = np.flatnonzero((np.diff(edges[order]) == 0) & (np.diff(faces[order, 2]) == 0))
        first, second = order[twins], order[twins + 1]
        across = np.full(len(faces), _HULL, np.uint8)
        across[first], across[second] = 1 << self.labels[second // 4], 1 << self.labels[first // 4]
        return across.reshape(-1, 4)
