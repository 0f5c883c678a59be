"""Signs that a valid wrap is not what was meant."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints, normals_of, unit_for
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.offset_surface import cast_rays
from wrapbench.geometry.topology import components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.io.arrays import field
from wrapbench.operations.base.sources import Soup
from wrapbench.wrapping.scene import Scene

_PROBES, _RAYS = 500, 40
_WALLED_IN = 0.9  # the share of rays that hit the input, from which a place counts as indoors
_NOTABLE = 0.03  # the share of the wrap's area indoors from which it has got inside
_SAMPLE = 20_000  # primitives that stand for the input
_MANY = 10  # pieces or holes
_NEIGHBOURS = 16  # a disc that holds this many points of a random scan is as wide as its gaps


class Dwarfed(NamedTuple):
    size: float  # the diagonal of the input's main part
    far_point: Floats  # of the input, the farthest from that part


def dwarfed_part(wrap: pv.PolyData, soup: Soup) -> Dwarfed | None:
    """The input's main part, if alpha is too coarse for it since other things lie far away.

    Faces weigh by their width squared, so a needle to a stray vertex counts for little.
    """
    unit = unit_for(soup.magnitude)
    alpha, diagonal = field(wrap, "Alpha") / unit, soup.diagonal / unit
    if not diagonal / 1e5 < alpha < diagonal:
        return None
    corners = (soup.points[_sample(soup.primitives)] - soup.low) / unit
    sides = corners - np.roll(corners, 1, axis=1)
    longest = np.linalg.norm(sides, axis=2).max(axis=1) + 1e-300
    widths = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / longest
    weights, fewest = (widths**2, 4) if widths.any() else (np.ones(len(widths)), 20)
    spots = np.median(corners, axis=1)
    count, groups = _groups(np.floor(spots / alpha).astype(np.int64))
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    extents = np.where((longest > 100 * widths)[:, None, None], spots[:, None], corners)
    np.minimum.at(low, groups, extents.min(axis=1))
    np.maximum.at(high, groups, extents.max(axis=1))
    sizes, shares = np.linalg.norm(high - low, axis=1), np.bincount(groups, weights) / weights.sum()
    main = shares.argmax()
    limit = min((8 if shares[main] >= 0.45 else 2) * alpha, diagonal / 4)
    small = (sizes > 0) & (sizes < limit) & (np.bincount(groups) >= fewest)
    if not small[main] or shares[small].sum() < 0.9:
        return None
    centre = soup.low + (low[main] + high[main]) / 2 * unit
    near = np.abs(wrap.points - centre).max(axis=1) < sizes[main] * unit + field(wrap, "Offset")
    if near.sum() > 2000:  # local sizes have given it its detail
        return None
    used = soup.points[np.flatnonzero(np.bincount(soup.primitives.ravel()))]
    return Dwarfed(sizes[main] * unit, used[np.abs(used - centre).max(axis=1).argmax()])


def _sample(rows: np.ndarray) -> np.ndarray:
    if len(rows) <= _SAMPLE:
        return rows
    return rows[np.random.default_rng(0).integers(len(rows), size=_SAMPLE)]


def _groups(cells: Ints) -> tuple[int, Ints]:
    """How many groups of touching grid cells there are, and the group of each."""
    strides = 1 << np.array([0, 20, 40])
    keys, numbers = np.unique((cells + 1) @ strides, return_inverse=True)
    wanted = keys[:, None] + np.array([*product((-1, 0, 1), repeat=3)][:13]) @ strides
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    there = keys[found] == wanted
    count, groups = components(len(keys), np.nonzero(there)[0], found[there])
    return count, groups[numbers]


class Scattered(NamedTuple):
    pieces: int
    holes: int
    gap: float  # the radius of the gaps in the input


def scattered(wrap: pv.PolyData, soup: Soup) -> Scattered | None:
    """The wrap's pieces and holes, if it went between the points or scraps of the input."""
    faces = wrap.regular_faces
    pieces, owners = components(wrap.n_points, faces[:, :2].ravel(), faces[:, 1:].ravel())
    holes = pieces - (wrap.n_points - len(faces) // 2) // 2
    if pieces + holes < _MANY:
        return None
    unit = unit_for(soup.magnitude)
    is_cloud = soup.mesh.n_verts == soup.mesh.n_cells
    crumbs = np.bincount(owners)[owners] < 50
    is_dust = pieces >= max(_MANY, len(soup.primitives) / 4) and crumbs.mean() > 0.5
    if not (is_dust or (is_cloud and _is_lace(wrap, unit))):
        return None
    from scipy.spatial import KDTree  # slow to import

    spots = np.unique(soup.points[soup.primitives[:, 0]], axis=0) / unit
    reaches = KDTree(spots).query(_sample(spots), [min(_NEIGHBOURS, len(spots))])[0]
    return Scattered(pieces, holes, float(np.quantile(reaches, 0.9)) * unit)


def _is_lace(wrap: pv.PolyData, unit: float) -> bool:
    """Whether it is hardly thicker than twice the offset."""
    points, faces = wrap.points / unit, wrap.regular_faces
    normals = normals_of(points, faces)
    volume = np.einsum("ij,ij->", normals, points[faces[:, 0]] - points[0]) / 3
    thin = 2 * field(wrap, "Offset") + field(wrap, "Alpha") / 10
    return bool(volume / np.linalg.norm(normals, axis=1).sum() < thin / unit)


def way_in(wrap: pv.PolyData, scene: Scene, is_loose: bool) -> Floats | None:
    """A point inside the model that the wrap has reached, if much of the wrap is in there.

    Such a part of the wrap is walled in by the input, and has the wrap's other side just behind.
    """
    offset = field(wrap, "Offset")
    tree, faces, points = scene.tree, wrap.regular_faces, np.asarray(wrap.points) / scene.unit
    normals = normals_of(points, faces)
    areas = np.linalg.norm(normals, axis=1)
    random = np.random.default_rng(0)
    probed = random.choice(len(faces), _PROBES, p=areas / areas.sum())
    centres, normals = points[faces[probed]].mean(axis=1), normals[probed] / areas[probed, None]
    eyes = centres + normals * offset / scene.unit / 10

    ways = random.normal(size=(_PROBES * _RAYS, 3))
    walls = build_tree(points, faces) if is_loose else tree  # rays miss points and lines
    steps = cast_rays(walls, np.repeat(eyes, _RAYS, axis=0), ways, 1e-6 * offset / scene.unit)
    indoors = np.isfinite(steps).reshape(_PROBES, _RAYS).mean(axis=1) >= _WALLED_IN
    if indoors.mean() < _NOTABLE:
        return None
    reach = (2 * offset + field(wrap, "Alpha") / 2) / scene.unit
    behind = find_nearest(tree, centres).points - normals * reach
    solid = walls if is_loose else build_tree(points, faces, quick=True)
    indoors &= winding_numbers(solid, behind)[0] == 0
    if indoors.mean() < _NOTABLE:
        return None
    across = cast_rays(walls, eyes[indoors], normals[indoors], 1e-6 * offset / scene.unit)
    middles = eyes[indoors] + normals[indoors] * np.nan_to_num(across, posinf=0)[:, None] / 2
    order = np.argsort(find_nearest(tree, middles).distances)
    return middles[order[3 * len(order) // 4]] * scene.unit
