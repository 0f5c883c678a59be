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
    field array `PatchNames`. A declared unit and up axis go into the field arrays `Units` and
    `UpAxis`; nothing is scaled or turned.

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
    one_body: bool | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> None:
    """Save a PyVista or VTK dataset in the format that the suffix names, gzipped if .gz follows.

    Faces are never reordered or flipped, `mesh` is not changed, and the file appears only once it
    is complete. `binary=False` gives `read` every coordinate back exactly.

    `binary=None` chooses binary where the format has it, except that an STL with patches is text.
    That has an open solid for each patch, as OpenFOAM wants. `one_body=True` leaves the patches
    out, so that printing tools get one closed solid. False keeps them, and None also warns where
    they are open. VTK's formats are one body with their patches.

    Programs hold STL, GLB and 3MF in float32. A valid solid that this would spoil is saved about
    its middle with a transform, or else rounded so that it stays valid. Failing that, STL and 3MF
    keep every digit as text, and GLB raises InputError.

    A WrapbenchWarning tells of such rounding; of patch names, cells or carried arrays that are
    lost; and of a file that others would read as another mesh, in another unit or on its side.
    """
    with reporting(progress, progress_bar, "writing"):
        writing.write(mesh, path, binary, one_body)
