"""What a mesh declares about its coordinates, in the field arrays `Units` and `UpAxis`."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wrapbench.errors import warn
from wrapbench.geometry.arrays import Floats
from wrapbench.io.arrays import add_array, field
from wrapbench.io.unit_names import KNOWN, unit_named

UNITS, UP_AXIS = "Units", "UpAxis"
_IN_METRES = re.compile(r"(\d+\.?\d*(?:e[-+]\d{1,3})?) m")
# The model's right, back and top for each up axis, as COLLADA defines them. glTF and 3MF agree.
_SIDES = {
    "x": ((0, -1, 0), (0, 0, -1), (1, 0, 0)),
    "y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
}


class Frame(NamedTuple):
    """None is what a mesh does not declare, or a user does not ask for."""

    unit: str | None = None
    up: str | None = None


NO_FRAME = Frame()


def unit_of_length(metres: float) -> str:
    named = (name for name, (_, size) in KNOWN.items() if math.isclose(size, metres, rel_tol=1e-6))
    return next(named, f"{metres:g} m")


def metres_in(unit: str) -> Fraction | None:
    """The exact length of a known unit, or of one that `unit_of_length` has named."""
    if unit in KNOWN:
        return Fraction(repr(KNOWN[unit][1]))
    match = _IN_METRES.fullmatch(unit)
    return (Fraction(match[1]) or None) if match else None


def symbol(unit: str | None) -> str:
    """What to show behind a length, or "" if there is no unit."""
    return "" if unit is None else KNOWN[unit][0] if unit in KNOWN else f"({unit})"


def units_of(mesh: Any) -> str | None:
    word = field(mesh, UNITS)
    return unit_named(word) if word and isinstance(word, str) else None


def up_of(mesh: Any) -> str | None:
    axis = str(field(mesh, UP_AXIS)).strip().lower()
    return axis if axis in _SIDES else None


def frame_of(mesh: Any) -> Frame:
    return Frame(units_of(mesh), up_of(mesh))


def sides_of(up: str | None) -> Floats:
    """The rows are the directions of a model's right, back and top. By default z is up."""
    return np.array(_SIDES[up or "z"], np.float64)


def set_frame(mesh: Any, frame: Frame) -> None:
    for name, word in zip((UNITS, UP_AXIS), frame, strict=True):
        if word is None:
            mesh.GetFieldData().RemoveArray(name)
        else:
            add_array(mesh.GetFieldData(), name, word)


def set_units(mesh: Any, unit: str | None) -> None:
    set_frame(mesh, Frame(unit, up_of(mesh)))


def in_frame_of(source: Any, mesh: Any) -> Any:
    """`mesh`, given the unit and the up axis of `source`."""
    set_frame(mesh, frame_of(source))
    return mesh


def shared_frame(parts: Iterable[tuple[str, Any]]) -> Frame:
    """What the named meshes declare. Where they differ, a warning and None."""
    names, meshes = zip(*parts, strict=True)
    units, axes = zip(*map(frame_of, meshes), strict=True)
    return Frame(
        _shared(names, units, "units", "scaled; `convert(unit='mm')` brings them to one"),
        _shared(names, axes, "up axes", "turned; `convert(up='z')` stands them all upright"),
    )


def _shared(names: Iterable[str], words: Iterable[str | None], kind: str, rest: str) -> str | None:
    holders: dict[str, str] = {}
    for name, word in zip(names, words, strict=True):
        if word:
            holders.setdefault(word, name)
    if len(holders) > 1:
        listed = ", ".join(f"{word} in {name!r}" for word, name in holders.items())
        warn(f"The inputs have different {kind}: {listed}. Nothing was {rest}.")
    return next(iter(holders)) if len(holders) == 1 else None
