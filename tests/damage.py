"""Seeded ways to break a solid. Each gives the broken mesh, and the solid that it stands for."""

import numpy as np
import oracle
import pyvista as pv
import shapes
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from shapes import flipped, join

# Outlines of (radius, height), anticlockwise, that are turned round the third axis.
OUTLINES = {
    "drum": [(0, 0), (1, 0), (1, 1.5), (0, 1.5)],
    "washer": [(0.4, 0), (1, 0), (1, 0.3), (0.4, 0.3)],
    "cup": [(0, 0), (0.8, 0), (1, 1.4), (0.8, 1.4), (0.6, 0.25), (0, 0.25)],
    "flange": [(0.3, 0), (1, 0), (1, 0.25), (0.55, 0.3), (0.5, 1.2), (0.3, 1.2)],
}


def band(sides, start, end, rows=1, phase=0.0):
    turns = phase + 2 * np.pi * np.arange(sides) / sides
    steps = np.linspace(start, end, rows + 1)
    points = np.vstack(
        [np.c_[r * np.cos(turns), r * np.sin(turns), 0 * turns + z] for r, z in steps]
    )
    own, then = np.arange(sides), np.roll(np.arange(sides), -1)
    one = np.c_[own, then, then + sides, own, then + sides, own + sides].reshape(-1, 3)
    points, faces = oracle.arrays((points, np.vstack([one + sides * row for row in range(rows)])))
    return points, faces[oracle.has_area(points, faces)]


def sides_of(outline):
    return [(a, b) for a, b in zip(outline, outline[1:] + outline[:1], strict=True) if a[0] or b[0]]


def revolved(outline, sides, spacing=np.inf, phase=0.0):
    rows = [int(np.hypot(*np.subtract(*ends)) / spacing) + 1 for ends in sides_of(outline)]
    bands = (
        band(sides, *ends, own, phase) for ends, own in zip(sides_of(outline), rows, strict=True)
    )
    return oracle.arrays(join(*bands))


def _outline(random):
    stretch = random.uniform(0.7, 1.5)
    return [(r, z * stretch) for r, z in OUTLINES[random.choice(list(OUTLINES))]]


def _rounded(random):
    points, faces = shapes.sphere(4) if random.random() < 0.6 else shapes.torus(36)
    waves = random.normal(0, 1.5, (3, 3))
    return points * random.uniform(0.7, 1.3, 3) + 0.1 * np.sin(points @ waves), faces


def _fine_solid(random):
    return _rounded(random) if random.random() < 0.5 else revolved(_outline(random), 64, 0.07)


def _size(shape):
    return np.linalg.norm(np.ptp(shape[0], axis=0))


def _middles(shape):
    return shape[0][shape[1]].mean(axis=1)


def _either_way(random, pieces):
    share = random.choice([0, 0.5])
    return join(*(flipped(piece) if random.random() < share else piece for piece in pieces))


def _panels(random, shape):
    middles = _middles(shape)
    seeds = random.choice(middles, random.integers(3, 25), replace=False)
    nearest = np.linalg.norm(middles[:, None] - seeds, axis=2).argmin(axis=1)
    return [(shape[0], shape[1][nearest == number]) for number in range(len(seeds))]


def tessellated_apart(random):
    """Each face of a turned part has facets of its own."""
    outline = _outline(random)
    bands = [
        band(int(random.integers(28, 90)), *ends, phase=random.random())
        for ends in sides_of(outline)
    ]
    return _either_way(random, bands), revolved(outline, 64)


def scanned_in_patches(random):
    """Each patch is a little out of place, and has noise of its own."""
    solid = _fine_solid(random)
    error = _size(solid) * 10 ** random.uniform(-4, -3)
    patches = [
        (points + random.normal(0, error / 2, 3) + random.normal(0, error / 4, points.shape), faces)
        for points, faces in _panels(random, solid)
    ]
    return _either_way(random, patches), solid


def open_seams(random):
    """The boundary of each panel has drawn back towards its faces."""
    solid, panels, share = _fine_solid(random), [], random.uniform(0.05, 0.4)
    for points, faces in _panels(random, solid):
        on_rim = np.bincount(faces.ravel(), minlength=len(points)) < np.bincount(solid[1].ravel())
        sums, counts = np.zeros_like(points), np.bincount(faces.ravel(), minlength=len(points))
        np.add.at(sums, faces, _middles((points, faces))[:, None])
        ways = sums / np.maximum(counts, 1)[:, None] - points
        panels.append((points + share * ways * on_rim[:, None], faces))
    return _either_way(random, panels), solid


def ragged_strip(random):
    """The faces near a plane are gone."""
    solid, normal = _fine_solid(random), random.normal(size=3)
    heights = (_middles(solid) - solid[0].mean(axis=0)) @ normal / np.linalg.norm(normal)
    away = np.abs(heights - random.uniform(-0.1, 0.1)) > random.uniform(0.03, 0.06)
    return (solid[0], solid[1][away]), solid


