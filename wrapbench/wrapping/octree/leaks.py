"""The widest way between two places, through the empty leaves."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wrapbench.geometry.arrays import Floats, Ints, units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import components
from wrapbench.geometry.tree import Tree
from wrapbench.runtime.progress import Progress
from wrapbench.wrapping.octree.leaves import STEPS, leaves_round, passages
from wrapbench.wrapping.octree.voxels import Grid, cut_voxels, decode, grid_round

# The middle line of a passage this many voxels wide is 1.75 voxels from the input. So the leaves
# that it runs through are empty, and their centres are at least _LEAST_CLEARANCE from the input.
VOXELS_ACROSS = 3.5
_LEAST_CLEARANCE = 0.88
_RELAXING_ROUNDS = 60


def leak_grid(tree: Tree, width: float) -> Grid:
    """A grid that shows every passage of `width`, with room to go round the input."""
    return grid_round(tree, width / VOXELS_ACROSS, room=2.0)


def widest_path(
    tree: Tree, grid: Grid, start: Floats, end: Floats | None, progress: Progress
) -> Floats | None:
    """A polyline clear of the input, to `end` or else to the open. None if there is no way."""
    leaves = leaves_round(cut_voxels(tree, grid, progress.part(0, 0.3)), grid.depth)
    first, second = passages(leaves, progress.part(0.3, 0.5))
    centres = grid.positions(decode(leaves.codes) + leaves.widths[:, None] / 2)
    box = grid.positions(np.array([[0], [2**grid.depth]]))
    source = leaves.holding(grid.codes_at(start[None]))[0]
    if end is None:
        low, high = np.array(tree.low), np.array(tree.high)
        beyond = np.maximum(low - centres, centres - high).max(axis=1)
        goals: Ints = np.flatnonzero(beyond >= 0.4 * beyond.max())
    else:
        goals = leaves.holding(grid.codes_at(end[None]))
    if leaves.blocked[source] or leaves.blocked[goals].all():
        return None

    def joined(open_passages: Ints) -> bool:
        labels = components(len(centres), first[open_passages], second[open_passages])[1]
        progress(0.7)
        return bool((labels[goals] == labels[source]).any())

    if not joined(np.arange(len(first))):
        return None
    clearances = np.zeros(len(centres))
    empty = np.flatnonzero(~leaves.blocked)
    clearances[empty] = find_nearest(tree, centres[empty], None, progress.part(0.5, 0.7)).distances
    clearances[source] = clearances[goals] = clearances.max()
    capacities = np.minimum(clearances[first], clearances[second])
    narrow, wide = _LEAST_CLEARANCE * grid.size, 2 * clearances.max()
    if not joined(np.flatnonzero(capacities >= narrow)):
        return None
    while wide > 1.02 * narrow:
        middle = np.sqrt(narrow * wide)
        narrow, wide = (
            (middle, wide) if joined(np.flatnonzero(capacities >= middle)) else (narrow, middle)
        )

    used = np.flatnonzero(capacities >= narrow)
    first, second = first[used], second[used]
    costs = np.linalg.norm(centres[first] - centres[second], axis=1) / capacities[used]
    graph = coo_array((costs, (first, second)), shape=(len(centres),) * 2)
    totals, previous = dijkstra(graph, directed=False, indices=source, return_predecessors=True)
    leaf = goals[totals[goals].argmin()]
    path = [centres[leaf]] if end is None else [end, np.clip(end, *box), centres[leaf]]
    while leaf != source:
        small, large = sorted((leaf, previous[leaf]), key=leaves.widths.__getitem__)
        step = STEPS[(STEPS @ (centres[large] - centres[small])).argmax()]
        leaf = previous[leaf]
        path += [centres[small] + step * leaves.widths[small] * grid.size / 2, centres[leaf]]
    return np.array([*path, np.clip(start, *box), start])[::-1]


def relaxed(tree: Tree, path: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The path made smooth, and pushed to the middle where it is narrow; and its clearances.

    No step is as long as the distance to the input, so the path never crosses it.
    """
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)[:, None, None]
    for done in range(_RELAXING_ROUNDS):
        path = _evenly_spaced(*_subdivided(tree, path))
        clearances = find_nearest(tree, path).distances
        if len(path) < 3:
            break
        inner, own, roomy = path[1:-1], clearances[1:-1], 1.3 * clearances.min()
        smooth = (path[:-2] + 2 * inner + path[2:]) / 4
        tangents = path[2:] - path[:-2] + 1e-9 * own[:, None]
        u = np.cross(tangents, np.eye(3)[np.abs(tangents).argmin(axis=1)])
        u, v = units(u), units(np.cross(tangents, u))
        reach = 0.15 * own[:, None] * 0.95**done
        aside = smooth + reach * (np.cos(angles + done) * u + np.sin(angles + done) * v)
        candidates = np.concatenate([smooth[None], aside])
        gains = np.minimum(
            find_nearest(tree, candidates).distances.reshape(len(candidates), -1), roomy
        )
        path[1:-1] = candidates[gains.argmax(axis=0), np.arange(len(inner))]
        progress(done / _RELAXING_ROUNDS)
    return _subdivided(tree, path, 0.1)


def _subdivided(tree: Tree, path: Floats, share: float = 0.5) -> tuple[Floats, Floats]:
    """With no segment longer than `share` of the clearance at its ends."""
    for _ in range(64):
        clearances = find_nearest(tree, path).distances
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        long = np.flatnonzero(lengths > share * np.minimum(clearances[:-1], clearances[1:]))
        if not len(long):
            break
        path = np.insert(path, long + 1, (path[long] + path[long + 1]) / 2, axis=0)
    return path, clearances


def _evenly_spaced(path: Floats, clearances: Floats) -> Floats:
    """With points a quarter of the clearance apart."""
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    steps = lengths / np.minimum(clearances[:-1], clearances[1:])
    marks = np.concatenate([[0], np.cumsum(steps)])
    wanted = np.linspace(0, marks[-1], int(4 * marks[-1]) + 2)
    return np.column_stack([np.interp(wanted, marks, axis) for axis in path.T])
