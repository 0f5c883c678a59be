"""Generated meshes, as (points, faces) pairs, and seeded ways to break them."""

from pathlib import Path

import numpy as np
import pyvista as pv
from scipy import ndimage
from scipy.spatial.transform import Rotation


def pair(mesh):
    mesh = mesh.triangulate()
    return np.array(mesh.points, np.float64), np.array(mesh.regular_faces)


def poly(shape):
    return pv.PolyData.from_regular_faces(shape[0].copy(), shape[1].copy())


def box(low=(0, 0, 0), high=(1, 1, 1)):
    points = np.where(np.arange(8)[:, None] >> np.arange(3) & 1, high, low).astype(np.float64)
    quads = np.array(
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
    )
    return points, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def sphere(subdivisions=2, radius=1.0, centre=(0, 0, 0)):
    points, faces = pair(pv.Icosphere(nsub=subdivisions))
    return points / np.linalg.norm(points, axis=1, keepdims=True) * radius + centre, faces


def holed_sphere(hole=0.3, subdivisions=4, towards=(0, 0, 1)):
    points, faces = sphere(subdivisions)
    return points, faces[np.linalg.norm(points[faces].mean(axis=1) - towards, axis=1) > hole]


def torus(sides=12):
    u, v = np.indices((2 * sides, sides)).reshape(2, -1)
    around, through = np.pi * u / sides, 2 * np.pi * v / sides
    radii = 1 + 0.35 * np.cos(through)
    points = np.column_stack(
        [radii * np.cos(around), radii * np.sin(around), 0.35 * np.sin(through)]
    )
    steps = ((0, 0), (1, 0), (1, 1), (0, 1))
    quads = np.column_stack([(u + i) % (2 * sides) * sides + (v + j) % sides for i, j in steps])
    return points, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def triangles(*corners):
    points = np.array(corners, np.float64).reshape(-1, 3)
    return points, np.arange(len(points)).reshape(-1, 3)


def join(*shapes):
    firsts = np.cumsum([0] + [len(points) for points, _ in shapes])
    faces = [faces + first for (_, faces), first in zip(shapes, firsts, strict=False)]
    return np.concatenate([points for points, _ in shapes]), np.concatenate(faces)


def flipped(shape):
    return shape[0], shape[1][:, ::-1]


def rotated(shape, seed):
    return shape[0] @ Rotation.random(random_state=seed).as_matrix().T, shape[1]


def placed(shape, scale=1.0, shift=0.0):
    return shape[0] * scale + shift, shape[1]


def integer_boxes(random, count, size=5):
    """Boxes on a grid, and the unit cells that they fill."""
    lows = random.integers(0, size, (count, 3))
    highs = np.minimum(lows + random.integers(1, 4, (count, 3)), size)
    filled = np.zeros((size,) * 3, bool)
    for low, high in zip(lows, highs, strict=True):
        filled[low[0] : high[0], low[1] : high[1], low[2] : high[2]] = True
    return join(*map(box, lows, highs)), filled


def is_manifold(filled):
    """Whether filled cells that meet always do so in a face, and the empty ones too."""
    corners = np.lib.stride_tricks.sliding_window_view(np.pad(filled, 1), (2, 2, 2))
    patterns = np.unique(corners.reshape(-1, 2, 2, 2), axis=0)
    return all(ndimage.label(side)[1] <= 1 for cells in patterns for side in (cells, ~cells))


def flush_assembly(random):
    """Turned boxes with flush walls whose union is a manifold; its volume, area and shells."""
    shape, filled = integer_boxes(random, random.integers(2, 12))
    while not is_manifold(filled):
        shape, filled = integer_boxes(random, random.integers(2, 8))
    planes = np.cumsum(
        random.uniform(0.2, 1, (3, 6)) if random.random() < 0.7 else np.ones((3, 6)), 1
    )
    points = np.take_along_axis(planes.T, shape[0].astype(int), axis=0)
    cells, area = np.einsum("i,j,k", *np.diff(planes)), 0
    for axis in range(3):
        walls = np.diff(filled, axis=axis, prepend=False, append=False)
        area += (walls.sum(axis) * np.outer(*np.delete(np.diff(planes), axis, 0))).sum()
    shells = ndimage.label(filled)[1] + ndimage.label(~np.pad(filled, 1))[1] - 1
    faces = random.permutation(shape[1]) if random.random() < 0.3 else shape[1]
    return rotated((points, faces), random.integers(1 << 30)), cells[filled].sum(), area, shells


def random_solids(random):
    """One to four closed parts that may overlap."""
    makers = (
        box,
        lambda: box(high=10.0 ** random.uniform(-2, 0.3, 3)),
        lambda: sphere(random.integers(0, 3)),
        lambda: torus(random.integers(3, 9)),
        lambda: integer_boxes(random, random.integers(2, 8))[0],
    )
    parts = []
    for _ in range(random.integers(1, 5)):
        part = makers[random.integers(len(makers))]()
        if random.random() < 0.5:
            part = placed(rotated(part, random.integers(1 << 30)), 1.0, random.normal(0, 0.5, 3))
        parts.append(part)
    return join(*parts)


