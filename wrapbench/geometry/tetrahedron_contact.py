"""Whether a tetrahedron touches the input, erring only towards yes.

"No" is said only of a triangle that some axis separates from the tetrahedron by more than the
rounding error of the projections. Any axis will do for that, however inexactly it was found.
"""

import numpy as np

from wrapbench.geometry.slabs import beside, lowest_in_box
from wrapbench.geometry.spheres import Tetrahedron
from wrapbench.geometry.target import Target
from wrapbench.geometry.tree import BOX_ERROR, STACK_LENGTH, highs, in_box_units, lows, splat3
from wrapbench.geometry.vectors import (
    Triangle,
    Vector,
    add,
    bounds_of,
    corners,
    cross,
    dot,
    lower,
    precise_cross,
    scaled,
    sub,
    taxicab_norm,
    upper,
)
from wrapbench.runtime.intrinsics import lowest_bit, stack_array
from wrapbench.runtime.jit import inline, routine
from wrapbench.runtime.lanes import (
    WIDTH,
    Lanes,
    at_most,
    greatest,
    least,
    list_lanes,
    negative,
    splat,
)

ROUNDING = 2.0**-49  # of a projection, relative to its largest coordinate and the axis's 1-norm
_SHORT, _TURNS = 8, 256  # a short queue, and how often at most one is taken from its front
_QUEUE, _LEAVES = STACK_LENGTH + _TURNS + _SHORT + 2 * WIDTH, 2 * WIDTH
_SURELY = 8  # the bit above those of the three corners

_Side = tuple[Vector, float, float]  # an axis, how far the cell reaches along it, and its 1-norm
_Sides = tuple[_Side, _Side, _Side, _Side]


@inline
def _separates(axis: Vector, edges: Triangle, triangle: Triangle, margin: float) -> bool:
    """The tetrahedron has one corner at the origin and the others at `edges`."""
    u, v, w = dot(axis, edges[0]), dot(axis, edges[1]), dot(axis, edges[2])
    a, b, c = dot(axis, triangle[0]), dot(axis, triangle[1]), dot(axis, triangle[2])
    above = min(min(a, b), c) - max(max(u, v), max(w, 0.0))
    below = min(min(u, v), min(w, 0.0)) - max(max(a, b), c)
    return max(above, below) > margin * taxicab_norm(axis) + 1e-300


@inline
def _side(normal: Vector, edges: Triangle) -> _Side:
    u, v, w = dot(normal, edges[0]), dot(normal, edges[1]), dot(normal, edges[2])
    return normal, max(max(u, v), max(w, 0.0)), taxicab_norm(normal)


@inline
def _beyond(side: _Side, triangle: Triangle, margin: float) -> int:
    """A bit for each corner that may be beyond the side, and `_SURELY` if all are."""
    normal, level, length = side
    a, b, c = dot(normal, triangle[0]), dot(normal, triangle[1]), dot(normal, triangle[2])
    doubt = margin * length + 1e-300
    low = level - doubt
    return (a > low) + 2 * (b > low) + 4 * (c > low) + _SURELY * (min(min(a, b), c) - level > doubt)


@inline
def _apart(edges: Triangle, sides: _Sides, triangle: Triangle, margin: float) -> bool:
    """A plane through an edge parts the two only if each corner is beyond a side at that edge."""
    p, q = _beyond(sides[0], triangle, margin), _beyond(sides[1], triangle, margin)
    r, s = _beyond(sides[2], triangle, margin), _beyond(sides[3], triangle, margin)
    if (p | q | r | s) & _SURELY:
        return True
    (a, b, c), (u, v, w) = triangle, edges
    owns, worth = (u, v, w, sub(v, u), sub(w, v), sub(u, w)), 0
    for number, corners_beyond in enumerate((r | s, q | s, q | r, p | s, p | q, p | r)):
        worth |= (corners_beyond == 7) << number
    while worth:
        own, worth = owns[lowest_bit(worth)], worth & worth - 1
        if (
            _separates(cross(own, sub(b, a)), edges, triangle, margin)
            | _separates(cross(own, sub(c, b)), edges, triangle, margin)
            | _separates(cross(own, sub(a, c)), edges, triangle, margin)
        ):
            return True
    return _separates(precise_cross(sub(b, a), sub(c, a)), edges, triangle, margin)


