"""`repair`."""

import math
from functools import partial

import numpy as np
import pyvista as pv

from wrapbench.checks.validity import is_solid
from wrapbench.errors import Words, WrapbenchError, counted, warn
from wrapbench.geometry.arrays import Floats, Ints, as_floats, unit_for
from wrapbench.geometry.lengths import Length, in_model_units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal
from wrapbench.io.arrays import add_array, add_fields, copy_rows, field
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.colours import colour_name, colours_of
from wrapbench.operations.base.attributes import align_normals, carry_cells, carry_points
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import RepairSettings
from wrapbench.operations.wrap import alpha_wrap
from wrapbench.repairing.pieces import Lengths, Origin, Piece, made
from wrapbench.repairing.stages import Repaired, repaired
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting
from wrapbench.wrapping.scene import require_resolvable

_THICKNESS = 1e-3  # of the diagonal
_TOLERANCE = 2.0**-20  # of the diagonal
_WRAP_ALPHA = 0.01  # of the diagonal of what is wrapped


def repair(
    source: Source,
    *,
    gap: Length | None = None,
    thickness: Length | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """A valid solid that holds all of `source`, and keeps its surface wherever that is sound.

    Cracks are stitched, holes filled, parts united and turned outward, and what bounds no volume
    is thickened. A valid solid comes back unchanged. The cell array `Origin` says how each face
    came about, and the field `Report` says in words what was done. Faces have their `SourceCellId`,
    patch and cell data, which a new face takes from the one that it was made for.

    Parameters
    ----------
    source
        A PyVista or VTK dataset or MultiBlock, a (points, faces) pair, or a path. Not changed.
    gap
        The width of the widest hole that is filled. A part with a wider one is thickened instead.
    thickness
        That of sheets, lines and points; by default 0.1% of the bounding-box diagonal.
    progress, progress_bar
        A function of (fraction, stage), which may raise to stop the work; a bar on the terminal.
    """
    settings = RepairSettings(gap, thickness)
    with reporting(progress, progress_bar, "checking") as tell:
        soup = as_soup(source)
        lengths, unit = _lengths(soup, settings)
        points, rows, first = soup.points / unit, soup.primitives, soup.first_face
        if valid := not first and is_solid(points, rows, tell.part(0, 0.1)):
            given = made(points, rows, np.arange(len(rows)), Origin.ORIGINAL)
            done = Repaired(given.welded().compacted())
        else:
            wrap = partial(_wrap, lengths.thickness)
            done = repaired(points, rows, first, lengths, wrap, tell.part(0.1, 0.97))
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
        areas = np.bincount(solid.origins, solid.areas, len(Origin))
        shares, thick = areas / areas.sum(), lengths.thickness * unit
        add_fields(
            result,
            Status="OK",
            OriginalShare=shares[Origin.ORIGINAL],
            FilledHoles=done.holes,
            WrappedParts=done.wrapped_parts,
            Thickness=thick,
            Report="Already a valid solid; its surface is unchanged."
            if valid
            else _report(done, shares, thick),
        )
    if done.wrapped_parts:
        warn(field(result, "Report"))
    return result


def summarize(mesh: pv.PolyData, soup: Soup, settings: RepairSettings, words: Words) -> Summary:
    facts = {
        "original_share": field(mesh, "OriginalShare"),
        "filled_holes": field(mesh, "FilledHoles"),
        "wrapped_parts": field(mesh, "WrappedParts"),
        "thickness": field(mesh, "Thickness"),
        "notes": [field(mesh, "Report")],
    }
    return Summary(field(mesh, "Report"), facts, scalars="Origin")


def _lengths(soup: Soup, settings: RepairSettings) -> tuple[Lengths, float]:
    """In a unit, a power of two, that keeps their high powers in range; and that unit."""
    gap, least = math.inf, 2.0**-32 * soup.magnitude
    if settings.gap is not None:
        gap = in_model_units(settings.gap, "gap", soup.diagonal, zero_allowed=True)
    thickness = max(_THICKNESS * (soup.diagonal or soup.magnitude or 1.0), least)
    if settings.thickness is not None:
        thickness = in_model_units(settings.thickness, "thickness", soup.diagonal)
        require_resolvable(soup, "thickness", thickness)
    size, magnitude = max(soup.diagonal, thickness), soup.magnitude + thickness
    tolerance = max(min(_TOLERANCE * size, thickness / 256), 2.0**-48 * magnitude)
    unit = unit_for(magnitude)
    points = soup.points / unit
    with np.errstate(over="ignore"):
        single = (
            np.array_equal(points, points.astype(np.float32)) and tolerance > 2.0**-22 * magnitude
        )
    return Lengths(size / unit, gap / unit, thickness / unit, tolerance / unit, single), unit


def _wrap(thickness: float, points: Floats, rows: Ints, progress: Progress) -> tuple[Floats, Ints]:
    size = float(np.linalg.norm(np.ptp(points[rows.ravel()], axis=0)))
    alpha = max(_WRAP_ALPHA * size, thickness)
    offset = max(thickness / 2, alpha / 100)
    share = progress.part(0, 0.9).as_callback
    skin = alpha_wrap((points, rows), alpha=alpha, offset=offset, sharp=False, progress=share)
    points, faces = as_floats(skin.points), skin.regular_faces
    if not is_solid(points, faces, progress.part(0.9, 1)):
        raise WrapbenchError("The wrap of a part is no valid solid. Please report this input.")
    return points, faces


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


def _report(done: Repaired, shares: Floats, thickness: float) -> str:
    def percent(origin: Origin) -> str:
        return "under 0.1%" if shares[origin] < 1e-3 else f"{shares[origin]:.1%}"

    holes, parts = done.holes, done.wrapped_parts
    steps = {
        Origin.FILLED: f"Filled {counted(holes, 'hole')}",
        Origin.THICKENED: f"Gave what bounds no volume a thickness of {thickness:.4g}",
        Origin.WRAPPED: f"Wrapped {counted(parts, 'whole part')}, as a last resort"
        if parts
        else "Wrapped the spots where the surface touched itself",
    }
    kept = math.floor(1000 * shares[Origin.ORIGINAL] + 1e-9) / 10
    return " ".join(
        [
            f"Made a valid solid; {kept:g}% of its surface is original.",
            *(f"{words} ({percent(origin)})." for origin, words in steps.items() if shares[origin]),
        ]
    )
