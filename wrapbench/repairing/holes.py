"""Finding the loops round holes, and spanning each with triangles between its own vertices."""

from collections import defaultdict

import numpy as np

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.polygons import triangulate
from wrapbench.geometry.topology import edges_of
from wrapbench.runtime.cancellation import aside

_MOST_WEIGHED = 160  # corners; the search for the least area takes cubic time
_FLAT = 1e-5  # of a loop's size
_COMPACTNESS = 1e-3  # the weight of the squared sides, which settles ties in area


def loops_of(faces: Ints, groups: Ints) -> list[Ints]:
    """Half-edges in closed chains, against which each group's faces end. None repeats a vertex."""
    keys = groups[:, None].astype(np.int64) * (int(faces.max()) + 1) + faces
    edges = edges_of(aside(lambda: np.unique(keys, return_inverse=True))[1].reshape(-1, 3))
    balances = edges.balances()
    surplus = np.flatnonzero(balances > 0)
    surplus = surplus[np.unique(edges.leaders[surplus], return_index=True)[1]]
    leaving: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for half in np.repeat(surplus, balances[surplus]).tolist():
        leaving[int(edges.tails[half])].append((half, int(edges.heads[half])))
    loops = []
    for vertex in list(leaving):
        path: list[int] = []
        places: dict[int, int] = {}
        while leaving[vertex]:
            places[vertex] = len(path)
            half, vertex = leaving[vertex].pop()
            path.append(half)
            if vertex in places:
                start = places[vertex]
                loops.append(np.array(path[start:]))
                del path[start:]
                while len(places) > start:
                    places.popitem()
    return loops


def width_of(corners: Floats) -> float:
    """The distance between two corners that are about the farthest apart."""
    far, width = corners[0], 0.0
    for _ in range(3):
        distances = np.linalg.norm(corners - far, axis=1)
        far, width = corners[distances.argmax()], distances.max()
    return float(width)


def spanned(points: Floats, loops: list[Ints]) -> tuple[Ints, Ints]:
    """Triangles that run the way of their loop of vertices, and the loop of each."""
    sizes = np.array([len(loop) for loop in loops])
    faces, owners = triangulate(points, np.append(0, np.cumsum(sizes)), np.concatenate(loops))
    faces, firsts = faces.copy(), np.cumsum(sizes - 2) - (sizes - 2)
    for size in np.unique(sizes[(sizes > 3) & (sizes <= _MOST_WEIGHED)]).tolist():
        alike = np.flatnonzero(sizes == size)
        corners = points[np.array([loops[number] for number in alike])]
        corners -= corners.mean(axis=1, keepdims=True)
        spreads = np.linalg.svd(corners, compute_uv=False)
        bent = spreads[:, 2] > _FLAT * spreads[:, 0]
        if bent.any():
            for number, apexes in zip(alike[bent], _best_apexes(corners[bent]), strict=True):
                faces[firsts[number] :][: size - 2] = loops[number][_unfolded(apexes)]
    return faces, owners


def _best_apexes(corners: Floats) -> Ints:
    """For (n, k, 3) loops, the third corner on each chord in the spanning of least area."""
    count, size = corners.shape[:2]
    costs, apexes = np.zeros((count, size, size)), np.zeros((count, size, size), np.int32)
    for span in range(2, size):
        first = np.arange(size - span)[:, None]
        middle, last = first + np.arange(1, span), first + span
        u, v = corners[:, middle] - corners[:, first], corners[:, last] - corners[:, first]
        total = np.linalg.norm(np.cross(u, v), axis=3) + _COMPACTNESS * (v * v).sum(axis=3)
        total += costs[:, first, middle] + costs[:, middle, last]
        costs[:, first, last] = total.min(axis=2, keepdims=True)
        apexes[:, first, last] = first + 1 + total.argmin(axis=2, keepdims=True)
    return apexes


def _unfolded(apexes: Ints) -> Ints:
    chords, faces = [(0, len(apexes) - 1)], []
    while chords:
        first, last = chords.pop()
        if last - first > 1:
            faces.append((first, middle := int(apexes[first, last]), last))
            chords += [(first, middle), (middle, last)]
    return np.array(faces)
