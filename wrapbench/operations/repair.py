"""`repair`."""

import math
from functools import cache

import numpy as np
import pyvista as pv

from wrapbench.checks.validity import is_solid
from wrapbench.errors import Words, WrapbenchError, warn, worded
from wrapbench.geometry.arrays import Floats, Ints, as_floats, unit_for
from wrapbench.geometry.lengths import Length, in_model_units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal
from wrapbench.io.arrays import add_array, add_fields, copy_rows, field
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.colours import colour_name, colours_of
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.operations.base.attributes import align_normals, carry_cells, carry_points
from wrapbench.operations.base.caps import CAP, as_patches, cap_lines, cap_list, ranked
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import RepairSettings
from wrapbench.operations.repair_report import (
    DOUBTS,
    add_report,
    doubts_about,
    sealed_wrap,
    void_list,
)
from wrapbench.operations.wrap import alpha_wrap
from wrapbench.repairing.capping.caps import widths_of
from wrapbench.repairing.pieces import Lengths, Origin, Piece, made
from wrapbench.repairing.stages import Repaired, repaired
from wrapbench.repairing.voids import measured
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting
from wrapbench.wrapping.scene import require_resolvable

_WRAP_ALPHA = 0.01  # of the diagonal of what is wrapped


def repair(
    source: Source,
    *,
    gap: Length | None = None,
    thickness: Length | None = None,
    crack: Length | None = None,
    voids: str = "keep",
    name_caps: bool = False,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """A valid solid that holds all of `source`, and keeps its surface wherever that is sound.

    Cracks are zipped, holes filled, parts united and turned outward, and what bounds no volume
    is thickened. A valid solid comes back unchanged. The cell array `Origin` says how each face
    came about, `CapId` which hole it fills, and the field `Report` says in words what was done.
    Faces have their `SourceCellId`, patch and cell data, which a new face takes from the one that
    it was made for. A warning says if the result is plainly not the part.

    Parameters
    ----------
    source
        A PyVista or VTK dataset or MultiBlock, a (points, faces) pair, or a path. Not changed.
    gap
        The width of the widest hole that is filled. A part with a wider one is thickened, and one
        with none is closed even if it looks like a sheet.
    thickness
        That of sheets, lines and points; by default 0.1% of the size of their part.
    crack
        The widest crack, missing strip or clearance of a fit that is closed. By default each is
        judged by its shape.
    voids
        "keep", or "fill" to make every void solid.
    name_caps
        Make the filled holes the patches `cap_1`, `cap_2`, ..., from the largest.
    progress, progress_bar
        A function of (fraction, stage), which may raise to stop the work; a bar on the terminal.
    """
    settings = RepairSettings(gap, thickness, crack, voids, name_caps)
    with reporting(progress, progress_bar, "checking") as tell:
        soup = as_soup(source)
        lengths, unit = _lengths(soup, settings)
        points, rows, first = soup.points / unit, soup.primitives, soup.first_face
        given = made(points, rows, np.arange(len(rows)), Origin.ORIGINAL).welded()
        sealed = cache(lambda: sealed_wrap(soup, unit))
        valid = not first and is_solid(points, rows, tell.part(0, 0.1))
        if valid := valid and not (lengths.fill_voids and len(measured(given))):
            done = Repaired(given.compacted(), (lengths.thickness,))
        else:
            done = repaired(points, rows, first, lengths, _wrap, sealed, tell.part(0.1, 0.95))
            order = np.lexsort((done.solid.sources, done.solid.origins))
            done = done._replace(solid=done.solid.only(order).compacted())
        solid = done.solid
        result = triangle_mesh(solid.points * unit, solid.faces)
        carry_cells(soup, result, solid.sources)
        if soup.mesh.GetPointData().GetNumberOfArrays():
            carry_points(soup, result, _homes(points, rows, solid), solid.points * unit)
            _keep_flat_colours(soup, result, solid)
        align_normals(result, solid.faces)
        add_array(result.GetCellData(), "Origin", solid.origins)
        _label_caps(result, solid, unit, settings.name_caps)
        add_report(result, soup, given, done, unit, valid)
        doubts = doubts_about(result, soup, settings, sealed, unit)
    for doubt in doubts:
        warn(doubt)
    return result


def summarize(mesh: pv.PolyData, soup: Soup, settings: RepairSettings, words: Words) -> Summary:
    doubts = [worded(doubt, words) for doubt in str(field(mesh, DOUBTS, "")).splitlines()]
    caps, report = cap_list(mesh), field(mesh, "Report")
    facts = {
        "original_share": field(mesh, "OriginalShare"),
        "filled_holes": field(mesh, "FilledHoles"),
        "wrapped_parts": field(mesh, "WrappedParts"),
        "thickness": field(mesh, "Thickness"),
        "crack": field(mesh, "Crack"),
        "kept_voids": void_list(mesh, "Kept"),
        "filled_voids": void_list(mesh, "Filled"),
        "caps": caps,
        "doubts": doubts,
        "notes": [report, *doubts],
    }
    lines = cap_lines(caps, soup.diagonal) if settings.name_caps else []
    return Summary("\n".join([report, *lines]), facts, doubts=doubts, scalars="Origin")


def _lengths(soup: Soup, settings: RepairSettings) -> tuple[Lengths, float]:
    """In a unit, a power of two, that keeps their high powers in range; and that unit."""
    gap, crack, thickness = (
        None if own is None else in_model_units(own, name, soup.diagonal, zero_allowed=zero)
        for name, zero in (("gap", True), ("crack", True), ("thickness", False))
        for own in [getattr(settings, name)]
    )
    if thickness is not None:
        require_resolvable(soup, "thickness", thickness)
    unit = unit_for(soup.magnitude + (thickness or 0))
    points = soup.points / unit
    with np.errstate(over="ignore"):
        is_single = np.array_equal(points, points.astype(np.float32))
    return Lengths(
        diagonal=soup.diagonal / unit,
        magnitude=soup.magnitude / unit,
        is_single=is_single,
        gap=math.inf if gap is None else gap / unit,
        crack=crack and crack / unit,
        wanted_thickness=thickness and thickness / unit,
        fill_voids=settings.voids == "fill",
    ), unit


def _wrap(points: Floats, rows: Ints, thickness: float, progress: Progress) -> tuple[Floats, Ints]:
    size = float(np.linalg.norm(np.ptp(points[rows.ravel()], axis=0)))
    alpha = max(_WRAP_ALPHA * size, thickness)
    offset = max(thickness / 2, alpha / 100)
    share = progress.part(0, 0.9).as_callback
    skin = alpha_wrap((points, rows), alpha=alpha, offset=offset, sharp=False, progress=share)
    points, faces = as_floats(skin.points), skin.regular_faces
    if not is_solid(points, faces, progress.part(0.9, 1)):
        raise WrapbenchError("The wrap of a part is no valid solid. Please report this input.")
    return points, faces


def _label_caps(result: pv.PolyData, solid: Piece, unit: float, named: bool) -> None:
    numbers = solid.caps * (solid.origins == Origin.FILLED)
    widths = widths_of(solid.only(numbers > 0), numbers.max())
    ids, facts = ranked(numbers, widths * unit, solid.points * unit, solid.faces)
    add_array(result.GetCellData(), CAP, ids)
    add_fields(result, **facts)
    if named and ids.any():
        set_patches(result, *as_patches(ids, patch_ids(result), patch_names(result)))


def _homes(points: Floats, rows: Ints, solid: Piece) -> Ints:
    """For each point of the solid, the three given points that its data is taken from."""
    corners = np.empty((len(solid.points), 3), np.int64)
    corners[solid.faces[::-1]] = rows[solid.sources[::-1], None]  # original faces come first
    new = np.setdiff1d(solid.faces, solid.faces[solid.origins == Origin.ORIGINAL])
    if len(new):
        corners[new] = rows[find_nearest(build_tree(points, rows), solid.points[new]).faces]
    same = first_equal(np.concatenate([points, solid.points]))[len(points) :]
    is_given = (points[corners] == solid.points[:, None]).all(axis=2)
    own = np.where(
        is_given.any(axis=1), corners[np.arange(len(same)), is_given.argmax(axis=1)], same
    )
    corners[own < len(points)] = own[own < len(points), None]
    return corners


def _keep_flat_colours(soup: Soup, result: pv.PolyData, solid: Piece) -> None:
    """Where faces of one colour each have come to share points, the colours go onto the faces."""
    given, blended = colours_of(soup.mesh), colours_of(result)
    if given is None or blended is None:
        return
    corners = given[soup.primitives[solid.sources]]
    if (corners != corners[:, :1]).any() or np.array_equal(corners, blended[solid.faces]):
        return
    name = colour_name(soup.mesh.GetPointData())
    assert name is not None
    result.GetPointData().RemoveArray(name)
    firsts = soup.primitives[solid.sources, 0]
    copy_rows(soup.mesh.GetPointData(), result.GetCellData(), firsts, frozenset([name]))
