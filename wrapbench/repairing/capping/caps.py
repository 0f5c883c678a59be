"""What is done to all caps alike: they are numbered, and those in a smooth surface are faired."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.topology import any_corner, components, edges_of
from wrapbench.repairing.capping.fairing import faired, unfold
from wrapbench.repairing.capping.holes import Loops
from wrapbench.repairing.pieces import CRACK, HOLE, NARROW, Lengths, Piece, joined, sums

_SMOOTH = 0.3  # the cosine between a cap and the faces round it from which it carries them on
_FINEST = 1 / 24  # of a hole's width: the least spacing of its cap's vertices
_THIN = 0.05  # of its length
_UNFOLDINGS = 12
_FEW = 5  # edges; the cap of a hole with no more stays flat


def with_cracks_marked(piece: Piece, lengths: Lengths) -> tuple[Piece, float]:
    """A narrow hole is a crack if it is where cracks meet, or so thin that its cap is folded.

    Also gives the breadth of the widest.
    """
    if not (piece.caps == HOLE).any():
        return piece, 0.0
    count, holes = _holes(piece)
    a, b = (half // 3 for half in edges_of(piece.faces).pairs())
    a, b = np.append(a, b), np.append(b, a)
    a, b = a[piece.caps[a] == HOLE], b[piece.caps[a] == HOLE]
    folded = np.einsum("ij,ij->i", units(piece.only(a).normals), units(piece.only(b).normals)) < 0
    caps, own = piece.only(piece.caps == HOLE), holes[piece.caps == HOLE]
    diagonals = np.maximum(np.nan_to_num(caps.diagonals(own), posinf=0), 1e-300)
    diagonals = np.append(diagonals, np.ones(count - len(diagonals)))
    breadths = np.bincount(own, caps.areas, count) / diagonals
    is_crack = np.bincount(holes[a], piece.caps[b] == CRACK, count) > 0
    is_crack |= (np.bincount(holes[a], folded, count) > 0) & (breadths < _THIN * diagonals)
    is_crack &= breadths <= (NARROW * lengths.diagonal if lengths.crack is None else lengths.crack)
    marked = piece._replace(caps=np.where(is_crack[holes], CRACK, piece.caps))
    return marked, float(breadths[is_crack].max(initial=0))


def numbered(piece: Piece) -> Piece:
    """`caps` counts the holes from 1. A crack is no hole."""
    return piece._replace(caps=_holes(piece)[1])


def _holes(piece: Piece) -> tuple[int, Ints]:
    numbers, own = np.zeros_like(piece.caps), np.flatnonzero(piece.caps > 0)
    a, b = (half // 3 for half in edges_of(piece.faces[own]).pairs())
    alike = piece.caps[own[a]] == piece.caps[own[b]]
    count, holes = components(len(own), a[alike], b[alike])
    numbers[own] = holes + 1
    return count + 1, numbers


def smoothed(piece: Piece, flags: Flags, lengths: Lengths) -> tuple[Piece, Flags]:
    """With the caps bent that can carry the surface on; and the `flags` of its faces."""
    if not (count := piece.caps.max(initial=0) + 1) > 1:
        return piece, flags
    at_cap = np.zeros(len(piece.points), np.bool_)
    at_cap[piece.faces[piece.caps > 0]] = True
    near = piece.only(is_near := any_corner(at_cap, piece.faces))
    for _ in range(_UNFOLDINGS):  # a strip may end across a tooth of a ragged hole
        if not unfold(near.points, near.faces, near.caps):
            break
    piece = piece._replace(faces=piece.faces.copy())
    piece.faces[is_near] = near.faces
    edges = edges_of(near.faces)
    one, two = edges.pairs()
    inner, outer = np.append(one, two), np.append(two, one)
    on_rim = (near.caps[inner // 3] > 0) & (near.caps[inner // 3] != near.caps[outer // 3])
    inner, outer = inner[on_rim], outer[on_rim]
    owners, tails = near.caps[inner // 3], near.points[edges.tails[inner]]
    facing = units(sums(near.caps, near.normals, count))[owners]
    cosines = np.einsum("ij,ij->i", unit_normals(near.points, near.faces[outer // 3]), facing)
    heights, sizes = np.einsum("ij,ij->i", tails, facing), np.bincount(owners, minlength=count)
    heights -= (np.bincount(owners, heights, count) / np.maximum(sizes, 1))[owners]
    bent = np.bincount(owners, np.abs(heights) > lengths.tolerance, count) > 0  # else it is a cut
    smooth = (sizes > _FEW) & bent & (np.bincount(owners, cosines <= _SMOOTH, count) == 0)
    smooth[near.caps[np.flatnonzero(edges.valences > 2) // 3]] = False
    if not (curved := smooth[piece.caps]).any():
        return piece, flags
    sides = np.linalg.norm(near.points[edges.heads[inner]] - tails, axis=1)
    spacings = np.bincount(owners, sides, count) / np.maximum(sizes, 1)
    spacings = np.maximum(spacings, _FINEST / 2**0.5 * near.diagonals(near.caps))
    caps, of_cap = piece.only(curved), np.zeros(count, np.bool_)
    of_cap[caps.caps] = flags[curved]
    caps = faired(caps, spacings[caps.caps], near.faces[~smooth[near.caps]])
    return joined(piece.only(~curved), caps), np.append(flags[~curved], of_cap[caps.caps])


def widths_of(caps: Piece, count: int) -> Floats:
    """For the numbers from 1 to `count`, the distance across their faces."""
    order, sizes = np.argsort(caps.caps, kind="stable"), np.bincount(caps.caps, minlength=count + 1)
    corners = Loops(caps.faces[order].ravel(), np.append(0, 3 * np.cumsum(sizes[sizes > 0])))
    widths = np.zeros(count + 1)
    widths[sizes > 0] = corners.widths(caps.points)
    return widths[1:]
