"""Closed shells round what bounds no volume: plates for sheets, bars and pads for spots."""

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.measures import unit_normals
from wrapbench.geometry.topology import components, consistent_flips, edges_of, following
from wrapbench.repairing.pieces import Origin, Piece, made, scatter, sums

_FOLD = -0.2  # the cosine between two faces' normals below which each gets a plate of its own
_UPRIGHT = 0.35  # the least cosine between a face's normal and that of one of its vertices
_SPREAD = 0.1  # of the thickness: plates differ by up to this, so that none lie on each other
_OVERHANG = 0.3  # of the thickness: how far the thinnest plate reaches past its boundary
_FLARE = 5  # how much farther the others reach, over how much thicker they are


def plates(sheets: Piece, thickness: float) -> Piece:
    """Each smooth patch of distinct faces, moved by half the thickness each way, and walled in."""
    if not len(sheets.faces):
        return sheets
    sheets = sheets.turned(consistent_flips(edges_of(sheets.faces))[1])
    normals = unit_normals(sheets.points, sheets.faces)
    edges = edges_of(sheets.faces)
    first, second = edges.pairs()
    smooth: Flags = edges.tails[first] != edges.tails[second]
    smooth &= (normals[first // 3] * normals[second // 3]).sum(axis=1) > _FOLD
    sides = units(sheets.points[edges.heads] - sheets.points[edges.tails])
    halves = np.arange(len(sides))
    angles = np.arccos(np.clip(-(sides * sides[following(following(halves))]).sum(axis=1), -1, 1))
    at_corners = np.repeat(normals, 3, axis=0)
    while True:  # a face that leans too far from its vertices' normals is set apart
        a, b = first[smooth], second[smooth]
        count, corners = components(len(halves), np.append(a, b), following(np.append(b, a)))
        ways = units(sums(corners, at_corners * (angles[:, None] + 1e-9), count))
        cosines = (ways[corners] * at_corners).sum(axis=1)
        leaning = (cosines < _UPRIGHT).reshape(-1, 3).any(axis=1)
        if not (parted := smooth & (leaning[first // 3] | leaning[second // 3])).any():
            break
        smooth &= ~parted
    patch_count, patches = components(len(normals), a // 3, b // 3)
    middles, sizes = np.empty((count, 3)), np.empty((count, 1))
    middles[corners] = sheets.points[edges.tails]
    # In a pile the large plates bury the small, and their own steps are far from too thin.
    areas = np.bincount(patches, sheets.areas) * (1 + scatter(patch_count))
    extra = 1 - np.sqrt((np.argsort(np.argsort(-areas, kind="stable")) + 1) / patch_count)
    sizes[corners, 0] = thickness * (1 + _SPREAD * np.repeat(extra[patches], 3))
    mitres = np.bincount(corners) / np.bincount(corners, np.maximum(cosines, _UPRIGHT))

    boundary = np.setdiff1d(halves, np.append(a, b))
    tails, heads = corners[boundary], corners[following(boundary)]
    outward = np.tile(np.cross(sides[boundary], at_corners[boundary]), (2, 1))
    overhangs = _OVERHANG * thickness + _FLARE * (sizes - thickness)
    middles += overhangs * units(sums(np.append(tails, heads), outward, count))
    rises, top = ways * mitres[:, None] * sizes / 2, corners.reshape(-1, 3)
    faces = [
        top,
        top[:, ::-1] + count,
        np.column_stack([heads, tails, tails + count]),
        np.column_stack([heads, tails + count, heads + count]),
    ]
    owners = np.concatenate([np.tile(np.arange(len(top)), 2), np.tile(boundary // 3, 2)])
    solid = sheets.remade(
        np.concatenate([middles + rises, middles - rises]), np.concatenate(faces), owners
    )
    solid.origins[solid.origins != Origin.FILLED] = Origin.THICKENED
    return solid


def longest_sides(piece: Piece) -> Floats:
    """The (n, 2, 3) ends of each face's."""
    corners = piece.points[piece.faces]
    longest = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2).argmax(axis=1)
    return corners[np.arange(len(corners))[:, None], (longest[:, None] + np.arange(2)) % 3]


def bars(ends: Floats, sources: Ints, width: float, origin: Origin, sides: int = 4) -> Piece:
    """A prism round each of the (n, 2, 3) segments."""
    rings, axes, overhangs = cross_sections(ends, width, sides)
    beyond = (axes * overhangs[:, None])[:, None]
    return prisms(ends[:, :1] - beyond + rings, ends[:, 1:] + beyond + rings, sources, origin)


def cross_sections(ends: Floats, width: float, sides: int = 4) -> tuple[Floats, Floats, Floats]:
    """For each segment a regular polygon round the origin, of a size and a spin of its own; the
    segment's direction; and how far past its ends a bar reaches."""
    chance = scatter(len(ends), 3, 3) - 0.5
    spans = ends[:, 1] - ends[:, 0]
    axes = units(np.where(spans.any(axis=1, keepdims=True), spans, chance[:, 0]))
    across = units(np.cross(axes, chance[:, 1]))
    sizes = width / 2 * (1 + _SPREAD * (chance[:, 2] + 0.5))
    frames = np.stack([across, np.cross(axes, across)], axis=1) * sizes[:, :1, None]
    turns = 2 * np.pi * np.arange(sides) / sides
    rings = np.column_stack([np.cos(turns), np.sin(turns)]) / np.cos(np.pi / sides) @ frames
    return rings, axes, sizes[:, 2]


def pads(piece: Piece, thickness: float, origin: Origin) -> Piece:
    """A convex prism round each face, which holds it with room to spare whatever its shape."""
    corners, normals = piece.points[piece.faces], unit_normals(piece.points, piece.faces)
    sides = units(np.roll(corners, -1, axis=1) - corners)
    after = np.cross(sides, normals[:, None])
    before = np.roll(after, 1, axis=1)
    tips = units(before + after + np.roll(sides, 1, axis=1) - sides)
    sizes = thickness / 2 * (1 + 3 * _SPREAD * scatter(len(corners), 3, 1, 1))
    ways = units(np.stack([before + tips, after + tips], axis=2)).reshape(-1, 6, 3)
    ring = np.repeat(corners, 2, axis=1) + ways * sizes[:, 0]
    low, high = ring - normals[:, None] * sizes[:, 1], ring + normals[:, None] * sizes[:, 2]
    return prisms(low, high, piece.sources, origin)


def prisms(low: Floats, high: Floats, sources: Ints, origin: Origin) -> Piece:
    """Between (n, k, 3) convex rings, which run anticlockwise as seen from above."""
    count, sides = low.shape[:2]
    own = np.arange(sides)
    then = np.roll(own, -1)
    fan = np.column_stack([0 * own, own, then])[1:-1]
    walls = np.column_stack([own, then, then + sides, own, then + sides, own + sides])
    one = np.concatenate([fan[:, ::-1], fan + sides, walls.reshape(-1, 3)])
    faces = one + 2 * sides * np.arange(count)[:, None, None]
    points = np.concatenate([low, high], axis=1).reshape(-1, 3)
    return made(points, faces.reshape(-1, 3), np.repeat(sources, len(one)), origin)
