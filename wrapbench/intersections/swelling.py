"""Uniting solids whose walls lie against each other but for rounding.

Their exact union has cracks of no width there. Once each solid is swollen a little they overlap
instead, and what is cut from those is brought back onto the given walls.
"""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.measures import signed_volumes, unit_normals
from wrapbench.geometry.topology import (
    Edges,
    any_corner,
    components,
    face_components,
    following,
    pinched_vertices,
)
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.intersections.arrangement import NONZERO
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.reworking import Mesh, cut, welded
from wrapbench.intersections.shifting import shifts
from wrapbench.intersections.surroundings import opposed, windings_at
from wrapbench.intersections.tidying import slivers
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.progress import SILENT, Progress

_LONGEST = 4  # in thicknesses of the swelling: how far the tip of a wedge may go
_SAME_ANGLE = 1e-3  # radians between faces on one edge that count as lying on each other
_WIDE = 100  # in widths of a crack
_SPOTS = np.vstack([np.full(3, 1 / 3), 0.7 * np.eye(3) + 0.1])  # on a face, by its corners' weights


def _swollen(mesh: Mesh, amounts: Floats) -> tuple[Mesh, Ints]:
    """A closed mesh with each face about its given face's amount farther out; and their solids.

    Solids that share a vertex get a copy each. One that is inside out, and is no void, swells
    against its normals.
    """
    count, copies, solids = _apart(mesh)
    homes = np.empty(count, np.int32)
    homes[copies] = mesh.faces
    points = mesh.points.take(homes, axis=0)
    apart, normals = mesh._replace(points=points, faces=copies), unit_normals(points, copies)
    check_cancelled()
    inverted = (signed_volumes(points, copies, solids) < 0).take(solids)
    check_cancelled()
    normals[np.flatnonzero(inverted & (mesh.parts.depths[mesh.origins] == 0))] *= -1
    ways = shifts(count, copies, normals, np.ones(copies.shape), np.full(count, _LONGEST))
    return apart._replace(points=points + ways * apart.at_points(amounts)[:, None]), solids


def near_pairs(mesh: Mesh, amounts: Floats) -> Ints:
    """The faces of different solids that meet once those are swollen."""
    if face_components(mesh.edges, manifold_only=True)[0] == 1:
        return np.empty((0, 2), np.int64)
    fat, solids = _swollen(mesh, amounts)
    return find_pairs(fat.points, fat.faces, groups=solids).faces


def facing_solid(mesh: Mesh, chosen: Flags, widths: Floats) -> Ints:
    """The chosen faces that have solid at their given face's width before them.

    Narrow faces are left out, as those at the bottom of any sharp groove have.
    """
    own = _wide(mesh._replace(reworked=chosen), widths) if chosen.any() else np.flatnonzero(chosen)
    if not len(own):
        return own
    faces, steps = mesh.faces[own], widths[mesh.origins[own], None]
    ahead = (unit_normals(mesh.points, faces) * steps)[:, None] + _SPOTS @ mesh.points[faces]
    windings = windings_at(mesh.points, mesh.faces, ahead.reshape(-1, 3))
    return own[(windings > 0).reshape(len(own), -1).any(axis=1)]


def in_cracks(mesh: Mesh, near: Ints, widths: Floats) -> Ints:
    """The reworked faces of a union that have a wall less than their width before them.

    `near` has all the faces within twice that of those. Rays are cast only where one looks back.
    """
    local, chosen = mesh.only(near), np.zeros(len(mesh.faces), np.bool_)
    if len(own := _wide(local, widths)):
        spots = _SPOTS @ mesh.points.take(local.faces[own], axis=0)
        tree = build_tree(mesh.points, local.faces, quick=True)
        normals, reaches = unit_normals(mesh.points, local.faces), 2 * widths[local.origins[own]]
        chosen[near[own[opposed(tree, normals, own, spots, reaches)]]] = True
    return facing_solid(mesh, chosen, widths)


def _wide(mesh: Mesh, widths: Floats) -> Ints:
    return np.flatnonzero(mesh.reworked & ~slivers(mesh, mesh.at_points(_WIDE * widths)))


def swollen_union(given: Mesh, every: Ints, amounts: Floats, progress: Progress = SILENT) -> Mesh:
    """The union of some of the given faces, `every` one of which is listed, with no cracks."""
    fat = _swollen(given, amounts)[0]
    fat = fat._replace(faces=first_equal(fat.points)[fat.faces])
    homes = np.empty(len(fat.points), np.int64)
    homes[fat.faces] = given.faces
    union = cut(fat, fat.pairs(progress.part(0, 0.2)), NONZERO, progress.part(0.2, 1))
    fresh = np.arange(len(union.points) - len(homes))
    points = np.concatenate([given.points, union.points[len(homes) :]])
    faces = np.concatenate([homes, len(given.points) + fresh])[union.faces]
    union = union._replace(points=points, faces=faces)

    cut_up = union.only(
        np.flatnonzero(any_corner(np.arange(len(points)) >= len(given.points), faces))
    )
    used, corners = compact(len(points), cut_up.faces)
    walls = every[cut_up.origins]
    normals = unit_normals(points, walls)
    depths = np.einsum("ijk,ik->ij", points[walls[:, :1]] - points[cut_up.faces], normals)
    limits = 2 * _LONGEST * cut_up.at_points(amounts)[used] * (used >= len(given.points))
    points[used] += shifts(len(used), corners, normals, depths, limits)
    return welded(union, len(given.points))


def _apart(mesh: Mesh) -> tuple[int, Ints, Ints]:
    """How many tips of solids there are, each corner's tip, and each face's solid."""
    points, faces, edges = mesh.points, mesh.faces, mesh.edges
    if edges.valences.max() == 2 and not len(pinched_vertices(edges)):
        used, copies = compact(len(points), faces)
        return len(used), copies, face_components(edges)[1]
    first, second = np.concatenate([edges.pairs(), _across_solid(points, edges)], axis=1)
    ends = np.concatenate([first, second]), following(np.concatenate([second, first]))
    count, copies = components(faces.size, *ends)
    return count, copies.reshape(-1, 3), components(len(faces), first // 3, second // 3)[1]


def _across_solid(points: Floats, edges: Edges) -> tuple[Ints, Ints]:
    """The half-edges of the edges with over two faces, in pairs that have solid between them."""
    halves = np.flatnonzero(edges.valences > 2)
    leaders = edges.leaders[halves]
    start = points[edges.tails[leaders]]
    axes = units(points[edges.heads[leaders]] - start)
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
