"""`check`: is this mesh a valid solid?"""

import numpy as np

from wrapbench.geometry.measures import areas_and_least_angles
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.progress import Callback, Progress
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints, unit_for
from wrapbench.geometry.weld import compact
from wrapbench.pipeline.attributes import field
from wrapbench.pipeline.report import CheckReport, Distances, Verdict
from wrapbench.pipeline.reporting import reporting
from wrapbench.pipeline.sources import Soup, Source, as_soup
from wrapbench.surface.enclosure import misplaced
from wrapbench.surface.validity import find_defects


def check(
    mesh: Source,
    *,
    encloses: Source | None = None,
    avoids: Source | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> CheckReport:
    """Judge, with exact arithmetic, whether `mesh` is a valid solid.

    Points with equal coordinates are one vertex. Vertex and line cells are ignored. With
    `encloses`, also judge whether that geometry lies strictly inside, and measure how far away.
    `avoids` is the same for geometry that must lie strictly outside, as it does of a seeded wrap.
    """
    with reporting(progress, progress_bar, "checking") as tell:
        soup = as_soup(mesh).faces_only("check")
        content = None if encloses is None else as_soup(encloses)
        obstacle = None if avoids is None else as_soup(avoids)
        other = content or obstacle
        found = find_defects(soup.points, soup.primitives, tell.part(0, 0.5 if other else 0.9))
        areas, angles = areas_and_least_angles(soup.points, soup.primitives)

        def of_faces(faces: Ints, fault: str, count: int | None = None) -> Verdict:
            ids = np.unique(soup.cell_ids(faces))
            return Verdict(len(ids) if count is None else count, fault, ids)

        def of_edges(fault: str, edges: Ints, faces: Ints) -> Verdict:
            return Verdict(len(edges), fault, np.unique(soup.cell_ids(faces)), edges=edges)

        rest, flat = tell.part(0.5, 1, "checking the enclosure"), found.pairs.flat
        enclosure = _placement(soup, flat, content, True, rest.part(0, 0.6)) if content else None
        clearance = _placement(soup, flat, obstacle, False, rest.part(0, 0.6)) if obstacle else None
        distances = _distances(soup, other, rest.part(0.6, 1)) if other else None
        loops = f"{found.boundary_loops:,} loop{'s' * (found.boundary_loops != 1)}"
        cell_pairs = np.unique(np.sort(soup.cell_ids(found.pairs.faces), axis=1), axis=0)
        pinched = found.pinched_vertices
        return CheckReport(
            closed=of_edges(f"open edge(s) in {loops}", *found.open_edges),
            manifold_edges=of_edges("edge(s) with more than two faces", *found.crowded_edges),
            manifold_vertices=Verdict(len(pinched), "pinch point(s)", pinched, "point"),
            consistent=of_edges("edge(s) between opposed faces", *found.clashing_edges),
            outward=of_faces(found.inward_faces, "part(s) facing into solid", found.inward_parts),
            nondegenerate=of_faces(found.pairs.flat, "face(s) without area"),
            no_duplicates=of_faces(found.duplicate_faces, "repeated face(s)"),
            intersection_free=of_faces(found.pairs.faces, "pair(s) of faces", len(cell_pairs)),
            encloses=enclosure,
            avoids=clearance,
            distances=distances,
            n_faces=len(areas),
            boundary_loops=found.boundary_loops,
            components=found.parts,
            genus=found.genus,
            volume=found.volume,
            area=float(areas.sum()),
            min_angle=float(angles.min()),
            mean_min_angle=float(angles.mean()),
        )


def check_wrap(wrap: Source, source: Source, progress: Callback | None = None) -> CheckReport:
    """`check` with the input on the side that it belongs on."""
    solid = as_soup(wrap)
    if field(solid.mesh, "Seeds") is None:
        return check(solid, encloses=source, progress=progress)
    return check(solid, avoids=source, progress=progress)


def _placement(solid: Soup, flat: Ints, content: Soup, inside: bool, progress: Progress) -> Verdict:
    faces, faulty = np.delete(solid.primitives, flat, axis=0), np.arange(len(content.primitives))
    if len(faces):
        trees = build_tree(solid.points, faces), build_tree(content.points, content.primitives)
        faulty = np.flatnonzero(misplaced(*trees, inside, progress))
    ids = np.unique(content.cell_ids(faulty))
    side = "outside" if inside else "inside"
    return Verdict(len(ids), f"input cell(s) touching or {side}", ids, "input cell")


def _distances(solid: Soup, content: Soup, progress: Progress) -> Distances:
    unit = unit_for(max(solid.magnitude, content.magnitude))
    tree = build_tree(content.points / unit, content.primitives)
    used, faces = compact(len(solid.points), solid.primitives)
    points: Floats = solid.points[used] / unit
    of_points = find_nearest(tree, points, progress=progress.part(0, 0.4))
    centres = points[faces].mean(axis=1)
    of_faces = find_nearest(tree, centres, of_points.faces[faces[:, 0]], progress.part(0.4, 1))
    areas = areas_and_least_angles(points, faces)[0] + 1e-300
    at_points, at_faces = of_points.distances * unit, of_faces.distances * unit
    least, most = min(at_points.min(), at_faces.min()), max(at_points.max(), at_faces.max())
    mean = np.average(of_faces.distances, weights=areas) * unit
    return Distances(float(least), float(mean), float(most), at_faces)
