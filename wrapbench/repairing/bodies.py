"""Telling the faces that bound a volume, once their holes are filled, from those that do not."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Ints, normals_of, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.topology import components, consistent_flips, edges_of, first_alike
from wrapbench.geometry.tree_building import build_tree
from wrapbench.repairing.fairing import faired
from wrapbench.repairing.holes import loops_of, spanned, width_of
from wrapbench.repairing.orientation import outward_flips
from wrapbench.repairing.pieces import ASKEW, Lengths, Origin, Piece, joined, made, scatter, sums
from wrapbench.repairing.rings import rings_of

# The area of the caps over that of the faces. A hemisphere has 0.5, and a flat sheet 1.
_NEARLY_CLOSED, _CUPPED = 0.1, 0.7
_SMOOTH = 0.3  # the cosine between a cap and the faces round it from which it carries them on
_FINEST = 1 / 24  # of a hole's width: the least spacing of its cap's vertices
_SPOTS = (np.array([(a, b, 4 - a - b) for a in range(5) for b in range(5 - a)]) + 0.2) / 4.6


class Bodies(NamedTuple):
    solids: Piece  # closed; they may cross and touch
    sheets: Piece  # each face once; they may be buried
    holes: int


class _Capped(NamedTuple):
    solids: Piece
    taken: Flags  # the given faces that are in them
    holes: int
    patches: Piece  # caps for the narrow holes of parts that a wide one keeps open
    patched: int


def bodies_of(piece: Piece, lengths: Lengths) -> Bodies:
    """The faces' own orientation is trusted first, and then how they lie round their edges."""
    first, ways = first_alike(piece.faces)
    net = np.bincount(first, ways, len(first)).astype(np.int64)
    distinct = first == np.arange(len(first))
    piece, net = piece.only(distinct).turned(net[distinct] < 0), np.abs(net[distinct])
    rings, homes = rings_of(piece, _CUPPED, lengths)
    piece, net = _with(piece, rings), np.append(net, net[homes])
    # Copies are meant where they close a surface, as in the common wall of two nested boxes.
    copies = np.repeat(np.arange(len(net)), net)
    meant = np.zeros(len(net), np.bool_)
    if (net > 1).any():
        edges = edges_of(piece.faces[copies])
        parts = components(len(copies), edges.leaders // 3, np.arange(3 * len(copies)) // 3)[1]
        meant[copies] = ~np.isin(parts, parts[np.flatnonzero(edges.balances()) // 3])
    sided = np.repeat(np.arange(len(net)), np.where(meant, net, net > 0))
    closed = _capped(piece.only(sided), _NEARLY_CLOSED, lengths)
    rest = piece.only(np.delete(np.arange(len(net)), sided[closed.taken]))
    sides = _enclosed_sides(rest, lengths.tolerance)
    cells = rest.turned(sides[:, 0]).only(sides[:, 0] != sides[:, 1])
    loose = rest.only(~sides[:, 0] & ~sides[:, 1])
    cups = _capped(loose, _CUPPED, lengths)
    sheets = joined(loose.only(~cups.taken), rest.only(sides[:, 0] & sides[:, 1]))
    unused = sheets.origins == Origin.FILLED
    holes = closed.holes + cups.holes + cups.patched
    holes += len(np.unique(homes[~np.isin(rings.sources, sheets.sources[unused])]))
    solids = joined(closed.solids, cells, cups.solids)
    return Bodies(solids, joined(sheets.only(~unused), cups.patches), holes)


def _with(piece: Piece, caps: Piece) -> Piece:
    """Both are on the same points."""
    return Piece(piece.points, *map(np.concatenate, zip(piece[1:], caps[1:], strict=True)))


def _capped(piece: Piece, most: float, lengths: Lengths, tries: int = 3) -> _Capped:
    """The solids that need no more than that share of caps."""
    if not len(piece.faces):
        return _Capped(piece, np.zeros(0, np.bool_), 0, piece, 0)
    piece = piece.turned(outward_flips(piece.points, piece.faces))
    edges = edges_of(piece.faces)
    linked = np.flatnonzero(edges.balances() == 0)
    count, groups = components(len(piece.faces), edges.leaders[linked] // 3, linked // 3)
    areas = np.bincount(groups, piece.areas)
    # No cap is smaller than its hole's shadow, which rules out most sheets before they are spanned.
    shadows = np.linalg.norm(sums(groups, piece.normals, count), axis=1) / 2
    solid = shadows <= most * areas
    tried = np.flatnonzero(solid[groups])
    loops = loops_of(piece.faces[tried], groups[tried]) if len(tried) else []
    loops = [3 * tried[loop // 3] + loop % 3 for loop in loops]
    homes = np.array([loop[0] // 3 for loop in loops], np.int64)
    owners: Ints = homes[:0]
    caps = piece.only(owners)
    if loops:
        faces, owners = spanned(piece.points, [edges.tails[loop[::-1]] for loop in loops])
        caps = made(piece.points, faces, piece.sources[homes[owners]], Origin.FILLED)
    widths = np.array([width_of(piece.points[edges.tails[loop]]) for loop in loops])
    solid &= np.bincount(groups[homes[owners]], caps.areas, count) <= most * areas
    whole = _with(piece, caps)
    members = np.concatenate([groups, groups[homes[owners]]])
    volumes = np.bincount(members, whole.volumes(members))
    solid &= np.abs(volumes) > 2 * lengths.tolerance * areas
    flaps = _under_caps(piece, caps, groups, members[len(groups) :], solid, lengths.tolerance)
    if tries and len(flaps):
        rest = np.delete(np.arange(len(groups)), flaps)
        again = _capped(piece.only(rest), most, lengths, tries - 1)
        own = rest[again.taken]
        if piece.areas[own].sum() > areas[solid].sum() / 4:  # else they were walls after all
            return again._replace(taken=np.isin(np.arange(len(groups)), own))
    around, filled = piece.faces[solid[groups]], solid[groups[homes]] & (widths <= lengths.gap)
    solid[groups[homes[~filled]]] = False
    taken, closing = solid[groups], solid[groups[homes]]

    smooth, spacings = np.zeros(len(loops), np.bool_), _FINEST * widths
    facing = units(sums(owners, normals_of(caps.points, caps.faces), len(loops)))
    for number in np.flatnonzero(filled):
        loop = loops[number]
        boundary = piece.points[edges.tails[loop]]
        cosines = unit_normals(piece.points, piece.faces[loop // 3]) @ facing[number]
        bent = np.ptp(boundary @ facing[number]) > lengths.tolerance or cosines.min() < 0.9999
        smooth[number] = len(loop) > 5 and bent and cosines.min() > _SMOOTH
        spacing = np.linalg.norm(boundary - np.roll(boundary, 1, axis=0), axis=1).mean()
        spacings[number] = max(spacings[number], spacing)

    def caps_of(chosen: Flags) -> Piece:
        curved = (chosen & smooth)[owners]
        fair = faired(caps.only(curved), spacings[owners[curved]], around)
        return joined(caps.only((chosen & ~smooth)[owners]), fair)

    solids, patching = joined(piece.only(taken), caps_of(closing)), filled & ~closing
    return _Capped(solids, taken, int(closing.sum()), caps_of(patching), int(patching.sum()))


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
    order = np.lexsort(((angles + lifts * np.sign(ahead @ ASKEW)) % (2 * np.pi), leaders))
    after = np.roll(order, -1)
    ends = np.flatnonzero(np.diff(leaders[order], append=-1))
    after[ends] = order[np.append(0, ends[:-1] + 1)]
    rooms = components(
        2 * len(faces), order // 3 * 2 + ~along[order], after // 3 * 2 + along[after]
    )[1]
    both = piece.only(np.repeat(np.arange(len(faces)), 2))
    both = both.turned(np.arange(len(rooms)) % 2 == 1)
    volumes = np.bincount(rooms, both.volumes(rooms))
    return (volumes < -2 * tolerance * np.bincount(rooms, both.areas))[rooms].reshape(-1, 2)
