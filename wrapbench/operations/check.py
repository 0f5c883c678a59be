"""`check`: is this mesh a valid solid?"""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wrapbench.checks.enclosure import misplaced
from wrapbench.checks.validity import find_defects
from wrapbench.errors import Words
from wrapbench.geometry.arrays import Floats, Ints, unit_for
from wrapbench.geometry.measures import areas_and_least_angles
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.arrays import field
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.units import symbol, units_of
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.wrap_steps.notes import doubts_about
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting

_IDS_IN_TEXT = 5


@dataclass(frozen=True, eq=False)
class Verdict:
    """One property of a mesh. True if it holds."""

    count: int  # the faults, each one `fault`
    fault: str
    ids: Ints  # of the cells, points or input cells at fault, as `id_kind` says
    id_kind: str = "cell"
    edges: Ints = dataclasses.field(default_factory=lambda: np.empty((0, 2), np.int64))  # point ids

    @property
    def ok(self) -> bool:
        return self.count == 0

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return "yes"
        shown = ", ".join(map(str, self.ids[:_IDS_IN_TEXT].tolist()))
        more = ", ..." if len(self.ids) > _IDS_IN_TEXT else ""
        faults = self.fault.replace("(s)", "" if self.count == 1 else "s")
        where = f"{self.id_kind}{'s' * (len(self.ids) > 1)} {shown}{more}"
        return f"NO: {self.count:,} {faults} ({where})"


class Distances(NamedTuple):
    """From a wrap to its input, measured at the wrap's vertices and face centres."""

    min: float
    mean: float  # over the area, from the face centres
    max: float
    at_faces: Floats  # from the centre of each triangle


TITLES = {
    "closed": "closed",
    "manifold_edges": "manifold edges",
    "manifold_vertices": "manifold vertices",
    "consistent": "consistently oriented",
    "outward": "facing outward",
    "nondegenerate": "all faces have area",
    "no_duplicates": "no duplicate faces",
    "intersection_free": "no self-intersections",
    "encloses": "strictly encloses input",
    "avoids": "clear of input",
}


