"""The steps of sharpening, each of which sweeps over the faces until nothing changes."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.editing import editable
from wrapbench.geometry.intrinsics import stack_array
from wrapbench.geometry.jit import inline, kernel
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.progress import Progress
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import Floats, Ints, dot, squared_distance
from wrapbench.geometry.weld import compact
from wrapbench.surface.sharpening.cavities import ROOM, Cavity, fit_at, folds_at, head
from wrapbench.surface.sharpening.creases import split_at_corner, split_at_line, split_at_step, split_hollow
from wrapbench.surface.sharpening.borders import is_near_border, split_at_border
from wrapbench.surface.sharpening.skin import MAX_WALLS, VERTEX, Skin, at, mark, tail, twin
from wrapbench.surface.sharpening.tidying import collapse, flip, lift, relax

_RIDGES, _CAPS, _CREASES, _TIDYING, _BORDERS = 1, 2, 4, 8, 16
_STEPS = _RIDGES, _CAPS, _CREASES, _TIDYING, _CREASES, _TIDYING, _BORDERS
_ROUNDS = 8
_FACES_PER_CALL = 4096


class Sharpened(NamedTuple):
    points: Floats
    faces: Ints
    distances: Floats  # per point, to the input
    nearest_faces: Ints  # per point, of the input
    origins: Ints  # per point, its number in the given wrap, or -1


def sharpen(
    target: Target,
    points: Floats,
    faces: Ints,
    guesses: Ints | None,
    sizes: Floats,
    ball: float,
    patches: Ints,
    progress: Progress,
) -> Sharpened:
    """The faces point away from the input. `sizes` has the local alpha at each point."""
    skin = _skin(target, points, faces, guesses, sizes, ball, patches)
    for done, step in enumerate(_STEPS if len(patches) else _STEPS[:-1]):
        for _ in range(_ROUNDS):
            waiting = np.flatnonzero(skin.pending[: skin.used[1]] & step)
            for start in range(0, len(waiting), _FACES_PER_CALL):
                _sweep(skin, target, waiting[start : start + _FACES_PER_CALL], step)
                progress(done / len(_STEPS))
    surface, count = skin.surface, skin.used[1]
    used, faces = compact(skin.used[0], surface.tree.faces[:count][~surface.absent[:count]])
    made = skin.vertices[used]
    return Sharpened(surface.tree.points[used], faces, made["distance"], made["foot"], made["origin"])


def _skin(target: Target, points: Floats, faces: Ints, guesses: Ints | None, sizes: Floats, ball: float, patches: Ints) -> Skin:
    count, spare = len(points), 2 * len(points) + 2048
    found = find_nearest(target.tree, points, guesses)
    vertices, normals = np.zeros(count + spare, VERTEX), np.zeros((count + spare, MAX_WALLS, 3))
    normals[:count, 0] = (points - found.points) / found.distances[:, None]
    own = vertices[:count]
    own["size"], own["slack"] = sizes, np.clip(target.offset, sizes / 60, sizes / 30)
    own["distance"], own["foot"] = found.distances, found.faces
    own["origin"], own["walls"] = np.arange(count), 1
    surface = editable(np.concatenate([points, np.zeros((spare, 3))]), faces, 2 * spare)
    pending, used = np.full(len(surface.absent), 255, np.uint8), np.array([count, len(faces)], np.int64)
    return Skin(surface, vertices, normals.reshape(-1, 3), pending, used, patches.astype(np.int32), target.offset, ball)


@kernel
def _sweep(skin: Skin, target: Target, faces: Ints, step: int) -> None:
    cavity = Cavity(stack_array(ROOM, np.int32), stack_array(ROOM, np.int32), stack_array(2, np.int64))
    for face in faces:
        skin.pending[face] &= ~step
        if not skin.surface.absent[face]:
            _mend(skin, target, cavity, face, step)


@inline
def _mend(skin: Skin, target: Target, cavity: Cavity, face: int, step: int) -> None:
    """Make the first edit that helps the face. An edge between pending faces waits for the second."""
    fit, first = fit_at(skin, 3 * face), 3 * face
    if step == _BORDERS:
        for half in range(first, first + 3):
            if is_near_border(skin, half) and split_at_border(skin, target, cavity, half):
                return
        return
    if step == _CAPS:
        for half in range(first, first + 3 if fit.gap > 3 else first):
            if lift(skin, target, cavity, half):
                return
        return
    if step != _TIDYING:
        if fit.facing > 0.985 and fit.gap < (1 if step == _RIDGES else 0.2):
            return
        if split_at_corner(skin, target, cavity, first):
            return
        for half in range(first, first + 3):
            if split_at_line(skin, target, cavity, half, step == _CREASES):
                return
        for half in range(first, first + 3 if step == _CREASES else first):
            if split_hollow(skin, target, cavity, half) or split_at_step(skin, target, cavity, half) or split_at_step(skin, target, cavity, twin(skin, half)):
                return
        return
    if fit.shape > 0.4 and fit.facing > 0.9 and fit.gap < 2:
        return
    for half in range(first, first + 3):
        if flip(skin, target, cavity, half):
            return
    for half in range(first, first + 3):
        a, b = tail(skin, half), head(skin, half)
        short = squared_distance(at(skin, a), at(skin, b)) < (0.7 * mark(skin, a)["size"]) ** 2
        if short and (
            collapse(skin, target, cavity, half) or collapse(skin, target, cavity, twin(skin, half))
        ):
            return
    for half in range(first, first + 3 if fit.shape < 0.4 or fit.facing < 0.5 else first):
        if relax(skin, target, cavity, half):
            return
