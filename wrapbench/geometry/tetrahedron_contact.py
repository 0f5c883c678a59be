"""Whether a tetrahedron touches the input, erring only towards yes.

"No" is said only of a triangle that some axis separates from the tetrahedron by more than the
rounding error of the projections. Any axis will do for that, however inexactly it was found.
"""

import numpy as np

from wrapbench.geometry.intrinsics import stack_array
from wrapbench.geometry.jit import inline, routine
from wrapbench.geometry.lanes import Lanes, at_most, greatest, least, splat
from wrapbench.geometry.slabs import beside, lowest_in_box
from wrapbench.geometry.spheres import Tetrahedron
from wrapbench.geometry.target import Target
from wrapbench.geometry.tree import (
    BOX_ERROR,
    STACK_LENGTH,
    highs,
    in_box_units,
    lows,
    push,
    splat3,
)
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

ROUNDING = 2.0**-49  # of a projection, relative to its largest coordinate and the axis's 1-norm


@inline
def _separates(axis: Vector, edges: Triangle, triangle: Triangle, margin: float) -> bool:
    """The tetrahedron has one corner at the origin and the others at `edges`."""
    u, v, w = dot(axis, edges[0]), dot(axis, edges[1]), dot(axis, edges[2])
    a, b, c = dot(axis, triangle[0]), dot(axis, triangle[1]), dot(axis, triangle[2])
    above = min(min(a, b), c) - max(max(u, v), max(w, 0.0))
    below = min(min(u, v), min(w, 0.0)) - max(max(a, b), c)
    return max(above, below) > margin * taxicab_norm(axis) + 1e-300


@inline
def _apart(edges: Triangle, normals: Tetrahedron, triangle: Triangle, margin: float) -> bool:
    a, b, c = triangle
    for normal in normals:
        if _separates(normal, edges, triangle, margin):
            return True
    if _separates(precise_cross(sub(b, a), sub(c, a)), edges, triangle, margin):
        return True
    u, v, w = edges
    for own in (u, v, w, sub(v, u), sub(w, v), sub(u, w)):
        for other in (sub(b, a), sub(c, b), sub(a, c)):
            if _separates(cross(own, other), edges, triangle, margin):
                return True
    return False


@inline
def _plane(normal: Vector, cell: Tetrahedron, slack: float) -> tuple[Lanes, Lanes]:
    """A plane with the whole cell below it, even if `normal` is a needle's and far off."""
    unit = scaled(normal, 1 / (taxicab_norm(normal) + 1e-300))
    a, b, c, d = dot(unit, cell[0]), dot(unit, cell[1]), dot(unit, cell[2]), dot(unit, cell[3])
    return splat3(unit), splat(max(max(a, b), max(c, d)) + slack)


@routine
def touches(target: Target, cell: Tetrahedron) -> bool:
    """False only if it is farther than the clearance away. Quickest if positively oriented."""
    tree, clearance, origin = target.tree, target.clearance, cell[0]
    u, v, w = sub(cell[1], origin), sub(cell[2], origin), sub(cell[3], origin)
    normals = (
        precise_cross(sub(cell[2], cell[1]), sub(cell[3], cell[1])),
        precise_cross(w, v),
        precise_cross(u, w),
        precise_cross(v, u),
    )
    low, high = bounds_of((cell[1], cell[2], cell[3]))
    low, high = lower(low, origin), upper(high, origin)
    size = taxicab_norm(sub(high, low))
    low, high = in_box_units(tree, low), in_box_units(tree, high)
    slack = (
        BOX_ERROR * (taxicab_norm(low) + taxicab_norm(high)) + clearance * tree.scale * 1.01 + 1e-18
    )
    floor, ceiling = (
        splat3(sub(low, (slack, slack, slack))),
        splat3(add(high, (slack, slack, slack))),
    )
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

    stack = stack_array(STACK_LENGTH, np.int32)
    stack[0], top = 0, 1
    while top > 0:
        top -= 1
        node = stack[np.uint64(top)]
        if node < 0:
            a, b, c = corners(tree.points, tree.faces, ~node)
            a, b, c = sub(a, origin), sub(b, origin), sub(c, origin)
            margin = ROUNDING * (size + max(max(taxicab_norm(a), taxicab_norm(b)), taxicab_norm(c)))
            if not _apart((u, v, w), normals, (a, b, c), margin + clearance):
                return True
            continue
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
        if mask:
            mask &= ~beside(target.slabs, node, tips, slab_slack)
            top = push(tree.children, node, mask, stack, top)
    return False
