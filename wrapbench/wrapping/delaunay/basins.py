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
from wrapbench.wrapping.delaunay.carving import dual_edge
from wrapbench.wrapping.delaunay.cells import BOX_CORNERS, CARVED, HULL, SCAFFOLD, Cells
from wrapbench.wrapping.delaunay.triangulation import Triangulation

_OUTSIDE, _SHUT = 1, 2
_WIDER = 1.3  # how much wider than its throat a chamber must be
_BORE = 1.15  # widths within this factor of a throat's are even
_PASSABLE = 0.75  # in alphas; the next wrap has other vertices, and may pass what this one did not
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

    def corners_of(self, facets: Ints) -> Ints:
        return self.mesh.cells.corners[(facets - facets % 4)[:, None] + _OTHERS[facets % 4]]

    def holding(self, point: Floats) -> int | None:
        """The carved cell that the point is in."""
        spheres = self.mesh.cells.spheres[: len(self.carved)][own := np.flatnonzero(self.carved)]
        own = own[np.linalg.norm(spheres[:, :3] - point, axis=1) <= 1.001 * spheres[:, 3]]
        a, b, c = (
            self.mesh.points[self.corners_of((4 * own[:, None] + np.arange(4)).ravel())] - point
        ).transpose(1, 0, 2)
        own = own[
            (np.einsum("ij,ij->i", np.cross(b - a, c - a), a) >= 0).reshape(-1, 4).all(axis=1)
        ]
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
        return (
            self._flood(bores & ~self.open, np.empty(0, np.int64), 0.0)
            if (bores != shut).any()
            else shut
        )

    def out_of_reach(self, radius: float, starts: Ints) -> Flags:
        """What is joined to the `starts`, and where a ball of that radius cannot get."""
        wide = self.widths > radius
        groups = components(len(self.open), self.first[wide], self.second[wide])[1]
        reached = np.isin(groups, groups[self.open])
        rest = ~(reached[self.first] | reached[self.second]) & (self.widths > 0.9 * self.alpha)
        groups = components(len(self.open), self.first[rest], self.second[rest])[1]
        shut = np.isin(groups, groups[starts]) & ~reached
        return self._flood(shut, starts[:0], 0.0, reached)

    def way_out(self, cell: int) -> tuple[float, Floats]:
        """The radius and the place of the throat on the widest way from a cell to the open."""
        shut = self._flood(np.zeros_like(self.open), np.array([cell]), math.inf, wider=math.inf)
        gates = np.flatnonzero(shut[self.first] != shut[self.second])[:1]
        if not len(gates):
            return math.inf, self.mesh.cells.spheres[cell, :3]
        return self.widths[gates[0]], self.mesh.points[self.corners_of(self.facets[gates])[0]].mean(
            axis=0
        )

    def throats(self, shut: Flags) -> list[Ints]:
        """The gates round the `shut` cells, in connected groups that alpha may pass."""
        gates = np.flatnonzero(shut[self.first] != shut[self.second])
        if not len(gates):
            return []
        groups = face_components(
            edges_of(compact(self.mesh.n_vertices, self.corners_of(self.facets[gates]))[1])
        )[1]
        passable = np.unique(groups[self.widths[gates] > _PASSABLE * self.alpha])
        parts = np.split(gates[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups)))
        return [parts[group] for group in passable]

    def probes(self, shut: Flags) -> Floats:
        """A point in the widest part of each chamber that is not tiny."""
        gates = np.flatnonzero(
            shut[self.first] & shut[self.second] & (self.widths > 2 * self.alpha)
        )
        groups = components(len(shut), self.first[gates], self.second[gates])[1][self.first[gates]]
        widest = gates[np.unique(groups, return_index=True)[1]]
        return self.mesh.points[self.corners_of(self.facets[widest])].mean(axis=1)

    def faces_at(self, gates: Ints, shut: Flags) -> Ints:
        """Facing away from the `shut` cells."""
        faces = self.corners_of(self.facets[gates])
        return np.where(shut[self.first[gates], None], faces, faces[:, ::-1])

    def _flood(
        self,
        shut: Flags,
        wanted: Ints,
        widest: float,
        reached: Flags | None = None,
        wider: float = _WIDER,
    ) -> Flags:
        marks = np.where(
            shut, _SHUT, _OUTSIDE * (self.open if reached is None else reached)
        ).astype(np.int8)
        peaks, parents = np.zeros(len(marks)), np.arange(len(marks))
        peaks[wanted] = np.inf
        _join(
            self.first,
            self.second,
            self.widths,
            parents,
            peaks,
            marks,
            widest,
            wider,
            self.alpha / 2,
        )
        return marks == _SHUT


@kernel
def _measure(cells: Cells, facets: Ints, widths: Floats) -> None:
    for index, facet in enumerate(facets):
        edge = dual_edge(cells, facet)
        narrowest = max(edge.span[0], min(edge.span[1], 0.0))
        width = math.sqrt(edge.squared_radius + narrowest * narrowest)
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
        if (
            marks[a] == _OUTSIDE
            and marks[b] == 0
            and width <= widest
            and peaks[b] >= wider * width + slack
        ):
            marks[b] = _SHUT
        else:
            parents[b], peaks[a] = a, max(max(peaks[a], peaks[b]), width)
            marks[a] = max(marks[a], marks[b])
    for cell in range(len(marks)):
        marks[cell] = marks[_root(parents, cell)]
