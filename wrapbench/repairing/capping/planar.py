"""Triangles between loops that lie in one plane, or nearly. Each works on (n, 3) points whose
first two coordinates are those in the plane."""

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.polygons import triangulate
from wrapbench.repairing.capping.fairing import flip_towards_delaunay

_FLIP_ROUNDS = 40


def area_of(outline: Floats) -> float:
    """Positive if it runs anticlockwise."""
    return float(_turns(outline[0], outline, np.roll(outline, -1, axis=0)).sum() / 2)


def surrounds(outline: Floats, spots: Floats) -> bool:
    heads = np.roll(outline, -1, axis=0)
    for own in np.array_split(spots[:, None], len(spots) * len(outline) // 2**20 + 1):
        rises = (heads[:, 1] > own[..., 1]) * 1 - (outline[:, 1] > own[..., 1])
        if not ((rises * _turns(outline, heads, own) > 0).sum(axis=1) % 2).all():
            return False
    return True


def between(loops: list[Floats]) -> Ints | None:
    """Anticlockwise triangles within the first loop and outside the others; None if those cross.

    They number the loops' points in turn. The region is cut open along a bridge to each hole.
    """
    flat = np.concatenate(loops) * (1, 1, 0)
    numbers = np.split(np.arange(len(flat)), np.cumsum([*map(len, loops[:-1])], dtype=np.int64))
    outline, *holes = (
        own if (area_of(flat[own]) > 0) == (not place) else own[::-1]
        for place, own in enumerate(numbers)
    )
    for hole in sorted(holes, key=lambda hole: -flat[hole, 0].max()):
        hole = np.roll(hole, -flat[hole, 0].argmax())
        if (place := _bridge(flat[hole[0]], flat[outline])) is None:
            return None
        outline = np.concatenate([outline[: place + 1], hole, hole[:1], outline[place:]])
    faces = triangulate(flat, np.array([0, len(outline)]), outline)[0].copy()
    turns = _turns(*flat[faces].swapaxes(0, 1))
    if np.abs(turns).sum() > (1 + 1e-6) * turns.sum():
        return None
    for _ in range(_FLIP_ROUNDS):
        if not flip_towards_delaunay(flat, faces, 0):
            break
    return faces


def even_odd(loops: list[Floats]) -> Ints | None:
    """As `between`, for what lies within an odd number of the loops."""
    order = np.argsort([-abs(area_of(loop)) for loop in loops], kind="stable")
    lows, highs = (
        np.array([bound(loop, axis=0)[:2] for loop in loops]) for bound in (np.min, np.max)
    )
    holes: dict[int, list[int]] = {}
    for place, own in enumerate(order):
        larger = order[:place][::-1]
        larger = larger[((lows[larger] <= lows[own]) & (highs[larger] >= highs[own])).all(axis=1)]
        middles = (loops[own] + np.roll(loops[own], 1, axis=0)) / 2
        parent = next((other for other in larger if surrounds(loops[other], middles)), None)
        if parent in holes:
            holes[parent].append(own)
        else:
            holes[own] = []
    firsts, parts = np.cumsum([0, *map(len, loops)]), [np.zeros((0, 3), np.int64)]
    for outer, inner in holes.items():
        if (faces := between([loops[own] for own in (outer, *inner)])) is None:
            return None
        parts.append(
            np.r_[*(slice(firsts[own], firsts[own + 1]) for own in (outer, *inner))][faces]
        )
    return np.concatenate(parts)


def _turns(a: Floats, b: Floats, c: Floats) -> Floats:
    u, v = b - a, c - a
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _bridge(start: Floats, outline: Floats) -> int | None:
    """The nearest corner of the outline that is in sight, to the right of `start`."""
    before, after = np.roll(outline, 1, axis=0), np.roll(outline, -1, axis=0)
    left = _turns(before, outline, start) > 0, _turns(outline, after, start) > 0
    faced = np.where(_turns(before, outline, after) > 0, left[0] & left[1], left[0] | left[1])
    places = np.flatnonzero(faced & (outline[:, 0] > start[0]))
    for place in places[np.argsort(np.linalg.norm(outline[places] - start, axis=1))]:
        end = outline[place]
        crossed = _turns(start, end, outline) * _turns(start, end, after) < 0
        if not (crossed & (_turns(outline, after, start) * _turns(outline, after, end) < 0)).any():
            return int(place)
    return None
