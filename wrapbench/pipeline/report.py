"""What `check` returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wrapbench.geometry.vectors import Floats, Ints

_IDS_IN_TEXT = 5


@dataclass(frozen=True, eq=False)
class Verdict:
    """One property of a mesh. True if it holds."""

    count: int  # the faults, each one `fault`
    fault: str
    ids: Ints  # of the cells, points or input cells at fault, as `id_kind` says
    id_kind: str = "cell"
    edges: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))  # point ids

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


_TITLES = {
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

    @property
    def verdicts(self) -> dict[str, Verdict]:
        return {name: found for name in _TITLES if (found := getattr(self, name)) is not None}

    @property
    def ok(self) -> bool:
        return all(self.verdicts.values())

    def __bool__(self) -> bool:
        return self.ok

    def rows(self) -> list[tuple[str, Verdict]]:
        """Each verdict with its title."""
        return [(_TITLES[name], verdict) for name, verdict in self.verdicts.items()]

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
        return {"ok": self.ok, "verdicts": verdicts, **values}

    def __str__(self) -> str:
        rows = [(title, str(verdict)) for title, verdict in self.rows()]
        shape = (
            f"{self.n_faces:,} triangles in {self.components:,} part{'s' * (self.components != 1)}"
        )
        shape += "" if self.genus is None else f", genus {self.genus:,}"
        size = f"area {self.area:.6g}" + (
            "" if self.volume is None else f", volume {self.volume:.6g}"
        )
        angles = f"{self.min_angle:.3g} degrees at worst, {self.mean_min_angle:.3g} on average"
        rows += [("surface", shape), ("size", size), ("smallest angle", angles)]
        if (gap := self.distances) is not None:
            rows.append(
                ("distance to input", f"{gap.min:.4g} to {gap.max:.4g}, mean {gap.mean:.4g}")
            )
        title = "Valid solid" if self.ok else "NOT a valid solid"
        if [name for name, verdict in self.verdicts.items() if not verdict] in _ONLY_PLACED:
            title = "NOT valid: the solid is sound, but the input is not strictly on its side of it"
        return "\n".join([title, *(f"  {name:<24} {value}" for name, value in rows)])

    __repr__ = __str__
