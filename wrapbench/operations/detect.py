"""`find_self_intersections`."""

from dataclasses import dataclass

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from wrapbench.errors import Words, counted
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.contact import KIND_NAMES
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.segments import contact_segments, longest_chords
from wrapbench.io.arrays import add_array
from wrapbench.io.cells import Cells, poly_mesh
from wrapbench.io.units import Frame, frame_of, set_frame
from wrapbench.operations.base.attributes import SOURCE_CELL
from wrapbench.operations.base.results import Result, Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import IntersectionSettings
from wrapbench.operations.resolve import describe_losses, resolve_self_intersections
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting


@dataclass(frozen=True, eq=False, repr=False)
class SelfIntersections:
    """The pairs of cells that meet in more than a shared vertex or edge. `len` counts them."""

    pairs: Ints  # (n, 2) cell ids, a < b, sorted
    kinds: NDArray[np.str_]  # (n,): "crossing", "touching", "coplanar overlap" or "duplicate"
    segments: Floats  # (n, 2, 3); a point twice, or the longest chord of a shared area
    degenerate: Ints  # cells without area, which are in no pair
    _units: str | None = None
    _up: str | None = None

    def __len__(self) -> int:
        return len(self.pairs)

    def counts(self) -> dict[str, int]:
        """The number of pairs of each kind."""
        return {kind: int((self.kinds == kind).sum()) for kind in KIND_NAMES[1:]}

    def curves(self) -> pv.PolyData:
        """The segments as lines, with the cell arrays `CellIds` and `Kind` (1 to 4)."""
        ends = Cells.of_rows(np.arange(2 * len(self)).reshape(-1, 2))
        lines = poly_mesh(self.segments.reshape(-1, 3), lines=ends)
        add_array(lines.GetCellData(), "CellIds", self.pairs)
        kinds = (self.kinds[:, None] == np.array(KIND_NAMES)).argmax(axis=1)
        add_array(lines.GetCellData(), "Kind", kinds.astype(np.int32))
        set_frame(lines, Frame(self._units, self._up))
        return lines

    def __repr__(self) -> str:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in self.counts().items() if count)
        text = f"{counted(len(self), 'intersecting pair')}: {kinds}"
        flat = f"; {len(self.degenerate):,} without area" if len(self.degenerate) else ""
        return (text if kinds else "No self-intersections") + flat


def find_self_intersections(
    mesh: Source, *, progress: Callback | None = None, progress_bar: bool = False
) -> SelfIntersections:
    """Find exactly which faces cross, touch, overlap or repeat each other.

    Points with equal coordinates are one vertex. The mesh may be open or non-manifold.
    """
    with reporting(progress, progress_bar, "finding intersections") as tell:
        soup = as_soup(mesh).faces_only("intersect")
        found = find_pairs(soup.points, soup.primitives, tell.part(0, 0.9))
        pairs = np.sort(soup.cell_ids(found.faces), axis=1)
        between_cells = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
        kept = between_cells[np.lexsort(pairs[between_cells].T[::-1])]
        pairs, kinds = pairs[kept], found.kinds[kept]
        segments = contact_segments(soup.points, soup.primitives, found.faces[kept])
        is_first = np.diff(pairs, axis=0, prepend=-1).any(axis=1)
        if not is_first.all():  # polygons meet in several of their triangles
            segments = longest_chords(segments, np.cumsum(is_first) - 1)
            pairs, kinds = pairs[is_first], np.maximum.reduceat(kinds, np.flatnonzero(is_first))
        degenerate = np.unique(soup.cell_ids(found.flat))
        if len(degenerate):
            others = soup.cell_ids(np.delete(np.arange(len(soup.cells)), found.flat))
            degenerate = degenerate[~np.isin(degenerate, others)]
        names = np.array(KIND_NAMES)[kinds]
        return SelfIntersections(pairs, names, segments, degenerate, *frame_of(soup.mesh))


def run(soup: Soup, settings: IntersectionSettings, progress: Progress) -> Result:
    """The input or the resolved mesh, with the cell array `Intersecting`; and the curves."""
    only_marks = settings.mode == "detect"
    split = 1.0 if only_marks else 0.1
    found = find_self_intersections(soup, progress=progress.part(0, split).as_callback)
    if only_marks:
        mesh = soup.mesh.copy(deep=False)
        mesh.GetFieldData().RemoveArray("Status")  # that of whatever made the input
        ids = np.arange(mesh.n_cells) if soup.caller_ids is None else soup.caller_ids
    else:
        rest = progress.part(split, 1).as_callback
        mesh = resolve_self_intersections(soup, **vars(settings), progress=rest)
        ids = mesh.cell_data[SOURCE_CELL]
    add_array(mesh.GetCellData(), "Intersecting", np.isin(ids, found.pairs).astype(np.uint8))

    def summarize(words: Words) -> Summary:
        pairs = counted(len(found), "intersecting pair")
        text = f"{pairs} in the input; {mesh.n_cells:,} cells in the output."
        if only_marks:
            return Summary(text, {}, scalars="Intersecting")
        return Summary(text, {}, describe_losses(mesh, words))

    return Result(mesh, summarize, [found.curves])
