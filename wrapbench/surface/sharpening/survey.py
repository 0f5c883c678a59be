"""A first look at the wrap: where it is smooth, and which faces need no work."""

from functools import partial

import numpy as np

from wrapbench.editing.surface import at, tail
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.topology import components
from wrapbench.geometry.vectors import corners, dot, norm, normal_of, same, sub
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import in_chunks
from wrapbench.surface.sharpening.skin import SMOOTH, Skin, is_held_up, mark, plane
from wrapbench.surface.sharpening.steps import BORDERS

_WIDE = 12.0  # in sizes squared: the area from which a smooth piece counts as a wall
_MACHINED = 0.15  # the share of the area in wide, flat walls from which all of a model is smooth
_LONG = 6.0  # in sizes: so does an input face of this length, however narrow
# Kinds of face. A poor one is thin, folded or held up.
_POOR, _ROUGH, _FACETED, _SMOOTH, _FLAT = range(5)
_WORK = np.array([16, 8, 1, 1, 1])


def survey(skin: Skin, faces: Ints, count: int) -> Ints:
    """Set `smooth` for the first `count` vertices, and `pending` for their faces.

    Returns a guess at the work that each face will take.
    """
    areas, kinds = np.empty(len(faces)), np.empty(len(faces), np.int8)
    in_chunks(partial(_classify, skin, areas, kinds), len(faces), 1 << 13)
    wide = _on_wide_pieces(faces, areas, kinds >= _SMOOTH, count)
    if areas[wide[faces[:, 0]] & (kinds == _FLAT)].sum() > _MACHINED * areas.sum():
        wide[:] = True
    faceted = wide if wide.all() else _on_wide_pieces(faces, areas, kinds >= _FACETED, count)
    _mark_smooth(skin, np.where(wide, SMOOTH, faceted), kinds)
    return _WORK[kinds] * (skin.notes.pending[: len(faces)] == 255)


def _on_wide_pieces(faces: Ints, areas: Floats, chosen: Flags, count: int) -> Flags:
    a, b, c = faces.compress(chosen, axis=0).T
    _, pieces = components(count, np.concatenate([a, b]), np.concatenate([b, c]))
    return np.bincount(pieces.take(a), areas.compress(chosen), count).take(pieces) > _WIDE


@kernel
def _classify(skin: Skin, areas: Floats, kinds: Ints, start: int, stop: int) -> None:
    """A face is smooth if arcs join its corners' tangent planes. If nearly flat, it may rest."""
    for face in range(start, stop):
        a, b, c = tail(skin, 3 * face), tail(skin, 3 * face + 1), tail(skin, 3 * face + 2)
        normal, own = normal_of((at(skin, a), at(skin, b), at(skin, c))), mark(skin, a)
        bend, twist, squares, facing, held_up = 1.0, 0.0, 0.0, 0.0, False
        for u, v in ((a, b), (b, c), (c, a)):
            edge = sub(at(skin, v), at(skin, u))
            first, second = plane(skin, u, 0), plane(skin, v, 0)
            bend, squares = min(bend, dot(first, second)), squares + dot(edge, edge)
            twist = max(twist, abs(dot(first, edge) + dot(second, edge)))
            facing, held_up = facing + dot(normal, first), held_up | is_held_up(skin, u)
        areas[face], skin.notes.pending[face] = norm(normal) / (2 * own["size"] ** 2), 255
        if held_up or facing < 0 or norm(normal) < 0.093 * squares:
            kinds[face] = _POOR
        elif bend < 0.95 or twist > 0.5 * own["slack"]:
            kinds[face] = _FACETED if bend > 0.95 and twist * twist < 0.005 * squares else _ROUGH
        else:
            kinds[face] = _FLAT if bend > 1 - 1e-6 else _SMOOTH
            skin.notes.pending[face] = BORDERS if bend > 0.995 else 255


@kernel
def _mark_smooth(skin: Skin, levels: Ints, kinds: Ints) -> None:
    """A face with no smooth vertex rests, unless it is a poor one."""
    for vertex in range(len(levels)):
        own = mark(skin, vertex)
        own["smooth"] = levels[vertex]
        if own["smooth"] < SMOOTH:
            a, b, c = corners(skin.target.tree.points, skin.target.tree.faces, own["nearest"])
            if not same(b, c) and max(norm(sub(b, a)), norm(sub(c, a))) > _LONG * own["size"]:
                own["smooth"] = SMOOTH
    for face in range(len(kinds)):
        busy = kinds[face] == _POOR
        for half in range(3 * face, 3 * face + 3):
            busy |= mark(skin, tail(skin, half))["smooth"] > 0
        if not busy:
            skin.notes.pending[face] = BORDERS