@inline
def _plane(normal: Vector, cell: Tetrahedron, slack: float) -> tuple[Lanes, Lanes]:
    """A plane with the whole cell below it, even if `normal` is a needle's and far off."""
    unit = scaled(normal, 1 / (taxicab_norm(normal) + 1e-300))
    a, b, c, d = dot(unit, cell[0]), dot(unit, cell[1]), dot(unit, cell[2]), dot(unit, cell[3])
    return splat3(unit), splat(max(max(a, b), max(c, d)) + slack)


@routine
def touches(target: Target, cell: Tetrahedron) -> bool:
    """False only if it is farther than the clearance away."""
    tree, clearance, origin = target.tree, target.clearance, cell[0]
    u, v, w = sub(cell[1], origin), sub(cell[2], origin), sub(cell[3], origin)
    if dot(precise_cross(v, u), w) > 0:
        cell, v, w = (cell[0], cell[1], cell[3], cell[2]), w, v
    normals = (
        precise_cross(sub(cell[2], cell[1]), sub(cell[3], cell[1])),
        precise_cross(w, v),
        precise_cross(u, w),
        precise_cross(v, u),
    )
    edges = u, v, w
    sides = (
        _side(normals[0], edges),
        _side(normals[1], edges),
        _side(normals[2], edges),
        _side(normals[3], edges),
    )
    low, high = bounds_of((cell[1], cell[2], cell[3]))
    low, high = lower(low, origin), upper(high, origin)
    size = taxicab_norm(sub(high, low))
    low, high = in_box_units(tree, low), in_box_units(tree, high)
    slack = (
        BOX_ERROR * (taxicab_norm(low) + taxicab_norm(high)) + clearance * tree.scale * 1.01 + 1e-18
    )
    floor = splat3(sub(low, (slack, slack, slack)))
    ceiling = splat3(add(high, (slack, slack, slack)))
    a, b = in_box_units(tree, cell[0]), in_box_units(tree, cell[1])
    c, d = in_box_units(tree, cell[2]), in_box_units(tree, cell[3])
    planes = (
        _plane(normals[0], (a, b, c, d), slack),
        _plane(normals[1], (a, b, c, d), slack),
        _plane(normals[2], (a, b, c, d), slack),
        _plane(normals[3], (a, b, c, d), slack),
    )
    tips = splat3(a), splat3(b), splat3(c), splat3(d)
    slab_slack = splat(slack if slack < 1e30 else np.nan)  # float32 could overflow beyond

    # Nodes are taken from the front of a short queue, so that the processor can work on several
    # at once, and from the back of a long one, which bounds it. Faces wait to be tested in a row.
    queue, leaves = stack_array(_QUEUE, np.int32), stack_array(_LEAVES, np.int32)
    node = front = back = waiting = 0
    while True:
        below, above = lows(tree.boxes, node), highs(tree.boxes, node)
        below = (
            greatest(floor[0], below[0]),
            greatest(floor[1], below[1]),
            greatest(floor[2], below[2]),
        )
        above = (
            least(ceiling[0], above[0]),
            least(ceiling[1], above[1]),
            least(ceiling[2], above[2]),
        )
        mask = (
            at_most(below[0], above[0]) & at_most(below[1], above[1]) & at_most(below[2], above[2])
        )
        for axis, level in planes:
            mask &= at_most(lowest_in_box(axis, below, above), level)
        mask &= ~beside(target.slabs, node, tips, slab_slack)
        faces = negative(tree.children, node * WIDTH)
        back += list_lanes(queue, back, mask & ~faces, node * WIDTH)
        waiting += list_lanes(leaves, waiting, mask & faces, node * WIDTH)
        if waiting >= WIDTH or front == back:
            for leaf in range(waiting):
                a, b, c = corners(tree.points, tree.faces, ~tree.children[np.uint32(leaves[leaf])])
                a, b, c = sub(a, origin), sub(b, origin), sub(c, origin)
                reach = size + max(max(taxicab_norm(a), taxicab_norm(b)), taxicab_norm(c))
                if not _apart(edges, sides, (a, b, c), ROUNDING * reach + clearance):
                    return True
            if front == back:
                return False
            waiting = 0
        in_turn = (back - front <= _SHORT) & (front < _TURNS)
        place = front if in_turn else back - 1
        node = np.int64(tree.children[np.uint32(queue[np.uint64(place)])])  # type: ignore[assignment]
        front, back = front + in_turn, back - 1 + in_turn
