"""What there is to say about a finished wrap."""

import math
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import Words, counted, worded
from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.lengths import ALPHAS_PER_OFFSET, describe, rounded_down, rounded_up
from wrapbench.io.arrays import field
from wrapbench.operations.base.caps import CAP, cap_lines, cap_list
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sources import Soup
from wrapbench.operations.wrap_steps.symptoms import dwarfed_part, scattered, way_in
from wrapbench.runtime.progress import SILENT, Progress
from wrapbench.wrapping.gaps import Carving, sealing_gap
from wrapbench.wrapping.scene import Scene, coordinates


class Doubts(NamedTuple):
    notes: list[str]  # each names a cause, and the setting to try
    got_inside: Floats | None = None
    sealing_gap: float | None = None  # the one that keeps it out of there


def doubts_about(
    wrap: pv.PolyData,
    soup: Soup,
    words: Words,
    progress: Progress = SILENT,
    known: Carving | None = None,
) -> Doubts:
    """Why this may not be the wrap that was meant, in these `words`. It has its fields."""
    if field(wrap, "Seeds") is not None:
        return Doubts([])
    if note := _wrong_scale(wrap, soup):
        return Doubts([worded(note, words)])
    scene = Scene.of(soup, field(wrap, "Offset"), progress.part(0, 0.2))
    if (inside := way_in(wrap, scene, soup.first_face > 0)) is None:
        return Doubts([])
    search = words.get("find_leak_from", "find_leak(source, ({:.7g}, {:.7g}, {:.7g}))")
    share = progress.part(0.3, 1, "measuring the hole")
    gap = sealing_gap(scene, inside / scene.unit, share, known)
    if (given := field(wrap, "Gap")) and not gap > given:
        return Doubts([])  # what is open has nothing wider behind it
    remedy = f"`inside` {coordinates(inside, 7)}"
    if not math.isnan(gap):
        remedy = f"`gap` {100 * gap / soup.diagonal:.3g}%"
    note = (
        f"The wrap got inside through a hole, and lines the walls on both sides. To cap it, try "
        f"{worded(remedy, words)}. A larger alpha seals it too, at the cost of detail. "
        f"{search.format(*inside)} finds the hole."
    )
    return Doubts([note], inside, None if math.isnan(gap) else gap)


def _wrong_scale(wrap: pv.PolyData, soup: Soup) -> str:
    alpha, offset, diagonal = field(wrap, "Alpha"), field(wrap, "Offset"), soup.diagonal
    if alpha > diagonal > 0:
        return (
            f"Alpha exceeds the model's diagonal of {diagonal:.4g}, so the wrap keeps none of its "
            "shape. Try `alpha` 2%; a number without % is in model units."
        )
    if offset > diagonal / 2 > 0:
        return (
            f"The offset of {describe(offset, diagonal)} dwarfs the model. Try `offset` "
            f"{rounded_down(alpha / ALPHAS_PER_OFFSET):g}; a number without % is in model units."
        )
    if part := dwarfed_part(wrap, soup):
        return (
            f"The wrap is far too coarse: alpha is {alpha:.4g}, and the main part is only "
            f"{part.size:.4g} across. Stray or distant geometry, as at "
            f"{coordinates(part.far_point, 7)}, makes the diagonal {diagonal:.4g}. Remove that, "
            f"or try `alpha` {rounded_down(part.size / 50):g}, in model units."
        )
    if found := scattered(wrap, soup):
        return (
            f"The wrap has fallen apart (pieces: {found.pieces:,}, holes: {found.holes:,}): the "
            "gaps between the input's points or scraps are wider than alpha. Try `alpha` "
            f"{describe(rounded_up(max(found.gap, 2 * alpha)), diagonal)}."
        )
    return ""


def summarize(
    wrap: pv.PolyData,
    soup: Soup,
    words: Words,
    progress: Progress = SILENT,
    known: Carving | None = None,
    given: Soup | None = None,
) -> Summary:
    """If `soup` is a motion, percentages are of the part that was `given`."""
    method, alpha, offset = (field(wrap, name) for name in ("Method", "Alpha", "Offset"))
    part = given or soup
    converged, notes = field(wrap, "Converged", 1.0), []
    doubts, inside, gap = doubts_about(wrap, soup, words, progress, known)
    if before := field(wrap, "FacesBefore"):
        notes.append(f"Simplified from {before:,} faces.")
    if converged < 1 and field(wrap, "Status") != "DEGENERATE":
        notes.append(
            f"{np.floor(1000 * converged) / 10:g}% of the vertices are within the offset. "
            "More iterations or a larger offset bring more; the wrap is valid either way."
        )
    caps = cap_list(wrap) if CAP in wrap.cell_data else None
    facts = {
        "method": method,
        "alpha": alpha,
        "offset": offset,
        "diagonal": soup.diagonal,
        "converged": converged,
        "got_inside": None if inside is None else inside.tolist(),
        "sealing_gap": gap,
        "doubts": doubts,
        "caps": caps,
    }
    text = (
        f"Wrapped {counted(soup.mesh.n_cells, 'cell')} in {wrap.n_cells:,} faces: {method} method, "
        f"alpha {part.describe(alpha)}, offset {part.describe(offset)}."
    )
    lines = [] if caps is None else cap_lines(caps, soup.diagonal) or ["No opening needed a cap."]
    return Summary("\n".join([text, *lines]), facts, notes, doubts)
