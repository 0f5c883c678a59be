"""The unit that a file declares for its coordinates, in the field array `Units`."""

import math
from collections.abc import Iterable
from typing import Any

from wrapbench.errors import warn
from wrapbench.io.arrays import add_array, field

UNITS = "Units"
# The symbol of each, and its length in metres.
KNOWN = {
    "nanometre": ("nm", 1e-9),
    "micrometre": ("um", 1e-6),
    "millimetre": ("mm", 1e-3),
    "centimetre": ("cm", 1e-2),
    "decimetre": ("dm", 0.1),
    "metre": ("m", 1.0),
    "kilometre": ("km", 1e3),
    "mil": ("mil", 2.54e-5),
    "inch": ("in", 0.0254),
    "foot": ("ft", 0.3048),
    "yard": ("yd", 0.9144),
    "mile": ("mi", 1609.344),
}
_SPELLINGS = {
    **{word: name for name, (short, _) in KNOWN.items() for word in (name, f"{name}s", short)},
    **{"inches": "inch", "feet": "foot", "micron": "micrometre", "microns": "micrometre"},
}


def unit_named(word: str) -> str:
    """Our name for "mm" or "Millimeters". A word that is unknown stays as it is."""
    return _SPELLINGS.get(word.strip().lower().replace("meter", "metre"), word)


def unit_of_length(metres: float) -> str:
    named = (name for name, (_, size) in KNOWN.items() if math.isclose(size, metres, rel_tol=1e-6))
    return next(named, f"{metres:g} m")


def units_of(mesh: Any) -> str | None:
    word = field(mesh, UNITS)
    return unit_named(word) if word and isinstance(word, str) else None


def symbol(unit: str | None) -> str:
    """What to show behind a length, or "" if there is no unit."""
    return "" if unit is None else KNOWN[unit][0] if unit in KNOWN else f"({unit})"


def set_units(mesh: Any, unit: str | None) -> None:
    if unit is None:
        mesh.GetFieldData().RemoveArray(UNITS)
    else:
        add_array(mesh.GetFieldData(), UNITS, unit)


def in_units_of(source: Any, mesh: Any) -> Any:
    """`mesh`, given the unit of `source`."""
    set_units(mesh, units_of(source))
    return mesh


def shared_unit(parts: Iterable[tuple[str, Any]]) -> str | None:
    """That of the named meshes which declare one. If they differ, a warning and None."""
    holders: dict[str, str] = {}
    for name, mesh in parts:
        if unit := units_of(mesh):
            holders.setdefault(unit, name)
    if len(holders) > 1:
        listed = ", ".join(f"{unit} in {name!r}" for unit, name in holders.items())
        warn(f"The inputs have different units: {listed}. Nothing was scaled; convert them to one.")
    return next(iter(holders)) if len(holders) == 1 else None
