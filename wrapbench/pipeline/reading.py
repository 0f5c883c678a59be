"""`read`, and how finely STEP is tessellated for a job."""

import pyvista as pv

from wrapbench.errors import refusal
from wrapbench.geometry.progress import Callback
from wrapbench.io.paths import PathLike
from wrapbench.io.reading import Tolerance, read_as
from wrapbench.pipeline.lengths import Length, in_model_units, parse_length
from wrapbench.pipeline.progress import reporting
from wrapbench.pipeline.settings import ALPHAS_PER_OFFSET, DEFAULT_ALPHA, WrapSettings

_TOLERANCES_PER_OFFSET = 10
_FINEST = 1e-6  # of the diagonal; the tessellation comes in float32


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
    limit = tolerance_for(None) if tolerance is None else _given(tolerance)
    with reporting(progress, progress_bar, "reading"):
        return read_as(path, None, limit)


def _given(tolerance: Length) -> Tolerance:
    parse_length(tolerance, "tolerance")

    def given(diagonal: float) -> float:
        length = in_model_units(tolerance, "tolerance", diagonal)
        if length < 0.999 * _FINEST * diagonal:  # the percentage below must pass, however it rounds
            raise refusal("tolerance", f"is {tolerance!r}. Use at least '{100 * _FINEST:g}%'.")
        return length

    return given


def tolerance_for(wrap: WrapSettings | None) -> Tolerance:
    """A fraction of that wrap's offset, or of the default one if that is less."""

    def tolerance(diagonal: float) -> float:
        offsets = [in_model_units(DEFAULT_ALPHA, "alpha", diagonal) / ALPHAS_PER_OFFSET]
        if wrap is not None and wrap.offset is not None:
            offsets.append(in_model_units(wrap.offset, "offset", diagonal))
        elif wrap is not None:
            alphas = [wrap.alpha, *(size.alpha for size in wrap.sizes or ())]
            offsets += [in_model_units(a, "alpha", diagonal) / ALPHAS_PER_OFFSET for a in alphas]
        return max(min(offsets) / _TOLERANCES_PER_OFFSET, _FINEST * diagonal)

    return tolerance
