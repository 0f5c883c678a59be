"""Sums and products of doubles with no rounding, overflow or underflow.

A number is a handle into an arena, an int32 array that is filled from the front. At the handle
stand the number's length and exponent, then its digits in base 2^30, lowest first. Digits are
signed, from -2^29 to 2^29 - 1, so the top digit has the number's sign and sums need no comparison.
"""

import math

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.vectors import Vector
from wrapbench.runtime.intrinsics import float_bits
from wrapbench.runtime.jit import inline, routine

Arena = Ints
Number = int
ExactVector = tuple[Number, Number, Number]

_BITS = 30
_HALF = 1 << (_BITS - 1)
_LOW = (1 << _BITS) - 1
_TOP = 0  # where the arena keeps its first free place
_EXPONENT, _DIGITS = 1, 2  # from a handle, which itself holds the length


@inline
def clear(arena: Arena) -> None:
    arena[_TOP] = 1


@inline
def mark(arena: Arena) -> int:
    """A place to `release` to, which frees every number made in between."""
    return int(arena[_TOP])


@inline
def release(arena: Arena, place: int) -> None:
    arena[_TOP] = place


@inline
def sign(arena: Arena, number: Number) -> int:
    length = arena[number]
    if length == 0:
        return 0
    return 1 if arena[number + _DIGITS + length - 1] > 0 else -1


@inline
def _blank(arena: Arena, length: int) -> Number:
    number = int(arena[_TOP])
    if number + _DIGITS + length > len(arena):
        raise OverflowError("the arena for exact arithmetic is full")
    for digit in range(length):
        arena[np.uint64(number + _DIGITS + digit)] = 0
    return number


@inline
def _add_row(arena: Arena, target: int, source: Number, factor: int) -> None:
    """Add `factor` times the digits of `source` to the digits from `target` on."""
    length, carry, digit = arena[source], 0, 0
    while digit < length or carry != 0:
        at = np.uint64(target + digit)
        total = arena[at] + carry + _HALF
        if digit < length:
            total += factor * arena[np.uint64(source + _DIGITS + digit)]
        arena[at] = (total & _LOW) - _HALF
        carry = total >> _BITS
        digit += 1


@inline
def _finish(arena: Arena, number: Number, length: int, exponent: int) -> Number:
    while length > 0 and arena[np.uint64(number + _DIGITS + length - 1)] == 0:
        length -= 1
    arena[number], arena[number + _EXPONENT] = length, exponent if length else 0
    arena[_TOP] = number + _DIGITS + length
    return number


@routine
def number_of(arena: Arena, value: float) -> Number:
    """A finite double."""
    number = _blank(arena, 4)
    bits = float_bits(value)
    mantissa, biased = bits & ((1 << 52) - 1), (bits >> 52) & 0x7FF
    if biased:
        mantissa |= 1 << 52
    if bits < 0:
        mantissa = -mantissa
    power = max(biased, 1) - 1075
    exponent = power // _BITS
    shift = power - exponent * _BITS
    carry, length = 0, 0
    for digit in range(4):
        part = mantissa & _LOW if digit == 0 else mantissa >> _BITS if digit == 1 else 0
        total = (part << shift) + carry + _HALF
        carry = total >> _BITS
        arena[number + _DIGITS + length] = (total & _LOW) - _HALF
        if length == 0 and arena[number + _DIGITS] == 0:
            exponent += 1
        else:
            length += 1
    return _finish(arena, number, length, exponent)


@routine
def combine(arena: Arena, a: Number, b: Number, factor: int) -> Number:
    """a + factor * b, for a factor of 1 or -1."""
    a_low, b_low = arena[a + _EXPONENT], arena[b + _EXPONENT]
    exponent = min(a_low, b_low)
    length = max(a_low + arena[a], b_low + arena[b]) - exponent + 1
    number = _blank(arena, length)
    for digit in range(arena[a]):
        arena[number + _DIGITS + a_low - exponent + digit] = arena[a + _DIGITS + digit]
    _add_row(arena, number + _DIGITS + b_low - exponent, b, factor)
    return _finish(arena, number, length, exponent)


@routine
def multiply(arena: Arena, a: Number, b: Number) -> Number:
    length = arena[a] + arena[b] + 1
    number = _blank(arena, length)
    for digit in range(arena[a]):
        _add_row(arena, number + _DIGITS + digit, b, arena[a + _DIGITS + digit])
    return _finish(arena, number, length, arena[a + _EXPONENT] + arena[b + _EXPONENT])


@routine
def ratio(arena: Arena, a: Number, b: Number) -> float:
    """a / b to within six ulps."""
    top_a, top_b = 0.0, 0.0
    for back in range(3, 0, -1):
        top_a, top_b = top_a / (1 << _BITS), top_b / (1 << _BITS)
        if back <= arena[a]:
            top_a += arena[a + _DIGITS + arena[a] - back]
        if back <= arena[b]:
            top_b += arena[b + _DIGITS + arena[b] - back]
    power = arena[a] + arena[a + _EXPONENT] - arena[b] - arena[b + _EXPONENT]
    return math.ldexp(top_a / top_b, _BITS * power)


@routine
def minor(arena: Arena, a: Number, b: Number, c: Number, d: Number) -> Number:
    """a * b - c * d."""
    return combine(arena, multiply(arena, a, b), multiply(arena, c, d), -1)


@routine
def difference(arena: Arena, a: Vector, b: Vector) -> ExactVector:
    """a - b."""
    return (
        combine(arena, number_of(arena, a[0]), number_of(arena, b[0]), -1),
        combine(arena, number_of(arena, a[1]), number_of(arena, b[1]), -1),
        combine(arena, number_of(arena, a[2]), number_of(arena, b[2]), -1),
    )


@routine
def cross(arena: Arena, a: ExactVector, b: ExactVector) -> ExactVector:
    return (
        minor(arena, a[1], b[2], a[2], b[1]),
        minor(arena, a[2], b[0], a[0], b[2]),
        minor(arena, a[0], b[1], a[1], b[0]),
    )


@routine
def dot(arena: Arena, a: ExactVector, b: ExactVector) -> Number:
    first_two = combine(arena, multiply(arena, a[0], b[0]), multiply(arena, a[1], b[1]), 1)
    return combine(arena, first_two, multiply(arena, a[2], b[2]), 1)
