"""A triangulation that grows its own buffers, and the insertion of given points."""

import numpy as np

from wrapbench.delaunay.cells import (
    FREE,
    SCAFFOLD,
    Cells,
    Scratch,
    box_cells,
    new_scratch,
    with_room,
)
from wrapbench.delaunay.insertion import SCRATCH_FULL, fill_cavity, find_cavity
from wrapbench.geometry.jit import kernel
from wrapbench.geometry.vectors import Floats, Ints, Vector


class Triangulation:
    """The Delaunay triangulation of a box's corners and of points strictly inside the box."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.scratch = new_scratch()
        self.cells = with_room(box_cells(low, high), self.scratch)

    @property
    def n_vertices(self) -> int:
        return int(self.cells.count["vertices"][0])

    @property
    def points(self) -> Floats:
        return self.cells.points[: self.n_vertices]

    def live_cells(self) -> tuple[Ints, Ints]:
        """The numbers of the cells in use, and their (n, 4) vertices."""
        live = np.flatnonzero(self.cells.state[: self.cells.count["cells"][0]] != FREE)
        return live, self.cells.corners.reshape(-1, 4)[live]

    def make_room(self, *, more_scratch: bool = False) -> None:
        if more_scratch:
            self.scratch = new_scratch(2 * len(self.scratch.cells))
        self.cells = with_room(self.cells, self.scratch)

    def set_gates(self, gates: Ints) -> None:
        self.cells = self.cells._replace(gates=gates)
        self.cells.count["gates"] = len(gates)
        self.make_room()

    def insert(self, point: Floats) -> int | None:
        """Add a scaffold vertex and return its number, or None if there is one at `point`."""
        x, y, z = point.tolist()
        while (vertex := _insert(self.cells, self.scratch, (x, y, z))) == SCRATCH_FULL:
            self.make_room(more_scratch=True)
        self.make_room()
        if vertex == 0:
            return None
        record = self.cells.vertices[vertex]
        record["rule"], record["alpha"], record["face"] = SCAFFOLD, 0.0, 0
        return vertex


@kernel
def _insert(cells: Cells, scratch: Scratch, point: Vector) -> int:
    """Looks at every cell for one in conflict, which suits the few points that come this way."""
    for cell in range(cells.count[0]["cells"] - 1, -1, -1):
        if cells.state[cell] != FREE:
            size, facets = find_cavity(cells, scratch, point, cell)
            if size != 0:
                return size if size < 0 else fill_cavity(cells, scratch, point, size, facets)
    return 0
