"""Posing a shape by the joints of its skeleton, as a viewer does before any animation."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.placing import Shape
from wrapbench.runtime.cancellation import check_cancelled

_PIECE = 1 << 17  # influences


class Skeleton:
    """The transforms from nodes to the world. A root's parent is None."""

    def __init__(
        self, parent_of: Callable[[Any], Hashable], matrix_of: Callable[[Any], Floats]
    ) -> None:
        self._parent_of, self._matrix_of = parent_of, matrix_of
        self._known: dict[Hashable, Floats] = {None: np.eye(4)}

    def world(self, joint: Hashable) -> Floats:
        chain: dict[Hashable, None] = {}
        while joint not in self._known:
            if joint in chain:
                raise InputError("its joints contain themselves.")
            chain[joint], joint = None, self._parent_of(joint)
        matrix = self._known[joint]
        for below in reversed(chain):
            matrix = self._known[below] = matrix @ self._matrix_of(below)
        return matrix


def skinned(shape: Shape, poses: Floats, owners: Ints, joints: Ints, weights: Floats) -> Shape:
    """Influence i draws the point `owners[i]` by `weights[i]` to where `poses[joints[i]]` puts it.

    Each point's weights are scaled to a sum of 1. A point without any follows the first pose.
    """
    counts = weights != 0
    owners, joints, weights = owners[counts], joints[counts], weights[counts]
    if len(joints) and not 0 <= joints.min() <= joints.max() < len(poses):
        raise InputError("a point of a skin names a joint that is not there.")
    totals = np.bincount(owners, weights, len(shape.points))
    loose = np.flatnonzero(totals == 0)
    totals[loose] = 1
    owners, joints = np.append(owners, loose), np.append(joints, np.zeros_like(loose))
    weights = np.append(weights, np.ones(len(loose)))
    # Copies of a point along a seam must stay equal, in whatever order they list their joints.
    order = np.lexsort([joints, owners])
    moved = np.zeros((len(shape.points), 3))
    for start in range(0, len(order), _PIECE):
        piece = order[start : start + _PIECE]
        points, columns = shape.points[owners[piece]], poses[joints[piece], :3]
        drawn = sum(points[:, i, None] * columns[..., i] for i in range(3)) + columns[..., 3]
        np.add.at(moved, owners[piece], drawn * (weights[piece] / totals[owners[piece]])[:, None])
        check_cancelled()
    is_mirrored = np.sign(np.linalg.det(poses[:, :3, :3]))[joints] @ weights < 0
    return shape._replace(points=moved, rows=shape.rows[:, ::-1] if is_mirrored else shape.rows)
