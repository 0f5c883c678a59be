"""Cutting, rounding and cutting again, until the mesh in floats has no intersections.

Rounding the exact points moves the pieces a little, which can make them cross. The vertices of the
faces at fault are then snapped to a grid, so that slivers collapse. That only settles if the grid
is well above the rounding error, or each round makes more than it mends.
"""

import math
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.progress import Progress
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.arrangement import ALL, POSITIVE
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.reworking import Mesh, cut, in_single, snapped

_FINE_ENOUGH = 2e-6  # of the longest side: float32 is used if its spacing is no more than that


class Precision(NamedTuple):
    grid: float  # the unit of snapping: the spacing of float32, where that is fine enough
    finest: float  # the least grid that is well above the spacing of doubles
    try_single: bool  # float32 is fine enough, so the result should bear being rounded to it
    is_single: bool  # the given points are float32 values, and so should the new ones be


class Cleaned(NamedTuple):
    mesh: Mesh
    faults: int  # intersecting pairs and faces without area
    grid: float  # the coarsest that was used


def precision_for(points: Floats, unit: float) -> Precision:
    """`points` are the used ones, divided by `unit`."""
    magnitude, side = (
        math.ldexp(1.0, math.frexp(x)[1])
        for x in (np.abs(points).max(), np.ptp(points, axis=0).max())
    )
    finest = magnitude * 2.0**-47
    if magnitude * 2.0**-24 <= _FINE_ENOUGH * side and 1e-25 < magnitude * unit < 1e37:
        return Precision(
            magnitude * 2.0**-24, finest, True, np.array_equal(points, points.astype(np.float32))
        )
    return Precision(max(finest, side * 2.0**-26), finest, False, False)


class _Attempt(NamedTuple):
    grids: tuple[float, ...]  # for each round, in units of the precision's
    single: bool
    beforehand: float = 0  # a grid for the given faces that meet, before they are cut at all


# In float32 the grid must stay above the rounding error. In doubles there is room to make it far
# finer than the features that the first snap has made. Layers that are coplanar but for rounding
# cross in wedges too thin even for doubles. Snapping them beforehand parts them or makes them one.
_FINE = (2.0**-12,) * 8
_ATTEMPTS = (
    _Attempt((8, 16, 32, 64, 128, 128, 128, 128), single=True),
    _Attempt((32, 64, 128, 256, 256, 256, 256, 256), single=True),
    _Attempt((1, *_FINE), single=False),
    *(_Attempt(_FINE, single=False, beforehand=grid) for grid in (16, 64, 256)),
)


def cut_until_clean(
    given: Mesh, found: Pairs, keep: int, precision: Precision, progress: Progress
) -> Cleaned:
    """A mesh that is clean in float32 if that can be had, else in doubles, else the best tried."""
    exact = cut(given, found, keep, progress.part(0, 0.5))
    keep_again = keep and POSITIVE  # a sliver that rounding turns inside out is no solid
    if not exact.reworked.any():
        return Cleaned(exact, 0, precision.grid)
    best, most_pairs = None, 2 * len(found.faces) + 2000
    for done, attempt in enumerate(_ATTEMPTS):
        if attempt.single and not precision.try_single:
            continue
        share = progress.part(1 - 0.5 * 0.4**done, 1 - 0.5 * 0.4 ** (done + 1))
        start = exact
        if attempt.beforehand:
            start = snapped(given, found.faces.ravel(), attempt.beforehand * precision.grid)
            start = cut(start, find_pairs(start.points, start.faces), keep, share.part(0, 0))
        start = in_single(start, 0) if attempt.single and precision.is_single else start
        cleaned = _iterate(start, keep_again, precision, attempt, most_pairs, share)
        if best is None or cleaned.faults < best.faults:
            best = cleaned
        if not best.faults:
            break
    assert best is not None
    if keep != ALL and not best.faults:  # a small part can turn over without crossing anything
        none = Pairs(found.faces[:0], found.kinds[:0], found.flat[:0])
        return best._replace(mesh=cut(best.mesh, none, keep_again, progress.part(1, 1)))
    return best


def _iterate(
    mesh: Mesh,
    keep: int,
    precision: Precision,
    attempt: _Attempt,
    most_pairs: int,
    progress: Progress,
) -> Cleaned:
    """Returns the mesh with the fewest faults. Gives up once they multiply."""
    best, first, grid = None, 0, max(attempt.beforehand, 1) * precision.grid
    for done, factor in enumerate([*attempt.grids, 0]):
        share = progress.part(1 - 0.6**done, 1 - 0.6 ** (done + 1))
        left = find_pairs(mesh.points, mesh.faces, share.part(0, 0.3))
        faulty, faults = (
            np.concatenate([left.faces.ravel(), left.flat]),
            len(left.faces) + len(left.flat),
        )
        if attempt.single:
            harmed = _faulty_as_single(mesh, share.part(0.3, 0.4))
            faulty, faults = np.concatenate([faulty, harmed]), max(faults, (len(harmed) + 1) // 2)
        if best is None or faults < best.faults:
            best = Cleaned(mesh, faults, grid)
        first = first or faults
        if not faults or not factor or faults > min(2 * first + 100, most_pairs):
            break
        step = max(factor * precision.grid, precision.finest)
        mesh, grid = snapped(mesh, faulty, step), max(grid, step)
        found = find_pairs(mesh.points, mesh.faces, share.part(0.4, 0.6))
        lasting = len(mesh.points)
        if len(found.faces) > most_pairs:
            break
        mesh = cut(mesh, found, keep, share.part(0.6, 1))
        mesh = in_single(mesh, lasting) if attempt.single else mesh
    assert best is not None
    return best


def _faulty_as_single(mesh: Mesh, progress: Progress) -> Ints:
    """The reworked faces that rounding to float32 would harm."""
    used, faces = compact(len(mesh.points), mesh.faces)
    single = mesh.points[used].astype(np.float32).astype(np.float64)
    if np.array_equal(single, mesh.points[used]):
        return np.empty(0, np.int64)
    found, first = find_pairs(single, faces, progress), first_equal(single)
    merged = np.flatnonzero((np.bincount(first)[first] > 1)[faces].any(axis=1))
    alone = np.concatenate([merged, found.flat])
    pairs = found.faces[mesh.reworked[found.faces].any(axis=1)]
    return np.concatenate([pairs.ravel(), alone[mesh.reworked[alone]]])
