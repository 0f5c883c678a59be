"""Numbers of about 106 bits that carry a bound on their error.

They settle nearly every question that doubles leave open, at a small part of the cost of exact
arithmetic. Overflow gives inf or NaN, from which nothing is concluded.
"""

import numpy as np

from wrapbench.geometry.predicates import other_axes
from wrapbench.geometry.vectors import Triangle, Vector
from wrapbench.runtime.intrinsics import fused_multiply_add
from wrapbench.runtime.jit import routine

# The nearest double to a sum of two, the rest of that sum, and how far the true value may be from
# it. The bounds are themselves rounded, so they are doubled before anything is concluded.
Wide = tuple[float, float, float]
WideVector = tuple[Wide, Wide, Wide]

_UNDERFLOW = 1e-290


@routine
def sum_of(a: float, b: float, error: float) -> Wide:
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share), error


@routine
def plus(a: Wide, b: Wide) -> Wide:
    """The high parts add exactly. Two roundings are left: of the low parts' sum, and of `rest`."""
    total, rest, _ = sum_of(a[0], b[0], 0.0)
    rest += a[1] + b[1]
    return sum_of(total, rest, a[2] + b[2] + 2.0**-52 * (abs(a[1]) + abs(b[1]) + abs(rest)))


@routine
def minus(a: Wide, b: Wide) -> Wide:
    return plus(a, (-b[0], -b[1], b[2]))


@routine
def times(a: Wide, b: Wide) -> Wide:
    """In units of 2^-106 of the product: 1 for the dropped term, 7 for the four roundings."""
    product = a[0] * b[0]
    rest = fused_multiply_add(a[0], b[0], -product) + (a[0] * b[1] + a[1] * b[0])
    error = abs(a[0]) * b[2] + abs(b[0]) * a[2] + a[2] * b[2]
    return sum_of(product, rest, error + 2.0**-102 * abs(product) + _UNDERFLOW)


@routine
def over(a: Wide, b: Wide) -> Wide:
    """a / b is exactly `first` + `left` / b. The bound is twice what `second` lacks of the latter.

    That covers 1 / (1 - `doubt`), where `doubt` is the share by which b may differ from b[0].
    """
    size = abs(b[0])
    first, doubt = a[0] / b[0], (abs(b[1]) + b[2]) / size
    left = minus(a, times((first, 0.0, 0.0), b))
    second = left[0] / b[0]
    error = 2 * ((abs(left[1]) + left[2]) / size + abs(second) * (doubt + 2.0**-53)) + _UNDERFLOW
    return sum_of(first, second, error if doubt < 0.25 else np.inf)


@routine
def sure_sign(a: Wide) -> int:
    """0 if the error leaves it open."""
    return 0 if not abs(a[0]) > 2 * a[2] else 1 if a[0] > 0 else -1


@routine
def is_rounded(a: Wide) -> bool:
    """Whether the first double is surely the nearest to the true value."""
    reach = (abs(a[1]) + 2 * a[2]) * (1 + 2.0**-50)
    return a[0] + reach == a[0] and a[0] - reach == a[0]


@routine
def are_one_double(a: Wide, b: Wide) -> bool:
    return a[0] == b[0] and abs(a[1]) + abs(b[1]) + a[2] + b[2] == 0


@routine
def widened(point: Vector) -> WideVector:
    return (point[0], 0.0, 0.0), (point[1], 0.0, 0.0), (point[2], 0.0, 0.0)


@routine
def _minor(a: Wide, b: Wide, c: Wide, d: Wide) -> Wide:
    return minus(times(a, b), times(c, d))


@routine
def _difference(a: Vector, b: Vector) -> WideVector:
    return sum_of(a[0], -b[0], 0.0), sum_of(a[1], -b[1], 0.0), sum_of(a[2], -b[2], 0.0)


@routine
def normal(plane: Triangle) -> WideVector:
    u, v = _difference(plane[1], plane[0]), _difference(plane[2], plane[0])
    return (
        _minor(u[1], v[2], u[2], v[1]),
        _minor(u[2], v[0], u[0], v[2]),
        _minor(u[0], v[1], u[1], v[0]),
    )


@routine
def height(origin: Vector, up: WideVector, point: WideVector) -> Wide:
    total = 0.0, 0.0, 0.0
    for axis in range(3):
        total = plus(total, times(up[axis], minus(point[axis], (origin[axis], 0.0, 0.0))))
    return total


@routine
def area(a: WideVector, b: WideVector, c: WideVector, axis: int) -> Wide:
    """Twice the signed area of (a, b, c) seen along `axis`."""
    x, y = other_axes(axis)
    return _minor(minus(b[x], a[x]), minus(c[y], a[y]), minus(b[y], a[y]), minus(c[x], a[x]))
