"""A first look at the wrap: where it is smooth, and which faces need no work."""

import numpy as np

from wrapbench.geometry.jit import kernel
from wrapbench.geometry.target import Target
from wrapbench.geometry.topology import components
from wrapbench.geometry.vectors import Floats, Ints, dot, norm, normal_of, sub
from wrapbench.surface.sharpening.skin import CALM, Skin, at, mark, tail, wall
from wrapbench.surface.sharpening.steps import BORDERS

_WIDE = 12.0  # in sizes squared: the area from which a smooth piece counts as a wall
_MACHINED = 0.15  # the share of the area in wide, flat walls from which all of a model is calm
_ROUGH, _SMOOTH, _FLAT = range(3)
_LONG = 6.0  # in sizes: so does an input face of this length, however narrow


def survey(skin: Skin, target: Target, faces: Ints, count: int) -> None:
    """Set `calm` for the first `count` vertices, and `pending` for their faces."""
    areas, kinds, own = np.empty(len(faces)), np.empty(len(faces), np.int8), skin.vertices[:count]
    _classify(skin, areas, kinds)
    smooth = faces[kinds != _ROUGH]
    _, pieces = components(count, smooth[:, :2].ravel(), smooth[:, 1:].ravel())
    calm = np.bincount(pieces[faces[:, 0]], areas * (kinds != _ROUGH), count)[pieces] > _WIDE
    calm |= areas[calm[faces[:, 0]] & (kinds == _FLAT)].sum() > _MACHINED * areas.sum()
    rest = np.flatnonzero(~calm)
    corners = target.tree.points[target.tree.faces[own["foot"][rest]]]
    lengths = np.linalg.norm(corners[:, 1:] - corners[:, :1], axis=2).max(axis=1)
    has_area = (corners[:, 1] != corners[:, 2]).any(axis=1)
    calm[rest] = has_area & (lengths > _LONG * own["size"][rest])
    own["calm"] = CALM * calm


@kernel
def _classify(skin: Skin, areas: Floats, kinds: Ints) -> None:
    """A face is smooth if arcs join its corners' walls."""
    for face in range(len(areas)):
        a, b, c = tail(skin, 3 * face), tail(skin, 3 * face + 1), tail(skin, 3 * face + 2)
        normal, own = normal_of((at(skin, a), at(skin, b), at(skin, c))), mark(skin, a)
        bend, twist, squares, lift = 1.0, 0.0, 0.0, 0.0
        for u, v in ((a, b), (b, c), (c, a)):
            edge, first, second = sub(at(skin, v), at(skin, u)), wall(skin, u, 0), wall(skin, v, 0)
            bend, squares = min(bend, dot(first, second)), squares + dot(edge, edge)
            twist = max(twist, abs(dot(first, edge) + dot(second, edge)))
            lift = max(lift, mark(skin, u)["distance"] - skin.offset)
        skin.pending[face], kinds[face] = 255, _ROUGH
        areas[face] = norm(normal) / (2 * own["size"] ** 2)
        if bend > 0.95 and twist + lift < 0.5 * own["slack"] and dot(normal, wall(skin, a, 0)) > 0:
            kinds[face] = _FLAT if bend > 1 - 1e-6 else _SMOOTH
            if bend > 0.995 and norm(normal) > 0.12 * squares:
                skin.pending[face] = BORDERS
