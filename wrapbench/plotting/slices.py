"""Where a section plane meets a surface: the outline, and the solid within it."""

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.cells import points_of, ranges
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Layer, Layers, Look, Section, loose_cells

_MOST_BANDS = 3000  # an outline with more corners is filled a little less than exactly


def outline(points: Floats, triangles: Ints, section: Section) -> Floats:
    """(n, 2, 3) segments. A closed surface gives closed loops, whatever lies in the plane."""
    is_kept = (section.heights(points) > 0)[triangles]
    met = (is_kept[:, 0] != is_kept[:, 1]) | (is_kept[:, 1] != is_kept[:, 2])
    triangles, is_kept = triangles[met], is_kept[met]
    crosses = is_kept != np.roll(is_kept, 1, axis=1)
    ends = triangles[crosses], np.roll(triangles, 1, axis=1)[crosses]
    # Always from the same end, so that both faces of an edge find the very same point.
    above = points[np.where(is_kept[crosses], *ends)].astype(np.float64)
    below = points[np.where(is_kept[crosses], *ends[::-1])].astype(np.float64)
    return section.crossings(below, above).reshape(-1, 2, 3)


def filling(loops: Floats, section: Section) -> Floats:
    """(n, 4, 3) trapezoids that cover what the closed `outline` of a solid encloses."""
    across, up = (section.axis + 1) % 3, (section.axis + 2) % 3
    loops = np.where((loops[:, 0, up] > loops[:, 1, up])[:, None, None], loops[:, ::-1], loops)
    levels = np.unique(loops[..., up])
    levels = np.union1d(levels[:: len(levels) // _MOST_BANDS + 1], levels[-1:])
    middles = (levels[:-1] + levels[1:]) / 2
    first, last = np.searchsorted(middles, loops[..., up].T)
    bands, sides = ranges(first, last - first), np.repeat(loops, last - first, axis=0)
    heights, (start, end) = levels[bands[:, None] + (0, 1)], sides.transpose(1, 0, 2)[:, :, None]
    shares = np.clip((heights - start[..., up]) / (end - start)[..., up], 0, 1)
    walls = start + (end - start) * shares[..., None]
    walls[..., up] = heights
    walls = walls[np.lexsort((walls[..., across].sum(axis=1), bands))]
    return np.concatenate([walls[::2], walls[1::2, ::-1]], axis=1)


def slice_layers(mesh: pv.PolyData, section: Section, is_solid: bool) -> Layers:
    """Only a solid has an inside to fill."""
    if not mesh.n_cells:
        return {}
    loops = outline(points_of(mesh), mesh.regular_faces, section)
    look = Look(colours.WHITE, width=1.5, lit=False, clipped=False)
    layers = {"outline": Layer(loose_cells(loops), look)}
    if is_solid and len(loops):
        look = Look(colours.CUT, lit=False, clipped=False)
        layers["fill"] = Layer(loose_cells(filling(loops, section)), look)
    return layers
