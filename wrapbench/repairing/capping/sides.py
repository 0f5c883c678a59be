"""Caps in the sides of a box, for a surface that ends there, as an isosurface does at its grid.

The boundary parts the box's surface in two, and either could be the cap.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, units
from wrapbench.geometry.topology import components, edges_of, face_components, following
from wrapbench.geometry.weld import first_equal
from wrapbench.repairing.capping.holes import chained, loops_of
from wrapbench.repairing.capping.planar import even_odd
from wrapbench.repairing.orientation import panels_of
from wrapbench.repairing.pieces import SIDE, Lengths, Piece, overlapping_boxes, sums

_ON_SIDE = 2e-6  # of the greatest coordinate: the rounding of six digits
# A surface's shadow over its area. Beyond the first it must be curved both ways: a bent sheet also
# ends on its box.
_CUPPED, _DISHED, _FLAT = 0.7, 0.9, 0.999
_CURVED = 0.02  # the least mean square of its normals along any direction
_FACETS = 200  # the largest of the boundary's convex hull, among which a turned box is sought
_OFTEN, _MOSTLY = 0.25, 0.85  # shares of a boundary, or of its caps
_CONCAVE = 2 / 3  # of all bending
_SAMPLES = 4000  # of the boundary's vertices, that vote for them
_ALONE = 12  # the largest panels of a cluster, which are also tried by themselves
_FEW = 8  # edges, which prove no turned box


class _Box(NamedTuple):
    axes: Floats  # (3, 3), rows of a right-handed frame
    bounds: Floats  # (2, 3), in that frame. Side s is at bounds.ravel()[s], across axis s % 3

    @classmethod
    def round(cls, points: Floats, axes: Floats) -> "_Box":
        own = points @ axes.T
        return cls(axes, np.array([own.min(axis=0), own.max(axis=0)]))

    def holds(self, points: Floats) -> Flags:
        """For points of any shape (..., 3), whether each lies on each of the six sides."""
        own = np.tile(points @ self.axes.T, 2)
        return np.abs(own - self.bounds.ravel()) <= _ON_SIDE * np.abs(self.bounds).max()

    def cuts(self, piece: Piece, halves: Ints) -> tuple[Flags, Flags]:
        """(n, 6): the side holds the half-edge; and it does so, but does not hold its face."""
        corners = np.column_stack([halves, following(halves), following(following(halves))])
        on = self.holds(piece.points[piece.faces.ravel()[corners]])
        holds = on[:, 0] & on[:, 1]
        return holds, holds & ~on[:, 2]


class _Choice(NamedTuple):
    faces: Ints
    sides: Ints
    agreement: float  # the share of the boundary whose faces turn their backs on it
    area: float
    is_whole: bool  # nearly all of the boundary is then that of one body


def cutting_sides(piece: Piece, halves: Ints) -> Ints:
    """For each of the boundary's half-edges, a bit for each side of their box that cuts it."""
    ends = piece.points[piece.faces.ravel()[halves]]
    for axes in _frames(ends):
        cuts = _Box.round(ends, axes).cuts(piece, halves)[1]
        if cuts.any(axis=1).mean() > _OFTEN:
            break
    return cuts @ (1 << np.arange(6))