def holes_with_islands(random):
    solid = _rounded(random)
    middles, kept = _middles(solid), np.ones(len(solid[1]), bool)
    for spot in random.choice(middles, random.integers(1, 4)):
        away, radius = np.linalg.norm(middles - spot, axis=1), random.uniform(0.15, 0.35)
        kept &= (away > radius) | (away < radius * random.uniform(0, 0.7))
    return (solid[0], solid[1][kept]), solid


def isosurface(random):
    """Blobs that leave their grid. The solid is contoured with a thin empty layer round that."""
    axes = [np.arange(random.integers(14, 24)) * random.uniform(0.04, 0.06) for _ in range(3)]
    spots = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    centres = random.uniform(0.15, 0.85, (random.integers(2, 7), 3)) * spots[-1, -1, -1]
    away = np.linalg.norm(spots[..., None, :] - centres, axis=-1) / random.uniform(0.25, 0.42)
    field = np.exp(-(away**2)).sum(axis=-1) - 0.6
    padded = [np.r_[-1e-3, axis, axis[-1] + 1e-3] for axis in axes]
    surface, solid = (
        oracle.arrays(shapes.pair(pv.RectilinearGrid(*own).contour([0], scalars=values.ravel("F"))))
        for own, values in ((axes, field), (padded, np.pad(field, 1, constant_values=-1)))
    )
    return (surface, solid) if oracle.volume(solid) > 0 else (flipped(surface), flipped(solid))


def hollow(random):
    """A void in a ball, and a hole in the wall of one of them or of both."""
    outer, inner = (
        shapes.sphere(3),
        flipped(shapes.sphere(3, random.uniform(0.3, 0.7), random.uniform(-0.1, 0.1, 3))),
    )
    walls = []
    for wall, is_broken in zip(
        (outer, inner), random.permutation([True, random.random() < 0.5]), strict=True
    ):
        away = np.linalg.norm(_middles(wall) - random.choice(_middles(wall)), axis=1)
        walls.append((wall[0], wall[1][away > (random.uniform(0, 0.2) if is_broken else -1)]))
    return join(*walls), join(outer, inner)


def fitted(random):
    """A pin in a collar, each with facets of its own. It goes through, or ends within."""
    bore, low = random.uniform(0.2, 0.5), random.choice([-0.4, 0.3])
    collar = [(bore, 0), (1, 0), (1, 0.7), (bore, 0.7)]
    pin = [(0, low), (bore, low), (bore, 1.2), (0, 1.2)]
    parts = [
        revolved(own, int(random.integers(20, 80)), phase=random.random()) for own in (collar, pin)
    ]
    floor = [(0, low), (bore, low), (bore, 0)]
    return join(*parts), revolved([*floor, *collar[1:], (bore, 1.2), (0, 1.2)], 64)


KINDS = (
    tessellated_apart,
    scanned_in_patches,
    open_seams,
    ragged_strip,
    holes_with_islands,
    isosurface,
    hollow,
    fitted,
)


def broken(kind, random):
    """Turned half the time, at any scale, and in float32 half the time."""
    pair = kind(random)
    if random.random() < 0.5:
        seed = random.integers(2**31)
        pair = [shapes.rotated(shape, seed) for shape in pair]
    scale, form = 10 ** random.uniform(-2, 3), random.choice([np.float32, np.float64])
    return [oracle.arrays(((points * scale).astype(form), faces)) for points, faces in pair]


def topology(mesh):
    """The number of shells, and the genus."""
    points, faces = oracle.arrays(mesh)
    links = np.ones(2 * len(faces)), (faces[:, [0, 0]].ravel(), faces[:, 1:].ravel())
    shells = connected_components(sparse.coo_matrix(links, shape=(len(points),) * 2))[0]
    return shells, shells - (len(points) - len(faces) // 2) // 2


def shape_faults(mesh, right, samples=4000):
    """It must fill the right solid to 5% of the volume, with the same shells and handles."""
    spots = np.random.default_rng(0).uniform(
        right[0].min(axis=0), right[0].max(axis=0), (samples, 3)
    )
    ours, truth = (oracle.windings(spots, own) > 0.5 for own in (mesh, right))
    misplaced = max(
        (ours != truth).sum() / truth.sum(), abs(oracle.volume(mesh) / oracle.volume(right) - 1)
    )
    faults = [f"{misplaced:.0%} of the volume is misplaced"] * bool(misplaced > 0.05)
    if topology(mesh) != topology(right):
        faults.append(
            "{} shells of genus {}, not {} of {}".format(*topology(mesh), *topology(right))
        )
    return faults
