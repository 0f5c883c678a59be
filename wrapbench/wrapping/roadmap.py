"""Where a ball can get to from outside, by a random roadmap. It serves estimates only.

Empty balls are grown from places on the input until they touch it again, which puts them in the
middle of every passage. Chance would miss small holes, so fans of them also go round the open
edges. Where two balls overlap, one as wide as their waist can roll from either to the other.
"""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, normals_of, units
from wrapbench.geometry.measures import areas_and_least_angles
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.offset_surface import cast_rays
from wrapbench.geometry.topology import collapsed, components, edges_of
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.weld import first_equal
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.cancellation import check_cancelled

_SPOTS, _FANS, _ANYWHERE = 12_000, 600, 4000
_FAN = np.radians([-90, -65, -45, -28, -13, 0, 13, 28, 45, 65, 90])
_LARGEST = 1 / 25  # of the diagonal
_SHRINKINGS, _LINKS = 6, 8
# A wrap enters a round hole with the radius of its ball, and a long slit with about 0.7 of that.
_GRAZE = 0.83


class Roadmap:
    """`hull` is a coarse wrap of `tree`. All that is outside it can be reached."""

    def __init__(self, tree: Tree, hull: Tree, random: np.random.Generator) -> None:
        from scipy.spatial import KDTree  # slow to import

        self._tree, self._hull = tree, hull
        diagonal = float(np.linalg.norm(np.subtract(tree.high, tree.low)))
        middles, onward, normals = (values[:, None] for values in _open_edges(tree, random))
        fans = onward * np.cos(_FAN)[:, None] + normals * np.sin(_FAN)[:, None]
        closest, ways = _spots(tree, diagonal, random)
        closest = np.concatenate([np.broadcast_to(middles, fans.shape).reshape(-1, 3), closest])
        ways = np.concatenate([fans.reshape(-1, 3), ways])
        anywhere = random.uniform(hull.low, hull.high, (_ANYWHERE, 3))
        centres = np.concatenate([_grown(tree, closest, ways, _LARGEST * diagonal), anywhere])
        self._centres, self._outdoors = centres, ~self._in_hull(centres)
        check_cancelled()

        # Each to the next of its fan, and to its neighbours in ever thinner samples of them all.
        every = np.arange(len(centres))
        links = [(every[:-1], every[1:])]
        for step in 1, 7, 49:
            near = KDTree(centres[::step]).query(centres, _LINKS)[1]
            links.append((np.repeat(every, _LINKS), step * np.ravel(near)))
            check_cancelled()
        self._first, self._second = map(np.concatenate, zip(*links, strict=True))
        radii = find_nearest(tree, centres).distances
        apart = np.linalg.norm(centres[self._first] - centres[self._second], axis=1)
        self._waists = _waists(radii[self._first], radii[self._second], apart)

    def shut_off(self, points: Floats, radius: float) -> Flags:
        """Which points are out of sight of all places that a ball of `radius` gets to."""
        from scipy.spatial import KDTree

        wide = self._waists >= _GRAZE * radius
        groups = components(len(self._centres), self._first[wide], self._second[wide])[1]
        reached = self._centres[np.isin(groups, groups[self._outdoors])]
        shut = self._in_hull(points)
        asking = np.repeat(np.flatnonzero(shut), _LINKS)
        starts = points[asking]
        ways = reached[np.ravel(KDTree(reached).query(points[shut], _LINKS)[1])] - starts
        seen = cast_rays(self._tree, starts, ways, radius / 2) > np.linalg.norm(ways, axis=1)
        shut[asking[seen]] = False
        return shut

    def _in_hull(self, points: Floats) -> Flags:
        return winding_numbers(self._hull, points)[0] != 0


def _waists(first: Floats, second: Floats, apart: Floats) -> Floats:
    """The least room on the way between the centres of two empty balls of these radii."""
    small, large = np.minimum(first, second), np.maximum(first, second)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_waist = np.fmax((apart**2 + small**2 - large**2) / (2 * apart), 0)
    return np.sqrt(np.maximum(small**2 - to_waist**2, 0))


def _grown(tree: Tree, closest: Floats, ways: Floats, largest: float) -> Floats:
    """The centre of the largest empty ball that stands on each point, along its way."""
    radii = np.full(len(closest), largest)
    left: Ints = np.arange(len(closest))
    for _ in range(_SHRINKINGS):
        nearest = find_nearest(tree, closest[left] + radii[left, None] * ways[left])
        is_cut = nearest.distances < 0.98 * radii[left]
        left = left[is_cut]
        chords = nearest.points[is_cut] - closest[left]
        radii[left] = (chords**2).sum(axis=1) / (2 * (chords * ways[left]).sum(axis=1))
        check_cancelled()
    return closest + radii[:, None] * ways


def _spots(tree: Tree, diagonal: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Points all over the input; at each, a way that leads straight off it."""
    areas = areas_and_least_angles(tree.points, tree.faces)[0]
    areas[areas == 0] = areas.mean() or 1.0  # lines and points
    corners = tree.points[tree.faces[random.choice(len(areas), _SPOTS, p=areas / areas.sum())]]
    points = (corners * random.dirichlet(np.ones(3), _SPOTS)[..., None]).sum(axis=1)
    points += random.normal(0, diagonal / 500, points.shape)
    nearest = find_nearest(tree, points)
    off = nearest.distances > 0
    return nearest.points[off], (points - nearest.points)[off] / nearest.distances[off, None]


def _open_edges(tree: Tree, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Points on open edges; at each, the way in which its face would go on, and its normal."""
    faces = first_equal(tree.points)[tree.faces]
    faces = faces[~collapsed(faces)]
    edges = edges_of(faces)
    halves = np.flatnonzero(edges.valences == 1)
    tails = tree.points[edges.tails[halves]]
    along = tree.points[edges.heads[halves]] - tails
    normals = normals_of(tree.points, faces[halves // 3])
    lengths = np.linalg.norm(along, axis=1) * (np.linalg.norm(normals, axis=1) > 0)
    if not lengths.any():
        return tails[:0], tails[:0], tails[:0]
    chosen = random.choice(len(halves), _FANS, p=lengths / lengths.sum())
    along, normals = along[chosen], units(normals[chosen])
    middles = tails[chosen] + random.uniform(size=(_FANS, 1)) * along
    return middles, np.cross(along / lengths[chosen, None], normals), normals
