"""Whether a solid holds other geometry strictly inside it, by exact tests alone."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices
from wrapbench.geometry.contact import meets
from wrapbench.geometry.topology import components
from wrapbench.geometry.tree import STACK_LENGTH, Tree, next_in_box, start_walk
from wrapbench.geometry.vectors import bounds_of, corners
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import SILENT, Progress, in_chunks


def touched(points: Floats, faces: Ints, content: Tree, progress: Progress = SILENT) -> Flags:
    """Which of the content's primitives have a point in common with `faces`, which have area."""
    points, faces = as_floats(points), as_indices(faces)
    hit = np.zeros(len(content.faces), np.bool_)
    # A face has about its share of the content near it, so this keeps each call short.
    size = int(np.clip(30_000 * len(faces) // len(content.faces), 1, 8192))
    in_chunks(
        lambda a, b: _mark_touched(points, faces[a:b], content, hit), len(faces), size, progress
    )
    return hit


def misplaced(solid: Tree, content: Tree, inside: bool, progress: Progress = SILENT) -> Flags:
    """Which of the content's primitives touch the surface of `solid`, or are on the wrong side."""
    # In the order of the tree's leaves, one face after another visits the same part of the content.
    places, slots = np.zeros(len(solid.faces), np.int64), np.flatnonzero(solid.children < 0)
    places[~solid.children[slots]] = slots
    faulty = touched(solid.points, solid.faces[np.argsort(places)], content, progress.part(0, 0.7))
    # What is connected and nowhere touches the surface is all on one side of it.
    clear = content.faces[~faulty]
    count, pieces = components(len(content.points), np.repeat(clear[:, 0], 2), clear[:, 1:].ravel())
    probes = np.full(count, -1)
    probes[pieces[clear[:, 0]]] = clear[:, 0]
    windings, _ = winding_numbers(
        solid, content.points[probes[probes >= 0]], None, progress.part(0.7, 1)
    )
    wrong = np.zeros(count, np.bool_)
    wrong[probes >= 0] = (windings > 0) != inside
    return faulty | wrong[pieces[content.faces[:, 0]]]


@kernel
def _mark_touched(points: Floats, faces: Ints, content: Tree, hit: Flags) -> None:
    stack = stack_array(STACK_LENGTH, np.int32)
    for face in range(len(faces)):
        triangle, top = corners(points, faces, face), start_walk(stack)
        low, high = bounds_of(triangle)
        while True:
            other, top = next_in_box(content, low, high, stack, top)
            if other < 0:
                break
            if not hit[other] and meets(triangle, corners(content.points, content.faces, other)):
                hit[other] = True
