"""Closed shells round lines and points: a square rod for each segment, and joints between them.

Rods that merely overlapped at a common end would cut each other to hundreds of pieces. So they stop
short of it, with their corners on one sphere, and the convex hull of those corners joins them.
"""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from wrapbench.geometry.arrays import Flags, Floats, Ints, units
from wrapbench.geometry.topology import components
from wrapbench.geometry.weld import first_equal
from wrapbench.intersections.detection import find_pairs
from wrapbench.repairing.pieces import Origin, Piece, joined, made, scatter, sums
from wrapbench.repairing.thickening import bars, cross_sections, longest_sides, prisms

_NARROW = 0.45  # the sine below which a joint is of no help to two segments that cross
# The other lengths are in thicknesses. A rod or a joint holds what is within 0.39 of its middle.
_PLAY = 0.25  # how far a line may be moved to meet another
_CELL = 1 / 8  # of the grid in whose cells ends become one in any case
_CORE = 0.69  # from the middle of a joint to the corners of an octahedron that it holds
_CORNER = 0.8  # from a rod's axis, which none of its edges is as far from
_SMALLEST, _LARGEST = 1.35, 4.0  # the radius of a joint
_SHORT = 3.2  # a segment from which on the smallest joint fits at either end
_CLEARANCE = 0.92  # of the angle between two rods: how much they may fill at their joint
_OFF_GRID = np.array([0.4142, 0.7321, 0.2361])  # keeps round coordinates from the cells' walls
_MADE = Origin.THICKENED
_FACES = 12  # of a rod: two at either end, and then its walls


