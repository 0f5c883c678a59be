"""Faces that know where they come from, and the lengths that all steps of a repair share."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_indices, normals_of
from wrapbench.geometry.measures import heights_of
from wrapbench.geometry.topology import collapsed
from wrapbench.geometry.vectors import bounds_of, corners, lower, row, set_row, upper
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.jit import kernel

ASKEW = np.array([0.5377, 0.8622, 0.3188])  # a direction that no model favours

# The values of `Piece.caps` until the holes are numbered. Side s of a box is SIDE + s.
CRACK, HOLE, RING, SIDE = -1, 1, 2, 3

NARROW = 0.007  # of the diagonal of a body: a wider seam is no crack, but a hole
_THICKNESS, _TOLERANCE = 1e-3, 2.0**-20  # of the diagonal
_CHUNK = 1 << 16
_LARGE = 1e-3  # of a part's diagonal: rounding error is never more


class Origin(IntEnum):
    """The values of a repair's cell array `Origin`: how each face came about."""

    ORIGINAL = 0
    FILLED = 1
    THICKENED = 2
    WRAPPED = 3


class Lengths(NamedTuple):
    """The user's settings, and the lengths that follow from those and the model's size."""

    diagonal: float
    magnitude: float  # the greatest coordinate
    is_single: bool  # the given points are float32 values
    gap: float  # the widest hole that is filled
    crack: float | None  # the widest seam that is closed, if the user has said
    wanted_thickness: float | None
    fill_voids: bool

    def of_size(self, diagonal: float) -> "Lengths":
        return self._replace(diagonal=diagonal)

    @property
    def thickness(self) -> float:
        least = (2.0**-20 if self.is_single else 2.0**-32) * self.magnitude
        own = _THICKNESS * (self.diagonal or self.magnitude or 1.0)
        return self.wanted_thickness or max(own, least)

    @property
    def tolerance(self) -> float:
        """What is thinner than this is rounding error."""
        own = min(_TOLERANCE * max(self.diagonal, self.thickness), self.thickness / 256)
        return max(own, 2.0**-48 * (self.magnitude + self.thickness))

    @property
    def single(self) -> bool:
        """New points are float32 values too."""
        return self.is_single and self.tolerance > 2.0**-22 * (self.magnitude + self.thickness)

    def tolerances(self, diagonals: Floats) -> Floats:
        """For parts of these sizes."""
        return np.minimum(self.tolerance, _LARGE * diagonals)


