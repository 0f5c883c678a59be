"""Uniting solids whose walls lie against each other but for rounding.

Their exact union has cracks of no width there. Once each solid is swollen a little they overlap
instead, and what is cut from those is brought back onto the given walls.
"""

import numpy as np

from wrapbench.geometry.progress import SILENT, Progress
from wrapbench.geometry.topology import Edges, components, edges_of, following
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import Floats, Ints, normals_of
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.arrangement import NONZERO
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.reworking import Mesh, cut, welded
from wrapbench.intersections.tidying import slivers

_LONGEST = 4  # in thicknesses of the swelling: how far the tip of a wedge may go
_SAME_ANGLE = 1e-3  # radians between faces on one edge that count as lying on each other
_WIDE = 100  # in widths of a crack
_SPOTS = np.vstack([np.full(3, 1 / 3), 0.7 * np.eye(3) + 0.1])  # on a face, by its corners' weights


def swollen(mesh: Mesh, amounts: Floats) -> Mesh:
    """A closed mesh with each face about its given face's amount farther out.

    Solids that share a vertex get a copy each. One that is inside out, and is no void, swells
    against its normals.
    """
    count, copies, solids = _apart(mesh)
    points = np.empty((count, 3))
    points[copies] = mesh.points[mesh.faces]
    apart, normals = mesh._replace(points=points, faces=copies), normals_of(points, copies)
    anchors = np.empty(solids.max() + 1, np.int64)
    anchors[solids] = copies[:, 0]
    terms = np.einsum("ij,ij->i", normals, points[copies[:, 0]] - points[anchors[solids]])
    normals[(np.bincount(solids, terms)[solids] < 0) & (mesh.parts.depths[mesh.origins] == 0)] *= -1
    ways = _shifts(count, copies, _units(normals), np.ones(copies.shape), np.full(count, _LONGEST))
    return apart._replace(points=points + ways * apart.at_points(amounts)[:, None])


def near_pairs(mesh: Mesh, amounts: Floats) -> Ints:
    """The faces of different solids that meet once those are swollen."""
    solids = _apart(mesh)[2]
    if not solids.any():
        return np.empty((0, 2), np.int64)
    pairs = find_pairs(*swollen(mesh, amounts)[:2]).faces
    return pairs[np.not_equal(*solids[pairs.T])]


def in_cracks(mesh: Mesh, widths: Floats) -> Ints:
    """The reworked faces that have a wall less than their given face's width before them.

    Narrow faces are left out, as those at the bottom of any sharp groove have one.
    """
    own = np.flatnonzero(mesh.reworked & ~slivers(mesh, mesh.at_points(_WIDE * widths)))
    if not len(own):
        return own
    faces, steps = mesh.faces[own], widths[mesh.origins[own], None]
    ahead = (_units(normals_of(mesh.points, faces)) * steps)[:, None] + _SPOTS @ mesh.points[faces]
    windings = winding_numbers(build_tree(mesh.points, mesh.faces), ahead.reshape(-1, 3))[0]
    return own[(windings > 0).reshape(len(own), -1).any(axis=1)]


def folded(mesh: Mesh, edges: Edges) -> Ints:
    """The reworked faces that lie on a neighbour, but for rounding."""
    first, second = (half // 3 for half in edges.pairs())
    first, second = (own[mesh.reworked[first] & mesh.reworked[second]] for own in (first, second))
    a, b = (_units(normals_of(mesh.points, mesh.faces[own])) for own in (first, second))
    return first[np.linalg.norm(a + b, axis=1) < _SAME_ANGLE / 10]


def swollen_union(given: Mesh, every: Ints, amounts: Floats, progress: Progress = SILENT) -> Mesh:
    """The union of some of the given faces, `every` one of which is listed, with no cracks."""
    fat = swollen(given, amounts)
    fat = fat._replace(faces=first_equal(fat.points)[fat.faces])
    homes = np.empty(len(fat.points), np.int64)
    homes[fat.faces] = given.faces
    union = cut(fat, fat.pairs(progress.part(0, 0.2)), NONZERO, progress.part(0.2, 1))
    fresh = np.arange(len(union.points) - len(homes))
    points = np.concatenate([given.points, union.points[len(homes) :]])
    faces = np.concatenate([homes, len(given.points) + fresh])[union.faces]
    union = union._replace(points=points, faces=faces)

    cut_up = union.only(np.flatnonzero((faces >= len(given.points)).any(axis=1)))
    used, corners = compact(len(points), cut_up.faces)
    walls = every[cut_up.origins]
    normals = _units(normals_of(points, walls))
    depths = np.einsum("ijk,ik->ij", points[walls[:, :1]] - points[cut_up.faces], normals)
    limits = 2 * _LONGEST * cut_up.at_points(amounts)[used] * (used >= len(given.points))
    points[used] += _shifts(len(used), corners, normals, depths, limits)
    return welded(union, len(given.points))


def _units(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)


def _shifts(count: int, faces: Ints, normals: Floats, rises: Floats, limits: Floats) -> Floats:
    """For each point, the shortest shift that best gives each of its corners its rise.

    No shift along a direction that the normals leave nearly open, or that is past the limit.
    """
    at, normals = faces.ravel(), np.repeat(normals, 3, axis=0).T
    spans = np.array([[np.bincount(at, a * b, count) for a in normals] for b in normals]).T
    pulls = np.array([np.bincount(at, a * rises.ravel(), count) for a in normals]).T
    strengths, axes = np.linalg.eigh(spans)
    steps = np.einsum("nij,ni->nj", axes, pulls) / np.maximum(strengths, 1e-300)
    steps[(strengths < 1e-6) | (np.abs(steps) > limits[:, None])] = 0
    return np.einsum("nij,nj->ni", axes, steps)


def _apart(mesh: Mesh) -> tuple[int, Ints, Ints]:
    """How many tips of solids there are, each corner's tip, and each face's solid."""
    points, faces, edges = mesh.points, mesh.faces, edges_of(mesh.faces)
    first, second = np.concatenate([edges.pairs(), _across_solid(points, edges)], axis=1)
    ends = np.concatenate([first, second]), following(np.concatenate([second, first]))
    count, copies = components(faces.size, *ends)
    return count, copies.reshape(-1, 3), components(len(faces), first // 3, second // 3)[1]


def _across_solid(points: Floats, edges: Edges) -> tuple[Ints, Ints]:
    """The half-edges of the edges with over two faces, in pairs that have solid between them."""
    halves = np.flatnonzero(edges.valences > 2)
    leaders = edges.leaders[halves]
    start = points[edges.tails[leaders]]
    axes = _units(points[edges.heads[leaders]] - start)
    own, zero = (
        np.cross(axes, points[edges.heads[following(h)]] - start) for h in (halves, leaders)
    )
    angles = np.arctan2(np.einsum("ij,ij->i", np.cross(zero, own), axes), (zero * own).sum(axis=1))
    opens = edges.tails[halves] != edges.tails[leaders]  # solid lies at the larger angles
    turns = np.round((angles + 3 * _SAME_ANGLE * opens + 1) % (2 * np.pi) / _SAME_ANGLE)
    order = np.lexsort((turns, leaders))
    halves, leaders, opens = halves[order], leaders[order], opens[order]
    # Round each edge, start where the fewest solids are.
    _, firsts, groups = np.unique(leaders, return_index=True, return_inverse=True)
    emptiest = np.lexsort((np.cumsum(np.where(opens, 1, -1)), leaders))[firsts]
    order = np.lexsort((np.arange(len(halves)) <= emptiest[groups], leaders))
    return halves[order][opens[order]], halves[order][~opens[order]]
