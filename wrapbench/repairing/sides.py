"""Caps in the sides of a box, for a surface that ends there, as an isosurface does at its grid.

The boundary parts the box's surface in two, and either could be the cap.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.topology import components, edges_of, face_components, following
from wrapbench.geometry.weld import first_equal
from wrapbench.repairing.holes import chained, loops_of
from wrapbench.repairing.orientation import panels_of
from wrapbench.repairing.pieces import SIDE, Lengths, Piece, overlapping_boxes, sums
from wrapbench.repairing.planar import even_odd

_ON_SIDE = 2e-6  # of the greatest coordinate: the rounding of six digits
# A surface's shadow over its area. Beyond the first it must be curved both ways: a bent sheet also
# ends on its box.
_CUPPED, _DISHED = 0.7, 0.9
_CURVED = 0.02  # the least mean square of its normals along any direction
_FACETS = 12  # the largest of the boundary's convex hull, among which a turned box is sought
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

    def cuts(self, piece: Piece, halves: Ints) -> Flags:
        """(n, 6): the side holds the half-edge, but not its face."""
        corners = np.column_stack([halves, following(halves), following(following(halves))])
        on = self.holds(piece.points[piece.faces.ravel()[corners]])
        return on[:, 0] & on[:, 1] & ~on[:, 2]


def cut_by_box(piece: Piece, halves: Ints) -> Flags:
    """Which of the boundary's half-edges lie where a side of their common box cuts their face."""
    ends = piece.points[piece.faces.ravel()[halves]]
    for axes in _frames(ends):
        cut = _Box.round(ends, axes).cuts(piece, halves).any(axis=1)
        if cut.mean() > 0.25:
            break
    return cut


