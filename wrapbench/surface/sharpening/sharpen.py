"""Sharpening a whole wrap, slab by slab on all cores.

An edit stays strictly within its slab, and is tested against every face that reaches into that.
No other slab can change those, so the result is valid and the same for any number of threads.
The seams between the slabs are the slabs of a second pass.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import editable, extents, part_of
from wrapbench.geometry.nearest import feet_on
from wrapbench.geometry.target import Target
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.geometry.weld import compact
from wrapbench.runtime.progress import Progress, in_threads
from wrapbench.surface.sharpening.skin import MAX_WALLS, VERTEX, Fit, Skin
from wrapbench.surface.sharpening.steps import STEPS, advance
from wrapbench.surface.sharpening.survey import survey

_MARGIN, _SEAM = 1.5, 7.0  # in sizes: beside a cut, what the first pass leaves and the second sees
_FACES_PER_SLAB = 20_000
_SPARE = 2048  # vertices for each slab, beyond two for every three of its faces


class Placed(NamedTuple):
    """A wrap, and where its points are."""

    points: Floats
    faces: Ints  # pointing away from the input
    distances: Floats  # per point, to the input
    nearest_faces: Ints  # per point, of the input
    origins: Ints  # per point, its number in the given wrap, or -1


class _Slab(NamedTuple):
    skin: Skin
    faces: Ints
    first_spare: int
    margin: float
    cursor: Ints


def sharpen(
    target: Target, plain: Placed, sizes: Floats, ball: float, patches: Ints, progress: Progress
) -> Placed:
    """`sizes` has the local alpha at each point. For `ball` and `patches`, see `Skin`."""
    points, faces = plain.points, plain.faces
    spare = len(faces) + _SPARE * (4 + 2 * len(faces) // _FACES_PER_SLAB)
    vertices = np.zeros(len(points) + spare, VERTEX)
    normals, own = np.zeros((len(vertices), MAX_WALLS, 3)), vertices[: len(points)]
    feet = feet_on(target.tree, points, plain.nearest_faces)
    normals[: len(own), 0] = (points - feet) / plain.distances[:, None]
    own["size"], own["slack"] = sizes, np.clip(target.offset, sizes / 60, sizes / 30)
    own["distance"], own["foot"] = plain.distances, plain.nearest_faces
    own["origin"], own["walls"] = np.arange(len(own)), 1
    surface = editable(points, faces, 2 * spare, in_parts=True)
    surface = surface._replace(tree=surface.tree._replace(points=np.zeros((len(vertices), 3))))
    surface.tree.points[: len(own)] = points
    skin = Skin(
        surface=surface,
        vertices=vertices,
        normals=normals.reshape(-1, 3),
        pending=np.zeros(len(surface.absent), np.uint8),
        ages=np.zeros(len(surface.absent), np.uint8),
        fits=np.zeros((len(surface.absent), len(Fit._fields))),
        tried=np.zeros(len(surface.tails), np.uint8),
        spare=np.array([len(own), len(faces), len(vertices), len(surface.absent)], np.int64),
        slab=(int(np.ptp(points[::16], axis=0).argmax()), -np.inf, np.inf),
        patches=patches.astype(np.int32),
        offset=float(target.offset),
        ball=float(ball),
    )
    work = survey(skin, target, faces, len(points))
    progress(0.1)

    size, busy = float(sizes.max()), np.flatnonzero(work)
    cuts = _cuts(points[faces[busy, 0], skin.slab[0]], work[busy], len(faces), 2 * _SEAM * size)
    spans = [*pairwise([-np.inf, *cuts, np.inf])]
    _work(skin, target, spans, _MARGIN * size, progress.part(0.1, 0.85))
    spans = [(cut - _SEAM * size, cut + _SEAM * size) for cut in cuts]
    _work(skin, target, spans, 0.0, progress.part(0.85, 1))

    used, faces = compact(skin.spare[0], surface.tree.faces.compress(~surface.absent, axis=0))
    points, made = surface.tree.points.take(used, axis=0), vertices.take(used)
    return Placed(points, faces, made["distance"], made["foot"], made["origin"])


def _cuts(places: Floats, work: Ints, faces: int, width: float) -> list[float]:
    """Places that share the work out evenly, more than `width` apart."""
    if len(places) < 500:
        return []
    count, order = 2 * (1 + faces // (2 * _FACES_PER_SLAB)), np.argsort(places)
    places, done = places[order], np.cumsum(work[order])
    cuts = [float(places[0]) - width / 2]
    for place in places[np.searchsorted(done, np.arange(1, count) * done[-1] // count)].tolist():
        if cuts[-1] + 1.001 * width < place < places[-1] - width / 2:
            cuts.append(place)
    return cuts[1:]


def _work(
    skin: Skin, target: Target, spans: list[tuple[float, float]], margin: float, progress: Progress
) -> None:
    if not spans:
        return
    surface, axis, free = skin.surface, skin.slab[0], skin.spare
    present, lows, highs = extents(surface, axis)
    surface.siblings[present] = -1
    slabs = []
    for low, high in spans:
        faces = present[(highs >= low) & (lows <= high)]
        count = min(_SPARE + 2 * len(faces) // 3, free[2] - free[0])
        spare = np.array([free[0], free[1], free[0] + count, free[1] + 2 * count], np.int64)
        own = skin._replace(spare=spare, slab=(axis, low, high))
        if len(faces) and count > 2:
            slabs.append(_Slab(own, faces, int(free[1]), margin, np.zeros(4, np.int64)))
            free[:2] = spare[2:]

    def step(slab: _Slab) -> _Slab:
        if not slab.cursor.any():
            slab = slab._replace(skin=slab.skin._replace(surface=part_of(surface, slab.faces)))
        advance(slab.skin, target, *slab[1:])
        return slab

    advance(
        skin, target, present, 0, 0.0, np.full(4, len(STEPS))
    )  # compiles within reach of Ctrl-C
    total = len(slabs) * len(STEPS)
    while slabs:
        waiting, slabs = slabs, []
        for slab in in_threads(step, waiting):
            slabs += [slab] * int(slab.cursor[0] < len(STEPS))
            progress(1 - sum(len(STEPS) - each.cursor[0] for each in waiting) / total)
