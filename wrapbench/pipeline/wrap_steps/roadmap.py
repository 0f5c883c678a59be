"""Where a ball can get to from outside, by a random roadmap. It serves estimates only.

Hubs lie all over the space round the input, and are linked wherever the ball can roll straight from
one to another. Chance would miss narrow openings, so there are also doors along the open edges.
"""

import numpy as np

from wrapbench.geometry.offset_surface import cast_rays
from wrapbench.geometry.pulse import pulse
from wrapbench.geometry.topology import collapsed, components, edges_of
from wrapbench.geometry.tree import Tree
from wrapbench.geometry.vectors import Flags, Floats, Ints, normals_of
from wrapbench.geometry.weld import first_equal
from wrapbench.geometry.winding import winding_numbers

_HUBS = _DOORS = 1000
_LINKS = 8
_GRAZE = 0.9  # of the radius: a straight way need not be the best one


class Roadmap:
    """`hull` is a coarse wrap of `tree`. All that is outside it can be reached."""

    def __init__(self, tree: Tree, hull: Tree, random: np.random.Generator) -> None:
        from scipy.spatial import KDTree  # slow to import

        self._tree, self._hull = tree, hull
        anywhere = random.uniform(hull.low, hull.high, (10 * _HUBS, 3))
        faces = hull.faces[random.integers(len(hull.faces), size=_HUBS)]
        normals = normals_of(hull.points, faces)
        steps = normals / np.linalg.norm(normals, axis=1, keepdims=True) ** 0.5
        centres = hull.points[faces].mean(axis=1)
        within = anywhere[self._in_hull(anywhere)][:_HUBS]
        self._hubs = np.concatenate([within, centres - steps / 2, centres + steps])
        self._outdoors, self._index = ~self._in_hull(self._hubs), KDTree(self._hubs)
        self._rims = _rims(tree, random)

    def shut_off(self, points: Floats, radius: float) -> Flags:
        """Which points are out of sight of all places that a ball of `radius` gets to."""
        reached, shut = self._reached(radius), self._in_hull(points)
        asking, hubs = self._nearest_hubs(points[shut])
        asking, hubs = np.flatnonzero(shut)[asking[reached[hubs]]], hubs[reached[hubs]]
        shut[asking[self._is_clear(points[asking], self._hubs[hubs], radius / 2)]] = False
        return shut

    def _reached(self, radius: float) -> Flags:
        middles, onward, normals = self._rims
        doors = middles + radius * onward
        before, behind = doors + 2 * radius * normals, doors - 2 * radius * normals
        passable = self._is_clear(before, behind, _GRAZE * radius)
        before, behind = before[passable], behind[passable]
        nodes = np.concatenate([self._hubs, before, behind])
        first, second = self._nearest_hubs(nodes)
        clear = self._is_clear(nodes[first], nodes[second], _GRAZE * radius)
        through = len(self._hubs) + np.arange(len(before))
        groups = components(
            len(nodes),
            np.concatenate([first[clear], through]),
            np.concatenate([second[clear], through + len(before)]),
        )[1][: len(self._hubs)]
        return np.isin(groups, groups[self._outdoors])

    def _nearest_hubs(self, points: Floats) -> tuple[Ints, Ints]:
        hubs = np.ravel(self._index.query(points, _LINKS)[1])
        return np.arange(len(hubs)) // _LINKS, hubs

    def _is_clear(self, starts: Floats, ends: Floats, radius: float) -> Flags:
        lengths = np.linalg.norm(ends - starts, axis=1)
        clear, apart = np.zeros(len(starts), np.bool_), lengths > 0
        steps = cast_rays(self._tree, starts[apart], (ends - starts)[apart], radius)
        clear[apart] = steps > lengths[apart]
        return clear

    def _in_hull(self, points: Floats) -> Flags:
        return winding_numbers(self._hull, points)[0] != 0


def _rims(tree: Tree, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Points on open edges; at each, the way in which its face would go on, and its normal."""
    faces = first_equal(tree.points)[tree.faces]
    faces = faces[~collapsed(faces)]
    pulse()
    edges = edges_of(faces)
    pulse()
    halves = np.flatnonzero(edges.valences == 1)
    tails = tree.points[edges.tails[halves]]
    along = tree.points[edges.heads[halves]] - tails
    normals = normals_of(tree.points, faces[halves // 3])
    lengths = np.linalg.norm(along, axis=1) * (np.linalg.norm(normals, axis=1) > 0)
    if not lengths.any():
        return tails[:0], tails[:0], tails[:0]
    chosen = random.choice(len(halves), _DOORS, p=lengths / lengths.sum())
    along, normals = along[chosen], normals[chosen]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    middles = tails[chosen] + random.uniform(size=(_DOORS, 1)) * along
    return middles, np.cross(along / lengths[chosen, None], normals), normals
