"""Giving the wrap vertices on the borders of patches, found by bisection."""

import numpy as np

from wrapbench.editing.surface import after, at, before, head, opposite, tail
from wrapbench.geometry.vectors import (
    Vector,
    along,
    centroid,
    corners,
    cross,
    dot,
    norm,
    squared_distance,
    sub,
    unit,
)
from wrapbench.runtime.jit import inline, routine
from wrapbench.surface.ownership import owner
from wrapbench.surface.sharpening.cavities import candidate_like, is_on_line
from wrapbench.surface.sharpening.insertion import SPLIT, insert
from wrapbench.surface.sharpening.planes import onto_line_of, onto_wall, within_plane
from wrapbench.surface.sharpening.skin import Skin, mark, normal_at

_OFF_INPUT = 3  # slacks above the offset surface; a place higher up spans a gap, and has no border


@inline
def is_near_border(skin: Skin, half: int) -> bool:
    a, b = mark(skin, tail(skin, half)), mark(skin, head(skin, half))
    if a["border"] or b["border"] or a["planes"] > 1 or b["planes"] > 1:
        return True
    return skin.notes.patches[a["nearest"]] != skin.notes.patches[b["nearest"]]


@routine
def _bisect(skin: Skin, start: Vector, end: Vector, vertex: int) -> tuple[Vector, int, int]:
    """Where the patch changes, and the input's faces on both sides; -1 if not on the input."""
    tree, patches = skin.target.tree, skin.notes.patches
    slack, distance = mark(skin, vertex)["slack"], np.inf
    first = owner(tree, patches, start, mark(skin, vertex)["nearest"])[1]
    second = owner(tree, patches, end, first)[1]
    while patches[first] != patches[second]:
        middle = along(start, sub(end, start), 0.5)
        distance, face = owner(tree, patches, middle, first)
        if patches[face] == patches[first]:
            start, first = middle, face
        else:
            end, second = middle, face
        if not norm(sub(end, start)) > slack / 8:
            break
    is_on_input = distance < skin.target.offset + _OFF_INPUT * slack
    return along(start, sub(end, start), 0.5), first if is_on_input else -1, second


@routine
def _inside(skin: Skin, half: int, normal: Vector) -> Vector:
    """A point by the tail whose patch is that of the face there."""
    vertex, a, b = tail(skin, half), at(skin, head(skin, half)), at(skin, opposite(skin, half))
    own, point = mark(skin, vertex), within_plane(skin, vertex, normal)
    if own["planes"] == 3 or own["border"]:
        way = sub(centroid((point, a, b)), point)
        step = 1.5 * own["slack"] + (2 * skin.target.offset if own["planes"] == 3 else 0.0)
        point = along(point, way, min(step / norm(way), 1.0))
    return point


@routine
def split_at_border(skin: Skin, half: int) -> bool:
    """Put a vertex where a border crosses the edge, or where it bends away from one along it."""
    u, v, third = tail(skin, half), head(skin, half), opposite(skin, half)
    first, second, slack = mark(skin, u), mark(skin, v), mark(skin, u)["slack"]
    normal, edge = normal_at(skin, u, v, third), sub(at(skin, v), at(skin, u))
    start, end = within_plane(skin, u, normal), within_plane(skin, v, normal)
    if first["border"] and second["border"]:
        start = along(along(start, sub(end, start), 0.5), unit(cross(normal, edge)), 0.5 * slack)
        end = _inside(skin, before(half), normal)
        if dot(sub(end, start), cross(normal, edge)) < 0:
            return False
    else:
        inset = min(1.5 * slack / norm(edge), 0.3)
        start = along(start, edge, inset * first["border"])
        end = along(end, edge, -inset * second["border"])
        if first["planes"] == 3:
            start = _inside(skin, half, normal)
        if second["planes"] == 3:
            end = _inside(skin, after(half), normal)
    point, own, other = _bisect(skin, start, end, u)
    if own < 0:
        return False
    for vertex in (u, v):
        near = (
            0.4 * slack if mark(skin, vertex)["planes"] == 1 else slack + skin.target.offset
        ) ** 2
        if not mark(skin, vertex)["border"] and squared_distance(at(skin, vertex), point) < near:
            mark(skin, vertex)["border"] = True
            skin.notes.pending[half // 3] = 255
            return True
    if is_on_line(skin, half) and not (first["border"] and second["border"]):
        vertex = u if first["planes"] == 2 else v
        mark(skin, candidate_like(skin, vertex))["border"] = True
        found = mark(skin, vertex)["turn"] != 0 and onto_line_of(skin, vertex, point, norm(edge))
        return found and insert(skin, half, SPLIT)
    for spot in (_joint(skin, point, own, other, normal, norm(edge) / 3), point):
        candidate = mark(skin, candidate_like(skin, u))
        candidate["border"], candidate["nearest"] = True, own
        if onto_wall(skin, spot, 4 * slack + skin.target.offset) and insert(skin, half, SPLIT):
            return True
    return False


@inline
def _joint(skin: Skin, point: Vector, own: int, other: int, normal: Vector, reach: float) -> Vector:
    """Over the nearest corner of two input faces, where the border may turn; else `point`."""
    tree, best = skin.target.tree, point
    for corner in corners(tree.points, tree.faces, own):
        for same in corners(tree.points, tree.faces, other):
            over = along(corner, normal, skin.target.offset)
            if norm(sub(corner, same)) < skin.target.offset / 4 and norm(sub(over, point)) < reach:
                best, reach = over, norm(sub(over, point))
    return best
