"""Lengths, given in model units or as a percentage of the bounding-box diagonal."""

import math
from decimal import ROUND_CEILING, Context
from numbers import Integral, Real

from wrapbench.errors import refusal

Length = float | str

ALPHAS_PER_OFFSET = 30  # the default offset


def parse_length(length: Length, name: str, *, zero_allowed: bool = False) -> tuple[float, bool]:
    """The number, and whether it is a percentage. `name` is that of the setting."""
    relative = isinstance(length, str) and length.strip().endswith("%")
    value = math.nan
    if isinstance(length, Real | str) and not isinstance(length, bool):
        try:
            value = float(length.strip().removesuffix("%") if isinstance(length, str) else length)
        except (ValueError, OverflowError):
            value = math.nan
    if not (0 < value < math.inf or (zero_allowed and value == 0)):
        kind = "zero or a positive" if zero_allowed else "a positive"
        raise refusal(
            name,
            f"{'has an alpha that ' * (name == 'sizes')}is {length!r}, but must be {kind} length: "
            "a number in model units, or a share of the bounding-box diagonal such as '2%'.",
        )
    return value, relative


def in_model_units(
    length: Length, name: str, diagonal: float, *, zero_allowed: bool = False
) -> float:
    value, relative = parse_length(length, name, zero_allowed=zero_allowed)
    if not relative:
        return value
    if diagonal == 0 and not zero_allowed:
        raise refusal(name, f"is {length!r} of a single point's diagonal. Give it in model units.")
    return parse_length(value / 100 * diagonal, name, zero_allowed=zero_allowed)[0]


def describe(value: float, diagonal: float, unit: str = "") -> str:
    """A length in both forms. `unit` is a symbol."""
    length = f"{value:.4g} {unit}".rstrip()
    return f"{length} ({100 * value / diagonal:.3g}%)" if diagonal else length


def whole_number(value: object, name: str, least: int) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:  # type: ignore[operator]
        raise refusal(name, f"is {value!r}, but must be a whole number of at least {least}.")
    return int(value)  # type: ignore[call-overload]


def rounded_up(value: float) -> float:
    """To three digits, for a value that is suggested to the user."""
    return float(Context(3, ROUND_CEILING).create_decimal(repr(float(value))))


def rounded_down(value: float) -> float:
    return -rounded_up(-value)
