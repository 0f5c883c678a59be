"""Telling the faces that bound a volume, once their holes are filled, from those that do not."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.contact import CROSSING
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import (
    components,
    consistent_flips,
    edges_of,
    face_components,
    first_alike,
)
from wrapbench.geometry.tree_building import build_tree
from wrapbench.intersections.detection import find_pairs
from wrapbench.repairing.caps import numbered, smoothed, with_cracks_marked
from wrapbench.repairing.growing import PLAY, grown_over
from wrapbench.repairing.holes import in_circles, loops_of, spanned
from wrapbench.repairing.orientation import panels_of, voids_among
from wrapbench.repairing.pieces import ASKEW, HOLE, Lengths, Origin, Piece, joined, scatter, sums
from wrapbench.repairing.rings import with_rings
from wrapbench.repairing.sides import capped_by_boxes, capped_by_common_box
from wrapbench.repairing.twins import twins_welded
from wrapbench.repairing.welding import welded
from wrapbench.repairing.zipping import zipped

# The area of the caps over that of the faces. A hemisphere has 0.5, and a flat sheet 1. The last
# is for flat caps on which walls stand, as a low building does on its floor.
_NEARLY_CLOSED, _CUPPED, _WALLED = 0.1, 0.7, 0.9
_STEEP = 0.3  # the cosine between a cap and the faces round it below which those are walls
_CLEAR = 0.6  # the share of a shell's area by which one way of facing must lead to be meant
# The wrap is asked about a part with this share of all area, that would be this share of the
# diagonal deep: the webs of a wrap are shallower. It must hide this share of the caps.
_LARGE, _DEEP, _HIDDEN = 0.01, 0.003, 0.9
_WHOLE = 0.7  # the share of a void's wall that is given; with less it is a scrap
_SPOTS = (np.array([(a, b, 4 - a - b) for a in range(5) for b in range(5 - a)]) + 0.2) / 4.6


Witness = Callable[[Floats], Flags]  # which of these points a wrap of the model cannot reach


class Bodies(NamedTuple):
    solids: Piece  # closed; they may cross and touch
    sheets: Piece  # each face once; they may be buried
    holes: int
    crack: float  # the widest that was zipped
    play: Floats  # for each given primitive, how far welding may have left it outside


class _Capped(NamedTuple):
    solids: Piece
    taken: Flags  # the given faces that are in them
    patches: Piece  # caps for the narrow holes of parts that a wide one keeps open


def bodies_of(piece: Piece, given: Piece, lengths: Lengths, hidden: Witness) -> Bodies:
    """Boundaries that belong together are joined first, so that each body is judged as a whole.

    The faces' own orientation is trusted first, and then how they lie round their edges.
    """
    play = np.zeros(len(given.faces))
    if not len(piece.faces):
        return Bodies(piece, piece, 0, 0.0, play)
    first, ways = first_alike(piece.faces)
    net = np.bincount(first, ways, len(first)).astype(np.int64)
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
    closed = _capped(piece.only(sided), lengths)
    rest = piece.only(np.delete(np.arange(len(net)), sided[closed.taken]))
    sides = _enclosed_sides(rest, lengths.tolerance)
    cells = rest.turned(sides[:, 0]).only(sides[:, 0] != sides[:, 1])
    loose = rest.only(~sides[:, 0] & ~sides[:, 1])
    cups = _capped(loose, lengths, (hidden, _LARGE * piece.areas.sum()))
    sheets = joined(loose.only(~cups.taken), rest.only(sides[:, 0] & sides[:, 1]))
    sheets = joined(sheets.only(sheets.caps <= 0), cups.patches)
    solids = _with_voids(joined(closed.solids, cells, cups.solids), sheets, given)
    solids, widest = with_cracks_marked(solids, lengths)
    crack = max(twins, crack, widest)
    solids = welded(solids, crack).welded()
    if crack:
        solids, moved = grown_over(solids, surface, crack, lengths.diagonal)
        play[moved] = min(2 * crack, PLAY * lengths.diagonal)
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
    opened = with_rings(capped_by_boxes(opened, given, lengths), _CUPPED, lengths)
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
    volumes = np.bincount(shells, solids.volumes(shells))
    voids = np.zeros(count, np.bool_)
    if count > 1:
        areas = solids.areas * (solids.origins == Origin.ORIGINAL)
        leads = np.bincount(shells, areas * solids.ways(given))
        leads /= np.bincount(shells, areas) + 1e-300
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


def _capped(
    piece: Piece, lengths: Lengths, witness: tuple[Witness, float] | None = None, tries: int = 3
) -> _Capped:
    """The solids among these faces. Without a `witness`, only those that are nearly closed.

    With it comes the area from which on a part is worth asking about.
    """
    if not len(piece.faces):
        return _Capped(piece, np.zeros(0, np.bool_), piece)
    piece, groups = panels_of(piece)
    count, own_areas = int(groups.max()) + 1, piece.areas
    bridges = np.bincount(groups, own_areas * (piece.caps == HOLE))
    areas = np.bincount(groups, own_areas) - bridges
    most, has_gap = _CUPPED if witness else _NEARLY_CLOSED, lengths.gap < math.inf
    # No cap is smaller than its hole's shadow, which rules out most sheets before they are spanned.
    shadows = np.linalg.norm(sums(groups, piece.normals, count), axis=1) / 2
    hopeful = shadows <= areas * (_WALLED if witness else most)
    if witness:
        hopeful |= (shadows < 0.9999 * areas) & (has_gap | (areas > witness[1]))
    loops = loops_of(piece, groups, hopeful[groups])
    outlines, homes = loops.to_cap(piece.faces), loops.items[loops.offsets[:-1]] // 3
    faces, owners = spanned(piece.points, outlines, piece.faces)
    whole = piece.with_caps(faces, homes[owners], HOLE)
    caps, cap_groups = whole.only(np.s_[len(groups) :]), groups[homes[owners]]
    members, narrow = np.append(groups, cap_groups), outlines.widths(piece.points) <= lengths.gap
    depths = np.abs(np.bincount(members, whole.volumes(members))) / (areas + 1e-300)
    shares = (bridges + np.bincount(cap_groups, caps.areas, count)) / (areas + 1e-300)
    solid = shares <= most
    if witness:
        facing = units(outlines.frames(piece.points)[1])[loops.owners]
        cosines = np.einsum(
            "ij,ij->i", facing, unit_normals(piece.points, piece.faces[loops.items // 3])
        )
        walled = outlines.are_flat(piece.points) & loops.every(np.abs(cosines) < _STEEP)
        solid |= (shares <= _WALLED) & (np.bincount(groups[homes], ~walled, count) == 0)
        if has_gap:
            solid |= (depths > lengths.thickness) & (
                np.bincount(groups[homes], ~narrow, count) == 0
            )
        if (
            unsure := hopeful & ~solid & (areas > witness[1]) & (depths > _DEEP * lengths.diagonal)
        ).any():
            asked = whole.only(unsure[members] & (whole.caps > 0))
            seen = ~witness[0]((_SPOTS @ asked.points[asked.faces]).reshape(-1, 3))
            weights, own = asked.areas, members[unsure[members] & (whole.caps > 0)]
            seen = np.bincount(own, weights * seen.reshape(len(own), -1).mean(axis=1), count)
            solid |= unsure & (seen < (1 - _HIDDEN) * np.bincount(own, weights, count))
    solid &= hopeful & (depths > 2 * lengths.tolerances(piece.diagonals(groups)))
    flaps = _under_caps(piece, caps, groups, cap_groups, solid, lengths.tolerance)
    if tries and len(flaps):
        rest = np.delete(np.arange(len(groups)), flaps)
        again = _capped(piece.only(rest), lengths, witness, tries - 1)
        own = rest[again.taken]
        if own_areas[own].sum() > areas[solid].sum() / 4:  # else they were walls after all
            return again._replace(taken=np.isin(np.arange(len(groups)), own))
    filled = solid[groups[homes]] & narrow
    solid[groups[homes[~filled]]] = False
    patches = caps.only((filled & ~solid[groups[homes]])[owners])
    return _Capped(whole.only(solid[members]), solid[groups], patches)


def _under_caps(
    piece: Piece, caps: Piece, groups: Ints, cap_groups: Ints, solid: Flags, tolerance: float
) -> Ints:
    """The faces on which a cap of their own `solid` group lies. They are flaps, without volume."""
    wide = solid[cap_groups] & (caps.heights > 200 * tolerance)
    if not wide.any():
        return groups[:0]
    spots = (_SPOTS @ caps.points[caps.faces[wide]]).reshape(-1, 3)
    own = np.flatnonzero(np.isin(groups, cap_groups[wide]))
    nearest = find_nearest(build_tree(piece.points, piece.faces[own]), spots)
    faces = own[nearest.faces]
    alike = groups[faces] == np.repeat(cap_groups[wide], len(_SPOTS))
    return np.unique(faces[alike & (nearest.distances < 4 * tolerance)])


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
