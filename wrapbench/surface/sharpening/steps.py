"""The steps of sharpening, each of which sweeps over the faces of a zone until nothing changes."""

import numpy as np

from wrapbench.editing.surface import NEXT_FACE, at, head, in_zone, tail, twin
from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.vectors import norm, sub
from wrapbench.runtime.jit import inline, kernel
from wrapbench.surface.sharpening.borders import is_near_border, split_at_border
from wrapbench.surface.sharpening.cavities import fit_at
from wrapbench.surface.sharpening.creases import split_at_corner, split_at_line, split_at_step
from wrapbench.surface.sharpening.hollows import split_hollow
from wrapbench.surface.sharpening.skin import Fit, Skin, is_held_up, mark
from wrapbench.surface.sharpening.tidying import lift, relax, try_collapse, try_flip

_FOLDS, _RIDGES, _CAPS, _CREASES, _TIDYING, BORDERS = 1, 2, 4, 8, 16, 32
STEPS = _FOLDS, _RIDGES, _CAPS, _CREASES, _TIDYING, _CREASES, _TIDYING, BORDERS
_ROUNDS = 8  # of each step
_FACES_PER_CALL = 20_000


@kernel
def advance(skin: Skin, faces: Ints, first_spare: int, margin: float, cursor: Ints) -> None:
    """Work on the `faces` and on those made since, but for those near the sides of the zone.

    The `cursor` has the step, the round, the place in the faces, and how many the round has seen.
    """
    budget = _FACES_PER_CALL
    while cursor[0] < len(STEPS) and budget > 0:
        step, place = STEPS[cursor[0]], cursor[2]
        if step == BORDERS and not len(skin.notes.patches):
            cursor[0] += 1
            continue
        while place < len(faces) + skin.spare[NEXT_FACE] - first_spare and budget > 0:
            face = faces[place] if place < len(faces) else first_spare + place - len(faces)
            place += 1
            if skin.notes.pending[face] & step and not skin.absent[face]:
                inside = True
                for half in range(3 * face, 3 * face + 3):
                    inside &= in_zone(skin, tail(skin, half), margin)
                if inside:
                    skin.notes.pending[face] &= ~step
                    _mend(skin, 3 * face, step)
                    budget, cursor[3] = budget - 1, cursor[3] + 1
        cursor[2] = place
        if budget > 0:
            again = cursor[3] > 0 and cursor[1] + 1 < _ROUNDS
            cursor[0], cursor[1] = cursor[0] + (not again), (cursor[1] + 1) * again
            cursor[2] = cursor[3] = 0


@inline
def _is_first_try(skin: Skin, half: int, step: int) -> bool:
    first = not skin.notes.tried[half] & step
    skin.notes.tried[half] |= step
    skin.notes.tried[twin(skin, half)] |= step
    return first


@inline
def _mend(skin: Skin, first: int, step: int) -> None:
    """Make the first edit that helps the face of this half-edge."""
    if step == BORDERS:
        for half in range(first, first + 3):
            ends = mark(skin, tail(skin, half)), mark(skin, head(skin, half))
            sided = ends[0]["border"] and ends[1]["border"]
            if (
                (sided or _is_first_try(skin, half, BORDERS))
                and is_near_border(skin, half)
                and split_at_border(skin, half)
            ):
                return
        return
    fit, smooth, lined = fit_at(skin, first), 0, False
    for half in range(first, first + 3):
        if mark(skin, tail(skin, half))["border"]:  # from the pass before; borders come last
            return
        smooth = max(smooth, mark(skin, tail(skin, half))["smooth"])
        lined |= mark(skin, tail(skin, half))["planes"] > 1 or is_held_up(skin, tail(skin, half))
    crooked = smooth > 0 and (fit.facing < 0.985 or fit.gap > 0.2)
    if smooth == 1 and not lined:  # only what stands out from the facets
        crooked = fit.facing < 0.92 and fit.gap > 5
    skin.notes.pending[first // 3] &= ~_FOLDS
    if not crooked:
        skin.notes.pending[first // 3] &= _TIDYING | BORDERS
    if fit.gap < 2:
        skin.notes.pending[first // 3] &= ~_CAPS
    if fit.shape > 0.32 and fit.facing > (0.9 if lined else 0.0) and (fit.gap < 2.5 or not lined):
        skin.notes.pending[first // 3] &= ~_TIDYING
    elif step == _TIDYING or (step == _FOLDS and fit.facing < 0):
        _tidy(skin, first, fit)
    if step == _CAPS and crooked and fit.gap >= 2:
        for half in range(first, first + 3):
            if lift(skin, half):
                return
    if step & (_RIDGES | _CREASES) and crooked:
        _sharpen(skin, first, fit, step)


@inline
def _sharpen(skin: Skin, first: int, fit: Fit, step: int) -> None:
    kinked = fit.facing < 0.985 or fit.gap > 1
    if kinked and split_at_corner(skin, first):
        return
    for half in range(first, first + 3 if kinked else first):
        if _is_first_try(skin, half, _RIDGES) and split_at_line(skin, half, -1):
            return
    for half in range(first, first + 3 if step == _CREASES else first):
        if _is_first_try(skin, half, _CREASES) and (
            split_at_line(skin, half, 1)
            or split_hollow(skin, half)
            or split_at_step(skin, half)
            or split_at_step(skin, twin(skin, half))
        ):
            skin.notes.pending[first // 3] |= _CREASES
            return


@inline
def _tidy(skin: Skin, first: int, fit: Fit) -> None:
    stuck = fit.gap > 4 and fit.facing < 0.9 and mark(skin, tail(skin, first))["smooth"] > 0
    for half in range(first, first + 3):
        if (stuck or not skin.notes.tried[half] & _TIDYING) and try_flip(skin, half, 4 * stuck):
            return
    share = np.inf if stuck else 0.7 if fit.shape < 0.32 or fit.facing < 0.5 else 0.35
    for half in range(first, first + 3):
        a, b = tail(skin, half), head(skin, half)
        short = norm(sub(at(skin, a), at(skin, b))) < share * mark(skin, a)["size"]
        if (
            short
            and (_is_first_try(skin, half, _TIDYING) or stuck)
            and (try_collapse(skin, half, stuck) or try_collapse(skin, twin(skin, half), stuck))
        ):
            return
    for half in range(first, first + 3):
        poor = fit.shape < 0.32 or fit.facing < 0.1 or is_held_up(skin, tail(skin, half))
        if poor and relax(skin, half):
            return
    if stuck:  # what is round it has changed since the creases were tried
        skin.notes.pending[first // 3] |= _CREASES
        for half in range(first, first + 3):
            skin.notes.tried[half] = _TIDYING
