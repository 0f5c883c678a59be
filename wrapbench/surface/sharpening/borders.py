"""Giving the wrap vertices on the borders of patches, found by bisection."""

import numpy as np

from wrapbench.editing.surface import after, before
from wrapbench.geometry.target import Target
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
)
from wrapbench.runtime.jit import inline, routine
from wrapbench.surface.ownership import owner
from wrapbench.surface.sharpening.cavities import Cavity, draft_like, head, is_on_line
from wrapbench.surface.sharpening.insertion import SPLIT, insert
from wrapbench.surface.sharpening.planes import onto_line, settle, within_wall
from wrapbench.surface.sharpening.skin import Skin, at, mark, normal_at, tail, unit, wall


@inline
def is_near_border(skin: Skin, half: int) -> bool:
    a, b = mark(skin, tail(skin, half)), mark(skin, head(skin, half))
    if a["border"] or b["border"] or a["walls"] > 1 or b["walls"] > 1:
        return True
    return skin.patches[a["foot"]] != skin.patches[b["foot"]]


@routine
def _bisect(
    skin: Skin, target: Target, start: Vector, end: Vector, vertex: int
) -> tuple[Vector, int, int]:
    """Where the patch changes, and the input's faces on both sides; -1 if not on the input."""
    slack, distance = mark(skin, vertex)["slack"], np.inf
    first = owner(target.tree, skin.patches, start, mark(skin, vertex)["foot"])[1]
    second = owner(target.tree, skin.patches, end, first)[1]
    while skin.patches[first] != skin.patches[second]:
        middle = along(start, sub(end, start), 0.5)
        distance, face = owner(target.tree, skin.patches, middle, first)
        if skin.patches[face] == skin.patches[first]:
            start, first = middle, face
        else:
            end, second = middle, face
        if not norm(sub(end, start)) > slack / 8:
            break
    return (
        along(start, sub(end, start), 0.5),
        first if distance < skin.offset + 3 * slack else -1,
        second,
    )


@routine
def _inside(skin: Skin, half: int, normal: Vector) -> Vector:
    """A point by the tail whose patch is that of the face there."""
    vertex, a, b = tail(skin, half), at(skin, head(skin, half)), at(skin, tail(skin, before(half)))
    own, point = mark(skin, vertex), within_wall(skin, vertex, normal)
    if own["walls"] == 3 or own["border"]:
        way = sub(centroid((point, a, b)), point)
        step = 1.5 * own["slack"] + (2 * skin.offset if own["walls"] == 3 else 0.0)
        point = along(point, way, min(step / norm(way), 1.0))
    return point


@routine
def split_at_border(skin: Skin, target: Target, cavity: Cavity, half: int) -> bool:
    """Put a vertex where a border crosses the edge, or where it bends away from one along it."""
    u, v, third = tail(skin, half), head(skin, half), tail(skin, before(half))
    first, second, slack = mark(skin, u), mark(skin, v), mark(skin, u)["slack"]
    normal, edge = normal_at(skin, u, v, third), sub(at(skin, v), at(skin, u))
    start, end = within_wall(skin, u, normal), within_wall(skin, v, normal)
    if first["border"] and second["border"]:
        start = along(along(start, sub(end, start), 0.5), unit(cross(normal, edge)), 0.5 * slack)
        end = _inside(skin, before(half), normal)
        if dot(sub(end, start), cross(normal, edge)) < 0:
            return False
    else:
        inset = min(1.5 * slack / norm(edge), 0.3)
        start = (
            _inside(skin, half, normal)
            if first["walls"] == 3
            else along(start, edge, inset * first["border"])
        )
        end = (
            _inside(skin, after(half), normal)
            if second["walls"] == 3
            else along(end, edge, -inset * second["border"])
        )
    point, own, other = _bisect(skin, target, start, end, u)
    if own < 0:
        return False
    for vertex in (u, v):
        near = (0.4 * slack if mark(skin, vertex)["walls"] == 1 else slack + skin.offset) ** 2
        if not mark(skin, vertex)["border"] and squared_distance(at(skin, vertex), point) < near:
            mark(skin, vertex)["border"] = True
            skin.pending[half // 3] = 255
            return True
    if is_on_line(skin, half) and not (first["border"] and second["border"]):
        vertex = u if first["walls"] == 2 else v
        mark(skin, draft_like(skin, vertex))["border"] = True
        planes = (
            (at(skin, vertex), wall(skin, vertex, 0)),
            (at(skin, vertex), wall(skin, vertex, 1)),
        )
        turn = mark(skin, vertex)["turn"]
        found = turn != 0 and onto_line(skin, target, planes[0], planes[1], turn, point, norm(edge))
        return found and insert(skin, target, cavity, half, SPLIT)
    for spot in (_joint(skin, target, point, own, other, normal, norm(edge) / 3), point):
        draft = mark(skin, draft_like(skin, u))
        draft["walls"], draft["turn"], draft["border"], draft["foot"] = 1, 0, True, own
        if settle(skin, target, spot, 4 * slack + skin.offset) and insert(
            skin, target, cavity, half, SPLIT
        ):
            return True
    return False


@inline
def _joint(
    skin: Skin, target: Target, point: Vector, own: int, other: int, normal: Vector, reach: float
) -> Vector:
    """Over the nearest corner of two input faces, where the border may turn; else `point`."""
    tree, best = target.tree, point
    for corner in corners(tree.points, tree.faces, own):
        for same in corners(tree.points, tree.faces, other):
            over = along(corner, normal, skin.offset)
            if norm(sub(corner, same)) < skin.offset / 4 and norm(sub(over, point)) < reach:
                best, reach = over, norm(sub(over, point))
    return best
