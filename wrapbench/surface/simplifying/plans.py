"""Where an edge would collapse to, and at what cost."""

from typing import NamedTuple

import numpy as np

from wrapbench.editing.surface import Surface, at, before, head, tail, twin
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.nearest import nearest_on_segment
from wrapbench.geometry.vectors import Vector, norm, squared_distance, sub
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.surface.simplifying.quadrics import AREA, best_point, error_at

_SHORT_FIRST = 1e-5  # the weight of an edge's length; on flat walls it keeps the faces even


class Notes(NamedTuple):
    """What simplification keeps beside the mesh."""

    quadrics: Floats  # per vertex
    drifts: Floats  # per vertex: a bound on how far the patch border there has moved
    bordering: Flags  # per vertex: whether a patch border may pass there
    patches: Ints  # per face
    strays: Floats  # per face: a bound on its distance from the first mesh
    floors: Floats  # per half-edge: what it cost when tried, inf if in vain, else 0


@inline
def is_border(surface: Surface[Notes], half: int) -> bool:
    return surface.notes.patches[half // 3] != surface.notes.patches[twin(surface, half) // 3]


@routine
def _borders(surface: Surface[Notes], start: int) -> tuple[int, int]:
    """How many patch borders meet at the tail of `start`, and where one other than that leads."""
    half, count, beyond = start, 0, -1
    while True:
        if is_border(surface, half):
            count += 1
            if half != start:
                beyond = head(surface, half)
        half = twin(surface, before(half))
        if half == start:
            return count, beyond


@routine
def cost_at(surface: Surface[Notes], u: int, v: int, point: Vector) -> float:
    """About the mean squared distance from `point` to the first faces round both vertices."""
    quadrics, at_u, at_v = surface.notes.quadrics, at(surface, u), at(surface, v)
    error = error_at(quadrics[u], sub(point, at_u)) + error_at(quadrics[v], sub(point, at_v))
    area = quadrics[u, AREA] + quadrics[v, AREA]
    return error / area + _SHORT_FIRST * squared_distance(at_u, at_v)


@routine
def plan(surface: Surface[Notes], half: int) -> tuple[Vector, float, float]:
    """The point, the cost, and the drift of the patch border. The cost is inf if it is barred.

    A vertex on a border stays where it is, or goes to its neighbour along that border.
    """
    notes, u, v = surface.notes, tail(surface, half), head(surface, half)
    at_u, at_v = at(surface, u), at(surface, v)
    u_borders, past_u = _borders(surface, half) if notes.bordering[u] else (0, -1)
    v_borders, past_v = _borders(surface, twin(surface, half)) if notes.bordering[v] else (0, -1)
    point, drift = at_u if u_borders else at_v, max(notes.drifts[u], notes.drifts[v])
    added = 0.0
    if u_borders and v_borders:
        without_u = without_v = np.inf
        if is_border(surface, half) and past_u != past_v:
            if u_borders == 2:
                without_u = norm(sub(nearest_on_segment(at_u, at(surface, past_u), at_v), at_u))
            if v_borders == 2:
                without_v = norm(sub(nearest_on_segment(at_v, at(surface, past_v), at_u), at_v))
        point, added = at_v if without_u < without_v else at_u, min(without_u, without_v)
    elif not u_borders and not v_borders:
        point = best_point(notes.quadrics[u], notes.quadrics[v], at_u, at_v)
    return point, cost_at(surface, u, v, point) + added * added / 4, drift + added


@kernel
def price(surface: Surface[Notes], halves: Ints, costs: Floats) -> None:
    for index, half in enumerate(halves):
        costs[index] = plan(surface, half)[1]
