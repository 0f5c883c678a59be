"""Rounding a valid solid so that it stays valid.

Each way only proposes a mesh, which the exact checks accept or not. The first that passes is taken.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from wrapbench.checks.validity import is_solid
from wrapbench.geometry.arrays import Floats, Ints, unit_for
from wrapbench.geometry.measures import heights_of, volume_signs
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import any_corner, collapsed, edges_of, face_components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.resolution import union_of
from wrapbench.intersections.surroundings import surroundings
from wrapbench.intersections.uniting import THOROUGH
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.progress import SILENT
from wrapbench.surface.slivers import without_slivers

# A step is the spacing of the floats at a point's largest coordinate.
_FARTHEST = 8  # steps by which a vertex may be nudged along each axis
_SLIVER = 4  # steps: the height below which a face is edited away
_LOST = 2.0**-15  # of the largest coordinate: a face that lies farther outside has been lost
_MOVERS = 0.4  # the share of the vertices at fault that try another place in one round
_PATIENCE = 12  # rounds without a gain, after which vertices may go a step farther
_CROWD = 32  # more vertices in one place than this are not parted by nudging
_BUDGET = 1_000_000  # faces and faults in all rounds, beyond `_PATIENCE` times the whole solid

Place = Callable[[Floats], Floats]  # gives the new coordinates of points, but for their rounding


class Rounded(NamedTuple):
    points: Floats  # the given ones come first, and keep their numbers
    faces: Ints
    parents: Ints  # per face, the given face that it comes from


class _Shells(NamedTuple):
    numbers: Ints  # per face
    signs: Ints  # per shell, that of the volume which it must have; 0 if it is not watched


def rounded_solid(points: Floats, faces: Ints, place: Place, kind: type) -> Rounded | None:
    """The valid solid at its new `place`, in floats of that `kind`; None if no way is found."""
    faces, placed = first_equal(points)[faces], place(points).astype(kind).astype(np.float64)
    count, numbers = face_components(edges_of(faces))
    signs = volume_signs(points, faces, numbers, count)
    for candidate in _candidates(points, faces, placed, kind):
        shells = _Shells(numbers[candidate.parents], signs * (candidate.points is placed))
        nudged = _nudged(candidate.points, candidate.faces, shells, kind)
        candidate = candidate._replace(points=nudged)
        if is_solid(candidate.points, candidate.faces) and (
            candidate.faces is faces or _holds(candidate, placed[faces])
        ):
            return candidate
    return None


def _candidates(points: Floats, faces: Ints, placed: Floats, kind: type) -> Iterator[Rounded]:
    """With all the faces; without the slivers; and united where it has come to touch itself."""
    yield Rounded(placed, faces, np.arange(len(faces)))

    unit, new_unit = (unit_for(np.abs(own[faces]).max()) for own in (points, placed))
    reaches = _SLIVER * _steps(points, kind)[faces].max(axis=1) / unit
    reaches *= heights_of(points / unit, faces) < reaches
    _, faces, parents = without_slivers(points / unit, faces, reaches)
    yield Rounded(placed, faces, parents)

    if kind is np.float32:  # in doubles, the union would move points by far more than a step
        faces = first_equal(placed)[faces]
        proper = ~collapsed(faces)
        if proper.any():
            union = union_of(placed / new_unit, faces[proper], THOROUGH, SILENT)[0]
            if len(union.faces):
                single = (union.points * new_unit).astype(kind).astype(np.float64)
                yield Rounded(single, union.faces, parents[proper][union.origins])


def _steps(points: Floats, kind: type) -> Floats:
    return np.abs(points).max(axis=1) * np.finfo(kind).eps


def _holds(solid: Rounded, triangles: Floats) -> bool:
    """Whether none of these is lost, as they are with a wall that has no thickness left."""
    spots = np.concatenate([triangles.reshape(-1, 3), triangles.mean(axis=1)])
    unit = unit_for(magnitude := np.abs(spots).max())
    tree, spots = build_tree(solid.points / unit, solid.faces), spots / unit
    far = find_nearest(tree, spots).distances > _LOST * magnitude / unit
    return not far.any() or bool((winding_numbers(tree, spots[far])[0] > 0).all())


def _nudged(points: Floats, faces: Ints, shells: _Shells, kind: type) -> Floats:
    """The vertices at fault try floats nearby, and keep those that give them no more faults."""
    used, faces = compact(len(points), faces)
    own, budget = points[used], _BUDGET + _PATIENCE * len(faces)
    if np.bincount(first_equal(own)).max() > _CROWD:
        return points
    if not (faults := _faults(own, faces, shells)).any():
        return points
    steps, unit = _steps(own, kind), unit_for(np.abs(own).max())
    margin = 4 * _FARTHEST * steps.max() / unit  # for two faces that move towards each other
    near = surroundings(own / unit, faces, any_corner(faults > 0, faces), margin)
    local, faces = compact(len(own), faces[near])
    is_whole = np.bincount(np.delete(shells.numbers, near), minlength=len(shells.signs)) == 0
    shells = _Shells(shells.numbers[near], shells.signs * is_whole)
    homes, steps, faults = own[local], steps[local, None], faults[local]
    places, free, random = homes, faults > 0, np.random.default_rng(0)
    reach, idle, fewest = 1, 0, faults.sum()
    while fewest and reach <= _FARTHEST and budget > 0:
        moving = free & (faults > 0) & (random.random(len(homes)) < _MOVERS)
        drawn: Floats = (homes + steps * random.uniform(-reach, reach, homes.shape)).astype(kind)
        tried = np.where(moving[:, None], drawn, places)
        places = np.where((_faults(tried, faces, shells) <= faults)[:, None], tried, places)
        faults = _faults(places, faces, shells)
        idle, fewest = (0, faults.sum()) if faults.sum() < fewest else (idle + 1, fewest)
        if idle == _PATIENCE:
            reach, idle = reach + 1, 0
        budget -= len(faces) + faults.sum()
    points = points.copy()
    points[used[local]] = places
    return points


def _faults(points: Floats, faces: Ints, shells: _Shells) -> Ints:
    """For each point: its equals, and how often its faces meet, are flat or have turned over."""
    check_cancelled()
    found, first = find_pairs(points, faces), first_equal(points)
    watched = np.flatnonzero(shells.signs[shells.numbers])
    numbers = shells.numbers[watched]
    turned = volume_signs(points, faces[watched], numbers, len(shells.signs)) != shells.signs
    faulty = faces[np.concatenate([found.faces.ravel(), found.flat, watched[turned[numbers]]])]
    return np.bincount(faulty.ravel(), minlength=len(points)) + np.bincount(first)[first] - 1
