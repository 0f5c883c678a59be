"""Where the vertices of the octree wrap should go, and which edges stand in their way."""

import copy
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints, normals_of
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.target import Target
from wrapbench.runtime.progress import SILENT, Progress

HEIGHT = 0.99  # of the offset; rounding must not lift a vertex past the offset
_SMOOTHING_ROUNDS = 3
_ON_RIDGE = 0.95  # the cosine to the nearest face's normal below which a goal is over a sharp edge
_SAMPLES = np.array([0.2, 0.35, 0.5, 0.65, 0.8])


class Goals(NamedTuple):
    points: Floats  # (n, 3), on the offset surface
    normals: Floats  # (n, 3), of that surface
    faces: Ints  # (n,), the nearest of the input
    distances: Floats  # (n,), from the input to the points that were projected


def project(
    target: Target, points: Floats, guesses: Ints | None = None, progress: Progress = SILENT
) -> Goals:
    found = find_nearest(target.tree, points, guesses, progress)
    normals = (points - found.points) / np.maximum(found.distances, 1e-300)[:, None]
    goals = found.points + HEIGHT * target.offset * normals
    return Goals(goals, normals, found.faces, found.distances)


def evenly_spread(target: Target, goals: Goals, quads: Ints, progress: Progress) -> Goals:
    """Slide the goals towards their neighbours' middle, apart from those over sharp edges.

    Straight projection lands both ends of a step's riser on one spot.
    """
    tails, heads = quads.ravel(), np.roll(quads, -1, axis=1).ravel()
    facing = normals_of(target.tree.points, target.tree.faces[goals.faces])
    lengths = np.linalg.norm(facing, axis=1)
    free = np.flatnonzero(np.abs(_dots(facing, goals.normals)) > _ON_RIDGE * lengths)
    valences = np.bincount(tails)[free, None]
    goals = copy.deepcopy(goals)
    for done in range(_SMOOTHING_ROUNDS):
        sums = np.column_stack([np.bincount(tails, axis[heads])[free] for axis in goals.points.T])
        points, normals = goals.points[free], goals.normals[free]
        shift = 0.7 * (sums / valences - points)
        shift -= np.minimum(_dots(shift, normals), 0)[:, None] * normals
        share = progress.part(done / _SMOOTHING_ROUNDS, (done + 1) / _SMOOTHING_ROUNDS)
        slid = project(target, points + shift, goals.faces[free], share)
        same_side = _dots(slid.normals, normals) > -0.2
        for array, new in zip(goals[:3], slid, strict=False):
            array[free[same_side]] = new[same_side]
    return goals


def triangles_of(quads: Ints, goals: Goals, offset: float) -> Ints:
    """Cut each quad along the diagonal that will be a ridge, or else along the shorter."""
    a, b, c, d = goals.points[quads].transpose(1, 0, 2)
    rise = _dots(b + d - a - c, goals.normals[quads].mean(axis=1))
    shorter = _dots(b - d, b - d) < _dots(a - c, a - c)
    turned = np.where(np.abs(rise) > offset, rise > 0, shorter)
    quads = np.where(turned[:, None], np.roll(quads, -1, axis=1), quads)
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def bulges(
    target: Target, points: Floats, goals: Goals, edges: Ints, progress: Progress
) -> tuple[Floats, Floats, Floats]:
    """How far the offset surface rises above each edge once its ends are at their goals.

    Also returns the point of the edge as it is now that projects to the top, and that top.
    """
    shares = _SAMPLES[:, None]
    tails, heads = points[edges[:, :1]], points[edges[:, 1:]]
    samples = tails + shares * (heads - tails)
    guesses = goals.faces[edges[:, (_SAMPLES > 0.5).astype(int)]]
    tops = project(target, samples.reshape(-1, 3), guesses.ravel(), progress)
    start = goals.points[edges[:, :1]]
    chord, arms = goals.points[edges[:, 1:]] - start, tops.points.reshape(samples.shape) - start
    arms -= chord * np.clip(_dots(arms, chord) / (_dots(chord, chord) + 1e-300), 0, 1)[..., None]
    rises = _dots(arms, tops.normals.reshape(samples.shape))
    best = np.arange(len(edges)), (rises * (1 - 0.3 * np.abs(_SAMPLES - 0.5))).argmax(axis=1)
    return rises[best], samples[best], tops.points.reshape(samples.shape)[best]


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)