def rods(wires: Piece, thickness: float) -> Piece:
    """Round the longest side of each of the `wires`, which may be a point."""
    if not len(wires.faces):
        return wires
    ends, sources = _distinct(
        *_coarsened(longest_sides(wires), wires.sources, thickness), thickness
    )
    ends, sources = _distinct(*_split_where_they_meet(ends, sources, thickness), thickness)
    rings, axes, overhangs = cross_sections(ends, thickness)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).repeat(2) / thickness
    spots, ways = ends.reshape(-1, 3), np.stack([axes, -axes], axis=1).reshape(-1, 3)
    rings, starts = rings.repeat(2, axis=0) / thickness, -overhangs.repeat(2) / thickness
    hubs, fitted = first_equal(spots), np.zeros(len(spots), np.bool_)
    order = np.lexsort((-lengths, hubs))
    hulls = []
    for own in np.split(order, np.flatnonzero(np.diff(hubs[order])) + 1):
        if len(own) > 1 and (joint := _joint(ways[own], rings[own], lengths[own])):
            points, faces, fitted[own], starts[own] = joint
            points = spots[own[0]] + thickness * points
            hulls.append(made(points, faces, sources[own[0] // 2].repeat(len(faces)), _MADE))
    corners = spots[:, None] + thickness * _at(starts, ways, rings)
    kept = np.ones((len(ends), _FACES), np.bool_)
    kept[:, :4] = ~fitted.reshape(-1, 2).repeat(2, axis=1)
    return joined(prisms(corners[::2], corners[1::2], sources, _MADE).only(kept.ravel()), *hulls)


def _at(starts: Floats, ways: Floats, rings: Floats) -> Floats:
    return (starts[:, None] * ways)[:, None] + rings


def _coarsened(ends: Floats, sources: Ints, thickness: float) -> tuple[Floats, Ints]:
    """With each run of segments that are too short for joints made into fewer and longer ones."""
    spots = ends.reshape(-1, 3)
    links, own = np.unique(np.sort(first_equal(spots).reshape(-1, 2)), axis=0, return_index=True)
    sources, errors, ranks = sources[own], np.zeros(len(links)), scatter(len(spots))
    while True:
        tips = links.ravel()
        halves = np.flatnonzero(np.bincount(tips)[tips] == 2)
        a, b = halves[np.argsort(tips[halves], kind="stable")].reshape(-1, 2).T
        back, ahead = spots[tips[a ^ 1]] - spots[tips[a]], spots[tips[b ^ 1]] - spots[tips[a]]
        error = np.linalg.norm(np.cross(back, units(ahead - back)), axis=1)
        error += np.maximum(errors[a // 2], errors[b // 2])
        short = np.linalg.norm([back, ahead], axis=2).min(axis=0) < _SHORT * thickness
        idle = short & ((back * ahead).sum(axis=1) < 0) & (error < _PLAY * thickness)
        if not idle.any():
            return spots[links], sources
        wishes = np.full(len(spots), -1.0)
        wishes[tips[a[idle]]] = ranks[tips[a[idle]]]
        idle &= wishes[tips[a]] > np.maximum(wishes[tips[a ^ 1]], wishes[tips[b ^ 1]])
        a, b = a[idle], b[idle]
        links[a // 2], errors[a // 2] = np.column_stack([tips[a ^ 1], tips[b ^ 1]]), error[idle]
        links, sources = np.delete(links, b // 2, axis=0), np.delete(sources, b // 2)
        errors = np.delete(errors, b // 2)


def _distinct(ends: Floats, sources: Ints, thickness: float) -> tuple[Floats, Ints]:
    """With close ends made one: each segment once, and each point that is the end of none."""
    spots = ends.reshape(-1, 3)
    cells = first_equal(np.floor((spots - spots[0]) / (_CELL * thickness) + _OFF_GRID))
    firsts, cells = np.unique(cells, return_inverse=True)
    seats = spots[firsts]
    close = KDTree(seats).query_pairs(2 * _PLAY * thickness, output_type="ndarray")
    count, groups = components(len(seats), close[:, 0], close[:, 1])
    middles = (sums(groups, seats, count) / np.bincount(groups)[:, None])[groups]
    strays = np.linalg.norm(middles - seats, axis=1) > _PLAY * thickness
    spots = np.where(np.isin(groups, groups[strays])[:, None], seats, middles)[cells]
    cells = first_equal(spots)
    numbers, own = np.unique(np.sort(cells.reshape(-1, 2)), axis=0, return_index=True)
    is_point = numbers[:, 0] == numbers[:, 1]
    own = own[~is_point | ~np.isin(numbers[:, 0], numbers[~is_point])]
    return spots.reshape(-1, 2, 3)[own], sources[own]


def _split_where_they_meet(ends: Floats, sources: Ints, thickness: float) -> tuple[Floats, Ints]:
    """At each end of another segment that lies on one, and at each crossing."""
    thin = bars(ends, np.arange(len(ends)), 2 * _PLAY * thickness, _MADE, sides=3)
    pairs = np.unique(thin.sources[find_pairs(thin.points, thin.faces).faces], axis=0)
    one, other = pairs.T
    tails, spans = ends[:, 0], ends[:, 1] - ends[:, 0]
    axes, lengths = units(spans), np.linalg.norm(spans, axis=1)
    normals, between = np.cross(axes[one], axes[other]), tails[other] - tails[one]
    squares = (normals * normals).sum(axis=1)
    askew = squares > _NARROW**2
    steps = (np.cross(between, axes[other]) * normals).sum(axis=1)[askew] / squares[askew]
    rises = (between * normals).sum(axis=1)[askew] / squares[askew] / 2
    nearest = (
        tails[one[askew]] + steps[:, None] * axes[one[askew]] + rises[:, None] * normals[askew]
    )
    owners = np.concatenate([one, one, other, other, one[askew], other[askew]])
    spots = np.concatenate(
        [*ends[other].swapaxes(0, 1), *ends[one].swapaxes(0, 1), nearest, nearest]
    )
    along = ((spots - tails[owners]) * axes[owners]).sum(axis=1)
    off = np.linalg.norm(spots - tails[owners] - along[:, None] * axes[owners], axis=1)
    on = (off < _PLAY * thickness) & (np.minimum(along, lengths[owners] - along) > thickness)
    crossings = on[4 * len(one) :].reshape(2, -1)
    crossings[:] = crossings.all(axis=0)

    every = np.arange(len(ends))
    owners = np.concatenate([every, owners[on], every])
    order = np.lexsort((np.concatenate([0 * lengths, along[on], lengths]), owners))
    spots, owners = np.concatenate([tails, spots[on], ends[:, 1]])[order], owners[order]
    firsts = np.flatnonzero(owners[1:] == owners[:-1])
    return np.stack([spots[firsts], spots[firsts + 1]], axis=1), sources[owners[firsts]]


def _joint(
    ways: Floats, rings: Floats, lengths: Floats
) -> tuple[Floats, Ints, Flags, Floats] | None:
    """The points and faces of the joint of rods that leave the origin, which of the rods fit an
    opening in it, and where each starts. The others, short or crowded, start inside it.
    """
    radius = min(0.45 * lengths[0], _LARGEST)
    if radius < _SMALLEST:
        return None
    narrowest = np.cos(2 * np.arcsin(_CORNER / radius) / _CLEARANCE)
    free, fitted, closest = 0.45 * lengths >= _SMALLEST, np.zeros(len(ways), np.bool_), -1.0
    while free.any():
        cosines = ways @ ways[chosen := free.argmax()]
        closest = cosines[fitted].max(initial=closest)
        fitted[chosen] = True
        free &= cosines < narrowest
    if (
        fitted.all()
    ):  # else the rods that are left out have parted most at the boundary of a large one
        radius = max(_CORNER / np.sin(_CLEARANCE * np.arccos(max(closest, -1)) / 2), _SMALLEST)
    fitted &= 0.45 * lengths >= radius
    sizes = np.linalg.norm(rings[:, 0], axis=1)
    within = np.sqrt(0.94 * (radius**2 - _CORNER**2) - (1.1 * _CORNER) ** 2)
    depths = np.where(fitted, np.sqrt(radius**2 - sizes**2), np.minimum(within, 0.45 * lengths))
    corners = _at(depths, ways, rings * np.where(fitted, 1, 1.1)[:, None, None])
    frame = units(np.array([ways[0], rings[0, 0] + rings[0, 1], rings[0, 1] + rings[0, 2]]))
    points = np.concatenate([corners.reshape(-1, 3), _CORE * frame, -_CORE * frame])
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] < 0, faces[:, ::-1], faces)
    rod = faces // 4
    opening = np.append(fitted, [False, False])[rod[:, 0]] & (np.ptp(rod, axis=1) == 0)
    return points, faces[~opening], fitted, np.where(fitted, depths, 0.9 * depths)
