"""The alpha wrap of Portaneri et al. (2022), from the first box to the manifold surface."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.target import Target
from wrapbench.geometry.weld import compact
from wrapbench.wrapping.delaunay.blocks import carve_all
from wrapbench.wrapping.delaunay.boundary import boundary_facets, faces_of, fill_pockets, hull_cells
from wrapbench.wrapping.delaunay.cells import CARVED, HULL
from wrapbench.wrapping.delaunay.pinches import mend_pinches, suspect_pinches
from wrapbench.wrapping.delaunay.triangulation import Triangulation

# Coarser wraps come first, so that the cells are small and few of them span two blocks.
_COARSER, _COARSEST = 3, 1 / 8  # a factor of alpha, and a share of the diagonal
_VERTICES_PER_CALL = 20_000
_REFINING_ROUNDS = 12  # after these, a pinch is filled whatever the size of the cells
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


class DelaunayWrap(NamedTuple):
    points: Floats  # (n, 3)
    faces: Ints  # (m, 3), facing out of the solid
    distances: Floats  # (n,), to the input
    nearest_faces: Ints  # (n,), of the input
    rules: Ints  # (n,), what made each vertex
    triangulation: Triangulation
    solid: int  # the state of the cells that the surface bounds

    def tetrahedra(self) -> tuple[Floats, Ints, Flags]:
        """All points, the (n, 4) cells, and which of those are inside the wrap."""
        live, corners = self.triangulation.live_cells()
        inside = self.triangulation.cells.state[live] == self.solid
        return self.triangulation.points, corners, inside


def delaunay_wrap(
    target: Target,
    seeds: tuple[Floats, Floats] | None,
    watch: Callable[[int], None],
    local_alpha: Callable[[Floats], Floats] | None = None,
) -> DelaunayWrap:
    """Wrap from outside, or from `seeds`: distinct points and their distances to the input.

    `watch` is called often, with a rough count of the faces so far. `local_alpha` gives the alpha
    at each of some points, where that is to be finer than the target's.
    """
    low, high = np.array(target.tree.low), np.array(target.tree.high)
    margin = np.linalg.norm(high - low) + 4 * target.offset
    mesh = Triangulation(low - margin, high + margin)
    seed_cells = None if seeds is None else _carve_seeds(mesh, target, *seeds)
    from_inside = seed_cells is not None
    solid, sized = CARVED if from_inside else 0, 0

    def carve(scale: float) -> None:
        carve_all(mesh, target, scale, from_inside, lambda vertices: watch(2 * vertices))

    def carve_to_size() -> None:
        nonlocal sized
        carve(1.0)
        while local_alpha is not None and sized < mesh.n_vertices:
            _narrow_gates(mesh, sized, local_alpha(mesh.points[sized:]))
            sized = mesh.n_vertices
            carve(1.0)

    def surface() -> Ints:
        """Without pockets, whose pinches need no mending."""
        fill_pockets(mesh.cells, hull_cells(mesh.cells) if seed_cells is None else seed_cells)
        return faces_of(mesh.cells, boundary_facets(mesh.cells, solid))

    scale = 1.0
    while scale * _COARSER * target.alpha < _COARSEST * np.linalg.norm(high - low):
        scale *= _COARSER
    while scale > 1:
        carve(scale)
        mesh.set_gates(boundary_facets(mesh.cells, 0))
        scale /= _COARSER
    carve_to_size()

    faces = surface()
    if suspect_pinches(mesh.cells, faces):
        for rounds_left in range(_REFINING_ROUNDS, -1, -1):
            _mend(mesh, rounds_left > 0, watch)
            if not len(mesh.gates):
                break
            carve_to_size()
        faces = surface()

    used, faces = compact(mesh.n_vertices, faces)
    made = mesh.cells.vertices.take(used)
    return DelaunayWrap(
        mesh.points.take(used, axis=0),
        faces,
        made["distance"],
        made["face"],
        made["rule"],
        mesh,
        solid,
    )


def _narrow_gates(mesh: Triangulation, first: int, alphas: Floats) -> None:
    """Lower the alphas of the vertices from `first` on, and try the gates round those again."""
    own = mesh.cells.vertices["alpha"][first : mesh.n_vertices]
    lowered = np.zeros(mesh.n_vertices, np.bool_)
    lowered[first:] = alphas < own
    np.minimum(own, alphas, out=own)
    count, state = mesh.cells.count["cells"][0], mesh.cells.state
    carved = np.flatnonzero(state[:count] == CARVED)
    near = carved[lowered[mesh.cells.corners.reshape(-1, 4)[carved]].any(axis=1)]
    gates = mesh.cells.across.reshape(-1, 4)[near].ravel()
    gates = gates[gates != HULL]
    mesh.set_gates(gates[state[gates // 4] == 0])


def _mend(mesh: Triangulation, may_refine: bool, watch: Callable[[int], None]) -> None:
    """Fill cells, or push gates for refinement, at every pinch."""
    changed = mesh.cells.vertices["changed"][: mesh.n_vertices]
    suspect, changed[:] = changed.copy(), False
    mesh.set_gates(mesh.gates, len(suspect) + 4 * len(mesh.scratch.cells))
    while suspect.any():
        for start in range(0, len(suspect), _VERTICES_PER_CALL):
            span = np.array([start, min(start + _VERTICES_PER_CALL, len(suspect))], np.int64)
            while not mend_pinches(
                mesh.cells,
                mesh.scratch,
                np.empty(len(mesh.scratch.cells)),
                suspect,
                span,
                may_refine,
            ):
                mesh.grow_scratch()
                mesh.set_gates(mesh.gates, len(mesh.gates) + 4 * len(mesh.scratch.cells))
            watch(2 * mesh.n_vertices)


def _carve_seeds(mesh: Triangulation, target: Target, points: Floats, clearances: Floats) -> Ints:
    """Give each seed a carved cell. Its sphere is clear of the offset surface, so it lasts."""
    spacing = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(spacing, np.inf)
    radii = np.minimum(clearances - target.offset, spacing.min(axis=1)) / 8
    first = mesh.n_vertices
    for corner in (points[:, None] + radii[:, None, None] * _TETRAHEDRON).reshape(-1, 3):
        mesh.insert(corner)
    live, corners = mesh.live_cells()
    owners = (corners - first) // 4
    own = live[(owners[:, 0] >= 0) & (owners == owners[:, :1]).all(axis=1)]
    gates = mesh.cells.across.reshape(-1, 4)[own].ravel()
    mesh.cells.state[own] = CARVED
    mesh.set_gates(gates[gates != HULL])
    return own
