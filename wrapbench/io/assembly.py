"""What the readers share once a file is parsed: building the mesh, naming its parts, counting."""

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.cells import Cells, one_vertex_each, poly_mesh
from wrapbench.io.patches import set_patches
from wrapbench.io.text.decoding import TRUNCATED, Warn
from wrapbench.io.text.names import unescape
from wrapbench.runtime.cancellation import check_cancelled

_UNNAMED = "default"
_WILDEST_MISCOUNT = 10


def assemble(points: Floats, **cells: Cells) -> pv.PolyData:
    """As `poly_mesh`, but points without any cells become vertices."""
    if not len(points):
        raise InputError("the file holds no points or faces.")
    if not any(kind.n_cells for kind in cells.values()):
        cells = {"verts": one_vertex_each(len(points))}
    return poly_mesh(points, **cells)


def name_sections(mesh: pv.PolyData, sections: Ints, titles: list[bytes], warn: Warn) -> None:
    """Make patches of a file's solids or groups. Cell i lies in the one at `sections[i]`.

    Sections with one title are one patch, empty ones are dropped, and if none has a title there
    are no patches.
    """
    used = np.flatnonzero(np.bincount(sections)).tolist()
    if not any(titles[section] for section in used):
        return
    names: dict[str, int] = {}
    ids = np.zeros(len(titles), np.int32)
    for section in used:
        name = unescape(titles[section], warn) if titles[section] else _UNNAMED
        ids[section] = names.setdefault(name, len(names))
    set_patches(mesh, ids[sections], list(names))


def judge_face_count(declared: int, faces: Cells, warn: Warn) -> None:
    """Accept a wrong count in a header, unless faces are missing from the file.

    A file that ends early between two faces is told from a miscount by its open edges.
    """
    held = faces.n_cells
    if declared > held and (declared > _WILDEST_MISCOUNT * held or not is_closed(faces)):
        raise InputError(
            f"the header declares {declared:,} faces, but the file holds {held:,}. {TRUNCATED}"
        )
    if declared not in (0, held):
        warn(f"the header declares {declared:,} faces, but the file holds {held:,}; read those.")


def is_closed(faces: Cells) -> bool:
    tails = faces.connectivity.astype(np.int64)
    heads = np.roll(tails, -1)
    filled = faces.sizes > 0
    heads[faces.offsets[1:][filled] - 1] = tails[faces.offsets[:-1][filled]]
    check_cancelled()
    return np.array_equal(np.sort(tails << 32 | heads), np.sort(heads << 32 | tails))
