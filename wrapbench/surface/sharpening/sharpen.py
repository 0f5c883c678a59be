"""Sharpening a whole wrap, zone by zone. The seams between the zones come in a second pass."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import NEXT_FACE, NEXT_VERTEX, VERTEX_END, editable, edited
from wrapbench.editing.zones import Extents, in_zones
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.nearest import closest_points
from wrapbench.geometry.target import Target
from wrapbench.runtime.progress import Progress
from wrapbench.surface.sharpening.skin import MAX_PLANES, VERTEX, Fit, Marks, Skin
from wrapbench.surface.sharpening.steps import STEPS, advance
from wrapbench.surface.sharpening.survey import survey

_MARGIN, _SEAM = 1.5, 7.0  # in sizes: beside a cut, what the first pass leaves and the second sees
_FACES_PER_ZONE = 20_000
_SPARE = 2048  # vertices for each zone, beyond two for every three of its faces


class Placed(NamedTuple):
    """A wrap, and where its points are."""

    points: Floats
    faces: Ints  # pointing away from the input
    distances: Floats  # per point, to the input
    nearest_faces: Ints  # per point, of the input
    origins: Ints  # per point, its number in the given wrap, or -1


def sharpen(
    target: Target, plain: Placed, sizes: Floats, ball: float, patches: Ints, progress: Progress
) -> Placed:
    """`sizes` has the local alpha at each point. For `ball` and `patches`, see `Marks`."""
    points, faces = plain.points, plain.faces
    spare = len(faces) + _SPARE * (4 + 2 * len(faces) // _FACES_PER_ZONE)
    vertices = np.zeros(len(points) + spare, VERTEX)
    normals, own = np.zeros((len(vertices), MAX_PLANES, 3)), vertices[: len(points)]
    closest = closest_points(target.tree, points, plain.nearest_faces)
    normals[: len(own), 0] = (points - closest) / plain.distances[:, None]
    own["size"], own["slack"] = sizes, np.clip(target.offset, sizes / 60, sizes / 30)
    own["distance"], own["nearest"] = plain.distances, plain.nearest_faces
    own["origin"], own["planes"] = np.arange(len(own)), 1
    skin = editable(points, faces, target, spare=spare, zoned=True)
    count, axis = len(skin.absent), int(np.ptp(points[::16], axis=0).argmax())
    marks = Marks(
        vertices=vertices,
        normals=normals.reshape(-1, 3),
        pending=np.zeros(count, np.uint8),
        ages=np.zeros(count, np.uint8),
        fits=np.zeros((count, len(Fit._fields))),
        tried=np.zeros(3 * count, np.uint8),
        patches=patches.astype(np.int32),
        ball=float(ball),
    )
    skin = skin._replace(notes=marks)
    work = survey(skin, faces, len(points))
    progress(0.1)

    size, busy = float(sizes.max()), np.flatnonzero(work)
    cuts = _cuts(points[faces[busy, 0], axis], work[busy], len(faces), 2 * _SEAM * size)
    spans = [*pairwise([-np.inf, *cuts, np.inf])]
    _work(skin, axis, spans, _MARGIN * size, progress.part(0.1, 0.85))
    spans = [(cut - _SEAM * size, cut + _SEAM * size) for cut in cuts]
    _work(skin, axis, spans, 0.0, progress.part(0.85, 1))

    used, faces, _ = edited(skin)
    points, made = skin.tree.points.take(used, axis=0), vertices.take(used)
    return Placed(points, faces, made["distance"], made["nearest"], made["origin"])


def _cuts(places: Floats, work: Ints, faces: int, width: float) -> list[float]:
    """Places that share the work out evenly, more than `width` apart."""
    if len(places) < 500:
        return []
    count, order = 2 * (1 + faces // (2 * _FACES_PER_ZONE)), np.argsort(places)
    places, done = places[order], np.cumsum(work[order])
    cuts = [float(places[0]) - width / 2]
    for place in places[np.searchsorted(done, np.arange(1, count) * done[-1] // count)].tolist():
        if cuts[-1] + 1.001 * width < place < places[-1] - width / 2:
            cuts.append(place)
    return cuts[1:]


def _work(
    skin: Skin, axis: int, spans: list[tuple[float, float]], margin: float, progress: Progress
) -> None:
    def calls(part: Skin, number: int) -> Iterator[float]:
        first_spare, cursor = int(part.spare[NEXT_FACE]), np.zeros(4, np.int64)
        while part.spare[VERTEX_END] - part.spare[NEXT_VERTEX] > 2 or cursor.any():
            advance(part, zones[number].faces, first_spare, margin, cursor)
            yield cursor[0] / len(STEPS)
        yield 1.0

    if spans:
        extents = Extents.of(skin, axis)
        zones = [extents.zone(*span) for span in spans]
        advance(skin, extents.faces, 0, 0.0, np.full(4, len(STEPS)))
        in_zones(skin, zones, calls, progress, lambda zone: _SPARE + 2 * len(zone.faces) // 3)
