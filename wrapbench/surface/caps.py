"""The shape of a cap: flat where the rim is flat, and else a smooth skin over it."""

import numpy as np

from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import edges_of
from wrapbench.geometry.vectors import Floats, Ints, normals_of
from wrapbench.geometry.weld import compact

_PLANES = 12  # of the largest faces, tried as the plane of the cap
_OVER_A_PLANE = 0.7  # the least share of its area that a cap must show to one side, to be smoothed
_MOST_TRIANGLES = 20_000


def shaped(target: Target, points: Floats, faces: Ints) -> Floats:
    """The (n, 3, 3) corners of a cap, from rough faces across an opening with their rim near it."""
    used, faces = compact(len(points), faces)
    edges = edges_of(faces)
    is_open = edges.valences == 1
    rim = np.column_stack([edges.tails[is_open], edges.heads[is_open]])
    points, ends = points[used], np.unique(rim)
    if not len(ends):
        return points[faces]
    found = find_nearest(target.tree, points)
    near = found.distances < 2 * target.offset
    points[near] = found.points[near]
    normals = normals_of(points, faces)
    total = normals.sum(axis=0)
    share = np.linalg.norm(total) / (np.linalg.norm(normals, axis=1).sum() + 1e-300)
    if share > 0.1:
        origin, up = _plane(points, faces, normals, target.offset)
        flat = points - np.outer((points - origin) @ up, up)
        strays = find_nearest(target.tree, flat[ends]).distances
        if np.quantile(strays, 0.9) < target.offset and strays.max() < target.alpha / 2:
            corners = np.concatenate([flat[faces], _ears(target, flat[rim])])
            return corners - ((corners - origin) @ up)[..., None] * up
    corners = points[faces]
    if share > _OVER_A_PLANE:
        corners = _stretched(corners, points[rim], total / np.linalg.norm(total), target.alpha)
    return np.concatenate([corners, _ears(target, points[rim])])


def _plane(points: Floats, faces: Ints, normals: Floats, slack: float) -> tuple[Floats, Floats]:
    """The plane that holds most of the area, if one does; else the mean plane."""
    areas = np.linalg.norm(normals, axis=1)
    for face in np.argsort(-areas, kind="stable")[:_PLANES]:
        heights = np.abs((points - points[faces[face, 0]]) @ normals[face])
        within = (heights[faces] <= slack * areas[face]).all(axis=1)
        if areas[within].sum() > areas.sum() / 2:
            faces, normals, areas = faces[within], normals[within], areas[within]
            break
    up = normals.sum(axis=0)
    return np.average(points[faces].mean(axis=1), 0, areas), up / (np.linalg.norm(up) + 1e-300)


def _ears(target: Target, chords: Floats) -> Floats:
    """Triangles that take the (n, 2, 3) straight edges of the rim out to the input."""
    ears = []
    for _ in range(3):
        found = find_nearest(target.tree, chords.mean(axis=1))
        lengths = np.linalg.norm(chords[:, 0] - chords[:, 1], axis=1)
        wanted = (found.distances > target.offset / 4) & (found.distances < 0.3 * lengths)
        ears.append(np.stack([chords[wanted, 0], found.points[wanted], chords[wanted, 1]], axis=1))
        chords = np.concatenate([ears[-1][:, :2], ears[-1][:, 1:]])
    return np.concatenate(ears)


def _stretched(corners: Floats, rim: Floats, up: Floats, alpha: float) -> Floats:
    """Subdivided, with each point at the mean height of the rim by mean-value weights."""
    while len(corners) < _MOST_TRIANGLES / 4:
        following = np.roll(corners, -1, axis=1)
        if np.linalg.norm(corners - following, axis=2).max() < 1.5 * alpha:
            break
        middles = (corners + following) / 2
        tips = np.stack([corners, middles, np.roll(middles, 1, axis=1)], axis=2).reshape(-1, 3, 3)
        corners = np.concatenate([tips, middles])
    points, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    for start in range(0, len(points), 512):
        own = points[start : start + 512]
        arms = rim - own[:, None, None]
        heights = arms @ up
        arms -= heights[..., None] * up
        lengths = np.linalg.norm(arms, axis=3)
        a, b = arms[:, :, 0], arms[:, :, 1]
        with np.errstate(all="ignore"):
            cosines = 1 + (a * b).sum(axis=2) / lengths.prod(axis=2)
            weights = (np.cross(a, b) @ up / lengths.prod(axis=2) / cosines)[..., None] / lengths
            rises = (weights * heights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
            inner = (cosines > 1e-9).all(axis=1) & (
                np.abs(rises) < np.abs(heights).max(axis=(1, 2))
            )
        own[inner] += rises[inner, None] * up
    return points[numbers.reshape(-1, 3)]
