"""The carved space as chambers that are joined by throats, and the facets that shut those.

The width of a gate between two carved cells is the radius of the largest ball that passes it.
Cells are joined by falling width, as water that sinks would part them in reverse.
"""

import math

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import components, edges_of, face_components
from wrapbench.geometry.weld import compact
from wrapbench.runtime.jit import inline, kernel
from wrapbench.wrapping.delaunay.carving import squared_width
from wrapbench.wrapping.delaunay.cells import BOX_CORNERS, CARVED, HULL, SCAFFOLD, Cells
from wrapbench.wrapping.delaunay.triangulation import Triangulation

_OUTSIDE, _SHUT = 1, 2
_WIDER = 1.3  # how much wider than its throat a chamber must be
_BORE = 1.15  # widths within this factor of a throat's are even
_PASSABLE = 0.75  # in alphas; the next wrap has other vertices, and may pass what this one did not
_RADIUS_SLACK = 1.001  # of a stored circumradius; well over its error, so no cell is missed
_OTHERS = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])  # facing out of the cell


class Basins:
    """Of a wrap that was carved from outside. Sets of cells are flags over all of them."""

    def __init__(self, mesh: Triangulation, target: Target) -> None:
        self.mesh, self.alpha = mesh, target.alpha
        cells, count = mesh.cells, int(mesh.cells.count["cells"][0])
        self.carved = cells.state[:count] == CARVED
        facets = np.flatnonzero(np.repeat(self.carved, 4))
        beyond = cells.across[facets]
        self.open = np.zeros(count, np.bool_)
        self.open[facets[beyond == HULL] // 4] = True
        facets = facets[(beyond > facets) & self.carved[beyond // 4]]
        widths = np.empty(len(facets))
        _measure(cells, facets, widths)
        # Scaffold stands in the open, and holds up no ball.
        hubs = np.flatnonzero(cells.vertices["rule"][: mesh.n_vertices] == SCAFFOLD)[BOX_CORNERS:]
        if len(hubs):
            room = np.zeros(mesh.n_vertices)
            room[hubs] = find_nearest(target.tree, mesh.points[hubs]).distances - target.offset
            for place in (1, 2, 3):
                np.maximum(widths, room.take(cells.corners.take(facets ^ place)), out=widths)
        order = np.argsort(-widths.astype(np.float32).view(np.int32), kind="stable")
        self.facets, self.widths = facets[order], widths[order]
        self.first, self.second = self.facets // 4, cells.across[self.facets].astype(np.int64) // 4

    def holding(self, point: Floats) -> int | None:
        """The carved cell that the point is in."""
        own = np.flatnonzero(self.carved)
        spheres = self.mesh.cells.spheres[own]
        own = own[np.linalg.norm(spheres[:, :3] - point, axis=1) <= _RADIUS_SLACK * spheres[:, 3]]
        facets = (4 * own[:, None] + np.arange(4)).ravel()
        a, b, c = (self.mesh.points[self._corners_of(facets)] - point).transpose(1, 0, 2)
        is_behind = np.einsum("ij,ij->i", np.cross(b - a, c - a), a) >= 0
        own = own[is_behind.reshape(-1, 4).all(axis=1)]
        return int(own[0]) if len(own) else None

    def chambers(self, widest: float, wanted: Ints, only_wanted: bool = False) -> Flags:
        """Those behind throats up to a radius of `widest`. `wanted` ones need not be wider."""
        wider = math.inf if only_wanted else _WIDER
        return self._with_bores(self._flood(np.zeros_like(self.open), wanted, widest, wider=wider))

    def _with_bores(self, shut: Flags) -> Flags:
        """In a passage of even width, chance decides the throat. Take all of the passage."""
        reach, bores = np.zeros(len(shut)), shut.copy()
        for side in (self.first, self.second):
            np.maximum.at(reach, side, self.widths)
        reach[shut] = 0
        tops, falling = np.maximum(reach[self.first], reach[self.second]), -self.widths
        for gates in self.throats(shut):
            if (width := self.widths[gates].max()) > 2 * self.alpha:
                start, stop = np.searchsorted(falling, [-_BORE * width, -width / _BORE])
                even = start + np.flatnonzero(tops[start:stop] < _BORE * width)
                cells, ends = np.unique([self.first[even], self.second[even]], return_inverse=True)
                groups = components(len(cells), *ends.reshape(2, -1))[1]
                own = np.isin(cells, [self.first[gates], self.second[gates]]) & shut[cells]
                bores[cells[np.isin(groups, groups[own])]] = True
        if (bores == shut).all():
            return shut
        return self._flood(bores & ~self.open, np.empty(0, np.int64), 0.0)

    def out_of_reach(self, radius: float, starts: Ints) -> Flags:
        """What is joined to the `starts`, and where a ball of that radius cannot get."""
        groups = self._joined_by(self.widths > radius)
        reached = np.isin(groups, groups[self.open])
        rest = ~(reached[self.first] | reached[self.second]) & (self.widths > 0.9 * self.alpha)
        groups = self._joined_by(rest)
        shut = np.isin(groups, groups[starts]) & ~reached
        return self._flood(shut, starts[:0], 0.0, reached)

    def way_out(self, cell: int) -> tuple[float, Floats]:
        """The radius and the place of the throat on the widest way from a cell to the open."""
        shut = self._flood(np.zeros_like(self.open), np.array([cell]), math.inf, wider=math.inf)
        gates = self._gates_round(shut)[:1]
        if not len(gates):
            return math.inf, self.mesh.cells.spheres[cell, :3]
        return self.widths[gates[0]], self._middles(gates)[0]

    def throats(self, shut: Flags) -> list[Ints]:
        """The gates round the `shut` cells, in connected groups that alpha may pass."""
        gates = self._gates_round(shut)
        if not len(gates):
            return []
        faces = compact(self.mesh.n_vertices, self._corners_of(self.facets[gates]))[1]
        groups = face_components(edges_of(faces))[1]
        passable = np.unique(groups[self.widths[gates] > _PASSABLE * self.alpha])
        parts = np.split(gates[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups)))
        return [parts[group] for group in passable]

    def probes(self, shut: Flags) -> Floats:
        """A point in the widest part of each chamber that is not tiny."""
        gates = np.flatnonzero(
            shut[self.first] & shut[self.second] & (self.widths > 2 * self.alpha)
        )
        groups = self._joined_by(gates)[self.first[gates]]
        widest = gates[np.unique(groups, return_index=True)[1]]
        return self._middles(widest)

    def faces_at(self, gates: Ints, shut: Flags) -> Ints:
        """Facing away from the `shut` cells."""
        faces = self._corners_of(self.facets[gates])
        return np.where(shut[self.first[gates], None], faces, faces[:, ::-1])

    def _corners_of(self, facets: Ints) -> Ints:
        """As `boundary.faces_of`, but each face starts at the first of its places in the cell."""
        return self.mesh.cells.corners[(facets - facets % 4)[:, None] + _OTHERS[facets % 4]]

    def _middles(self, gates: Ints) -> Floats:
        return self.mesh.points[self._corners_of(self.facets[gates])].mean(axis=1)

    def _gates_round(self, shut: Flags) -> Ints:
        return np.flatnonzero(shut[self.first] != shut[self.second])

    def _joined_by(self, gates: Ints | Flags) -> Ints:
        """Each cell's group, with only these gates open."""
        return components(len(self.open), self.first[gates], self.second[gates])[1]

    def _flood(
        self,
        shut: Flags,
        wanted: Ints,
        widest: float,
        reached: Flags | None = None,
        wider: float = _WIDER,
    ) -> Flags:
        outside = self.open if reached is None else reached
        marks = np.where(shut, _SHUT, _OUTSIDE * outside).astype(np.int8)
        peaks, parents = np.zeros(len(marks)), np.arange(len(marks))
        peaks[wanted] = np.inf
        slack = self.alpha / 2
        _join(self.first, self.second, self.widths, parents, peaks, marks, widest, wider, slack)
        return marks == _SHUT


@kernel
def _measure(cells: Cells, facets: Ints, widths: Floats) -> None:
    for index, facet in enumerate(facets):
        width = math.sqrt(squared_width(cells, facet))
        widths[index] = width if width < 1e30 else 1e30


@inline
def _root(parents: Ints, cell: int) -> int:
    while parents[cell] != cell:
        parents[cell] = parents[parents[cell]]
        cell = parents[cell]
    return cell


@kernel
def _join(
    first: Ints,
    second: Ints,
    widths: Floats,
    parents: Ints,
    peaks: Floats,
    marks: Ints,
    widest: float,
    wider: float,
    slack: float,
) -> None:
    """A group that meets the outside is shut instead if its peak is wide enough, or infinite."""
    for gate in range(len(widths)):
        a, b, width = _root(parents, first[gate]), _root(parents, second[gate]), widths[gate]
        if marks[b] == _OUTSIDE:
            a, b = b, a
        if a == b or (marks[a] == _OUTSIDE and marks[b] == _SHUT):
            continue
        is_throat = width <= widest and peaks[b] >= wider * width + slack
        if marks[a] == _OUTSIDE and marks[b] == 0 and is_throat:
            marks[b] = _SHUT
        else:
            parents[b], peaks[a] = a, max(max(peaks[a], peaks[b]), width)
            marks[a] = max(marks[a], marks[b])
    for cell in range(len(marks)):
        marks[cell] = marks[_root(parents, cell)]