_ONLY_PLACED = ["encloses"], ["avoids"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CheckReport:
    """Whether a mesh is a valid solid, and if not, why. True if it is."""

    closed: Verdict
    manifold_edges: Verdict
    manifold_vertices: Verdict
    consistent: Verdict
    outward: Verdict  # judged for the parts that are closed and consistent
    nondegenerate: Verdict
    no_duplicates: Verdict
    intersection_free: Verdict
    encloses: Verdict | None  # None unless asked for
    avoids: Verdict | None  # likewise
    distances: Distances | None
    n_faces: int  # triangles
    boundary_loops: int
    components: int
    genus: int | None  # None unless manifold and consistent
    volume: float | None  # None unless closed and consistent
    area: float
    min_angle: float  # degrees
    mean_min_angle: float  # the mean of each triangle's smallest angle
    notes: tuple[str, ...] = ()  # why a valid wrap may not be what was meant
    units: str | None = None  # those that the mesh declares

    @property
    def verdicts(self) -> dict[str, Verdict]:
        return {name: found for name in TITLES if (found := getattr(self, name)) is not None}

    @property
    def ok(self) -> bool:
        return all(self.verdicts.values())

    def __bool__(self) -> bool:
        return self.ok

    def rows(self) -> list[tuple[str, Verdict]]:
        """Each verdict with its title."""
        return [(TITLES[name], verdict) for name, verdict in self.verdicts.items()]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        verdicts = {
            name: {"ok": v.ok, "count": v.count, "id_kind": v.id_kind, "ids": v.ids.tolist()}
            for name, v in self.verdicts.items()
        }
        figures = "n_faces boundary_loops components genus volume area min_angle mean_min_angle"
        values = {name: getattr(self, name) for name in figures.split()}
        values = {
            name: None if value in (np.inf, -np.inf) else value for name, value in values.items()
        }
        if self.distances is not None:
            values["distances"] = dict(zip(("min", "mean", "max"), self.distances, strict=False))
        values["units"] = self.units
        return {"ok": self.ok, "verdicts": verdicts, **values, "notes": list(self.notes)}

    def __str__(self) -> str:
        rows = [(title, str(verdict)) for title, verdict in self.rows()]
        shape = (
            f"{self.n_faces:,} triangles in {self.components:,} part{'s' * (self.components != 1)}"
        )
        shape += "" if self.genus is None else f", genus {self.genus:,}"
        unit = symbol(self.units)
        length, area, volume = (f" {unit}{power}" if unit else "" for power in ("", "^2", "^3"))
        size = f"area {self.area:.6g}{area}" + (
            "" if self.volume is None else f", volume {self.volume:.6g}{volume}"
        )
        angles = f"{self.min_angle:.3g} degrees at worst, {self.mean_min_angle:.3g} on average"
        rows += [("surface", shape), ("size", size), ("smallest angle", angles)]
        if (gap := self.distances) is not None:
            span = f"{gap.min:.4g} to {gap.max:.4g}{length}, mean {gap.mean:.4g}{length}"
            rows.append(("distance to input", span))
        title = "Valid solid" if self.ok else "NOT a valid solid"
        if [name for name, verdict in self.verdicts.items() if not verdict] in _ONLY_PLACED:
            title = "NOT valid: the solid is sound, but the input is not strictly on its side of it"
        lines = [f"  {name:<24} {value}" for name, value in rows]
        return "\n".join([title, *lines, *(f"Note: {note}" for note in self.notes)])

    __repr__ = __str__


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
    For a wrap that still has its field data, the report's `notes` say if it is plainly not what was
    meant, and which setting to try.
    """
    return checked(mesh, encloses, avoids, {}, progress, progress_bar)


def checked(
    mesh: Source,
    encloses: Source | None,
    avoids: Source | None,
    words: Words | None,
    progress: Callback | None,
    progress_bar: bool = False,
) -> CheckReport:
    """`check`, with notes in a front end's `words`, or none."""
    with reporting(progress, progress_bar, "checking") as tell:
        soup = as_soup(mesh).faces_only("check")
        content = None if encloses is None else as_soup(encloses)
        obstacle = None if avoids is None else as_soup(avoids)
        other = content or obstacle
        share = tell.part(0, 0.5 if other else 0.9)
        found = find_defects(soup.points, soup.primitives, share, measured=True)
        areas, angles = areas_and_least_angles(soup.points, soup.primitives)
        check_cancelled()

        def of_faces(faces: Ints, fault: str, count: int | None = None) -> Verdict:
            ids = np.unique(soup.cell_ids(faces))
            return Verdict(len(ids) if count is None else count, fault, ids)

        def of_edges(fault: str, edges: Ints, faces: Ints) -> Verdict:
            return Verdict(len(edges), fault, np.unique(soup.cell_ids(faces)), edges=edges)

        rest, flat = tell.part(0.5, 1, "checking the enclosure"), found.pairs.flat
        enclosure = _placement(soup, flat, content, True, rest.part(0, 0.6)) if content else None
        clearance = _placement(soup, flat, obstacle, False, rest.part(0, 0.6)) if obstacle else None
        distances = _distances(soup, areas, other, rest.part(0.6, 1)) if other else None
        loops = f"{found.boundary_loops:,} loop{'s' * (found.boundary_loops != 1)}"
        cell_pairs = np.unique(np.sort(soup.cell_ids(found.pairs.faces), axis=1), axis=0)
        pinched = found.pinched_vertices
        report = CheckReport(
            closed=of_edges(f"open edge(s) in {loops}", *found.open_edges),
            manifold_edges=of_edges("edge(s) with more than two faces", *found.non_manifold_edges),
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
            units=units_of(soup.mesh),
        )
        sizes = [field(soup.mesh, name) for name in ("Alpha", "Offset")]
        is_wrap = all(isinstance(size, float) and 0 < size < np.inf for size in sizes)
        if not (report and is_wrap) or content is None or words is None:
            return report
        used, faces = compact(len(soup.points), first_equal(soup.points)[soup.primitives])
        wrap = triangle_mesh(soup.points[used], faces)
        wrap.GetFieldData().ShallowCopy(soup.mesh.GetFieldData())
        notes = doubts_about(wrap, content, words, tell.part(1, 1)).notes
        return dataclasses.replace(report, notes=tuple(notes))


def check_wrap(wrap: Source, source: Source, progress: Callback | None = None) -> CheckReport:
    """`check` with the input on the side that it belongs on, and without notes."""
    solid = as_soup(wrap)
    if field(solid.mesh, "Seeds") is None:
        return checked(solid, source, None, None, progress)
    return checked(solid, None, source, None, progress)


def _placement(solid: Soup, flat: Ints, content: Soup, inside: bool, progress: Progress) -> Verdict:
    faces, faulty = np.delete(solid.primitives, flat, axis=0), np.arange(len(content.primitives))
    if len(faces):
        quick = len(content.primitives) <= 2 * len(faces)
        trees = build_tree(solid.points, faces, quick=quick), content.tree
        faulty = np.flatnonzero(misplaced(*trees, inside, progress))
    ids = np.unique(content.cell_ids(faulty))
    side = "outside" if inside else "inside"
    return Verdict(len(ids), f"input cell(s) touching or {side}", ids, "input cell")


def _distances(solid: Soup, areas: Floats, content: Soup, progress: Progress) -> Distances:
    unit = unit_for(max(solid.magnitude, content.magnitude))
    tree = content.tree if unit == 1 else build_tree(content.points / unit, content.primitives)
    used, faces = compact(len(solid.points), solid.primitives)
    points: Floats = solid.points[used] / unit
    of_points = find_nearest(tree, points, progress=progress.part(0, 0.4))
    centres = points.take(faces.T, axis=0).mean(axis=0)
    of_faces = find_nearest(tree, centres, of_points.faces[faces[:, 0]], progress.part(0.4, 1))
    areas = (areas if unit == 1 else areas_and_least_angles(points, faces)[0]) + 1e-300
    at_points, at_faces = of_points.distances * unit, of_faces.distances * unit
    least, most = min(at_points.min(), at_faces.min()), max(at_points.max(), at_faces.max())
    mean = np.average(of_faces.distances, weights=areas) * unit
    return Distances(float(least), float(mean), float(most), at_faces)
