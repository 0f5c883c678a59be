"""The scheduler, which edits zones of one surface side by side on all cores.

An edit stays strictly within its zone, and is tested against every face that reaches into that. No
other zone can change those, so the result is valid, and the same for any number of threads.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import NEXT_VERTEX, VERTEX_END, Surface, part_of
from wrapbench.geometry.arrays import Floats, Ints, as_indices
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.vectors import bounds_of, corners
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import Progress, in_threads


class Extents(NamedTuple):
    """The present faces, and from where to where each reaches along an axis."""

    axis: int
    faces: Ints
    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, surface: Surface, axis: int) -> "Extents":
        present = as_indices(np.flatnonzero(~surface.absent))
        found = cls(axis, present, *np.empty((2, len(present))))
        _find_extents(surface.tree, found)
        return found

    def zone(self, low: float, high: float) -> "Zone":
        return Zone((self.axis, low, high), self.faces[(self.highs >= low) & (self.lows <= high)])


class Zone(NamedTuple):
    span: tuple[int, float, float]
    faces: Ints  # all that reach into it


@kernel
def _find_extents(tree: Tree, found: Extents) -> None:
    for index, face in enumerate(found.faces):
        low, high = bounds_of(corners(tree.points, tree.faces, face))
        found.lows[index], found.highs[index] = low[found.axis], high[found.axis]


def in_zones(
    surface: Surface,
    zones: Sequence[Zone],
    work: Callable[[Surface, int], Iterator[float]],
    progress: Progress,
    room: Callable[[Zone], int] = lambda _: 0,
) -> None:
    """The zones do not overlap, and each gets `room` for so many new vertices.

    `work` gets a zone's surface and number. After each short call of a kernel it yields its share
    done, and 1 at its end. Compile the kernel beforehand, as Ctrl-C reaches no other thread.
    """

    def calls(number: int, spare: Ints) -> Iterator[float]:
        span, faces = zones[number]
        yield from work(part_of(surface, faces)._replace(zone=span, spare=spare), number)

    surface.siblings.fill(-1)  # each face gets a place of its own in its zone's tree
    free, shares = surface.spare, {}
    for number, zone in enumerate(zones):
        count = min(room(zone), free[VERTEX_END] - free[NEXT_VERTEX])
        if len(zone.faces):
            spare = np.concatenate([free[:2], np.add(free[:2], (count, 2 * count))])
            shares[calls(number, spare)], free[:2] = 0.0, spare[2:]
    while busy := [own for own, share in shares.items() if share < 1]:
        for own, share in zip(busy, in_threads(next, busy), strict=True):
            shares[own] = share
            progress(sum(shares.values()) / len(shares))
