"""Resolving self-intersections: the whole arrangement, or only its outer surface."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, unit_for
from wrapbench.geometry.topology import Edges, closed_groups, collapsed, edges_of, face_components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.arrangement import ALL, POSITIVE
from wrapbench.intersections.candidates import FAULTS, changed, pairs_with, round_changes
from wrapbench.intersections.detection import Pairs, find_pairs
from wrapbench.intersections.layers import two_sided
from wrapbench.intersections.outer import exposed_ways, without_cavities
from wrapbench.intersections.parts import clusters_of, parts_of
from wrapbench.intersections.reworking import Mesh, cut, together
from wrapbench.intersections.rounding import snap_until_clean
from wrapbench.intersections.uniting import GENERAL, THOROUGH, hairline_pairs, unite
from wrapbench.runtime.progress import Progress


class Resolved(NamedTuple):
    points: Floats  # the given ones come first, and keep their numbers
    faces: Ints
    origins: Ints  # per face, the given face that it is a part of
    left: Pairs
    filled_voids: int
    two_sided: Ints  # the given faces that were set aside as sheets with two sides


def in_closed_parts(faces: Ints, edges: Edges | None = None) -> Flags:
    """Which of the welded faces belong to a closed surface, whatever hangs from its edges."""
    edges = edges or edges_of(faces)
    if not edges.balances().any():
        return np.ones(len(faces), np.bool_)
    closed = closed_groups(edges, face_components(edges)[1])
    for manifold_only in (True, False):
        edges = edges_of(faces[~closed])
        closed[~closed] = closed_groups(
            edges, face_components(edges, manifold_only=manifold_only)[1]
        )
    return closed


def resolve(
    points: Floats,
    faces: Ints,
    found: Pairs | None,
    solid: bool,
    keep_cavities: bool,
    progress: Progress,
    edges: Edges | None = None,
) -> Resolved:
    """`faces` are welded. `found` has their pairs if those are known. For `edges`, see `edges_of`.

    For a `solid`, the faces of each part agree about its outside. The closed parts are united
    first, and what is open is then cut against that.
    """
    unit = unit_for(np.abs(points.compress(np.bincount(faces.ravel()) > 0, axis=0)).max())
    points, origins, left = points / unit, np.arange(len(faces)), Pairs.none()
    edges, proper = edges_of(faces, edges), ~collapsed(faces)
    closed = in_closed_parts(faces, edges) & proper if solid else np.zeros(len(faces), np.bool_)
    sheets, filled, united = ~closed & proper, 0, 0
    split, aside = 0.8 * closed.mean(), origins[:0]
    if closed.any():
        own = np.flatnonzero(closed)
        given = _as_mesh(points, faces.take(own, axis=0), unit, True, edges)
        known, share = found if closed.all() else None, progress.part(0, split, "cutting")
        if (flat := two_sided(given)).any():
            aside, own, known = own[flat], own[~flat], known and known.among(~flat)
            given = _as_mesh(points, faces[own], unit, True) if len(own) else given.only(own)
        known = known or find_pairs(points, given.faces, share.part(0, 0.1))
        mesh, left = _settled(given, known, True, share.part(0.1, 1))
        if not len(mesh.faces):  # closed round no volume: sheets with two sides are all there is
            sheets, aside = sheets | closed, aside[:0]
        rest = np.flatnonzero(sheets)
        points, faces = mesh.points, np.concatenate([mesh.faces, faces[rest]])
        origins, found = np.concatenate([own[mesh.origins], rest]), None
        united, edges = len(mesh.faces), mesh.paired
    if sheets.any():
        faces = first_equal(points)[faces]
        share = progress.part(split, 0.8, "cutting")
        found = found or find_pairs(points, faces, share.part(0, 0.1))
        shown = ~_buried(points, faces, united, found)
        given, origins = _as_mesh(points, faces[shown], unit, False), origins[shown]
        mesh, left = _settled(given, found.among(shown), False, share.part(0.1, 1))
        if solid and len(mesh.faces):
            steps, share = (
                mesh.parts.grids[mesh.origins] * 32,
                progress.part(0.8, 1, "finding the outside"),
            )
            ways = exposed_ways(mesh.points, mesh.faces, (points, faces), steps, share)
            mesh = mesh._replace(faces=np.where(ways[:, None] < 0, mesh.faces[:, ::-1], mesh.faces))
            mesh = mesh.only(ways != 0) if ways.any() else mesh
        points, faces, origins = mesh.points, mesh.faces, origins[mesh.origins]
    kept = ~collapsed(faces)
    if solid and not keep_cavities and kept.any():
        outer, voids = without_cavities(points, faces, edges)
        kept, filled = (outer, voids) if outer.any() else (kept, 0)
    order = np.flatnonzero(kept)
    order = order[np.argsort(origins[order], kind="stable")]
    if len(left.faces) or len(left.flat):  # some may have gone with the inner faces
        left = find_pairs(points, faces[order])
    return Resolved(points * unit, faces.take(order, axis=0), origins[order], left, filled, aside)


def union_of(
    points: Floats, faces: Ints, effort: int, progress: Progress, found: Pairs | None = None
) -> tuple[Mesh, Pairs]:
    """Of closed, welded shells, with its voids; and what still meets in it.

    Shells in `GENERAL` position are rounded as finely as the whole, not each by its own size.
    """
    given = _as_mesh(points, faces, 1.0, True, as_one=effort == GENERAL)
    found = found or find_pairs(points, faces, progress.part(0, 0.1))
    return _settled(given, found, True, progress.part(0.1, 1), effort)


def exact_union(points: Floats, faces: Ints, found: Pairs, progress: Progress) -> Mesh:
    """Rounded only to doubles, and not tested: to spare `union_of` the faces that are buried."""
    return cut(_as_mesh(points, faces, 1.0, True), found, POSITIVE, progress)


def _as_mesh(
    points: Floats,
    faces: Ints,
    unit: float,
    closed: bool,
    edges: Edges | None = None,
    as_one: bool = False,
) -> Mesh:
    parts = parts_of(points, faces, unit, closed, edges := edges_of(faces, edges), as_one)
    return Mesh(points, faces, np.arange(len(faces)), np.zeros(len(faces), np.bool_), parts, edges)


def _buried(points: Floats, faces: Ints, united: int, found: Pairs) -> Flags:
    """The faces that lie wholly within the solid that the first `united` faces bound."""
    asked = np.arange(len(faces)) >= united
    asked[found.faces[found.faces[:, 0] < united, 1]] = False
    if not united or not asked.any():
        return np.zeros_like(asked)
    tree = build_tree(points, faces[:united], quick=True)
    windings, on_face = winding_numbers(tree, points[faces[asked]].mean(axis=1))
    asked[asked] = (windings > 0) & ~on_face
    return asked


def _settled(
    given: Mesh, found: Pairs, closed: bool, progress: Progress, effort: int = THOROUGH
) -> tuple[Mesh, Pairs]:
    """The union or all the pieces, and what still meets. Clusters that come to touch are joined."""
    points, faces, links = given.points, given.faces, found.faces
    if not len(faces):
        return given, found
    close = links[:0]
    if closed and effort != GENERAL:
        near, close = hairline_pairs(given)
        given.reworked[near] = True
        links = np.concatenate([links, near])
    while True:
        parts, share = (
            given.parts._replace(clusters=clusters_of(faces, links)),
            progress.part(0, 0.95),
        )
        given = given._replace(parts=parts.nested(points, faces) if closed else parts)
        if closed:
            mesh, clean = unite(given, found, close, share, effort)
        else:
            exact = cut(given, found, ALL, share.part(0, 0.5))
            busy = exact.tally(exact.reworked) > 0
            best = snap_until_clean(given, found, exact, ALL, busy, share.part(0.5, 1))
            mesh = together(exact.among(~busy), best.mesh, len(points))
            clean = ~busy | (best.scores[FAULTS] == 0)
        if not mesh.reworked.any():
            return mesh, Pairs.none()
        mesh = mesh._replace(faces=first_equal(mesh.points).take(mesh.faces))
        # The tests of the clusters still hold, unless one has moved a point that another may have.
        tested = bool(clean.all()) and (
            len(clean) == 1 or np.array_equal(mesh.points[: len(points)], points)
        )
        if tested and len(clean) == 1:
            return mesh, Pairs.none()
        fresh, share = changed(mesh, given, found), progress.part(0.95, 1)
        if tested:  # a pair of two clusters also has a face that is not of the largest
            fresh = min(fresh, mesh.clusters != np.bincount(mesh.clusters).argmax(), key=np.sum)
        left = pairs_with(mesh, fresh, round_changes(mesh, fresh), share, apart=tested)
        between = left.faces[np.not_equal(*mesh.clusters[left.faces.T])]
        if not len(between):
            return mesh, left
        links = np.concatenate([links, mesh.origins[between]])
