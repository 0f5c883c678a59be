"""What is done to all caps alike: they are numbered, and those in a smooth surface are faired."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.topology import components, edges_of
from wrapbench.repairing.fairing import faired
from wrapbench.repairing.holes import Loops
from wrapbench.repairing.pieces import CRACK, SIDE, Lengths, Piece, joined, sums
from wrapbench.repairing.zipping import NARROW

_SMOOTH = 0.3  # the cosine between a cap and the faces round it from which it carries them on
_FINEST = 1 / 24  # of a hole's width: the least spacing of its cap's vertices
_FEW = 5  # edges; the cap of a hole with no more stays flat


def numbered(piece: Piece, lengths: Lengths) -> Piece:
    """`caps` counts the holes from 1. A crack is no hole, nor is the spot where cracks meet."""
    if not len(own := np.flatnonzero(piece.caps)):
        return piece
    caps = piece.only(own)
    a, b = (half // 3 for half in edges_of(caps.faces).pairs())
    alike = caps.caps[a] == caps.caps[b]
    count, holes = components(len(own), a[alike], b[alike])
    is_crack = np.bincount(holes, caps.caps == CRACK) > 0
    beside = np.zeros(count, np.bool_)
    beside[holes[a[is_crack[holes[b]]]]] = beside[holes[b[is_crack[holes[a]]]]] = True
    breadths = np.bincount(holes, caps.areas) / caps.diagonals(holes)
    narrow = breadths <= (lengths.crack or NARROW * lengths.diagonal)
    is_crack |= beside & narrow & (np.bincount(holes, caps.caps >= SIDE) == 0)
    numbers = np.zeros_like(piece.caps)
    numbers[own] = (np.cumsum(~is_crack) * ~is_crack)[holes]
    return piece._replace(caps=numbers)


def smoothed(piece: Piece, flags: Flags, lengths: Lengths) -> tuple[Piece, Flags]:
    """With the caps bent that can carry the surface on; and the `flags` of the faces that it has."""
    if not (count := piece.caps.max(initial=0) + 1) > 1:
        return piece, flags
    at_cap = np.zeros(len(piece.points), np.bool_)
    at_cap[piece.faces[piece.caps > 0]] = True
    near = piece.only(at_cap[piece.faces].any(axis=1))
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
    bent = (
        np.bincount(owners, (np.abs(heights) > lengths.tolerance) | (cosines < 0.9999), count) > 0
    )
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
