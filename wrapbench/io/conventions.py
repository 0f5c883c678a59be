"""Where other programs will take a saved file to have another unit or up axis than its mesh."""

from collections.abc import Iterator

from wrapbench.io.units import Frame

IN_3MF = {
    **{"micrometre": "micron", "millimetre": "millimeter", "centimetre": "centimeter"},
    **{"metre": "meter", "inch": "inch", "foot": "foot"},
}
_FOR_SLICERS = ".stl", ".obj"
_TO_MM, _TO_Z = "`convert(unit='mm')` scales it.", "`convert(up='z')` turns it."


def misreadings(frame: Frame, suffix: str, asked: Frame) -> Iterator[str]:
    """For any format but VTK's. What the user has `asked` for overrules habits, not standards."""
    unit, up = frame
    if suffix == ".glb":
        if unit not in (None, "metre"):
            yield (
                f"the unit is {unit}, but other programs take a GLB as metres. "
                "`convert(unit='m')` scales it."
            )
        if up not in (None, "y"):
            yield f"{up} is up, but viewers show a GLB with y up. `convert(up='y')` turns it."
    elif suffix == ".3mf":
        if unit not in (None, *IN_3MF):
            yield f"3MF has no unit {unit}, so it will be taken as millimetres. {_TO_MM}"
        if up not in (None, "z"):
            yield f"{up} is up, but a 3MF has z up, so it will lie on its side. {_TO_Z}"
    else:
        is_printed, form = suffix in _FOR_SLICERS, suffix[1:].upper()
        if unit not in (None, asked.unit, "millimetre", *["metre"] * (not is_printed)):
            taken = "slicers take it as" if is_printed else "is mostly taken as metres or"
            yield f"the unit is {unit}, but {form} has none, and {taken} millimetres. {_TO_MM}"
        if is_printed and up not in (None, asked.up, "z"):
            yield f"{up} is up, but {form} has no up axis, and slicers take z. {_TO_Z}"
