"""The loops round holes, and spanning each with triangles between its own vertices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, as_indices, normals_of, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.polygons import triangulate
from wrapbench.geometry.topology import (
    Edges,
    any_corner,
    collapsed,
    components,
    edges_of,
    following,
)
from wrapbench.geometry.vectors import add, cross, dot, norm, row, sub
from wrapbench.repairing.pieces import ASKEW, Piece, sums
from wrapbench.runtime.cancellation import aside, check_cancelled
from wrapbench.runtime.jit import kernel, routine
from wrapbench.runtime.progress import SILENT, in_chunks

_MOST_WEIGHED = 160  # corners; the search for the least area takes cubic time
_FLAT = 1e-5  # of a loop's size
_FOLDED = 1e-4  # of its area
_COMPACTNESS = 1e-3  # the weight of the squared sides, which settles ties in area
_ASTRAY = 1.0  # that of the area, times 1 less its cosine to the normals at its corners
_TAKEN = 1e3  # that of a side which would get four faces


class Loops(NamedTuple):
    """Closed chains of numbers, one after another."""

    items: Ints
    offsets: Ints  # where each starts, and then the end of the last

    @classmethod
    def of(cls, loops: list[Ints]) -> "Loops":
        items = np.concatenate([np.zeros(0, np.int64), *loops])
        return cls(items, np.cumsum([0, *map(len, loops)]))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        """The loop of each item."""
        return np.repeat(np.arange(len(self.offsets) - 1), self.sizes)

    @property
    def nexts(self) -> Ints:
        """The place of the item that follows each."""
        places = np.arange(1, len(self.items) + 1)
        places[self.offsets[1:] - 1] = self.offsets[:-1]
        return places

    def each(self) -> Iterator[Ints]:
        return (self.items[a:b] for a, b in zip(self.offsets, self.offsets[1:], strict=False))

    def only(self, chosen: Flags) -> "Loops":
        return Loops(self.items[chosen[self.owners]], np.append(0, np.cumsum(self.sizes[chosen])))

    def every(self, flags: Flags) -> Flags:
        """The loops all of whose items are flagged."""
        return np.bincount(self.owners[~flags], minlength=len(self.sizes)) == 0

    def to_cap(self, faces: Ints) -> "Loops":
        """Of half-edges: their vertices, in the order in which a cap has them."""
        ends = (self.offsets[:-1] + self.offsets[1:] - 1)[self.owners]
        return self._replace(items=faces.ravel()[self.items[ends - np.arange(len(ends))]])

    def simple(self) -> tuple["Loops", Ints]:
        """Of vertices: parted wherever one comes twice; and the loop that each is a part of."""
        owners = self.owners
        keys = np.unique(owners.astype(np.int64) << 32 | self.items, return_inverse=True)[1]
        parts = chained(keys, keys[self.nexts])
        parts = parts.only(parts.sizes > 2)
        return parts._replace(items=self.items[parts.items]), owners[
            parts.items[parts.offsets[:-1]]
        ]

    def frames(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Of vertices: each loop's centre, its normal, as long as its area, and their arms."""
        owners, count = self.owners, len(self.sizes)
        centres = sums(owners, points[self.items], count) / self.sizes[:, None]
        arms = points[self.items] - centres[owners]
        return centres, sums(owners, np.cross(arms, arms[self.nexts]), count) / 2, arms

    def greatest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.offsets[:-1]) if len(values) else values

    def widths(self, points: Floats) -> Floats:
        """Of vertices: the distance between two that are about the farthest apart."""
        corners, owners, far = points[self.items], self.owners, self.offsets[:-1].copy()
        for _ in range(3):
            distances = np.linalg.norm(corners - corners[far[owners]], axis=1)
            widths = self.greatest(distances)
            places = np.flatnonzero(distances == widths[owners])
            far[owners[places]] = places
        return widths

    def are_flat(self, points: Floats) -> Flags:
        """Of vertices."""
        _, normals, arms = self.frames(points)
        heights = np.abs(np.einsum("ij,ij->i", arms, units(normals)[self.owners]))
        radii = self.greatest(np.linalg.norm(arms, axis=1))
        return (self.greatest(heights) <= _FLAT * radii) & normals.any(axis=1)


