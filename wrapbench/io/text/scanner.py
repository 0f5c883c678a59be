"""The compiled loop that splits text into tokens and reads their numbers."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.runtime.intrinsics import fused_multiply_add
from wrapbench.runtime.jit import inline, kernel

# Kinds of token. SLASHED is "7/2/5", with the value 7. A WORD's value is its `word_code`.
PLAIN, DECIMAL_POINT, DECIMAL_COMMA, SLASHED, WORD = range(5)

_LF, _CR, _SPACE, _HASH, _PLUS, _COMMA, _MINUS, _DOT, _SLASH, _ZERO, _NINE = b"\n\r #+,-./09"
_D, _E = b"de"
_LOWER_CASE = 0x20
_CODE_MASK = (1 << 52) - 1
_MAX_POWER = 250  # further out, the low half of a product could underflow


class Tokens(NamedTuple):
    starts: Ints  # the position in the text
    kinds: Ints
    values: Floats  # correctly rounded, or NaN for the rare number that needs exact arithmetic
    firsts: Ints  # the first token of each line that has any, and then the number of tokens


def scan(text: bytes, start: int, stop: int) -> Tokens:
    """The tokens of `text[start:stop]`. "#" and "//" begin a comment."""
    piece = np.frombuffer(text[start:stop] + b"\n\n", np.uint8)
    most = len(piece) // 2 + 1
    starts, firsts = np.empty((2, most), np.int64)
    kinds, values = np.empty(most, np.uint8), np.empty(most)
    count, n_lines = _scan(piece, start, _powers_of_ten(), Tokens(starts, kinds, values, firsts))
    return Tokens(starts[:count], kinds[:count], values[:count], firsts[: n_lines + 1])


def word_code(word: str) -> int:
    """A hash that ignores letter case and fits in a double."""
    code = 0
    for byte in word.encode():
        code = (code * 257 + (byte | _LOWER_CASE)) & _CODE_MASK
    return code


@cache
def _powers_of_ten() -> Floats:
    """Each power as the sum of two doubles."""
    exact = (Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1))
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in exact])


@kernel
def _scan(text: Ints, origin: int, powers: Floats, tokens: Tokens) -> tuple[int, int]:
    """`text` ends with two line ends, which stop every inner loop."""
    at = count = n_lines = 0
    new_line = True
    while at < len(text) - 1:
        byte = _byte(text, at)
        if byte <= _SPACE:
            new_line |= (byte == _LF) | (byte == _CR)
            at += 1
        elif byte == _HASH or (byte == _SLASH and _byte(text, at + 1) == _SLASH):
            while (_byte(text, at) != _LF) & (_byte(text, at) != _CR):
                at += 1
        else:
            if new_line:
                tokens.firsts[n_lines] = count
                n_lines += 1
                new_line = False
            tokens.starts[count] = origin + at
            end, kind, value = _number(text, at, powers)
            if kind >= SLASHED:
                code, end = 0, at
                while _byte(text, end) > _SPACE:
                    code = (code * 257 + (_byte(text, end) | _LOWER_CASE)) & _CODE_MASK
                    end += 1
                if kind == WORD:
                    value = code
            tokens.kinds[count], tokens.values[count] = kind, value
            at = end
            count += 1
    tokens.firsts[n_lines] = count
    return count, n_lines


@inline
def _byte(text: Ints, at: int) -> int:
    return np.int64(text[np.uint64(at)])  # type: ignore[return-value]


@inline
def _is_digit(byte: int) -> bool:
    return (byte >= _ZERO) & (byte <= _NINE)


@inline
def _number(text: Ints, at: int, powers: Floats) -> tuple[int, int, float]:
    """The end, kind and value of the number at `at`. The kind is WORD if there is none."""
    negative = _byte(text, at) == _MINUS
    at += negative | (_byte(text, at) == _PLUS)
    kind, n_digits, mantissa, power = PLAIN, 0, 0, 0
    rest, place = 0.0, 0.1  # the digits that do not fit in the mantissa
    while True:
        byte = _byte(text, at)
        if _is_digit(byte):
            n_digits += 1
            if mantissa < 10**17:
                mantissa = mantissa * 10 + byte - _ZERO
                power -= kind != PLAIN
            else:
                rest, place = rest + place * (byte - _ZERO), place * 0.1
                power += kind == PLAIN
        elif kind == PLAIN and byte == _DOT:
            kind = DECIMAL_POINT
        elif kind == PLAIN and byte == _COMMA and _is_digit(_byte(text, at + 1)):
            kind = DECIMAL_COMMA
        else:
            break
        at += 1
    if n_digits == 0:
        return at, WORD, 0.0

    if byte | _LOWER_CASE == _E or byte | _LOWER_CASE == _D:
        sign = -1 if _byte(text, at + 1) == _MINUS else 1
        at += 1 + ((sign < 0) | (_byte(text, at + 1) == _PLUS))
        if not _is_digit(_byte(text, at)):
            return at, WORD, 0.0
        exponent = 0
        while _is_digit(_byte(text, at)):
            exponent = (exponent * 10 + _byte(text, at) - _ZERO) if exponent < 10**15 else exponent
            at += 1
        power += sign * exponent

    at += _byte(text, at) == _COMMA  # as in "1.5, 2, 3"
    byte = _byte(text, at)
    if byte == _SLASH:
        kind = SLASHED
    elif byte > _SPACE and (byte != _HASH or _byte(text, at - 1) == _DOT):  # "1.#INF" is a word
        return at, WORD, 0.0
    value = _scale(mantissa, rest, power, powers)
    return at, kind, -value if negative else value


@inline
def _scale(mantissa: int, rest: float, power: int, powers: Floats) -> float:
    """(mantissa + rest) * 10**power, or NaN if twice the precision cannot tell how it rounds."""
    high = float(mantissa)
    if power == 0 and mantissa < 2**53:
        return high
    if power < -_MAX_POWER or power > _MAX_POWER:
        return math.nan
    low = float(mantissa - int(high)) + rest
    ten_high, ten_low = powers[_MAX_POWER + power, 0], powers[_MAX_POWER + power, 1]
    product = high * ten_high
    correction = fused_multiply_add(high, ten_high, -product) + (high * ten_low + low * ten_high)
    doubt = product * 2.0**-95  # the sum is right to about 2**-102
    value = product + (correction + doubt)
    return value if value == product + (correction - doubt) else math.nan