def furniture(random):
    """Boxes that share walls, and panels flush with them: single-sided, or all faces doubled."""
    parts = []
    for _ in range(random.integers(3, 25)):
        low = random.integers(0, 6, 3).astype(float)
        high = low + random.integers(1, 4, 3)
        axis, kind = random.integers(3), random.random()
        if kind < 0.3:
            high[axis] = low[axis] + 0.1
        points, faces = box(low, high)
        if kind > 0.7:  # one wall of the box, or all but that one
            wall = (points[faces][:, :, axis] == low[axis]).all(axis=1)
            faces = faces[wall if kind > 0.8 else ~wall]
        parts.append((points, faces))
    shape = join(*parts)
    shape = join(shape, flipped(shape)) if random.random() < 0.5 else shape
    shape = rotated(shape, random.integers(1 << 30)) if random.random() < 0.6 else shape
    return stored_as(random.choice(FORMS), shape)


def mangled(random, shape):
    """With some of: holes, tears, jitter, repeats, flips, wires, snapping, flattening."""
    points, faces = shape[0].copy(), shape[1].copy()

    def some(share):
        return random.random(len(faces)) < random.uniform(0, share)

    if random.random() < 0.4:
        faces = np.concatenate([faces[:1], faces[1:][~some(0.5)[1:]]])
    if random.random() < 0.2:
        points, faces = triangles(points[faces])
    if random.random() < 0.3:
        points += random.normal(0, 10.0 ** random.uniform(-15, -1), points.shape)
    if random.random() < 0.3:
        faces = np.concatenate([faces, faces[some(0.3)]])
    if random.random() < 0.3:
        faces = np.where(some(0.5)[:, None], faces[:, ::-1], faces)
    if random.random() < 0.15:
        faces = np.where(some(2.0)[:, None], faces[:, [0, *[random.integers(2)] * 2]], faces)
    if random.random() < 0.25:
        step = random.choice([0.05, 0.1, 0.25, 0.5])
        points = np.round(points / step) * step
    if random.random() < 0.15:
        points[:, random.integers(3)] *= random.choice([0, 1e-12, 1e-6, 1e-3])
    return points, faces


def relocated(random, shape):
    """Perhaps turned, in single precision, far from the origin, or at an extreme scale."""
    if random.random() < 0.3:
        shape = rotated(shape, random.integers(1 << 30))
    if random.random() < 0.15:
        shape = placed(shape, 1.0, random.normal(0, 10.0 ** random.uniform(1, 6), 3))
    if random.random() < 0.3:
        shape = shape[0].astype(np.float32).astype(np.float64), shape[1]
    if random.random() < 0.25:
        shape = placed(shape, 10.0 ** random.uniform(*random.choice([(-12, 12), (-100, 100)])))
    return shape


FORMS = ("double", "single", "text", "map")


def stored_as(form, shape):
    """As it is, in float32, in seven digits of text, or in map coordinates."""
    points, faces = shape
    if form == "single":
        points = points.astype(np.float32).astype(np.float64)
    if form == "text":
        points = np.char.mod("%.6e", points).astype(np.float64)
    return points + (form == "map") * np.array([5e5, 5e6, 300]), faces


def far_parts(random):
    """A loose triangle, a cube and two that cross, each of any size, and clear of all else."""
    parts = [
        triangles((0, 0, 0), (1, 0, 0), (0, 1, 0)),
        box(),
        rotated(join(box(), box((0.5, 0, 0), (1.5, 1, 1))), 1),
    ]
    ways = np.eye(3) * -(10 ** random.uniform(3, 7, 3))
    chosen = random.permutation(3)[: random.integers(1, 4)]
    return join(*(placed(parts[k], 10 ** random.uniform(-2, 2), ways[k]) for k in chosen))


def panels(count, form, back=True):
    """Turned panels in one plane, of 32 faces a side. The back's quads have the other diagonal."""
    random, parts, ids = np.random.default_rng(0), [], np.arange(25).reshape(5, 5)
    a, b, c, d = (own.ravel() for own in (ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]))
    sides = (a, b, c), (a, c, d), (a, d, b), (b, d, c)
    faces = np.vstack([np.column_stack(side) for side in sides[: 2 + 2 * back]])
    grid = np.column_stack([ids.ravel() % 5, ids.ravel() // 5, np.zeros(25)])
    for _ in range(count):
        parts.append((grid * random.uniform(0.2, 0.3) + (*random.uniform(0, 0.5, 2), 0.3), faces))
    return stored_as(form, rotated(join(*parts), 1))


def regression(name):
    """A stored mesh that once failed, and then whatever is known of it."""
    with np.load(Path(__file__).parent / "regressions" / f"{name}.npz") as stored:
        points, faces, *facts = stored.values()
    return (points, faces), *map(float, facts)
