"""Making bores, fillets and curved creases round."""

import numpy as np

from wrapbench.editing.cavities import open_edge
from wrapbench.editing.surface import across, at, head, opposite, tail
from wrapbench.geometry.vectors import (
    Vector,
    add,
    along,
    cross,
    dot,
    norm,
    squared_distance,
    sub,
    unit,
)
from wrapbench.runtime.jit import inline, routine
from wrapbench.surface.sharpening.cavities import candidate_like, improve
from wrapbench.surface.sharpening.insertion import SPLIT, insert
from wrapbench.surface.sharpening.planes import onto_line, onto_wall
from wrapbench.surface.sharpening.skin import (
    SAME_PLANE,
    Skin,
    gap_along,
    mark,
    normals_beside,
    plane,
    plane_towards,
)


@inline
def _lifts_lid(skin: Skin, half: int, normal: Vector) -> bool:
    """Flip a chord of a bore's mouth, if the face with this normal hangs from it into the bore."""
    u, v = tail(skin, half), head(skin, half)
    for apex in (opposite(skin, half), across(skin, half)):
        if min(mark(skin, u)["planes"], mark(skin, v)["planes"], mark(skin, apex)["planes"]) > 1:
            first, second = plane_towards(skin, u, normal), plane_towards(skin, v, normal)
            mean, depth = unit(add(first, second)), dot(normal, sub(at(skin, u), at(skin, apex)))
            behind = depth > mark(skin, u)["slack"] and dot(first, second) > -0.9
            if behind and dot(plane_towards(skin, apex, mean), mean) > dot(first, mean) - 0.01:
                opened = open_edge(skin, half)
                return opened and improve(skin, apex, -np.inf)
    return False


@routine
def split_hollow(skin: Skin, half: int) -> bool:
    """Halve an edge that spans a hollow wall or a curved line, unless it belongs to a cap."""
    u, v = tail(skin, half), head(skin, half)
    edge, slack = sub(at(skin, v), at(skin, u)), mark(skin, u)["slack"]
    middle = along(at(skin, u), edge, 0.5)
    own, other = normals_beside(skin, half)
    for normal in (own, other):
        first, second = plane_towards(skin, u, normal), plane_towards(skin, v, normal)
        mean = unit(add(first, second))
        if dot(sub(first, second), edge) < 10 * slack or dot(mean, normal) < 0.7:
            continue
        if _lifts_lid(skin, half, normal):
            return True
        if dot(first, second) < -0.2 or gap_along(edge, first, second) < 1.6 * slack:
            continue
        candidate = candidate_like(
            skin, u if mark(skin, u)["planes"] < mark(skin, v)["planes"] else v
        )
        rest = own if normal == other else other
        start, end = plane_towards(skin, u, rest), plane_towards(skin, v, rest)
        if max(dot(start, first), dot(end, second)) < SAME_PLANE:
            beside = unit(add(start, end))
            turn = -1 if dot(cross(own, other), edge) > 0 else 1
            depth = dot(sub(first, second), edge) / 8
            spot = along(middle, mean, -depth)
            found = onto_line(skin, (spot, mean), (spot, beside), turn, middle, norm(edge))
        else:
            found = onto_wall(skin, middle, norm(edge) / 2)
            found = found and dot(plane(skin, candidate, 0), mean) > 0.95
        return (
            found
            and squared_distance(at(skin, candidate), middle) > (1.25 * slack) ** 2
            and insert(skin, half, SPLIT)
        )
    return False
