"""`sanitize`."""

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, Words
from wrapbench.geometry.lengths import Length, in_model_units
from wrapbench.geometry.weld import compact
from wrapbench.io.arrays import add_fields, copy_rows, field
from wrapbench.io.cells import Cells, checked_cells, poly_mesh
from wrapbench.operations.base.attributes import align_normals, carry_cells
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import SanitizeSettings
from wrapbench.repairing.sanitizing import sanitize_faces, weld_targets
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.progress import Callback
from wrapbench.runtime.reporting import reporting

CHANGES = {
    "WeldedPoints": "points welded",
    "UnusedPoints": "unused points dropped",
    "DegenerateFaces": "faces without area dropped",
    "SplitFaces": "faces added to close their gaps",
    "DuplicateFaces": "duplicate faces dropped",
    "FlippedFaces": "faces flipped",
}


def sanitize(
    mesh: Source,
    *,
    tolerance: Length = 0,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """Weld points within `tolerance`, drop degenerate and duplicate faces, and orient each part.

    A closed surface stays closed. Polygons become triangles; lines, vertices and arrays are kept.
    The field data counts what was done: `WeldedPoints`, `UnusedPoints`, `DegenerateFaces`,
    `SplitFaces`, `DuplicateFaces` and `FlippedFaces`.
    """
    with reporting(progress, progress_bar, "sanitizing") as tell:
        soup = as_soup(mesh)
        tolerance = in_model_units(tolerance, "tolerance", soup.diagonal, zero_allowed=True)
        targets, first = weld_targets(soup.points, tolerance, tell.part(0, 0.3)), soup.first_face
        done = sanitize_faces(soup.points, targets[soup.primitives[first:]], tell.part(0.3, 0.9))
        if not first and not len(done.faces):
            remedy = "Use a smaller `tolerance`." if tolerance else "`alpha_wrap` can enclose them."
            raise InputError(
                f"No face has area at a tolerance of {tolerance:g}. {remedy}",
                setting="tolerance" if tolerance else None,
            )

        verts, lines = (_without_empty(cells) for cells in checked_cells(soup.mesh)[:2])
        ends = [targets[verts.connectivity], targets[lines.connectivity], done.faces.ravel()]
        used, indices = compact(len(targets), np.concatenate(ends))
        check_cancelled()
        in_verts, in_lines, in_faces = np.split(
            indices, np.cumsum([len(part) for part in ends[:2]])
        )
        result = poly_mesh(
            soup.points[used],
            verts=verts._replace(connectivity=in_verts),
            lines=lines._replace(connectivity=in_lines),
            polys=Cells.of_rows(in_faces.reshape(-1, 3)),
        )
        copy_rows(soup.mesh.GetPointData(), result.GetPointData(), used)
        check_cancelled()
        loose = np.unique(soup.cells[:first], return_index=True)[1]
        carry_cells(soup, result, np.concatenate([loose, first + done.origins]))
        check_cancelled()
        if done.flipped:
            align_normals(result, in_faces.reshape(-1, 3))
        distinct = int((targets == np.arange(len(targets))).sum())
        add_fields(
            result,
            WeldedPoints=len(targets) - distinct,
            UnusedPoints=distinct - len(used),
            DegenerateFaces=done.degenerate,
            SplitFaces=done.split,
            DuplicateFaces=done.duplicates,
            FlippedFaces=done.flipped,
        )
        return result


def summarize(mesh: pv.PolyData, soup: Soup, settings: SanitizeSettings, words: Words) -> Summary:
    length = in_model_units(settings.tolerance, "tolerance", soup.diagonal, zero_allowed=True)
    changes = {name: field(mesh, name) for name in CHANGES}
    done = ", ".join(f"{count:,} {CHANGES[name]}" for name, count in changes.items() if count)
    text = f"Sanitized at a tolerance of {soup.describe(length)}: {done or 'nothing to mend'}."
    return Summary(text, {"tolerance": length, "changes": changes})


def _without_empty(cells: Cells) -> Cells:
    return cells._replace(offsets=np.unique(cells.offsets))
