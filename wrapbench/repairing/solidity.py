"""Capping each group of open panels, and judging whether that makes it a solid."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, as_floats, units
from wrapbench.geometry.nearest import find_nearest
from wrapbench.geometry.tree_building import build_tree
from wrapbench.repairing.capping.holes import Loops, loops_of, spanned
from wrapbench.repairing.orientation import panels_of
from wrapbench.repairing.pieces import HOLE, Lengths, Piece, sums

# The area of the caps over that of the faces. A hemisphere has 0.5, and a flat sheet 1.
_NEARLY_CLOSED, CUPPED, _FLAT = 0.1, 0.7, 0.9999
_WALLED = 0.9  # for flat caps on which walls stand, as a low building does on its floor
_RIDDLED = CUPPED / 2  # for the largest cap alone: that of a tube's end
_STEEP = 0.3  # the cosine between a cap and the faces round it below which those are walls
# The wrap is asked about a group with this share of all area, that would be this share of the
# diagonal deep: the webs of a wrap are shallower. It must hide this share of the caps.
_LARGE, _DEEP, _HIDDEN = 0.01, 0.003, 0.9
_MOST = 0.5  # of all area: about so much, a wrap that caps its openings is asked
_WIDE, _ON = 200, 4  # in tolerances: a cap's face that is no sliver, and one that lies on another
_SPOTS = (np.array([(a, b, 4 - a - b) for a in range(5) for b in range(5 - a)]) + 0.2) / 4.6


class Witness(NamedTuple):
    # Which of these points a wrap of the model cannot reach, without or with caps on its openings.
    hides: Callable[[Floats, bool], Flags]
    area: float  # of the model


class Capped(NamedTuple):
    solids: Piece
    taken: Flags  # the given faces that are in them
    patches: Piece  # caps for the narrow holes of groups that a wide one keeps open


class _Candidates(NamedTuple):
    """Groups of faces with a cap on each of their loops."""

    piece: Piece
    groups: Ints  # of its faces
    loops: Loops
    homes: Ints  # the group of each loop
    caps: Piece
    owners: Ints  # the loop of each face of the caps
    areas: Floats  # of each group's given faces
    bridges: Floats  # the area of the strips that it has already
    depths: Floats  # its volume over its area

    def all_loops(self, flags: Flags) -> Flags:
        return np.bincount(self.homes[~flags], minlength=len(self.areas)) == 0

    @property
    def shares(self) -> Floats:
        made = np.bincount(self.homes[self.owners], self.caps.areas, len(self.areas))
        return (self.bridges + made) / (self.areas + 1e-300)


def capped(
    piece: Piece, lengths: Lengths, witness: Witness | None = None, tries: int = 3
) -> Capped:
    """The solids among these faces. Without a `witness`, only those that are nearly closed."""
    if not len(piece.faces):
        return Capped(piece, np.zeros(0, np.bool_), piece)
    piece, groups = panels_of(piece)
    count, own_areas = int(groups.max()) + 1, piece.areas
    bridges = as_floats(np.bincount(groups, own_areas * (piece.caps == HOLE)))
    areas = as_floats(np.bincount(groups, own_areas) - bridges)
    # No cap is smaller than its hole's shadow, which rules out most sheets before they are spanned.
    shadows = np.linalg.norm(sums(groups, piece.normals, count), axis=1) / 2
    hopeful = shadows <= areas * (_WALLED if witness else _NEARLY_CLOSED)
    if witness:
        is_asked = (lengths.gap < math.inf) | (areas > _LARGE * witness.area)
        hopeful |= (shadows < _FLAT * areas) & is_asked
    loops = loops_of(piece, groups, hopeful[groups])
    outlines, firsts = loops.to_cap(piece.faces), loops.items[loops.offsets[:-1]] // 3
    faces, owners = spanned(piece.points, outlines, piece.faces)
    whole, homes = piece.with_caps(faces, firsts[owners], HOLE), groups[firsts]
    caps, members = whole.only(np.s_[len(groups) :]), np.append(groups, homes[owners])
    volumes = as_floats(np.bincount(members, whole.volumes(members)))
    depths = np.abs(volumes) / (areas + 1e-300)
    found = _Candidates(piece, groups, loops, homes, caps, owners, areas, bridges, depths)
    narrow = outlines.widths(piece.points) <= lengths.gap
    if witness:
        solid = (found.shares <= CUPPED) | _has_floors(found) | _is_riddled(found)
        if lengths.gap < math.inf:
            solid |= (depths > lengths.thickness) & found.all_loops(narrow)
        unsure = hopeful & ~solid & (areas > _LARGE * witness.area)
        solid |= _is_hidden(found, unsure & (depths > _DEEP * lengths.diagonal), volumes, witness)
    else:
        solid = found.shares <= _NEARLY_CLOSED
    solid &= hopeful & (depths > 2 * lengths.tolerances(piece.diagonals(groups)))
    if tries and len(flaps := _under_caps(found, solid, lengths.tolerance)):
        rest = np.delete(np.arange(len(groups)), flaps)
        again = capped(piece.only(rest), lengths, witness, tries - 1)
        own = rest[again.taken]
        if own_areas[own].sum() > areas[solid].sum() / 4:  # else they were walls after all
            return again._replace(taken=np.isin(np.arange(len(groups)), own))
    filled = solid[homes] & narrow
    solid &= found.all_loops(filled)
    patches = caps.only((filled & ~solid[homes])[owners])
    return Capped(whole.only(solid[members]), solid[groups], patches)


def _has_floors(found: _Candidates) -> Flags:
    piece, loops = found.piece, found.loops
    outlines = loops.to_cap(piece.faces)
    facing = units(outlines.frames(piece.points)[1])[loops.owners]
    cosines = np.einsum("ij,ij->i", facing, units(piece.only(loops.items // 3).normals))
    walled = outlines.are_flat(piece.points) & loops.every(np.abs(cosines) < _STEEP)
    return (found.shares <= _WALLED) & found.all_loops(walled)


def _is_riddled(found: _Candidates) -> Flags:
    """It has many holes, and all are small."""
    sizes = np.bincount(found.owners, found.caps.areas, len(found.homes))
    are_small = found.all_loops(sizes <= _RIDDLED * found.areas[found.homes])
    return are_small & (found.bridges <= CUPPED * found.areas)


def _is_hidden(found: _Candidates, asked: Flags, volumes: Floats, witness: Witness) -> Flags:
    """A wrap does not get behind its caps.

    Behind a fairing, a wrap with caps would not either. So it serves only for the model's bulk.
    """
    own = found.homes[found.owners]
    if not asked[own].any():
        return np.zeros_like(asked)
    caps, own = found.caps.only(asked[own]), own[asked[own]]
    spots = _SPOTS @ caps.points[caps.faces]
    if is_bulk := found.areas[asked].max() > _MOST * witness.area:
        # Its own caps are about where these are, so it is asked a little behind them.
        spots -= (units(caps.normals) * (volumes / (found.areas + 1e-300) / 2)[own, None])[:, None]
    hidden = witness.hides(spots.reshape(-1, 3), is_bulk).reshape(len(own), -1).mean(axis=1)
    return np.bincount(own, caps.areas * (hidden - _HIDDEN), len(asked)) > 0


def _under_caps(found: _Candidates, solid: Flags, tolerance: float) -> Ints:
    """The faces on which a cap of their own `solid` group lies. They are flaps, without volume."""
    caps, groups, cap_groups = found.caps, found.groups, found.homes[found.owners]
    wide = solid[cap_groups] & (caps.heights > _WIDE * tolerance)
    if not wide.any():
        return groups[:0]
    spots = (_SPOTS @ caps.points[caps.faces[wide]]).reshape(-1, 3)
    own = np.flatnonzero(np.isin(groups, cap_groups[wide]))
    nearest = find_nearest(build_tree(caps.points, found.piece.faces[own]), spots)
    faces = own[nearest.faces]
    alike = groups[faces] == np.repeat(cap_groups[wide], len(_SPOTS))
    return np.unique(faces[alike & (nearest.distances < _ON * tolerance)])
