"""`read` and `write`."""

from typing import Any

import pyvista as pv

from wrapbench.errors import refusal
from wrapbench.geometry.lengths import Length, in_model_units, parse_length
from wrapbench.io import writing
from wrapbench.io.paths import PathLike
from wrapbench.io.reading import Tolerance, read_as
from wrapbench.operations.base.settings import FINEST_TOLERANCE, Settings
from wrapbench.runtime.progress import Callback
from wrapbench.runtime.reporting import reporting


def read(
    path: PathLike,
    *,
    tolerance: Length | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """Read a mesh, a scene, a STEP file or a point list, gzipped or not.

    The formats are STL, OBJ, PLY, OFF, glTF, 3MF, COLLADA, STEP and VTK's. Faces keep their order,
    orientation and number of corners. The corners of an STL are joined where their coordinates are
    equal. Volume cells give their surface, and points without any cells become vertices. The names
    of solids, groups, blocks and placed parts become patches: the cell array `PatchId` with the
    field array `PatchNames`. A declared unit goes into the field array `Units`; nothing is scaled.

    `tolerance` is a length: how far the faces of a STEP file may lie from its true surface. By
    default it is a tenth of a wrap's default offset. Other formats ignore it.

    Raises InputError, naming the file, the cause and the line, for a file that is missing, empty,
    truncated or malformed, or whose faces have a NaN coordinate or an index out of range. What is
    skipped or guessed, such as NaN points of a cloud, gives a WrapbenchWarning.
    """
    limit = Settings().tessellation if tolerance is None else _given(tolerance)
    with reporting(progress, progress_bar, "reading"):
        return read_as(path, None, limit)


def _given(tolerance: Length) -> Tolerance:
    parse_length(tolerance, "tolerance")

    def given(diagonal: float) -> float:
        length = in_model_units(tolerance, "tolerance", diagonal)
        if (
            length < 0.999 * FINEST_TOLERANCE * diagonal
        ):  # the percentage below must pass, however it rounds
            raise refusal(
                "tolerance", f"is {tolerance!r}. Use at least '{100 * FINEST_TOLERANCE:g}%'."
            )
        return length

    return given


def write(
    mesh: Any,
    path: PathLike,
    *,
    binary: bool | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> None:
    """Save a PyVista or VTK dataset in the format that the suffix names, gzipped if .gz follows.

    Faces are never reordered or flipped, `mesh` is not changed, and the file appears only once it
    is complete. Text gives `read` every coordinate back exactly.

    `binary=None` chooses binary where the format has it, except that an STL with patches is text.
    An STL that rounding to float32 would spoil is saved as text whatever `binary` says. That gives
    a WrapbenchWarning, and so does a format that loses patch names, cells or the arrays that a wrap
    was asked to carry, and a file that OpenFOAM would read as another mesh or other patches.
    GLB and 3MF have only float32, so a mesh that it would spoil raises InputError.
    """
    with reporting(progress, progress_bar, "writing"):
        writing.write(mesh, path, binary=binary)
