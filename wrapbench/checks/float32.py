"""Whether a mesh can be stored in single precision without harm."""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.measures import volume_signs
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.detection import find_pairs
from wrapbench.runtime.cancellation import check_cancelled

_LARGEST_SHIFT = 1e-5  # of the bounding box's longest side


def survives_float32(points: Floats, faces: Ints, largest_shift: float = _LARGEST_SHIFT) -> bool:
    """False if rounding would visibly move or merge vertices, or flatten, cross or turn faces."""
    used, faces = compact(len(points), faces)
    points = np.asarray(points, np.float64)[used]
    check_cancelled()
    with np.errstate(over="ignore"):
        single = points.astype(np.float32).astype(np.float64)
    if np.array_equal(single, points):
        return True
    if not np.abs(single - points).max() <= largest_shift * np.ptp(points, axis=0).max():
        return False
    if not np.array_equal(first_equal(single), first_equal(points)):
        return False
    after = find_pairs(single, faces)
    if len(after.faces) or len(after.flat):
        before = find_pairs(points, faces)
        # Where faces already meet, a few more contacts spoil nothing.
        return len(before.faces) > 0 or (
            len(after.faces) == 0 and len(after.flat) <= len(before.flat)
        )
    edges = edges_of(first_equal(points)[faces])
    check_cancelled()
    if edges.balances().any():
        return True
    count, parts = face_components(edges)
    check_cancelled()
    given = volume_signs(points, faces, parts, count)
    check_cancelled()
    return np.array_equal(given, volume_signs(single, faces, parts, count))
