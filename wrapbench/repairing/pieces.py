"""Faces that know where they come from, and the lengths that all steps of a repair share."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of
from wrapbench.geometry.measures import heights_of
from wrapbench.geometry.topology import collapsed
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.runtime.cancellation import check_cancelled

ASKEW = np.array([0.5377, 0.8622, 0.3188])  # a direction that no model favours

_CHUNK = 1 << 16


class Origin(IntEnum):
    """The values of a repair's cell array `Origin`: how each face came about."""

    ORIGINAL = 0
    FILLED = 1
    THICKENED = 2
    WRAPPED = 3


class Lengths(NamedTuple):
    diagonal: float
    gap: float  # the widest hole that is filled
    thickness: float
    tolerance: float  # what is thinner than this is rounding error
    single: bool  # new points are float32 values, as the given ones are


class Piece(NamedTuple):
    points: Floats
    faces: Ints
    sources: Ints  # per face, the given primitive that it is a part of, or was made for
    origins: Ints  # per face, an `Origin`

    def only(self, faces: Flags | Ints) -> "Piece":
        check_cancelled()
        return Piece(self.points, self.faces[faces], self.sources[faces], self.origins[faces])

    def remade(self, points: Floats, faces: Ints, parents: Ints) -> "Piece":
        """Other faces, each made from the one that `parents` names."""
        return Piece(points, faces, self.sources[parents], self.origins[parents])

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


def made(points: Floats, faces: Ints, sources: Ints, origin: Origin) -> Piece:
    return Piece(points, faces, sources, np.full(len(faces), origin, np.uint8))


def joined(*pieces: Piece) -> Piece:
    """Welded, and without unused points. The points of earlier pieces come first."""
    points, faces, sources, origins = zip(*(piece.compacted() for piece in pieces), strict=True)
    firsts = np.cumsum([0, *map(len, points)])
    shifted = [own + first for own, first in zip(faces, firsts, strict=False)]
    return Piece(*map(np.concatenate, (points, shifted, sources, origins))).welded()


def scatter(count: int, *shape: int) -> Floats:
    """Numbers from 0 to 1 that are alike on every run, to keep new faces in general position."""
    return np.random.default_rng(count).random((count, *shape))


def sums(groups: Ints, vectors: Floats, count: int) -> Floats:
    check_cancelled()
    return np.column_stack([np.bincount(groups, axis, count) for axis in vectors.T])
