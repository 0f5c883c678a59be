"""The names that the user gives to patches and caps. They are put on a mesh as it is exported."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.io.arrays import copy_rows
from wrapbench.io.cells import points_of, triangle_mesh
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.operations.base.caps import CAP, cap_list

WALLS = "walls"  # the patch of an input that has none, once a cap is one


class Cap(NamedTuple):
    number: int
    centre: list[float]
    diameter: float
    patch: int | None  # the caps of a fluid are patches from the start


def caps_of(mesh: pv.PolyData) -> list[Cap]:
    """Those of a wrap that was made here, the largest first."""
    caps = cap_list(mesh) if CAP in mesh.cell_data else []
    first = len(patch_names(mesh)) - len(caps) if "Seeds" in mesh.field_data else None
    return [
        Cap(cap["id"], cap["centre"], cap["diameter"], None if first is None else first + index)
        for index, cap in enumerate(caps)
    ]


class Renaming(NamedTuple):
    """What is to be done to one mesh."""

    names: dict[int, str]  # by the number of the patch
    new_patches: dict[int, int]  # of the caps that become one, by the cap's number
    needs_walls: bool


@dataclass(frozen=True)
class Names:
    """A cap's name goes with its place, since its number can change from one wrap to the next."""

    patches: Mapping[int, str] = field(default_factory=dict)
    caps: tuple[tuple[Cap, str], ...] = ()

    def of_caps(self, caps: list[Cap]) -> dict[int, str]:
        """For the numbers of those that have been named."""
        found = {}
        for named, name in self.caps if caps else ():
            cap = caps[int(np.argmin([math.dist(each.centre, named.centre) for each in caps]))]
            if math.dist(cap.centre, named.centre) < max(cap.diameter, named.diameter) / 2:
                found[cap.number] = name
        return found

    def with_patch(self, number: int, name: str) -> "Names":
        """An empty name brings the patch's own back."""
        others = {other: own for other, own in self.patches.items() if other != number}
        return replace(self, patches=others | {number: name} if name else others)

    def with_cap(self, cap: Cap, name: str, caps: list[Cap]) -> "Names":
        old = self.of_caps(caps).get(cap.number)
        others = tuple(named for named in self.caps if named[1] != old)
        return replace(self, caps=(*others, (cap, name)) if name else others)

    def renaming(self, mesh: pv.PolyData, is_wrap: bool) -> Renaming:
        """Raises InputError if a name that was given would not be the only one of its kind."""
        own, caps = patch_names(mesh), caps_of(mesh) if is_wrap else []
        new_patches: dict[int, int] = {}
        given = self.of_caps(caps)
        needs_walls = bool(given) and not own
        count = len(own) + needs_walls
        names = {number: name for number, name in self.patches.items() if number < count}
        for cap in caps:
            if cap.number in given:
                if (patch := cap.patch) is None:
                    patch = new_patches[cap.number] = count + len(new_patches)
                names[patch] = given[cap.number]
        final = list((dict(enumerate(own or [WALLS] * needs_walls)) | names).values())
        for name in names.values():
            if final.count(name) > 1:
                raise InputError(f"Two patches would be named {name!r}. Choose another name.")
            if not name.isprintable():
                raise InputError(f"The name {name!r} has a character that cannot be printed.")
        return Renaming(names, new_patches, needs_walls)


def renamed(mesh: pv.PolyData, renaming: Renaming) -> pv.PolyData:
    """A copy. The faces of a new patch are moved together, as some formats need."""
    result = mesh.copy(deep=False)
    if not renaming.names:
        return result
    names = dict(enumerate(patch_names(mesh) or [WALLS])) | renaming.names
    ids = np.zeros(mesh.n_cells, np.int32) if (own := patch_ids(mesh)) is None else own
    if renaming.new_patches:
        for cap, patch in renaming.new_patches.items():
            ids[mesh.cell_data[CAP] == cap] = patch
        order = np.argsort(ids, kind="stable")
        result, ids = triangle_mesh(points_of(mesh), mesh.regular_faces[order]), ids[order]
        copy_rows(mesh.GetCellData(), result.GetCellData(), order)
        result.GetPointData().ShallowCopy(mesh.GetPointData())
        result.GetFieldData().ShallowCopy(mesh.GetFieldData())
    set_patches(result, ids, [names[number] for number in sorted(names)])
    return result