def loops_of(piece: Piece, groups: Ints, among: Flags | None = None) -> Loops:
    """Half-edges against which each group's faces end. A loop may touch itself at a vertex."""
    faces = piece.faces
    own = np.arange(len(faces)) if among is None else np.flatnonzero(among)
    if not len(own):
        return Loops.of([])
    keys = groups[own, None].astype(np.int64) * (int(faces.max()) + 1) + faces[own]
    edges = edges_of(aside(lambda: np.unique(keys, return_inverse=True))[1].reshape(-1, 3))
    balances = edges.balances()
    surplus = np.flatnonzero(balances > 0)
    surplus = surplus[np.unique(edges.leaders[surplus], return_index=True)[1]]
    surplus = np.repeat(surplus, balances[surplus])
    tails, heads = edges.tails[surplus], edges.heads[surplus]
    if np.bincount(tails).max(initial=0) > 1:
        tails, heads = _unpinched(piece.only(own), edges, surplus)
    loops = chained(tails, heads)
    halves = surplus[loops.items]
    return loops._replace(items=3 * own[halves // 3] + halves % 3)


def _unpinched(piece: Piece, edges: Edges, halves: Ints) -> tuple[Ints, Ints]:
    """The ends of these boundary edges, with a number of its own for each gap between two fans.

    Where fans meet at a vertex, a loop comes in along one and leaves along the next.
    """
    one, two = edges.pairs()
    one, two = (own[edges.tails[one] != edges.tails[two]] for own in (one, two))
    count, fans = components(len(edges.tails), np.append(one, two), following(np.append(two, one)))
    vertices, leaving, entering = np.zeros(count, np.int64), fans[halves], fans[following(halves)]
    vertices[fans] = edges.tails
    ins, outs = (np.bincount(own, minlength=count) for own in (entering, leaving))
    is_tangled = np.bincount(vertices, (ins != outs) | (ins > 1)) > 0
    own: Ints = np.flatnonzero((ins == 1) & ~is_tangled[vertices])
    corners = piece.points[piece.faces]
    arms = units((corners.mean(axis=1, keepdims=True) - corners).reshape(-1, 3))
    ways, normals = sums(fans, arms, count)[own], units(piece.normals).repeat(3, axis=0)
    up = units(sums(edges.tails, normals, len(is_tangled))[vertices[own]])
    zero = np.cross(up, ASKEW)
    angles = np.arctan2((ways * np.cross(up, zero)).sum(axis=1), (ways * zero).sum(axis=1))
    own, after = in_circles(vertices[own], angles, own)
    tails, heads = vertices.copy(), vertices.copy()
    heads[own] = tails[after] = len(is_tangled) + np.arange(len(own))
    return tails[leaving], heads[entering]


def in_circles(centres: Ints, angles: Floats, items: Ints) -> tuple[Ints, Ints]:
    """The items, and for each the next one by angle round the same centre."""
    order = np.lexsort((angles, centres))
    after, ends = np.roll(order, -1), np.flatnonzero(np.diff(centres[order], append=-1))
    after[ends] = order[np.append(0, ends + 1)[:-1]]
    return items[order], items[after]


def chained(tails: Ints, heads: Ints) -> Loops:
    """The numbers of these edges, of which as many enter each vertex as leave it."""
    count = len(tails)
    vertices = np.full((2, tails.max(initial=-1) + 1), -1, np.int32)
    work = np.zeros((4, count + 1), np.int32)
    loops = _chain(as_indices(tails), as_indices(heads), vertices, work)
    return Loops(work[2, :count].astype(np.int64), work[3, : loops + 1].astype(np.int64))


@kernel
def _chain(tails: Ints, heads: Ints, vertices: Ints, work: Ints) -> int:
    leaving, places = vertices[0], vertices[1]
    others, path, items, offsets = work[0], work[1], work[2], work[3]
    for edge in range(len(tails)):
        others[edge], leaving[tails[edge]] = leaving[tails[edge]], edge
    loops = done = length = 0
    for first in range(len(tails)):
        vertex = np.int64(tails[first])
        while leaving[vertex] >= 0:
            path[length], places[vertex] = leaving[vertex], length
            leaving[vertex] = others[path[length]]
            vertex = np.int64(heads[path[length]])
            length += 1
            start = np.int64(places[vertex])
            if start >= 0:
                for place in range(start, length):
                    items[done], places[tails[path[place]]] = path[place], -1
                    done += 1
                loops += 1
                length, offsets[loops] = int(start), done
    return loops


class _Around(NamedTuple):
    points: Floats
    normals: Floats  # at each point of a loop
    edges: Ints  # sorted keys of those between such points


def spanned(points: Floats, loops: Loops, around: Ints) -> tuple[Ints, Ints]:
    """Triangles that run the way of their loop of vertices, and the loop of each.

    A flat loop is cut into ears. Any other gets the least area, as in Liepa's first step. Area
    counts for more where it turns away from the faces `around`, and their edges are avoided.
    """
    on_loop = np.zeros(len(points), np.bool_)
    on_loop[loops.items] = True
    around = around[any_corner(on_loop, around)]
    ends = np.column_stack([around.ravel(), around[:, [1, 2, 0]].ravel()])
    ends = np.sort(ends[on_loop[ends].all(axis=1)]).astype(np.int64)
    normals = sums(around.ravel(), unit_normals(points, around).repeat(3, axis=0), len(points))
    keys = np.unique(ends[:, 0] << 32 | ends[:, 1])
    faces, owners = _spanned(_Around(as_floats(points), units(normals), keys), loops)
    return faces[~collapsed(faces)], owners[~collapsed(faces)]


def _spanned(around: _Around, loops: Loops) -> tuple[Ints, Ints]:
    points = around.points
    flat, sizes = loops.are_flat(points), loops.sizes
    ears = loops.only(flat)
    faces, owners = triangulate(points, ears.offsets, ears.items)
    owners, normals = np.flatnonzero(flat)[owners], normals_of(points, faces)
    # Ears fold over where a loop crosses itself, as that of a crack does.
    areas = np.bincount(owners, np.linalg.norm(normals, axis=1), len(flat))
    flat &= areas <= (1 + _FOLDED) * np.linalg.norm(sums(owners, normals, len(flat)), axis=1)
    large = ~flat & (sizes > _MOST_WEIGHED)
    parts = [(faces[flat[owners]], owners[flat[owners]])]
    for chosen, span in ((~flat & ~large, _least_area), (large, _span_large)):
        if chosen.any():
            faces, owners = span(around, loops.only(chosen))
            parts.append((faces, np.flatnonzero(chosen)[owners]))
    return np.concatenate([own[0] for own in parts]), np.concatenate([own[1] for own in parts])


def _span_large(around: _Around, loops: Loops) -> tuple[Ints, Ints]:
    """Each loop is cut in three by the middle triangle of a coarser loop's spanning."""
    thirds = []
    for loop in loops.each():
        check_cancelled()
        places = np.linspace(0, len(loop), _MOST_WEIGHED, endpoint=False).astype(np.int64)
        few = loop[places]
        coarse = _Around(around.points[few], around.normals[few], around.edges[:0])
        cuts = places[np.sort(_least_area(coarse, Loops.of([np.arange(len(places))]))[0])]
        arcs = np.diff(cuts, append=cuts[:, :1] + len(loop))
        a, b, c = cuts[arcs.max(axis=1).argmin()]
        thirds += [
            loop[[a, b, c]],
            loop[a : b + 1],
            loop[b : c + 1],
            np.r_[loop[c:], loop[: a + 1]],
        ]
    parts = Loops.of(thirds)
    faces, owners = _spanned(around, parts.only(parts.sizes > 2))
    return faces, np.flatnonzero(parts.sizes > 2)[owners] // 4


def _least_area(around: _Around, loops: Loops) -> tuple[Ints, Ints]:
    sizes, items, offsets = loops.sizes, as_indices(loops.items), as_indices(loops.offsets)
    faces, most = np.empty(((sizes - 2).sum(), 3), np.int32), int(sizes.max())

    def span(first: int, last: int) -> None:
        tables = np.zeros((most, most)), np.zeros((most, most), np.int32)
        own = faces[offsets[first] - 2 * first :]
        _span_loops(around, items, offsets[first : last + 1], *tables, own)

    in_chunks(span, len(sizes), int(2e7 // (sizes**3).mean()) + 1, SILENT)
    return faces, np.repeat(np.arange(len(sizes)), sizes - 2)


@kernel
def _span_loops(
    around: _Around,
    items: Ints,
    offsets: Ints,
    costs: Floats,
    apexes: Ints,
    faces: Ints,
) -> None:
    (points, normals, present), done = around, 0
    for loop in range(len(offsets) - 1):
        start, size = offsets[loop], offsets[loop + 1] - offsets[loop]
        for span in range(2, size):
            for first in range(size - span):
                last, least = first + span, np.inf
                corner = row(points, items[start + first])
                chord = sub(row(points, items[start + last]), corner)
                ways = add(row(normals, items[start + first]), row(normals, items[start + last]))
                for middle in range(first + 1, last):
                    cost = costs[first, middle] + costs[middle, last]
                    if cost < least:
                        apex = items[start + middle]
                        area = cross(sub(row(points, apex), corner), chord)
                        along = dot(area, add(ways, row(normals, apex))) / 3
                        cost += norm(area) + _ASTRAY * (norm(area) - along)
                        if cost < least:
                            least, apexes[first, last] = cost, middle
                a, b = items[start + first], items[start + last]
                is_taken = a == b or _has(present, a, b)
                costs[first, last] = least + (_TAKEN if is_taken else _COMPACTNESS) * dot(
                    chord, chord
                )
        # The rows that are not written yet hold the chords that wait for their triangle.
        faces[done, 0], faces[done, 2], waiting = 0, size - 1, done + 1
        while done < waiting:
            first, last = faces[done, 0], faces[done, 2]
            middle = apexes[first, last]
            for a, b in ((first, middle), (middle, last)):
                if b - a > 1:
                    faces[waiting, 0], faces[waiting, 2] = a, b
                    waiting += 1
            faces[done, 0], faces[done, 1] = items[start + first], items[start + middle]
            faces[done, 2] = items[start + last]
            done += 1


@routine
def _has(keys: Ints, one: int, two: int) -> bool:
    key, low, high = min(one, two) << 32 | max(one, two), 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low < len(keys) and keys[low] == key
