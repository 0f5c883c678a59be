from collections import Counter

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from wrapbench.geometry.polygons import triangulate

SQUARE = [(0, 0), (6, 0), (6, 6), (0, 6)]
SHAPES = {
    "dart": [(0, 0), (2, 1), (4, 0), (2, 4)],
    "ell": [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)],
    "triangle with a split side": [(0, 0), (1, 0), (2, 0), (3, 0), (1, 2)],
    "split square": [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
    "keyhole": [*SQUARE, (0, 0), (2, 2), (2, 4), (4, 4), (4, 2), (2, 2)],
    "two keyholes": [
        *[*SQUARE, (0, 0), (1, 2), (1, 3), (2, 3), (1, 2)],
        *[(0, 0), (3, 1), (4, 3), (4, 1), (3, 1)],
    ],
    "slit": [*SQUARE, (0, 0), (3, 2)],
}


def lifted(outline):
    return np.column_stack([np.asarray(outline, float), np.zeros(len(outline))])


def cut(points):
    return triangulate(points, np.array([0, len(points)]), np.arange(len(points)))[0]


def areas(points, triangles):
    a, b, c = points[triangles].transpose(1, 0, 2)
    return np.cross(b - a, c - a)[:, 2] / 2


def assert_bounded_by_outline(triangles, size):
    assert len(triangles) == size - 2
    edges = Counter(map(tuple, triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()))
    unpaired = edges - Counter({(b, a): count for (a, b), count in edges.items()})
    assert unpaired == Counter((i, (i + 1) % size) for i in range(size))


@pytest.mark.parametrize("name", SHAPES)
def test_tiles_without_slivers_from_any_corner_in_any_plane(name):
    for shift in range(len(SHAPES[name])):
        flat = np.roll(lifted(SHAPES[name]), shift, axis=0)
        tilted = Rotation.random(random_state=shift).apply(flat) + 100
        for points in flat, flat * [1, -1, 1], tilted, tilted.astype(np.float32), flat * 1e-60:
            triangles = cut(points)
            assert_bounded_by_outline(triangles, len(flat))
            assert areas(flat, triangles).min() >= 0.5


@pytest.mark.parametrize("outline", [[*SQUARE, (0, 6), (0, 0)], [*SQUARE, (0, 0), (4, -2)]])
def test_repeated_corners_and_whiskers_add_no_area(outline):
    for shift in range(len(outline)):
        points = np.roll(lifted(outline), shift, axis=0)
        assert np.abs(areas(points, cut(points))).sum() == 36


def test_random_skylines_with_many_corners_in_line():
    random = np.random.default_rng(0)
    for _ in range(200):
        heights = random.integers(1, 4, (2, random.integers(2, 15)))
        below = [(x, -y) for x, y in enumerate(heights[0])]
        points = lifted(below + list(enumerate(heights[1]))[::-1])
        assert areas(points, cut(points)).min() >= 0.5


def test_tangled_and_degenerate_polygons_keep_their_outline():
    random = np.random.default_rng(1)
    for size in [*range(4, 40), 3000]:
        on_grid = random.integers(0, 3, (size, 3)).astype(float)
        for points in random.random((size, 3)), on_grid, on_grid * [1, 0, 0], on_grid * np.nan:
            assert_bounded_by_outline(cut(points), size)


@pytest.mark.parametrize("shape", ["circle", "gear", "spiral"])
def test_large_polygons(shape):
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    radii = 1 + (shape == "gear") * 0.1 * (np.arange(len(angles)) % 2)
    if shape == "spiral":
        turns = 20 * angles[::2]
        angles, radii = np.r_[turns, turns[::-1]], np.r_[turns + 4, turns[::-1] + 1]
    points = lifted(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))
    triangles = cut(points)
    assert len(triangles) == len(points) - 2
    assert areas(points, triangles).min() > 0


def test_mixed_sizes_keep_their_order():
    offsets, ids = np.array([0, 1, 1, 5, 7, 10]), np.array([3, 0, 1, 2, 3, 1, 2, 2, 1, 0])
    triangles, polygons = triangulate(lifted(SQUARE), offsets, ids)
    assert triangles.tolist() == [[3, 3, 3], [0, 1, 2], [0, 2, 3], [1, 2, 2], [2, 1, 0]]
    assert polygons.tolist() == [0, 2, 2, 3, 4]
    assert triangles.dtype == polygons.dtype == np.int32


def test_no_polygons():
    triangles, polygons = triangulate(np.zeros((0, 3)), np.array([0]), np.zeros(0, int))
    assert (triangles.shape, polygons.shape) == ((0, 3), (0,))
