"""Telling the faces that bound a volume, once their holes are filled, from those that do not."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, units
from wrapbench.geometry.contact import CROSSING
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.topology import (
    components,
    consistent_flips,
    edges_of,
    face_components,
    first_alike,
)
from wrapbench.intersections.detection import find_pairs
from wrapbench.repairing.capping.caps import numbered, smoothed, with_cracks_marked
from wrapbench.repairing.capping.holes import in_circles
from wrapbench.repairing.capping.rings import with_rings
from wrapbench.repairing.capping.sides import capped_by_boxes, capped_by_common_box
from wrapbench.repairing.cracks.growing import grown_over
from wrapbench.repairing.cracks.twins import twins_welded
from wrapbench.repairing.cracks.welding import welded
from wrapbench.repairing.cracks.zipping import zipped
from wrapbench.repairing.orientation import voids_among
from wrapbench.repairing.pieces import ASKEW, Lengths, Origin, Piece, joined, scatter
from wrapbench.repairing.solidity import CUPPED, Witness, capped

_CLEAR = 0.6  # the share of a shell's area by which one way of facing must lead to be meant
_WHOLE = 0.7  # the share of a void's wall that is given; with less it is a scrap


class Bodies(NamedTuple):
    solids: Piece  # closed; they may cross and touch
    sheets: Piece  # each face once; they may be buried
    holes: int
    crack: float  # the widest that was zipped
    play: Floats  # for each given primitive, how far welding may have left it outside


def bodies_of(piece: Piece, given: Piece, lengths: Lengths, witness: Witness) -> Bodies:
    """Boundaries that belong together are joined first, so that each body is judged as a whole.

    The faces' own orientation is trusted first, and then how they lie round their edges.
    """
    play = np.zeros(len(given.faces))
    if not len(piece.faces):
        return Bodies(piece, piece, 0, 0.0, play)
    first, ways = first_alike(piece.faces)
    net: Ints = np.bincount(first, ways, len(first)).astype(np.int64)
    distinct = first == np.arange(len(first))
    piece, net = piece.only(distinct).turned(net[distinct] < 0), np.abs(net[distinct])
    surface = piece
    piece, twins = twins_welded(piece, lengths)
    piece, net, crack = _bridged(piece, net, given, lengths)
    # Copies are meant where they close a surface, as in the common wall of two nested boxes.
    copies = np.repeat(np.arange(len(net)), net)
    meant = np.zeros(len(net), np.bool_)
    if (net > 1).any():
        edges = edges_of(piece.faces[copies])
        parts = components(len(copies), edges.leaders // 3, np.arange(3 * len(copies)) // 3)[1]
        meant[copies] = ~np.isin(parts, parts[np.flatnonzero(edges.balances()) // 3])
    sided = np.repeat(np.arange(len(net)), np.where(meant, net, net > 0))
    closed = capped(piece.only(sided), lengths)
    rest = piece.only(np.delete(np.arange(len(net)), sided[closed.taken]))
    sides = _enclosed_sides(rest, lengths.tolerance)
    cells = rest.turned(sides[:, 0]).only(sides[:, 0] != sides[:, 1])
    loose = rest.only(~sides[:, 0] & ~sides[:, 1])
    cups = capped(loose, lengths, witness)
    sheets = joined(loose.only(~cups.taken), rest.only(sides[:, 0] & sides[:, 1]))
    sheets = joined(sheets.only(sheets.caps <= 0), cups.patches)
    solids = _with_voids(joined(closed.solids, cells, cups.solids), sheets, given)
    solids, widest = with_cracks_marked(solids, lengths)
    crack = max(twins, crack, widest)
    solids = welded(solids, crack).welded()
    if crack:
        solids = grown_over(solids, surface, crack, lengths.diagonal, play)
    both = numbered(joined(solids, sheets))
    both, is_solid = smoothed(both, np.arange(len(both.faces)) < len(solids.faces), lengths)
    return Bodies(
        both.only(is_solid), both.only(~is_solid), int(both.caps.max(initial=0)), crack, play
    )


def _bridged(
    piece: Piece, copies: Ints, given: Piece, lengths: Lengths
) -> tuple[Piece, Ints, float]:
    """With faces between boundaries; how often each face counts; and the widest crack.

    Faces that are given as often one way as the other count not at all, nor does what joins them.
    """
    edges = edges_of(piece.faces)
    is_open = (
        np.bincount(
            shells := face_components(edges)[1], (edges.valences == 1).reshape(-1, 3).any(axis=1)
        )[shells]
        > 0
    )
    if not is_open.any():
        return piece, copies, 0.0
    by_source = np.zeros(piece.sources.max() + 1, np.int64)
    by_source[piece.sources] = copies
    # From the surest evidence to the least sure.
    opened = capped_by_common_box(piece.only(is_open), given, lengths)
    opened, crack = zipped(opened, lengths, clear_only=True)
    opened = with_rings(capped_by_boxes(opened, given, lengths), CUPPED, lengths)
    opened, later = zipped(opened, lengths, clear_only=False)
    count, own = int(is_open.sum()), piece.only(~is_open)
    copies = np.concatenate([copies[~is_open], copies[is_open], by_source[opened.sources[count:]]])
    piece = Piece(opened.points, *map(np.concatenate, zip(own[1:], opened[1:], strict=True)))
    return piece, copies, max(crack, later)


def _with_voids(solids: Piece, sheets: Piece, given: Piece) -> Piece:
    """Each shell faces outward, but for those of voids."""
    if not len(solids.faces):
        return solids
    count, shells = face_components(edges_of(solids.faces))
    volumes = as_floats(np.bincount(shells, solids.volumes(shells)))
    voids = np.zeros(count, np.bool_)
    if count > 1:
        areas = solids.areas * (solids.origins == Origin.ORIGINAL)
        leads = np.bincount(shells, areas * solids.ways(given)) / (
            np.bincount(shells, areas) + 1e-300
        )
        outward, doubtful = volumes * leads > 0, np.abs(leads) < _CLEAR
        if doubtful.any() or outward.any() != outward.all():
            voids = voids_among(solids.points, solids.faces, shells, volumes, outward, doubtful)
            voids &= np.bincount(shells, areas) > _WHOLE * np.bincount(shells, solids.areas)
            if voids.any() and len(sheets.faces):
                voids[shells[_through_partitions(solids, sheets)]] = False
    return solids.turned(((volumes < 0) != voids)[shells])


def _through_partitions(solids: Piece, sheets: Piece) -> Ints:
    """The faces of the `solids` that cross a wall between two of them, as those of a bolt do."""
    both, count = joined(solids, sheets), len(solids.faces)
    walls = face_components(edges_of(both.faces[count:]))[1]
    is_free = (edges_of(both.faces).valences[3 * count :] == 1).reshape(-1, 3).any(axis=1)
    faces = np.concatenate(
        [both.faces[:count], both.faces[count:][~np.isin(walls, walls[is_free])]]
    )
    found = find_pairs(both.points, faces)
    own, other = found.faces[found.kinds == CROSSING].T
    return own[(own < count) & (other >= count)]


def _enclosed_sides(piece: Piece, tolerance: float) -> Flags:
    """Whether the front and the back of each face look into a closed room.

    Round each edge, the sides that look at each other are walls of one room.
    """
    points, faces = piece.points, piece.faces
    if not len(faces):
        return np.zeros((0, 2), np.bool_)
    edges = edges_of(faces)
    leaders: Ints = edges.leaders
    normals = unit_normals(points, faces)
    along = edges.tails == edges.tails[leaders]
    ahead = np.repeat(normals, 3, axis=0) * np.where(along, 1, -1)[:, None]
    axes = units(points[edges.heads[leaders]] - points[edges.tails[leaders]])
    zero = ahead[leaders]
    angles = np.arctan2((np.cross(zero, ahead) * axes).sum(axis=1), (zero * ahead).sum(axis=1))
    # Walls that lie on each other are taken as lifted by an amount of their own, on every edge.
    patches = consistent_flips(edges)[0]
    lifts = 1e-3 * np.repeat(scatter(int(patches.max()) + 1)[patches], 3)
    angles = (angles + lifts * np.sign(ahead @ ASKEW)) % (2 * np.pi)
    order, after = in_circles(leaders, angles, np.arange(len(angles)))
    rooms = components(
        2 * len(faces), order // 3 * 2 + ~along[order], after // 3 * 2 + along[after]
    )[1]
    both = piece.only(np.repeat(np.arange(len(faces)), 2))
    both = both.turned(np.arange(len(rooms)) % 2 == 1)
    volumes = np.bincount(rooms, both.volumes(rooms))
    return (volumes < -2 * tolerance * np.bincount(rooms, both.areas))[rooms].reshape(-1, 2)