class Piece(NamedTuple):
    points: Floats
    faces: Ints
    sources: Ints  # per face, the given primitive that it is a part of, or was made for
    origins: Ints  # per face, an `Origin`
    caps: Ints  # per face, which hole it fills; 0 for none

    def only(self, faces: Flags | Ints | slice) -> "Piece":
        check_cancelled()
        return self.remade(self.points, self.faces[faces], faces)

    def remade(self, points: Floats, faces: Ints, parents: Flags | Ints | slice) -> "Piece":
        """Other faces, each made from the one that `parents` names."""
        return Piece(points, faces, *(values[parents] for values in self[2:]))

    def with_caps(self, faces: Ints, homes: Ints, caps: Ints | int) -> "Piece":
        """With these faces after its own. Each is made for the one that `homes` names."""
        count, kept = len(self.faces), ~collapsed(faces)  # as where a loop touches itself
        parents = np.append(np.arange(count), homes[kept])
        piece = self.remade(self.points, np.concatenate([self.faces, faces[kept]]), parents)
        piece.origins[count:] = Origin.FILLED
        piece.caps[count:] = np.broadcast_to(caps, len(faces))[kept]
        return piece

    def turned(self, flips: Flags) -> "Piece":
        return self._replace(faces=np.where(flips[:, None], self.faces[:, ::-1], self.faces))

    def welded(self) -> "Piece":
        faces = first_equal(self.points)[self.faces]
        return self._replace(faces=faces).only(~collapsed(faces))

    def compacted(self) -> "Piece":
        used, faces = compact(len(self.points), self.faces)
        return self._replace(points=self.points[used], faces=faces)

    @property
    def areas(self) -> Floats:
        return self.per_face(lambda some: np.linalg.norm(normals_of(self.points, some), axis=1) / 2)

    @property
    def heights(self) -> Floats:
        """Over each face's longest side."""
        return heights_of(self.points, self.faces)

    @property
    def normals(self) -> Floats:
        return self.per_face(lambda some: normals_of(self.points, some))

    def ways(self, given: "Piece") -> Floats:
        """1 for a face that is turned as its source is, and -1 for one that is reversed."""
        return np.sign(np.einsum("ij,ij->i", self.normals, given.only(self.sources).normals))

    def per_face(self, measure: Callable[[Ints], Floats]) -> Floats:
        """Of a few faces at a time, which stays in the cache and lets the job be stopped."""
        parts = []
        for start in range(0, len(self.faces) or 1, _CHUNK):
            parts.append(measure(self.faces[start : start + _CHUNK]))
            check_cancelled()
        return np.concatenate(parts)

    def volumes(self, groups: Ints) -> Floats:
        """Each face's share of the signed volume of its group, which is closed."""
        anchors = np.zeros(groups.max(initial=-1) + 1, np.int64)
        anchors[groups] = self.faces[:, 0]
        arms = self.points[self.faces[:, 0]] - self.points[anchors[groups]]
        return np.einsum("ij,ij->i", arms, self.normals) / 6

    def boxes(self, groups: Ints) -> Floats:
        """(n, 2, 3): the lowest and the highest corner of each group."""
        count = groups.max(initial=-1) + 1
        boxes = np.tile([[np.inf], [-np.inf]], (count, 1, 3))
        _grow_boxes(self.points, as_indices(self.faces), as_indices(groups), boxes.reshape(-1, 3))
        return boxes

    def diagonals(self, groups: Ints) -> Floats:
        return np.linalg.norm(np.diff(self.boxes(groups), axis=1)[:, 0], axis=1)


@kernel
def _grow_boxes(points: Floats, faces: Ints, groups: Ints, boxes: Floats) -> None:
    for face in range(len(faces)):
        (low, high), at = bounds_of(corners(points, faces, face)), 2 * groups[face]
        set_row(boxes, at, lower(low, row(boxes, at)))
        set_row(boxes, at + 1, upper(high, row(boxes, at + 1)))


def overlapping_boxes(boxes: Floats) -> Ints:
    """A number for each cluster of the (n, 2, 3) boxes that no plane across an axis parts."""
    clusters, count = np.zeros(len(boxes), np.int64), 0
    while len(boxes) and count <= clusters.max():
        count = clusters.max() + 1
        for axis in range(3):
            order = np.lexsort(
                (np.repeat([0, 1], len(boxes)), boxes[..., axis].T.ravel(), np.tile(clusters, 2))
            )
            opens = order < len(boxes)
            starts = opens & (np.cumsum(np.where(opens, 1, -1)) == 1)
            clusters[order[opens]] = (np.cumsum(starts) - 1)[opens]
    return clusters


def made(points: Floats, faces: Ints, sources: Ints, origin: Origin) -> Piece:
    count = len(faces)
    return Piece(
        points, faces, sources, np.full(count, origin, np.uint8), np.zeros(count, np.int32)
    )


def joined(*pieces: Piece) -> Piece:
    """Welded, and without unused points. The points of earlier pieces come first."""
    points, faces, *labels = zip(*(piece.compacted() for piece in pieces), strict=True)
    firsts = np.cumsum([0, *map(len, points)])
    shifted = [own + first for own, first in zip(faces, firsts, strict=False)]
    return Piece(*map(np.concatenate, (points, shifted, *labels))).welded()


def scatter(count: int, *shape: int) -> Floats:
    """Numbers from 0 to 1 that are alike on every run, to keep new faces in general position."""
    return np.random.default_rng(count).random((count, *shape))


def sums(groups: Ints, vectors: Floats, count: int) -> Floats:
    check_cancelled()
    return np.column_stack([np.bincount(groups, axis, count) for axis in vectors.T])
