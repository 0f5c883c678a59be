"""The storage of a triangulation of a box: flat arrays, which Python grows between kernel calls.

A facet is named by 4 * cell + the place in that cell of the corner opposite to it. Threads share
all arrays but `count` and the last three. Of a cell that its block does not own, a thread reads
nothing but the owner.
"""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.spheres import Tetrahedron
from wrapbench.geometry.vectors import Triangle, Vector, row
from wrapbench.runtime.jit import inline

HULL = -1  # the facet across one that lies on the box
BOX_CORNERS = 8  # the first vertices
EVERYWHERE = -1  # the block of a thread that works alone

# Bits of a cell's state.
CARVED, FREE, MARKED = 1, 2, 4

# What made a vertex. Scaffold vertices are the only ones off the offset surface.
SCAFFOLD, CROSSING, PROJECTION, PINCH, SHARPENING = range(5)

# Columns of `Scratch.boundary`: the facet across, and whether the cell within is clear.
LINK, WAS_CLEAR = 3, 4

VERTEX = np.dtype(
    [
        ("alpha", "f8"),  # a gate is passed if it is as wide as the least alpha of its vertices
        ("distance", "f8"),  # to the input
        ("face", "i4"),  # the nearest of the input
        ("cell", "i4"),  # one that has this vertex, as of the last `Triangulation.close_ranks`
        ("rule", "i1"),
        ("changed", "?"),  # a cell round it has been made or carved since it was last mended
    ],
    align=True,
)
COUNT = np.dtype(
    [
        ("vertices", "i8"),  # the number of the next
        ("vertex_limit", "i8"),  # the first number that is not this thread's to give
        ("cells", "i8"),  # beyond these, the arrays hold nothing
        ("spare", "i8"),
        ("gates", "i8"),
        ("deferred", "i8"),
        ("block", "i8"),
    ]
)


class Cells(NamedTuple):
    count: Any  # one record of COUNT
    points: Floats  # (vertices, 3)
    vertices: Any  # (vertices,) of VERTEX
    corners: Ints  # per facet, the vertex opposite; every cell is positively oriented
    across: Ints  # per facet, the same facet as its other cell names it
    spheres: Floats  # (cells, 4): the circumcentre and the radius
    state: Ints  # (cells,)
    clear: Flags  # (cells,): known not to touch the input
    owners: Ints  # (cells,): the block that may change it
    gates: Ints  # a stack of facets, named by their uncarved cell; stale ones may be among them
    deferred: Ints  # gates that need another block's cells; as long as `gates`
    spare: Ints  # a stack of free cells


class Scratch(NamedTuple):
    """Working space for one cavity or one star."""

    cells: Ints
    boundary: Ints  # (n, 5): per facet round the cavity, its three vertices, LINK and WAS_CLEAR
    edge_keys: Ints  # a hash table, -1 wherever empty
    edge_facets: Ints


def new_scratch(size: int = 1024) -> Scratch:
    table = 1 << (16 * size - 1).bit_length()
    return Scratch(
        np.empty(size, np.int32),
        np.empty((2 * size + 2, 5), np.int32),
        np.full(table, -1, np.int64),
        np.empty(table, np.int32),
    )


def box_cells(low: Floats, high: Floats) -> Cells:
    """A box as six tetrahedra round its diagonal, none of them carved, with its hull as gates."""
    points = np.where(np.arange(BOX_CORNERS)[:, None] >> np.arange(3) & 1, high, low)
    corners = []
    for axes in permutations(range(3)):
        second, third = 1 << axes[0], 1 << axes[0] | 1 << axes[1]
        even = (axes[1] - axes[0]) % 3 == 1
        corners += [0, second, third, 7] if even else [0, third, second, 7]
    across, seen = np.full(24, HULL, np.int32), dict[frozenset[int], int]()
    for facet in range(24):
        key = frozenset(corners[facet & ~3 :][:4]) - {corners[facet]}
        if (other := seen.setdefault(key, facet)) != facet:
            across[facet], across[other] = other, facet
    vertices = np.zeros(BOX_CORNERS, VERTEX)
    vertices["cell"][corners] = np.arange(24) // 4
    sphere = [*(low + high) / 2, np.linalg.norm(high - low) / 2]
    gates = np.flatnonzero(across == HULL).astype(np.int32)
    count = np.zeros(1, COUNT)
    count["vertices"], count["cells"], count["gates"] = BOX_CORNERS, 6, len(gates)
    return Cells(
        count,
        points,
        vertices,
        np.array(corners, np.int32),
        across,
        spheres=np.tile(sphere, (6, 1)),
        state=np.zeros(6, np.uint8),
        clear=np.zeros(6, np.bool_),
        owners=np.zeros(6, np.uint8),
        gates=gates,
        deferred=np.empty(0, np.int32),
        spare=np.empty(0, np.int32),
    )


@inline
def has_room(cells: Cells, scratch: Scratch) -> bool:
    """Whether any insertion whose cavity fits `scratch` fits the arrays too."""
    count, needed = cells.count[0], len(scratch.boundary) + 4
    return (
        count["vertices"] < count["vertex_limit"]
        and count["spare"] >= needed
        and count["gates"] + count["deferred"] + needed <= len(cells.gates)
    )


@inline
def at(array: Ints | Flags, index: int) -> int:
    """`array[index]`, without the test for a negative index."""
    return np.int64(array[np.uint64(index)])  # type: ignore[return-value]


@inline
def facet_vertices(corners: Ints, facet: int) -> tuple[int, int, int]:
    """In the order whose normal points out of the cell."""
    # XOR with a constant is an even permutation of the four places, so one order serves all.
    return at(corners, facet ^ 1), at(corners, facet ^ 2), at(corners, facet ^ 3)


@inline
def facet_points(cells: Cells, facet: int) -> Triangle:
    a, b, c = facet_vertices(cells.corners, facet)
    return row(cells.points, a), row(cells.points, b), row(cells.points, c)


@inline
def cell_points(cells: Cells, cell: int) -> Tetrahedron:
    a, b, c = facet_points(cells, 4 * cell)
    return row(cells.points, at(cells.corners, 4 * cell)), a, b, c


@inline
def sphere_of(spheres: Floats, cell: int) -> tuple[Vector, float]:
    return row(spheres, cell), spheres[np.uint64(cell), 3]


@inline
def is_carved(state: Ints, facet: int) -> bool:
    """Whether the cell that names `facet` is carved. The space beyond the hull is."""
    return facet == HULL or at(state, facet >> 2) & CARVED != 0


@inline
def is_foreign(cells: Cells, facet: int) -> bool:
    """Whether the cell that names `facet` is another block's."""
    block = cells.count[0]["block"]
    return block != EVERYWHERE and facet != HULL and at(cells.owners, facet >> 2) != block


@inline
def push_gate(cells: Cells, facet: int) -> None:
    count = cells.count[0]
    cells.gates[np.uint64(count["gates"])] = facet
    count["gates"] += 1


@inline
def defer_gate(cells: Cells, facet: int) -> None:
    count = cells.count[0]
    cells.deferred[np.uint64(count["deferred"])] = facet
    count["deferred"] += 1
