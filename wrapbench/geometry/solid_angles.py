"""Generalized winding numbers: the solid angle of an open surface, in whole spheres."""

import math

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.predicates import orient2d
from wrapbench.geometry.topology import edges_of
from wrapbench.geometry.tree import STACK_LENGTH, Tree, is_used, start_walk
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    add,
    along,
    centroid,
    corners,
    cross,
    dot,
    norm,
    row,
    set_row,
    sub,
)
from wrapbench.geometry.winding import nudged_turn, winding_numbers
from wrapbench.runtime.intrinsics import stack_array
from wrapbench.runtime.jit import inline, kernel, routine
from wrapbench.runtime.lanes import WIDTH
from wrapbench.runtime.progress import SILENT, Progress, in_chunks

_FEW_EDGES = 256  # open ones; up to here an estimate is no quicker
_FAR = 4  # in radii of a group of faces: from where it counts as one dipole
_MARGIN = 0.125  # the error is about 0.01 for each layer round the probe, which is no bound
# A slot's rows of `groups`: the sum of its faces' normals, their centre, and (radius, weight, 0).
_NORMAL, _CENTRE, _SIZE, _ROWS = range(4)


def generalized_winding_numbers(
    tree: Tree, probes: Floats, levels: tuple[float, ...], progress: Progress = SILENT
) -> Floats:
    """Of the tree's welded faces. One whose size is clear of all the `levels` may be an estimate.

    A strip from each open edge to x = -inf closes the surface, and no ray along +x crosses those.
    So it is the ray's crossings less the strips' solid angle, and only open edges cost time.
    """
    edges = edges_of(tree.faces)
    balances = edges.balances()
    own = np.flatnonzero(edges.is_leader & (balances != 0))
    ends = tree.points[np.column_stack([edges.tails[own], edges.heads[own]]).ravel()]
    weights = balances[own]
    windings: Floats = np.empty(len(probes))
    close = np.arange(len(probes))
    if len(own) > _FEW_EDGES:
        windings = _estimates(tree, probes, progress.part(0, 0.2))
        close = close[~(np.abs(np.abs(windings)[:, None] - levels) > _MARGIN).all(axis=1)]
    probes, strips = probes[close], np.empty(len(close))
    in_chunks(
        lambda a, b: _strip_angles(ends, weights, probes[a:b], strips[a:b]),
        len(probes),
        1_000_000 // (len(own) + 1) + 1,
        progress.part(0.2, 1),
    )
    windings[close] = winding_numbers(tree, probes)[0] - strips / (4 * math.pi)
    return windings


def _estimates(tree: Tree, probes: Floats, progress: Progress) -> Floats:
    groups, angles = np.zeros((_ROWS * len(tree.children), 3)), np.empty(len(probes))
    _sum_groups(tree, groups)
    in_chunks(
        lambda a, b: _sum_angles(tree, groups, probes[a:b], angles[a:b]),
        len(probes),
        2048,
        progress,
    )
    return angles / (4 * math.pi)


@kernel
def _strip_angles(ends: Floats, weights: Ints, probes: Floats, angles: Floats) -> None:
    for index in range(len(probes)):
        probe, total = row(probes, index), 0.0
        for edge in range(len(weights)):
            tail, head = row(ends, 2 * edge), row(ends, 2 * edge + 1)
            a, b = sub(tail, probe), sub(head, probe)
            sine = a[1] * b[2] - a[2] * b[1]
            if abs(sine) <= 1e-14 * abs(a[1] * b[2]):  # take the side that the ray takes
                sine = nudged_turn(orient2d(tail, head, probe, 0), tail, head, 0) * 1e-300
            to_a, to_b = norm(a), norm(b)
            cosine = to_a * to_b + dot(a, b) - a[0] * to_b - b[0] * to_a
            total += 2 * weights[edge] * math.atan2(sine, cosine) if sine != 0 else 0.0
        angles[index] = total


@kernel
def _sum_groups(tree: Tree, groups: Floats) -> None:
    """A slot that is unused, or has no area, keeps a weight of 0."""
    for slot in range(len(tree.children) - 1, -1, -1):
        if not is_used(tree, slot):
            continue
        child = tree.children[slot]
        if child < 0:
            normal, centre, size = _of_face(corners(tree.points, tree.faces, ~child))
        else:
            normal, centre, size = _of_node(groups, child)
        set_row(groups, _ROWS * slot + _NORMAL, normal)
        set_row(groups, _ROWS * slot + _CENTRE, centre)
        set_row(groups, _ROWS * slot + _SIZE, size)


@routine
def _of_face(triangle: Triangle) -> tuple[Vector, Vector, Vector]:
    (a, b, c), centre = triangle, centroid(triangle)
    normal = cross(sub(b, a), sub(c, a))
    radius = max(norm(sub(a, centre)), norm(sub(b, centre)), norm(sub(c, centre)))
    return normal, centre, (radius, norm(normal), 0.0)


@routine
def _of_node(groups: Floats, node: int) -> tuple[Vector, Vector, Vector]:
    normal, centre, radius, weight = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0, 0.0
    for slot in range(node * WIDTH, (node + 1) * WIDTH):
        own = row(groups, _ROWS * slot + _SIZE)[1]
        if own > 0:
            normal, weight = add(normal, row(groups, _ROWS * slot + _NORMAL)), weight + own
            centre = along(centre, sub(row(groups, _ROWS * slot + _CENTRE), centre), own / weight)
    for slot in range(node * WIDTH, (node + 1) * WIDTH):
        reach, own, _ = row(groups, _ROWS * slot + _SIZE)
        if own > 0:
            radius = max(radius, reach + norm(sub(row(groups, _ROWS * slot + _CENTRE), centre)))
    return normal, centre, (radius, weight, 0.0)


@inline
def _solid_angle(triangle: Triangle, probe: Vector) -> float:
    a, b, c = sub(triangle[0], probe), sub(triangle[1], probe), sub(triangle[2], probe)
    to_a, to_b, to_c = norm(a), norm(b), norm(c)
    cosine = to_a * to_b * to_c + dot(a, b) * to_c + dot(b, c) * to_a + dot(c, a) * to_b
    return 2 * math.atan2(dot(cross(a, b), c), cosine)


@kernel
def _sum_angles(tree: Tree, groups: Floats, probes: Floats, angles: Floats) -> None:
    stack = stack_array(STACK_LENGTH, np.int32)
    for index in range(len(probes)):
        probe, total, top = row(probes, index), 0.0, start_walk(stack)
        while top > 0:
            top -= 1
            first = stack[top] * WIDTH
            for slot in range(first, first + WIDTH):
                radius, weight, _ = row(groups, _ROWS * slot + _SIZE)
                if weight == 0:
                    continue
                arm, child = sub(row(groups, _ROWS * slot + _CENTRE), probe), tree.children[slot]
                away = norm(arm)
                if away > _FAR * radius:
                    total += dot(row(groups, _ROWS * slot + _NORMAL), arm) / (2 * away**3)
                elif child < 0:
                    total += _solid_angle(corners(tree.points, tree.faces, ~child), probe)
                else:
                    stack[top], top = child, top + 1
        angles[index] = total
