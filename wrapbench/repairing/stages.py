"""A repair from end to end. Nothing leaves here that the exact checks have not passed."""

from collections.abc import Callable
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from wrapbench.checks.validity import is_solid
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import edges_of, face_components, first_alike
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.weld import first_equal
from wrapbench.geometry.winding import winding_numbers
from wrapbench.intersections.detection import find_pairs
from wrapbench.intersections.parts import clusters_of
from wrapbench.intersections.resolution import union_of
from wrapbench.intersections.uniting import ROUGH
from wrapbench.repairing.bodies import bodies_of
from wrapbench.repairing.covering import exposed, in_films, missing, unheld
from wrapbench.repairing.cracks.stitching import needles, stitched
from wrapbench.repairing.fits import fillings
from wrapbench.repairing.fusing import fused
from wrapbench.repairing.pieces import Lengths, Origin, Piece, joined, made
from wrapbench.repairing.scales import Class, size_classes
from wrapbench.repairing.slivers import without_snags
from wrapbench.repairing.solidity import Witness
from wrapbench.repairing.thickening import bars, longest_sides, pads, plates
from wrapbench.repairing.voids import Voids
from wrapbench.repairing.wires import rods
from wrapbench.runtime.progress import Progress

# Encloses primitives in a solid, whose sheets have about that thickness.
Wrapper = Callable[[Floats, Ints, float, Progress], tuple[Floats, Ints]]
Sealed = Callable[[], Piece | None]  # a coarse wrap of the model, with its openings capped

_ON_SURFACE = 16  # in tolerances: how far outside the result a point may be, and count as on it
_ATTEMPTS = 3


class Repaired(NamedTuple):
    solid: Piece
    thicknesses: tuple[float, ...]  # of each class of sizes that has sheets; else the default
    holes: int = 0
    wrapped_parts: int = 0
    crack: float = 0.0  # the widest that was zipped
    filled_voids: tuple[Floats, ...] = ()  # each as `measured`


class _Content(NamedTuple):
    """What the result must hold."""

    surface: Piece  # the stitched faces
    solids: Piece
    sheets: Piece
    wires: Piece

    def of_sources(self, sources: Ints) -> "_Content":
        return _Content(*(own.only(np.isin(own.sources, sources, kind="table")) for own in self))


