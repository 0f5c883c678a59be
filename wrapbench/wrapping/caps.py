"""The shape of a cap: flat where the boundary is flat, and else a smooth skin over it."""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, normals_of
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import edges_of

_OVER_A_PLANE = 0.7  # the least share of its area that a cap must show to one side, to be smoothed
_MOST_TRIANGLES, _MOST_STEPS, _SAMPLES = 20_000, 200, 500
_TAPER = 0.3  # the sine of the angle to its axis up to which a wall belongs to a bore
_WIDENING = 1.5  # of the area, up to which a cap goes to the mouth of a bore


def shaped(target: Target, points: Floats, faces: Ints) -> Floats:
    """The (n, 3, 3) corners of a cap, from rough faces across an opening. Those face outward."""
    used, faces = np.unique(faces, return_inverse=True)
    faces = faces.reshape(-1, 3)
    edges = edges_of(faces)
    is_open = edges.valences == 1
    boundary = np.column_stack([edges.tails[is_open], edges.heads[is_open]])
    points, ends = points[used], np.unique(boundary)
    if not len(ends):
        return points[faces]
    points = _at_mouth(target, points, faces, ends)
    found = find_nearest(target.tree, points)
    near = found.distances < 2 * target.offset
    points[near] = found.points[near]
    normals = normals_of(points, faces)
    total = normals.sum(axis=0)
    share = np.linalg.norm(total) / (np.linalg.norm(normals, axis=1).sum() + 1e-300)
    if share > 0.1:
        origin, up = _plane(points[ends], total / np.linalg.norm(total))
        flat = points - np.outer((points - origin) @ up, up)
        strays = find_nearest(target.tree, flat[ends]).distances
        if np.quantile(strays, 0.9) < target.offset and strays.max() < target.alpha / 2:
            corners = np.concatenate([flat[faces], _ears(target, flat[boundary], total)])
            return corners - ((corners - origin) @ up)[..., None] * up
    corners = points[faces]
    if share > _OVER_A_PLANE:
        corners = _stretched(corners, points[boundary], total / np.linalg.norm(total), target.alpha)
    return np.concatenate([corners, _ears(target, points[boundary], total)])


def _at_mouth(target: Target, points: Floats, faces: Ints, ends: Ints) -> Floats:
    """With the `ends` slid out along the wall of a bore, which has no narrowest place."""
    before = normals_of(points, faces).sum(axis=0)
    size, boundary = np.sqrt(np.linalg.norm(before)), points[ends]
    axis, steps = before / (size * size + 1e-300), np.full(len(ends), size / 4)
    if size < 4 * target.alpha:
        return points
    walls = (boundary - find_nearest(target.tree, boundary).points) / target.offset
    along_walls = np.linalg.eigh(walls.T @ walls)[1][:, 0]
    if abs(lean := along_walls @ axis) > 0.5 and np.median(np.abs(walls @ along_walls)) < _TAPER:
        axis = along_walls * np.sign(lean)
    for _ in range(_MOST_STEPS):
        if not len(own := np.flatnonzero(steps > target.offset / 8)):
            break
        tried = boundary[own] + steps[own, None] * axis
        found = find_nearest(target.tree, tried)
        ways = (tried - found.points) / (found.distances[:, None] + 1e-300)
        is_behind_wall = (ways * (boundary.mean(axis=0) - boundary[own])).sum(axis=1) < 0
        ways[is_behind_wall] *= -1
        is_near = found.distances < target.offset + steps[own] * _TAPER
        on_wall = is_near & (np.abs(ways @ axis) < _TAPER)
        boundary[own[on_wall]] = (found.points + target.offset * ways)[on_wall]
        steps[own[~on_wall]] /= 2
    moved = points + np.outer((boundary.mean(axis=0) - points) @ axis, axis)
    moved[ends] = boundary
    after = normals_of(moved, faces).sum(axis=0)
    is_even = np.std(boundary @ axis) <= max(np.std(points[ends] @ axis), size / 20)
    has_slid = np.linalg.norm(boundary - points[ends], axis=1).max() > target.alpha / 2
    stays_narrow = np.linalg.norm(after) < _WIDENING * size * size
    return moved if has_slid and is_even and stays_narrow else points


def diameter_of(target: Target, corners: Floats) -> float:
    """That of the largest ball that fits into the opening, with its centre on the cap."""
    random = np.random.default_rng(0)
    a, b, c = corners.transpose(1, 0, 2)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) + 1e-300
    chosen = corners[random.choice(len(areas), _SAMPLES, p=areas / areas.sum())]
    spots = np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), _SAMPLES), chosen)
    found = find_nearest(target.tree, spots).distances
    centre = np.average(corners.mean(axis=1), 0, areas)
    if np.linalg.norm(spots - centre, axis=1).min() < found.max() / 5:  # it is on the cap
        found = np.append(found, find_nearest(target.tree, centre).distances)
    return 2 * float(found.max())


def _plane(boundary: Floats, up: Floats) -> tuple[Floats, Floats]:
    """A point and the normal of the plane that most of the boundary is near. `up` is a guess."""
    near = boundary
    for _ in range(3):
        heights = (boundary - np.median(near @ up) * up) @ up
        near = boundary[np.abs(heights) <= np.quantile(np.abs(heights), 0.8, method="higher")]
        fitted = np.linalg.eigh(np.cov(near.T))[1][:, 0] if len(near) > 5 else up
        up = fitted if abs(fitted @ up) > 0.9 else up
    return near.mean(axis=0), up


def _ears(target: Target, chords: Floats, up: Floats) -> Floats:
    """Triangles that take the (n, 2, 3) straight edges of the boundary out to the input.

    Where the opening goes on as a slit that alpha just seals, they cover a little more of that.
    """
    ears = []
    for done in range(3):
        found = find_nearest(target.tree, chords.mean(axis=1))
        lengths = np.linalg.norm(chords[:, 0] - chords[:, 1], axis=1)
        wanted = (found.distances > target.offset / 4) & (found.distances < 0.3 * lengths)
        if done == 0:
            free = chords[found.distances > np.maximum(0.3 * lengths, target.alpha / 4)]
            normal = up / (np.linalg.norm(up) + 1e-300)
            onward = free + np.cross(free[:, 1] - free[:, 0], normal)[:, None]
            ears.append(np.stack([free[:, 0], onward.mean(axis=1), free[:, 1]], axis=1))
        ears.append(np.stack([chords[wanted, 0], found.points[wanted], chords[wanted, 1]], axis=1))
        chords = np.concatenate([ears[-1][:, :2], ears[-1][:, 1:]])
    return np.concatenate(ears)


def _stretched(corners: Floats, boundary: Floats, up: Floats, alpha: float) -> Floats:
    """Subdivided, with each point at the mean height of the boundary by mean-value weights."""
    width = np.ptp(boundary.reshape(-1, 3), axis=0).max()
    while len(corners) < _MOST_TRIANGLES / 4:
        following = np.roll(corners, -1, axis=1)
        if np.linalg.norm(corners - following, axis=2).max() < max(2.5 * alpha, width / 6):
            break
        middles = (corners + following) / 2
        tips = np.stack([corners, middles, np.roll(middles, 1, axis=1)], axis=2).reshape(-1, 3, 3)
        corners = np.concatenate([tips, middles])
    points, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    for start in range(0, len(points), 512):
        own = points[start : start + 512]
        arms = boundary - own[:, None, None]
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