def capped_by_box(piece: Piece, lengths: Lengths) -> Piece:
    """With caps after the given faces, for each cluster of panels that is open at a box's edge."""
    piece, panels = panels_of(piece)
    if not len((loops := loops_of(piece.faces, panels)).items):
        return piece
    bent = ~loops.to_cap(piece.faces).are_flat(piece.points)
    halves, areas = loops.items, np.bincount(panels, piece.areas)
    shadows = np.linalg.norm(sums(panels, piece.normals, len(areas)), axis=1) / 2
    opened = np.unique(panels[halves // 3])
    clusters = np.full(len(areas), -1)
    clusters[opened] = overlapping_boxes(piece.boxes(panels)[opened])
    hopeful = (shadows < _DISHED * areas)[panels[halves // 3]] & bent[loops.owners]
    given = piece
    for cluster in np.unique(clusters[panels[halves[hopeful] // 3]]):
        members = np.flatnonzero(clusters == cluster)
        alone = np.intersect1d(members, panels[halves[hopeful] // 3])
        largest = alone[np.argsort(-areas[alone])][: _FACETS * (len(members) > 1)]
        for tried in (members, *largest[:, None]):
            own = np.flatnonzero(np.isin(panels, tried))
            rim = np.searchsorted(own, (on := halves[np.isin(panels[halves // 3], tried)]) // 3)
            part = given.only(own)
            if (found := _caps(part, 3 * rim + on % 3, panels[own], lengths)) is not None:
                corners, faces, sides = found
                faces = np.where(faces < 0, len(piece.points) + ~faces, faces)
                piece = piece._replace(points=np.concatenate([piece.points, corners]))
                homes = np.full(len(faces), on[0] // 3)
                piece = piece.with_caps(faces, homes, SIDE + sides)
                if tried is members:
                    break
    return piece


def _frames(ends: Floats) -> list[Floats]:
    """The model's axes, and those of a turned box on whose sides many of these points lie."""
    frames = [np.eye(3)]
    if len(ends) < _FEW or _Box.round(ends, frames[0]).holds(ends).any(axis=1).all():
        return frames
    try:
        hull = ConvexHull(ends - ends[0])
    except QhullError:
        return frames
    a, b, c = ends[hull.simplices].swapaxes(0, 1)
    order = np.argsort(-np.linalg.norm(np.cross(b - a, c - a), axis=1))[: _FACETS**2]
    planes = hull.equations[order]
    planes = planes[np.sort(np.unique(np.round(planes[:, :3], 3), axis=0, return_index=True)[1])]
    planes, near = planes[: 2 * _FACETS], 4 * _ON_SIDE * np.abs(ends).max()
    counts = (np.abs((ends - ends[0]) @ planes[:, :3].T + planes[:, 3]) < near).sum(axis=0)
    first = planes[counts.argmax(), :3]
    counts[np.abs(planes[:, :3] @ first) > 1e-4] = 0
    if counts.max() > 3:
        third = units(np.cross(first, planes[counts.argmax(), :3]))
        frames.append(np.array([first, np.cross(third, first), third]))
    return frames


def _caps(
    piece: Piece, halves: Ints, panels: Ints, lengths: Lengths
) -> tuple[Floats, Ints, Ints] | None:
    """The box's corners; the faces, in which ~k is corner k; and the side of each."""
    vertices = piece.faces.ravel()
    ends = np.column_stack([vertices[halves], vertices[following(halves)]])
    for axes in _frames(piece.points[ends[:, 0]]):
        box = _Box.round(piece.points[np.unique(vertices)], axes)
        if (cuts := box.cuts(piece, halves)).any(axis=1).all():
            break
    else:
        return None
    normals, area = piece.normals, piece.areas.sum()
    shadow = np.linalg.norm(sums(panels, normals, panels.max() + 1), axis=1).sum() / 2
    curved = np.linalg.eigvalsh(units(normals).T @ normals / 2)[0] > _CURVED * area
    if shadow > (_DISHED if curved else _CUPPED) * area:
        return None
    used, ends = np.unique(ends, return_inverse=True)
    corners = box.bounds[[*product((0, 1), repeat=3)], np.arange(3)] @ box.axes
    points, numbers = np.concatenate([piece.points[used], corners]), np.append(used, ~np.arange(8))
    on = box.holds(points)
    ends, sides = ends.reshape(-1, 2), cuts.argmax(axis=1)
    if (frame := _along_edges(points @ box.axes.T, on, ends, sides)) is None:
        return None
    choices = []
    for wanted in (0, 1):
        own = frame[frame[:, 3] == wanted]
        if not np.isin(
            own[:, 2], sides
        ).all():  # it would cover a side that the surface only touches
            continue
        links = np.concatenate([ends, own[:, :2]]), np.append(sides, own[:, 2])
        if (caps := _filled(points @ box.axes.T, *links)) is not None:
            choices.append(caps)
    if not choices:
        return None
    faces, on_side = _likelier(choices, ends, points, panels[halves // 3])
    widths = np.linalg.norm(np.ptp(points[faces], axis=1), axis=1)
    return (corners, numbers[faces], on_side) if widths.max() <= lengths.gap else None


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
    stretches, links = [], []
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


def _likelier(
    choices: list[tuple[Ints, Ints]], ends: Ints, points: Floats, panels: Ints
) -> tuple[Ints, Ints]:
    """The one that the faces turn their backs on, unless that is the larger and in more pieces."""
    agreements, areas, pieces = [], [], []
    for faces, _ in choices:
        edges, count = edges_of(faces), len(points)
        keys = edges.heads.astype(np.int64) * count + edges.tails
        agreements.append(np.isin(ends[:, 0] * count + ends[:, 1], keys).mean())
        a, b, c = points[faces].swapaxes(0, 1)
        areas.append(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum())
        regions, of_face = face_components(edges)
        of_vertex = np.zeros(count, np.int64)
        of_vertex[faces] = of_face[:, None]
        own = np.unique(panels, return_inverse=True)[1]
        pieces.append(components(regions + own.max() + 1, of_vertex[ends[:, 0]], regions + own)[0])
    best = int(np.argmax(agreements))
    other = len(choices) - 1 - best
    is_clear = agreements[best] > 0.8
    if areas[other] < areas[best] and pieces[other] < pieces[best] + (not is_clear):
        return choices[other]
    return choices[best]