def capped_by_common_box(piece: Piece, given: Piece, lengths: Lengths) -> Piece:
    """With caps after the given faces, if all of their boundary lies on the box round them."""
    piece, panels = panels_of(piece)
    outlines = (loops := loops_of(piece, panels)).to_cap(piece.faces)
    if not len(loops.items):
        return piece
    is_flat = bool(outlines.are_flat(piece.points).all())
    if is_flat and (lengths.fill_voids or outlines.widths(piece.points).max() > lengths.gap):
        return piece
    own = np.isin(panels, panels[loops.items // 3])
    return _capped(piece, own, loops.items, panels, given, lengths.gap, is_flat) or piece


def capped_by_boxes(piece: Piece, given: Piece, lengths: Lengths) -> Piece:
    """The same, for each cluster of panels that is open round an edge of its own box."""
    piece, panels = panels_of(piece)
    if not len((loops := loops_of(piece, panels)).items):
        return piece
    bent = ~loops.to_cap(piece.faces).are_flat(piece.points)
    owners, areas = panels[loops.items // 3], np.bincount(panels, piece.areas)
    shadows = np.linalg.norm(sums(panels, piece.normals, len(areas)), axis=1) / 2
    opened, clusters = np.unique(owners), np.full(len(areas), -1)
    clusters[opened] = overlapping_boxes(piece.boxes(panels)[opened])
    hopeful = np.unique(owners[(shadows < _DISHED * areas)[owners] & bent[loops.owners]])
    for cluster in np.unique(clusters[hopeful]):
        members = np.flatnonzero(clusters == cluster)
        alone = np.intersect1d(members, hopeful)
        largest = alone[np.argsort(-areas[alone])][: _ALONE * (len(members) > 1)]
        for tried in (members, *largest[:, None]):
            own, halves = np.isin(panels, tried), loops.items[np.isin(owners, tried)]
            if capped := _capped(piece, own, halves, panels, given, lengths.gap, False):
                piece = capped
                if tried is members:
                    break
    return piece


def _frames(ends: Floats) -> list[Floats]:
    """The model's axes, and those of a turned box on whose sides many of these points lie."""
    frames: list[Floats] = [np.eye(3)]
    if len(ends) < _FEW or _Box.round(ends, frames[0]).holds(ends).any(axis=1).all():
        return frames
    spread, axes = np.linalg.eigh(np.cov(ends.T))
    if spread[0] < (_ON_SIDE * np.abs(ends).max()) ** 2:  # they lie in one plane
        return [*frames, axes.T * np.sign(np.linalg.det(axes))]
    try:
        hull = ConvexHull(ends - ends[0])
    except QhullError:
        return frames
    a, b, c = ends[hull.simplices].swapaxes(0, 1)
    order = np.argsort(-np.linalg.norm(np.cross(b - a, c - a), axis=1))[:_FACETS]
    planes, near = hull.equations[order], 4 * _ON_SIDE * np.abs(ends).max()
    spots = ends[:: len(ends) // _SAMPLES + 1] - ends[0]
    counts = (np.abs(spots @ planes[:, :3].T + planes[:, 3]) < near).sum(axis=0)
    first = planes[counts.argmax(), :3]
    counts[np.abs(planes[:, :3] @ first) > 1e-4] = 0
    if counts.max() > 3:
        third = units(np.cross(first, planes[counts.argmax(), :3]))
        frames.append(np.array([first, np.cross(third, first), third]))
    return frames


def _capped(
    whole: Piece, own: Flags, halves: Ints, panels: Ints, given: Piece, gap: float, is_flat: bool
) -> Piece | None:
    """With caps in the box of its `own` faces, whose boundary is the `halves`.

    Flat loops could each have a cap of their own, so they must agree on the side that is solid.
    """
    piece, home, panels = whole.only(np.flatnonzero(own)), halves[0] // 3, panels[own]
    halves = 3 * (np.cumsum(own) - 1)[halves // 3] + halves % 3
    vertices = piece.faces.ravel()
    ends = np.column_stack([vertices[halves], vertices[following(halves)]])
    for axes in _frames(piece.points[ends[:, 0]]):
        box = _Box.round(piece.points[np.unique(vertices)], axes)
        holds, cuts = box.cuts(piece, halves)
        if holds.any(axis=1).all() and cuts.any(axis=1).mean() > _MOSTLY:
            break
    else:
        return None
    ways = piece.ways(given)
    if not _is_cupped(piece, ways, panels):
        return None
    used, ends = np.unique(ends, return_inverse=True)
    corners = box.bounds[[*product((0, 1), repeat=3)], np.arange(3)] @ box.axes
    points = np.concatenate([piece.points[used], corners])
    ends, sides = ends.reshape(-1, 2), (1 * holds + cuts).argmax(axis=1)
    if (frame := _along_edges(points @ box.axes.T, box.holds(points), ends, sides)) is None:
        return None
    choices = []
    for wanted in (0, 1):
        along = frame[frame[:, 3] == wanted]
        if np.isin(along[:, 2], sides).all():  # else it covers a side that is only touched
            links = np.concatenate([ends, along[:, :2]]), np.append(sides, along[:, 2])
            choices.append(_filled(points @ box.axes.T, *links))
    ends = np.where(ways[halves // 3, None] < 0, ends[:, ::-1], ends)
    weighed = [_weighed(*caps, ends, points, panels[halves // 3]) for caps in choices if caps]
    if not weighed or (is_flat and 0 < weighed[0].agreement < 1):
        return None
    faces, sides, *_ = _likelier(weighed, piece.turned(ways < 0))
    if np.linalg.norm(np.ptp(points[faces], axis=1), axis=1).max() > gap:
        return None
    numbers = np.append(used, len(whole.points) + np.arange(8))
    whole = whole._replace(points=np.concatenate([whole.points, corners]))
    return whole.with_caps(numbers[faces], np.full(len(faces), home), SIDE + sides)


def _is_cupped(piece: Piece, ways: Floats, panels: Ints) -> bool:
    """Curved panels count together, as the corners of a ball that is larger than its box do."""
    normals, area = piece.normals, piece.areas.sum()
    shadows = np.linalg.norm(sums(panels, normals, panels.max() + 1), axis=1).sum() / 2
    spread = np.linalg.eigvalsh(units(normals).T @ normals / 2)[0]
    if spread > _CURVED * area and shadows < _FLAT * area:
        return bool(np.linalg.norm(ways @ normals) / 2 <= _DISHED * area)
    return bool(shadows <= _CUPPED * area)


def _is_concave(piece: Piece) -> bool:
    one, two = (half // 3 for half in edges_of(piece.faces).pairs())
    middles = piece.points[piece.faces].mean(axis=1)
    rises = ((middles[two] - middles[one]) * units(piece.normals)[one]).sum(axis=1)
    return bool(rises[rises > 0].sum() > _CONCAVE * np.abs(rises).sum())


def _along_edges(points: Floats, on: Flags, ends: Ints, sides: Ints) -> Ints | None:
    """The box's edges, in stretches between the places where the boundary passes to another side.

    A row has two vertices, a side, and 0 or 1, which changes at each such place. The last eight
    `points` are the corners.
    """
    odd = np.zeros(on.shape, np.bool_)
    np.logical_xor.at(odd, (ends, sides[:, None]), True)
    corners = np.arange(len(points) - 8, len(points))
    at_corner = np.flatnonzero(on[:-8].sum(axis=1) == 3)
    corners[on[at_corner, 3:] @ (4, 2, 1)] = at_corner
    nodes = np.union1d(np.flatnonzero(odd.any(axis=1)), corners)
    stretches: list[tuple[int, int, int]] = []
    links: list[tuple[int, int, int]] = []
    for side in range(6):
        u, v = (side + 1) % 3, (side + 2) % 3
        own = nodes[on[nodes, side] & on[nodes][:, [u, v, u + 3, v + 3]].any(axis=1)]
        if odd[:, side].sum() != odd[own, side].sum():
            return None
        arms = points[own] - points[-8:].mean(axis=0)
        own = own[np.argsort(np.arctan2(arms[:, v], arms[:, u]))]
        numbers = len(stretches) + np.arange(len(own))
        stretches += zip(own, np.roll(own, -1), [side] * len(own), strict=True)
        links += zip(np.roll(numbers, 1), numbers, odd[own, side], strict=True)
    rows = np.array(stretches)
    twins = first_equal(np.column_stack([np.sort(rows[:, :2]), 0 * rows[:, 0]]))
    links += zip(twins, range(len(rows)), [0] * len(rows), strict=True)
    first, second, differ = np.array(links).T
    labels = components(
        2 * len(rows),
        np.append(2 * first, 2 * first + 1),
        np.append(2 * second + differ, 2 * second + 1 - differ),
    )[1]
    return np.column_stack([rows, labels[::2]]) if labels.max() == 1 else None


def _filled(points: Floats, ends: Ints, sides: Ints) -> tuple[Ints, Ints] | None:
    """Faces that face out of the box, within the edges that each side has; and the side of each."""
    parts, owners = [], []
    for side in np.unique(sides):
        own, counts = np.unique(np.sort(ends[sides == side]), axis=0, return_counts=True)
        loops = _undirected_loops(own[counts % 2 == 1])
        flat = np.roll(points, 2 - side, axis=1)
        if not loops:
            continue
        if (faces := even_odd([flat[loop] for loop in loops])) is None:
            return None
        parts.append(np.concatenate(loops)[faces if side > 2 else faces[:, ::-1]])
        owners.append(np.full(len(faces), side))
    return (np.concatenate(parts), np.concatenate(owners)) if parts else None


def _undirected_loops(ends: Ints) -> list[Ints]:
    """The vertices of edges of which each vertex has an even number."""
    tips = ends.ravel()
    a, b = np.argsort(tips, kind="stable").reshape(-1, 2).T
    ways = components(len(tips), np.append(a, b), np.append(b, a) ^ 1)[1]
    tails = np.flatnonzero(ways < ways[np.arange(len(tips)) ^ 1])
    return [tips[tails[loop]] for loop in chained(tips[tails], tips[tails ^ 1]).each()]


def _weighed(faces: Ints, sides: Ints, ends: Ints, points: Floats, panels: Ints) -> _Choice:
    """`ends` are those of the boundary's edges as they were given, and `panels` their faces'."""
    edges, count, normals = edges_of(faces), len(points), normals_of(points, faces)
    keys = edges.heads.astype(np.int64) * count + edges.tails
    regions, of_face = face_components(edges)
    of_vertex = np.zeros(count, np.int64)
    of_vertex[faces] = of_face[:, None]
    bodies = components(regions + panels.max() + 1, of_vertex[ends[:, 0]], regions + panels)[1]
    return _Choice(
        faces,
        sides,
        agreement=np.isin(ends[:, 0] * count + ends[:, 1], keys).mean(),
        area=np.linalg.norm(normals, axis=1).sum(),
        is_whole=np.bincount(bodies[regions + panels]).max() > _MOSTLY * len(panels),
    )


def _likelier(choices: list[_Choice], given: Piece) -> _Choice:
    """The one that the faces turn their backs on, unless the other is one small, convex body.

    Contours face up or down their field as the program pleases, so their way is no proof.
    """
    best = max(choices, key=lambda choice: choice.agreement)
    small = min(choices, key=lambda choice: choice.area)
    if small is best or best.agreement < _MOSTLY:
        return small
    return small if small.is_whole and (not best.is_whole or _is_concave(given)) else best
