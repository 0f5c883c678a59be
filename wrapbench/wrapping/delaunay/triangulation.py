"""A triangulation that grows its own buffers and lends them to threads."""

from typing import Any

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, as_indices
from wrapbench.geometry.vectors import Vector
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.memory import require_memory
from wrapbench.wrapping.delaunay.cells import (
    BOX_CORNERS,
    EVERYWHERE,
    FREE,
    SCAFFOLD,
    Cells,
    Scratch,
    at,
    box_cells,
    new_scratch,
)
from wrapbench.wrapping.delaunay.insertion import SCRATCH_FULL, fill_cavity, find_cavity

_CELLS_PER_VERTEX = 7  # about what a Delaunay triangulation has
_BYTES_PER_CELL = 76  # with its share of the vertices
_AMPLE_CELLS = 1 << 21


class Triangulation:
    """The Delaunay triangulation of a box's corners and of points strictly inside the box."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.scratch = new_scratch()
        self.cells = box_cells(low, high)
        self.n_made = BOX_CORNERS  # `n_vertices`, less the holes
        self._holes: list[slice] = []  # numbers of vertices that were lent and not used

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

    @property
    def gates(self) -> Ints:
        return self.cells.gates[: self.cells.count["gates"][0]]

    def set_gates(self, gates: Ints, room: int = 0) -> None:
        self.cells = self.cells._replace(gates=_with_room(as_indices(gates), room))
        self.cells.count["gates"] = len(gates)

    def grow_scratch(self) -> None:
        self.scratch = new_scratch(2 * len(self.scratch.cells))

    def lend(self, gates: dict[int, Ints], quota: int) -> list[Cells]:
        """For each block, the cells with its gates, and with room for `quota` new vertices."""
        slack, first = len(self.scratch.boundary) + 4, self.n_vertices
        share = _CELLS_PER_VERTEX * quota + slack
        self._reserve(len(gates) * quota, len(gates) * share)
        spare, parts = self.cells.spare, []
        for block, own in gates.items():
            count = self.cells.count.copy()
            count[0] = first, first + quota, count["cells"][0], share, len(own), 0, block
            stack = _with_room(own, 5 * share)
            part = self.cells._replace(count=count, gates=stack, deferred=np.empty_like(stack))
            parts.append(part._replace(spare=_with_room(spare[:share][::-1], slack)))
            first, spare = first + quota, spare[share:]
        self.cells = self.cells._replace(spare=spare)
        return parts

    def take_back(self, parts: list[Cells]) -> dict[int, Ints]:
        """Gives the gates that blocks have left, and keeps the deferred ones.

        Vertices that a block did not use stay as holes, until `close_ranks`.
        """
        left, deferred, spare = dict[int, Ints](), [self.gates], []
        first = self.n_vertices
        for part in parts:
            vertices, limit, _, free, gates, put_off, block = part.count.item()
            left |= {block: part.gates[:gates]} if gates else {}
            deferred.append(part.deferred[:put_off])
            spare.append(part.spare[:free][::-1])
            self._holes += [slice(vertices, limit)] * (vertices < limit and part is not parts[-1])
            self.n_made, first = self.n_made + vertices - first, limit
        self.cells.count["vertices"] = vertices
        self.cells = self.cells._replace(spare=np.concatenate([*spare, self.cells.spare]))
        self.set_gates(np.concatenate(deferred))
        return left

    def close_ranks(self) -> None:
        """Number the vertices without holes. Give each a cell, and take it as changed."""
        used = np.ones(self.n_vertices, np.bool_)
        while self._holes:
            used[self._holes.pop()] = False
        cells, kept = self.cells, np.flatnonzero(used)
        for array in (cells.points, cells.vertices):
            array[: len(kept)] = array.take(kept, axis=0)
        cells.count["vertices"] = len(kept)
        cells.vertices["changed"][: len(kept)] = True
        _renumber(cells, np.cumsum(used, dtype=np.int32) - 1)

    def _reserve(self, vertices: int, spare: int) -> None:
        cells, count = self.cells, self.cells.count[0]
        used, more = int(count["cells"]), max(spare - len(cells.spare), 0)
        if used + more > len(cells.state):
            require_memory(_BYTES_PER_CELL * 2 * (used + more), "The wrap", "Use a larger alpha.")
            room = _ample(used + more, _AMPLE_CELLS) - used
            cells = cells._replace(
                corners=_with_room(cells.corners[: 4 * used], 4 * room),
                across=_with_room(cells.across[: 4 * used], 4 * room),
                spheres=_with_room(cells.spheres[:used], room),
                state=_with_room(cells.state[:used], room),
                clear=_with_room(cells.clear[:used], room),
                owners=_with_room(cells.owners[:used], room),
            )
        if (made := self.n_vertices) + vertices > len(cells.points):
            room = _ample(made + vertices, _AMPLE_CELLS // _CELLS_PER_VERTEX) - made
            cells = cells._replace(
                points=_with_room(cells.points[:made], room),
                vertices=_with_room(cells.vertices[:made], room),
            )
        fresh = np.arange(used, used + more, dtype=np.int32)
        self.cells = cells._replace(spare=np.concatenate([cells.spare, fresh]))
        self.cells.state[used : used + more] = FREE
        count["cells"] += more

    def insert(self, point: Floats) -> int | None:
        """Add a scaffold vertex and return its number, or None if there is one at `point`."""
        x, y, z = point.tolist()
        while True:
            parts = self.lend({EVERYWHERE: self.gates[:0]}, 1)
            vertex = _insert(parts[0], self.scratch, (x, y, z))
            self.set_gates(np.concatenate([self.gates, *self.take_back(parts).values()]))
            if vertex != SCRATCH_FULL:
                break
            self.grow_scratch()
        if vertex == 0:
            return None
        record = self.cells.vertices[vertex]
        record["rule"], record["alpha"], record["face"] = SCAFFOLD, 0.0, 0
        return vertex


def _with_room(array: Any, room: int) -> Any:
    """A copy with `room` more rows, which are not initialized."""
    longer = np.empty((len(array) + room, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def _ample(needed: int, most: int) -> int:
    """Pages that nothing is written to cost no memory, so a small array grows tenfold."""
    return needed + max(needed, min(9 * needed, most))


@kernel
def _renumber(cells: Cells, numbers: Ints) -> None:
    for cell in range(cells.count[0]["cells"]):
        for facet in range(4 * cell, 4 * cell + 4 * (cells.state[cell] != FREE)):
            vertex = at(numbers, at(cells.corners, facet))
            cells.corners[np.uint64(facet)] = vertex
            cells.vertices[np.uint64(vertex)]["cell"] = cell


@kernel
def _insert(cells: Cells, scratch: Scratch, point: Vector) -> int:
    """Looks at every cell for one in conflict, which suits the few points that come this way."""
    for cell in range(cells.count[0]["cells"] - 1, -1, -1):
        if cells.state[cell] != FREE:
            size, facets = find_cavity(cells, scratch, point, cell)
            if size != 0:
                return size if size < 0 else fill_cavity(cells, scratch, point, size, facets, False)
    return 0
