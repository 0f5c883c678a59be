"""Which voids of a union stay, and a record of those that do not."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.intersections.outer import without_cavities
from wrapbench.repairing.pieces import Origin, Piece, sums

_ROOM = 0.01  # of the volume of all the solids: a smaller void between them is a pocket
_WALLED = 0.99  # the share of a room's walls that is the input's own surface


class Voids(NamedTuple):
    linings: Flags  # for each given primitive, whether it lines a void that the input has
    fill_all: bool
    filled: list[Floats]  # grows by the `measured` voids that are filled

    @classmethod
    def of(cls, solids: Piece, count: int, fill_all: bool) -> "Voids":
        """Of `count` given primitives, those of a closed surface that faces inward line a void."""
        linings = np.zeros(count, np.bool_)
        if len(solids.faces):
            shells = face_components(edges_of(solids.faces))[1]
            linings[solids.sources] = (np.bincount(shells, solids.volumes(shells)) < 0)[shells]
        return cls(linings, fill_all, [])

    def staying(self, union: Piece) -> Flags:
        """The faces that are neither in nor round a void that is filled.

        One stays if the input has it, or if it is a room between the input's solids.
        """
        kept = without_cavities(union.points, union.faces)[0]
        if kept.all():
            return kept
        shells, areas = face_components(edges_of(union.faces))[1], union.areas
        volumes, walls = np.bincount(shells, union.volumes(shells)), np.bincount(shells, areas)
        areas = areas * (union.origins == Origin.ORIGINAL)
        stays = np.bincount(shells, areas * self.linings[union.sources]) > walls / 2
        stays |= (np.bincount(shells, areas) > _WALLED * walls) & (-volumes > _ROOM * volumes.max())
        stays &= (volumes < 0) & (not self.fill_all)
        if stays.any():
            stays |= volumes > 0  # islands; the next round drops those that are buried
        kept |= (stays & (np.bincount(shells, kept) == 0))[shells]
        self.filled.append(measured(union.only(~kept & (np.bincount(shells, kept) == 0)[shells])))
        return kept


def measured(solid: Piece) -> Floats:
    """A row for each shell that faces inward: the volume and the centre of its void."""
    count, shells = face_components(edges_of(solid.faces))
    if not count or not ((volumes := -np.bincount(shells, solid.volumes(shells))) > 0).any():
        return np.zeros((0, 4))
    areas = solid.areas
    centres = sums(shells, solid.points[solid.faces].mean(axis=1) * areas[:, None], count)
    return np.column_stack([volumes, centres / (np.bincount(shells, areas)[:, None] + 1e-300)])[
        volumes > 0
    ]
