"""`resolve_self_intersections`."""

import numpy as np
import pyvista as pv

from wrapbench.checks.validity import Defects, find_defects
from wrapbench.errors import InputError, Words, counted, warn, worded
from wrapbench.geometry.arrays import Floats, Ints, unit_for
from wrapbench.geometry.topology import Edges, closed_groups, edges_of, face_components
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.layers import parallel
from wrapbench.intersections.outer import overhangs
from wrapbench.intersections.parts import clusters_of, parts_of
from wrapbench.intersections.resolution import Resolved, in_closed_parts, resolve
from wrapbench.io.arrays import add_fields, field
from wrapbench.io.cells import triangle_mesh
from wrapbench.operations.base.attributes import align_normals, carry_cells, carry_points
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.registry import ResolveSettings
from wrapbench.repairing.orientation import outward_flips
from wrapbench.repairing.sanitizing import sanitize_faces
from wrapbench.runtime.progress import Callback
from wrapbench.runtime.reporting import reporting


def resolve_self_intersections(
    mesh: Source,
    *,
    mode: str = "solid",
    keep_cavities: bool = False,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """The same surface as triangles that meet only in shared vertices and edges.

    Mode "cut" splits the faces where they meet, and keeps a coplanar overlap once. Mode "solid"
    then keeps only the outer surface, facing outward, and with `keep_cavities` the walls of voids.
    Faces have their `SourceCellId` and cell data; point data is interpolated. Vertex and line
    cells are dropped. If intersections are left, `Status` is NOT_CONVERGED, with a warning.
    A result of mode "solid" that is no valid solid gives a warning too. Its fields `FilledVoids`
    and `DroppedSheets` count what is gone, other than buried faces.
    """
    ResolveSettings(mode, keep_cavities)
    with reporting(progress, progress_bar, "preparing") as tell:
        soup = as_soup(mesh).faces_only("resolve")
        faces = given = first_equal(soup.points).take(soup.primitives)
        found = find_pairs(soup.points, given, tell.part(0, 0.1, "finding intersections"))
        origins: Ints = np.arange(len(faces))
        edges = edges_of(faces)
        if mode == "solid":
            faces, origins = _oriented(soup.points, faces, edges, found, keep_cavities)
        known = found if np.array_equal(faces, given) else None
        done = resolve(
            soup.points,
            faces,
            known,
            mode == "solid",
            keep_cavities,
            tell.part(0.1, 0.9),
            edges=edges,
        )
        if not len(done.faces):
            raise InputError("No face of the mesh has area. `alpha_wrap` can enclose such input.")

        used, faces = compact(len(done.points), done.faces)
        points = done.points.take(used, axis=0)
        origins, aside = origins[done.origins], origins[done.two_sided]
        result = triangle_mesh(points, faces)
        carry_cells(soup, result, origins)
        if soup.mesh.GetPointData().GetNumberOfArrays():
            homes = np.empty(len(used), np.int64)
            homes[faces] = origins[:, None]
            corners = soup.primitives[homes]
            is_given = used < len(soup.points)
            corners[is_given] = used[is_given, None]
            carry_points(soup, result, corners, points)
        left, flaws = len(done.left.faces) + len(done.left.flat), ""
        status = "NOT_CONVERGED" if left else "OK"
        add_fields(result, Status=status, IntersectingPairs=len(found.faces), RemainingPairs=left)
        if mode == "solid":
            align_normals(result, faces)
            sheets = _dropped_sheets(soup, given, _gone(soup, given, found, origins, aside), done)
            add_fields(result, FilledVoids=done.filled_voids, DroppedSheets=sheets)
            flaws = _flaws(find_defects(points, faces, tell.part(0.9, 1, "checking"), done.left))
    if left:
        warn(
            f"{left:,} self-intersections are left, as rounding kept making new ones. "
            "`alpha_wrap` gives a surface without any."
        )
    if flaws:
        warn(f"The result is no valid solid. {flaws} `alpha_wrap` gives a valid one.")
    return result


def summarize(mesh: pv.PolyData, soup: Soup, settings: ResolveSettings, words: Words) -> Summary:
    pairs, left = field(mesh, "IntersectingPairs"), field(mesh, "RemainingPairs")
    facts = {"mode": settings.mode, "pairs": pairs, "pairs_left": left}
    facts["filled_voids"] = field(mesh, "FilledVoids", 0)
    facts["dropped_sheets"] = field(mesh, "DroppedSheets", 0)
    text = f"Resolved in mode {settings.mode}: {pairs:,} intersecting pairs before, {left:,} after."
    only = "intersection_free" if settings.mode == "cut" else ""  # which keeps its inner walls
    return Summary(text, facts, describe_losses(mesh, words), ok=not left, only=only)


def describe_losses(resolved: pv.PolyData, words: Words) -> list[str]:
    """What a result of mode "solid" has dropped, in words."""
    voids, sheets = (field(resolved, name, 0) for name in ("FilledVoids", "DroppedSheets"))
    notes = [
        f"Filled {counted(voids, 'void')}; `keep_cavities` keeps voids.",
        f"Dropped {counted(sheets, 'sheet')} that stuck out of a solid; "
        "`alpha_wrap` encloses sheets.",
    ]
    return [
        worded(note, words) for note, count in zip(notes, (voids, sheets), strict=True) if count
    ]


def _oriented(
    points: Floats, faces: Ints, edges: Edges, found: Pairs, with_voids: bool
) -> tuple[Ints, Ints]:
    """Faces whose winding number tells what is solid, and the given face that each comes from."""
    closed, faces = np.ones(len(faces), np.bool_), faces.copy()
    if edges.valences.max() > 2 or edges.balances().any():
        closed = closed_groups(edges, clusters_of(faces, found.faces))
    # Where a part that is inside out crosses another, the two would cancel and leave a false void.
    if with_voids and len(met := found.faces[closed[found.faces].all(axis=1)]):
        solids, parts = faces[closed], face_components(edges, manifold_only=True)[1]
        flips = outward_flips(points, solids) & np.isin(parts[closed], parts[met])
        solids[flips] = solids[flips, ::-1]
        faces[closed] = solids if in_closed_parts(solids).all() else faces[closed]
    rest = np.flatnonzero(~closed)
    if not len(rest) or not len((mended := sanitize_faces(points, faces[rest])).faces):
        return faces, np.arange(len(faces))
    origins = np.concatenate([np.flatnonzero(closed), rest[mended.origins]])
    return np.concatenate([faces[closed], mended.faces]), origins


def _gone(soup: Soup, faces: Ints, found: Pairs, origins: Ints, aside: Ints) -> Ints:
    """The faces that are not in the result, and were set `aside` or met one that is parallel."""
    gone = np.ones(len(faces), np.bool_)
    gone[origins] = False
    pairs = found.faces[gone[found.faces[:, 0]] | gone[found.faces[:, 1]]]
    if not len(pairs):
        return aside
    doubled = parallel(soup.points / unit_for(soup.magnitude), faces, pairs).ravel()
    return np.union1d(doubled[gone[doubled]], aside)


def _dropped_sheets(soup: Soup, faces: Ints, gone: Ints, done: Resolved) -> int:
    """A sheet has two sides, which meet. So it is among the faces that met, and are `gone`."""
    if not len(gone):
        return 0
    unit = unit_for(soup.magnitude)
    points = soup.points / unit
    lengths = overhangs(points, faces[gone], (done.points / unit, done.faces))
    if not lengths.any():
        return 0
    out = lengths > 8 * parts_of(points, faces, unit).leeways[gone]
    return face_components(edges_of(faces[gone[out]]))[0]


def _flaws(found: Defects) -> str:
    causes = {
        "The input is open, so its inside was estimated, and it is still open": (
            len(found.open_edges[0]),
            "open edge",
        ),
        "Solids or sheets meet along a line": (
            len(found.non_manifold_edges[0]),
            "non-manifold edge",
        ),
        "Solids or sheets meet at a point": (len(found.pinched_vertices), "non-manifold point"),
        "Neighbours face opposite ways": (len(found.clashing_edges[0]), "edge"),
        "There is no solid behind some faces": (found.inward_parts, "part"),
    }
    return " ".join(f"{why}: {counted(n, what)}." for why, (n, what) in causes.items() if n)
