"""`convert`."""

from typing import Any

import pyvista as pv

from wrapbench.errors import Words, warn
from wrapbench.io.converting import converted, scale_between
from wrapbench.io.units import Frame, frame_of
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import ConvertSettings
from wrapbench.runtime.progress import Callback
from wrapbench.runtime.reporting import reporting


def convert(
    source: Source,
    *,
    unit: str | None = None,
    up: str | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """A copy of `source`, scaled about the origin to a unit, and turned to an up axis.

    Faces, patches and arrays are kept, and a valid solid stays valid. Normals and the active
    vectors are turned too, and the lengths and places that an operation has recorded follow.
    The fields `Units` and `UpAxis` say where it starts from. What the source does not declare is
    only declared, with a warning, and its coordinates stay.

    Parameters
    ----------
    source
        A PyVista or VTK dataset or MultiBlock, a (points, faces) pair, or a path. Not changed.
        Each of several inputs or blocks is converted from its own unit and axis.
    unit
        Such as "mm", "m" or "inch". None keeps the unit.
    up
        "x", "y" or "z". The model's front stays its front. None keeps the axis.
    progress, progress_bar
        A function of (fraction, stage), which may raise to stop the work; a bar on the terminal.
    """
    settings = ConvertSettings(unit, up)
    with reporting(progress, progress_bar, "converting"):
        return as_asked(as_soup(source, settings).mesh, Frame(settings.unit, settings.up)).copy()


def as_asked(mesh: Any, wanted: Frame) -> Any:
    """With a warning of what could not be converted."""
    given = frame_of(mesh)
    if wanted.unit and not given.unit:
        warn(
            f"The input declares no unit, so nothing was scaled: its unit is now taken as "
            f"{wanted.unit}. If it is in another unit, convert it to that first."
        )
    if wanted.up and not given.up:
        warn(
            f"The input declares no up axis, so nothing was turned: {wanted.up} is now taken as "
            "up. If another axis is up, convert it to that first."
        )
    return converted(mesh, wanted)


def describe_change(before: Frame, after: Frame) -> str:
    said = []
    if before.unit and before.unit != after.unit:
        factor = float(scale_between(before.unit, after.unit))
        said.append(f"Scaled by {factor:.9g}, from {before.unit} to {after.unit}.")
    elif after.unit:
        said.append(f"The unit is {after.unit}.")
    if before.up and before.up != after.up:
        said.append(f"Turned from {before.up} up to {after.up} up.")
    elif after.up:
        said.append(f"The up axis is {after.up}.")
    return " ".join(said) or "The input declares neither a unit nor an up axis."


def summarize(mesh: pv.PolyData, soup: Soup, settings: ConvertSettings, words: Words) -> Summary:
    before, after = frame_of(soup.mesh), frame_of(mesh)
    changes = {"unit": before.unit != after.unit, "up": before.up != after.up}
    return Summary(describe_change(before, after), {"changes": changes})
