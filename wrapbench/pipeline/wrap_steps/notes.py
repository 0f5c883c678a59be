"""What there is to say about a finished wrap."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.offset_surface import cast_rays
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, normals_of
from wrapbench.geometry.winding import winding_numbers
from wrapbench.io.arrays import field
from wrapbench.pipeline.lengths import describe, rounded_up
from wrapbench.pipeline.sources import Soup
from wrapbench.pipeline.wrap_steps.scene import Scene

_PROBES, _RAYS = 500, 40
_WALLED_IN = 0.9  # the share of rays that hit the input, from which a place counts as indoors
_NOTABLE = 0.03  # the share of the wrap's area indoors from which it has got inside


def way_in(wrap: pv.PolyData, soup: Soup) -> Floats | None:
    """A point inside the model that the wrap has reached, if much of the wrap is in there.

    Such a part of the wrap is walled in by the input, and has the wrap's other side just behind.
    """
    offset = field(wrap, "Offset")
    scene = Scene.of(soup, offset)
    tree, faces, points = scene.tree, wrap.regular_faces, np.asarray(wrap.points) / scene.unit
    normals = normals_of(points, faces)
    areas = np.linalg.norm(normals, axis=1)
    random = np.random.default_rng(0)
    probed = random.choice(len(faces), _PROBES, p=areas / areas.sum())
    centres, normals = points[faces[probed]].mean(axis=1), normals[probed] / areas[probed, None]
    eyes = centres + normals * offset / scene.unit / 10

    ways = random.normal(size=(_PROBES * _RAYS, 3))
    steps = cast_rays(tree, np.repeat(eyes, _RAYS, axis=0), ways, 1e-6 * offset / scene.unit)
    indoors = np.isfinite(steps).reshape(_PROBES, _RAYS).mean(axis=1) >= _WALLED_IN
    if indoors.mean() < _NOTABLE:
        return None
    reach = (2 * offset + field(wrap, "Alpha") / 2) / scene.unit
    behind = find_nearest(tree, centres).points - normals * reach
    indoors &= winding_numbers(build_tree(points, faces), behind)[0] == 0
    if indoors.mean() < _NOTABLE:
        return None
    across = cast_rays(tree, eyes[indoors], normals[indoors], 1e-6 * offset / scene.unit)
    middles = eyes[indoors] + normals[indoors] * np.nan_to_num(across, posinf=0)[:, None] / 2
    order = np.argsort(find_nearest(tree, middles).distances)
    return middles[order[3 * len(order) // 4]] * scene.unit


def summarize(wrap: pv.PolyData, soup: Soup, words: Mapping[str, str]) -> dict[str, Any]:
    """Plain values, ready for JSON. `notes` holds what the user should know, in these `words`."""
    alpha, offset, status = (field(wrap, name) for name in ("Alpha", "Offset", "Status"))
    converged = field(wrap, "Converged", 1.0)
    inside = None if field(wrap, "Seeds") is not None else way_in(wrap, soup)
    notes = []
    if before := field(wrap, "FacesBefore"):
        notes.append(f"Simplified from {before:,} faces.")
    if status == "DEGENERATE":
        notes.append("Alpha exceeds the model's diagonal, so the wrap keeps none of its shape.")
    elif converged < 1:
        notes.append(
            f"{np.floor(1000 * converged) / 10:g}% of the vertices are within the offset. "
            "More iterations or a larger offset bring more; the wrap is valid either way."
        )
    if inside is not None:
        search = words.get("find_leak_from", "find_leak(source, ({:.7g}, {:.7g}, {:.7g}))")
        notes.append(
            "The wrap got inside through a hole, and lines the walls on both sides. Try a larger "
            f"alpha, such as {describe(rounded_up(2 * alpha), soup.diagonal)}. "
            f"{search.format(*inside)} finds the hole and the alpha that seals it."
        )
    return {
        "method": field(wrap, "Method"),
        "alpha": alpha,
        "offset": offset,
        "diagonal": soup.diagonal,
        "status": status,
        "converged": converged,
        "faces": wrap.n_cells,
        "got_inside": None if inside is None else inside.tolist(),
        "notes": notes,
    }
