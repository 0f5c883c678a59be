"""A repair from end to end. Nothing leaves here that the exact checks have not passed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wrapbench.checks.validity import is_solid
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import edges_of, face_components, first_alike
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal
from wrapbench.intersections.parts import clusters_of
from wrapbench.intersections.resolution import union_of
from wrapbench.intersections.uniting import ROUGH
from wrapbench.repairing.bodies import bodies_of
from wrapbench.repairing.covering import exposed, in_films, missing, unheld
from wrapbench.repairing.fusing import fused
from wrapbench.repairing.pieces import Lengths, Origin, Piece, joined, made
from wrapbench.repairing.slivers import without_snags
from wrapbench.repairing.stitching import needles, stitched
from wrapbench.repairing.thickening import bars, longest_sides, pads, plates
from wrapbench.repairing.wires import rods
from wrapbench.runtime.progress import Progress

Wrapper = Callable[[Floats, Ints, Progress], tuple[Floats, Ints]]  # encloses primitives in a solid

_ON_SURFACE = 16  # in tolerances: how far outside the result a point may be, and count as on it
_ATTEMPTS = 3


class Repaired(NamedTuple):
    solid: Piece
    holes: int = 0
    wrapped_parts: int = 0


def repaired(
    points: Floats, rows: Ints, first: int, lengths: Lengths, wrap: Wrapper, progress: Progress
) -> Repaired:
    """Of `rows` that are no valid solid. Those before the `first` face are points and segments."""
    given = made(points, rows, np.arange(len(rows)), Origin.ORIGINAL)
    progress.part(0, 0.1, "stitching")(0)
    faces = given.only(given.sources >= first).welded()
    surface = stitched(faces, lengths)
    wires = given
    if len(surface.faces):
        wires = given.only(np.append(np.arange(first), needles(faces, surface, lengths)))
    progress.part(0.1, 0.2, "filling holes")(0)
    solids, sheets, holes, crack = bodies_of(surface, given, lengths)
    voids, margin = _void_linings(solids, len(rows)), _ON_SURFACE * lengths.tolerance
    solids, dropped = _resolved(solids, progress.part(0.2, 0.4, "uniting"))
    # A flap that was capped against itself has cancelled, or has left a film.
    sheets = joined(sheets, dropped, solids.only(in_films(solids, lengths.tolerance)))
    sheets = sheets.only(np.unique(first_alike(sheets.faces)[0]))
    sheets = sheets.only(exposed(solids, sheets, margin, progress.part(0.4, 0.45, "thickening")))
    shells = joined(solids, plates(sheets, lengths.thickness), rods(wires, lengths.thickness))

    def shells_round_lost(solid: Piece) -> Piece:
        lost = joined(
            surface.only(missing(solid, surface, sheets, margin)),
            sheets.only(unheld(solid, sheets)),
        )
        bare = wires.only(unheld(solid, wires))
        sleeves = bars(longest_sides(bare), bare.sources, lengths.thickness, Origin.THICKENED)
        return joined(pads(lost, lengths.thickness, Origin.THICKENED), sleeves)

    wrapped_parts = 0
    for done in range(_ATTEMPTS):
        share = progress.part(1 - 0.55 * 0.3**done, 1 - 0.55 * 0.3 ** (done + 1), "uniting")
        solid, faulty = fused(shells, voids, lengths, share.part(0, 0.7))
        if faulty.any():
            clusters = clusters_of(solid.faces, np.empty((0, 2), np.int64))
            spoilt = np.isin(clusters, clusters[faulty])
            if spoilt.all():
                break
            wrapped_parts += len(np.unique(clusters[faulty]))
            skin = _wrapped(solid.only(spoilt), wrap, share.part(0.8, 1, "wrapping"))
            shells = joined(solid.only(~spoilt), skin)
            continue
        if len((rest := shells_round_lost(solid)).faces):
            shells = joined(solid, rest)
            continue
        blunt = without_snags(solid, given, voids, lengths, share.part(0.7, 0.9))
        if blunt is not solid and not len(shells_round_lost(blunt).faces):
            solid = blunt
        if is_solid(solid.points, solid.faces, share.part(0.9, 1, "checking")):
            return Repaired(_sided(solid, given), holes, wrapped_parts)
        break
    skin = _wrapped(given, wrap, progress.part(0.9, 1, "wrapping"))
    return Repaired(skin, 0, face_components(edges_of(skin.faces))[0])


def _sided(solid: Piece, given: Piece) -> Piece:
    """Where a face is given both ways round, as a baffle is, each side comes from its own copy."""
    first, ways = first_alike(first_equal(given.points)[given.faces])
    copies = np.full((len(first), 2), -1)
    copies[first[::-1], (ways[::-1] < 0) * 1] = given.sources[::-1]
    normals = given.only(first[solid.sources]).normals
    behind = np.einsum("ij,ij->i", solid.normals, normals) < 0
    own = copies[first[solid.sources], behind * 1]
    return solid._replace(sources=np.where(own < 0, solid.sources, own))


def _void_linings(solids: Piece, count: int) -> Flags:
    """Which of the given primitives belong to a closed surface that faces inward."""
    voids = np.zeros(count, np.bool_)
    if len(solids.faces):
        parts = face_components(edges_of(solids.faces))[1]
        voids[solids.sources] = (np.bincount(parts, solids.volumes(parts)) < 0)[parts]
    return voids


def _resolved(solids: Piece, progress: Progress) -> tuple[Piece, Piece]:
    """The union, and the original faces that are not all on it."""
    if not len(solids.faces):
        return solids, solids
    union = union_of(solids.points, solids.faces, ROUGH, progress)[0]
    kept = solids.remade(union.points, union.faces, union.origins)
    cut_down = np.bincount(union.origins, kept.areas, len(solids.faces)) < 0.999 * solids.areas
    return kept, solids.only(cut_down & (solids.origins == Origin.ORIGINAL))


def _wrapped(piece: Piece, wrap: Wrapper, progress: Progress) -> Piece:
    points, faces = wrap(piece.points, piece.faces, progress)
    nearest = find_nearest(build_tree(piece.points, piece.faces), points[faces].mean(axis=1)).faces
    return made(points, faces, piece.sources[nearest], Origin.WRAPPED)
