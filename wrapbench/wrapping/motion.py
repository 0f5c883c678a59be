"""Triangles that cover what a moving part sweeps, to within a stated error.

Between two samples each point is within radius * angle^2 / 8 of the straight line between its two
positions. So a moving triangle stays that near the convex hull of its six sampled corners. The
triangles on all triples of those corners include that hull's faces, and shut it in.
"""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.topology import collapsed, edges_of

_HALF_TURN = math.pi - 1e-6


class Leg(NamedTuple):
    """The motion from one pose to the next."""

    start: Rotation
    turn: Floats  # a rotation vector, in the part's own axes
    places: Floats  # (2, 3): the translation at both ends

    def positions(self, points: Floats, steps: int) -> Floats:
        """(steps + 1, n, 3), at even times."""
        times = np.linspace(0, 1, steps + 1)[:, None]
        turned = (self.start * Rotation.from_rotvec(times * self.turn)).as_matrix()
        shifts = (1 - times) * self.places[0] + times * self.places[1]
        return points @ turned.transpose(0, 2, 1) + shifts[:, None]

    def steps_for(self, points: Floats, faces: Ints, error: float, slack: float) -> int:
        """Enough for arcs to be within `error` of their chords, and hulls `slack` of the motion."""
        arc = np.linalg.norm(np.cross(points, self.turn), axis=1).max() * np.linalg.norm(self.turn)
        twist = np.linalg.norm(
            np.cross(points[faces] - points[faces[:, [1, 2, 0]]], self.turn), axis=2
        )
        return max(1, math.ceil(math.sqrt(arc / 8 / error)), math.ceil(twist.max() / 2 / slack))


def legs_of(poses: Floats) -> tuple[list[Leg], bool]:
    """The legs, and whether any is a half turn. That gets a leg for each way round."""
    poses = np.repeat(poses, 2, axis=0) if len(poses) == 1 else poses
    rotations, legs = Rotation.from_matrix(poses[:, :3, :3]), []
    for first, second in pairwise(range(len(poses))):
        turn = (rotations[first].inv() * rotations[second]).as_rotvec()
        legs.append(Leg(rotations[first], turn, poses[[first, second], :3, 3]))
        if (angle := np.linalg.norm(turn)) > _HALF_TURN:
            legs.append(legs[-1]._replace(turn=turn * (1 - 2 * math.pi / angle)))
    return legs, len(legs) >= len(poses)


def step_triangles(faces: Ints, n_points: int) -> tuple[Ints, Ints]:
    """The triangles of one step, and their faces. A point's later copy is `n_points` on."""
    edges = edges_of(faces)
    own = np.flatnonzero(edges.is_leader)
    a, b = edges.tails[own], edges.heads[own]
    proper = np.flatnonzero(~collapsed(faces))
    sides = [(a, b, a + n_points), (a, b, b + n_points)]
    sides += [(a + n_points, b + n_points, a), (a + n_points, b + n_points, b)]
    across = [faces[proper] + shift for shift in product((0, n_points), repeat=3)]
    triangles = np.concatenate([*map(np.column_stack, sides), *across])
    return triangles.astype(np.int32), np.concatenate([*[own // 3] * 4, *[proper] * 8])
