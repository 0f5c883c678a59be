"""The caps of a result: numbered from the largest, described, and made patches."""

import math
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints, normals_of, unit_for
from wrapbench.geometry.lengths import describe
from wrapbench.io.arrays import field
from wrapbench.wrapping.scene import coordinates

CAP = "CapId"


def ranked(
    numbers: Ints, diameters: Floats, points: Floats, faces: Ints
) -> tuple[Ints, dict[str, Floats]]:
    """Each face's cap, counted from the largest, and the fields that describe the caps."""
    own, count = np.flatnonzero(numbers), len(diameters) + 1
    if not len(own):
        return numbers.astype(np.int32), {}
    unit = unit_for(np.abs(points).max())
    weights = np.linalg.norm(normals_of(points / unit, faces[own]), axis=1) / 2
    areas = np.bincount(numbers[own], weights, count)
    sums = [
        np.bincount(numbers[own], weights * axis, count)
        for axis in points[faces[own]].mean(axis=1).T
    ]
    order = np.argsort(-areas, kind="stable")[: np.count_nonzero(areas)]
    ranks = np.zeros(count, np.int32)
    ranks[order] = np.arange(1, len(order) + 1)
    return ranks[numbers], {
        "CapCentres": np.column_stack(sums)[order] / areas[order, None],
        "CapDiameters": diameters[order - 1],
        "CapAreas": areas[order] * unit * unit,
    }


def as_patches(caps: Ints, ids: Ints | None, names: list[str]) -> tuple[Ints, list[str]]:
    """With a patch for each cap after the others. Faces without a patch are the walls."""
    names, stem, count = names or ["walls"], "cap_", int(caps.max())
    while not set(names).isdisjoint(own := [f"{stem}{number + 1}" for number in range(count)]):
        stem += "_"
    return np.where(caps > 0, len(names) - 1 + caps, 0 if ids is None else ids), names + own


def cap_list(wrap: pv.PolyData) -> list[dict[str, Any]]:
    if field(wrap, "CapAreas") is None:
        return []
    facts = (wrap.field_data[f"Cap{name}"].tolist() for name in ("Centres", "Diameters", "Areas"))
    return [
        {"id": number, "centre": centre, "diameter": diameter, "area": area}
        for number, (centre, diameter, area) in enumerate(zip(*facts, strict=True), 1)
    ]


def place(point: Floats, diagonal: float) -> str:
    """To a thousandth of the model."""
    return coordinates(np.round(point, 3 - math.floor(math.log10(diagonal or 1))) + 0.0)


def cap_lines(caps: list[dict[str, Any]], diagonal: float) -> list[str]:
    return [
        f"Cap {cap['id']} at {place(cap['centre'], diagonal)}: diameter "
        f"{describe(cap['diameter'], diagonal)}, area {cap['area']:.4g}."
        for cap in caps
    ]