def repaired(
    points: Floats,
    rows: Ints,
    first: int,
    lengths: Lengths,
    wrap: Wrapper,
    sealed: Sealed,
    progress: Progress,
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
    skin = cache(lambda: _wrapped(given, lengths, wrap, progress.part(0.15, 0.2, "wrapping")))

    def hides(spots: Floats, with_caps: bool) -> Flags:
        own = (with_caps and sealed()) or skin()
        return winding_numbers(build_tree(*own[:2], quick=True), spots)[0] > 0

    witness = Witness(hides, surface.only(np.unique(first_alike(surface.faces)[0])).areas.sum())
    solids, sheets, holes, crack, play = bodies_of(surface, given, lengths, witness)
    content = _Content(surface, solids, sheets, wires)
    classes = size_classes(joined(solids, sheets), wires, lengths)
    # Classes that have grown into each other, or need more digits than the input has, become one.
    for tried in [classes, [Class(given.sources, lengths)]][
        : 1 + (classes[0].lengths != lengths or len(classes) > 1)
    ]:
        voids, results, start = Voids.of(solids, len(rows), lengths.fill_voids), [], 0.2
        for sources, own in tried:
            share = progress.part(
                start, start := start + 0.7 * len(sources) / sum(len(c.sources) for c in tried)
            )
            part = content if len(tried) == 1 else content.of_sources(sources)
            results.append(_solid_of(part, given, play, voids, own, wrap, share))
        if any(result is None for result in results):
            continue
        pieces, wrapped = zip(*filter(None, results), strict=True)
        solid = pieces[0] if len(pieces) == 1 else joined(*pieces)
        if lengths.single and not all(own.single for _, own in tried):
            solid = _in_single(solid)
        if is_solid(solid.points, solid.faces, progress.part(0.9, 1, "checking")):
            thickened = [(piece.origins == Origin.THICKENED).any() for piece in pieces]
            thicknesses = tuple(
                own.thickness for _, own in list(compress(tried, thickened)) or tried[:1]
            )
            return Repaired(
                _sided(solid, given), thicknesses, holes, sum(wrapped), crack, tuple(voids.filled)
            )
    last = _wrapped(given, lengths, wrap, progress.part(0.9, 1, "wrapping"))
    return Repaired(last, (lengths.thickness,), 0, face_components(edges_of(last.faces))[0])


def _in_single(solid: Piece) -> Piece:
    return solid._replace(points=solid.points.astype(np.float32).astype(np.float64))


def _solid_of(
    content: _Content,
    given: Piece,
    play: Floats,
    voids: Voids,
    lengths: Lengths,
    wrap: Wrapper,
    progress: Progress,
) -> tuple[Piece, int] | None:
    """And how many parts of it had to be wrapped.

    `play` says for each given primitive how far welding a crack may leave it outside.
    """
    surface, solids, sheets, wires = content
    margins = np.maximum(play, least := _ON_SURFACE * lengths.tolerance)
    solids, dropped = _resolved(solids, lengths, progress.part(0, 0.25, "uniting"))
    # A flap that was capped against itself has cancelled, or has left a film.
    sheets = joined(sheets, dropped, solids.only(in_films(solids, lengths.tolerance)))
    sheets = sheets.only(np.unique(first_alike(sheets.faces)[0]))
    shown, share = np.zeros(len(sheets.faces), np.bool_), progress.part(0.25, 0.3, "thickening")
    for margin in np.unique(margins[sheets.sources]):
        own = margins[sheets.sources] == margin
        shown[own] = exposed(solids, sheets.only(own), margin, share)
    sheets = sheets.only(shown)
    shells = joined(solids, plates(sheets, lengths.thickness), rods(wires, lengths.thickness))

    def shells_round_lost(solid: Piece) -> Piece:
        lost = joined(
            surface.only(missing(solid, surface, sheets, least, play[surface.sources])),
            sheets.only(unheld(solid, sheets)),
        )
        bare = wires.only(unheld(solid, wires))
        sleeves = bars(longest_sides(bare), bare.sources, lengths.thickness, Origin.THICKENED)
        return joined(pads(lost, lengths.thickness, Origin.THICKENED), sleeves)

    wrapped_parts = 0
    for done in range(_ATTEMPTS):
        share = progress.part(1 - 0.7 * 0.3**done, 1 - 0.7 * 0.3 ** (done + 1), "uniting")
        solid, faulty = fused(shells, voids, lengths, share.part(0, 0.7))
        if faulty.any():
            clusters = clusters_of(solid.faces, np.empty((0, 2), np.int64))
            spoilt = np.isin(clusters, clusters[faulty])
            if spoilt.all():
                break
            wrapped_parts += len(np.unique(clusters[faulty]))
            skin = _wrapped(solid.only(spoilt), lengths, wrap, share.part(0.8, 1, "wrapping"))
            shells = joined(solid.only(~spoilt), skin)
            continue
        if len((rest := shells_round_lost(solid)).faces):
            shells = joined(solid, rest)
            continue
        blunt = without_snags(solid, given, voids, lengths, share.part(0.7, 0.9))
        if blunt is not solid and not len(shells_round_lost(blunt).faces):
            solid = blunt
        return solid, wrapped_parts
    return None


def _sided(solid: Piece, given: Piece) -> Piece:
    """Where a face is given both ways round, as a baffle is, each side comes from its own copy."""
    first, ways = first_alike(first_equal(given.points)[given.faces])
    copies = np.full((len(first), 2), -1)
    copies[first[::-1], (ways[::-1] < 0) * 1] = given.sources[::-1]
    normals = given.only(first[solid.sources]).normals
    behind = np.einsum("ij,ij->i", solid.normals, normals) < 0
    own = copies[first[solid.sources], behind * 1]
    return solid._replace(sources=np.where(own < 0, solid.sources, own))


def _resolved(solids: Piece, lengths: Lengths, progress: Progress) -> tuple[Piece, Piece]:
    """The union, and the original faces that are not all on it."""
    if not len(solids.faces):
        return solids, solids
    found = find_pairs(solids.points, solids.faces, progress.part(0, 0.1))
    union = union_of(solids.points, solids.faces, ROUGH, progress.part(0.1, 0.6), found)[0]
    if (flaws := _handles_and_pinches(union.faces)) > _handles_and_pinches(solids.faces):
        filling = fillings(solids, found, lengths)
        if len(filling.faces):
            filled = joined(solids, filling)
            other = union_of(filled.points, filled.faces, ROUGH, progress.part(0.6, 1))[0]
            if _handles_and_pinches(other.faces) < flaws:
                solids, union = filled, other
    kept = solids.remade(union.points, union.faces, union.origins)
    cut_down = np.bincount(union.origins, kept.areas, len(solids.faces)) < 0.999 * solids.areas
    return kept, solids.only(cut_down & (solids.origins == Origin.ORIGINAL))


def _handles_and_pinches(faces: Ints) -> float:
    """The genus of a manifold, by Euler's formula. Where shells touch, each edge counts too."""
    edges = edges_of(faces)
    euler = np.count_nonzero(np.bincount(faces.ravel())) - edges.is_leader.sum() + len(faces)
    return face_components(edges)[0] - euler / 2 + (edges.is_leader & (edges.valences > 2)).sum()


def _wrapped(piece: Piece, lengths: Lengths, wrap: Wrapper, progress: Progress) -> Piece:
    points, faces = wrap(piece.points, piece.faces, lengths.thickness, progress)
    nearest = find_nearest(build_tree(piece.points, piece.faces), points[faces].mean(axis=1)).faces
    return made(points, faces, piece.sources[nearest], Origin.WRAPPED)
