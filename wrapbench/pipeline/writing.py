"""`write`."""

from typing import Any

from wrapbench.geometry.progress import Callback
from wrapbench.io import writing
from wrapbench.io.paths import PathLike
from wrapbench.pipeline.progress import reporting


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
