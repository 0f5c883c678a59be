from itertools import combinations

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from shapes import box, join, triangles

import wrapbench as wb
from wrapbench.intersections.stars import corner_lists, mark_stars


def common_points(first, second):
    """The corners of the intersection, by clipping one triangle to the other in fractions."""
    a, b, c = second
    normal = np.cross(b - a, c - a)
    planes = [
        (a, normal),
        (a, -normal),
        *[(p, np.cross(normal, q - p)) for p, q in ((a, b), (b, c), (c, a))],
    ]
    polygon = list(first)
    for origin, inward in planes:
        kept = []
        for p, q in zip(polygon, [*polygon[1:], *polygon[:1]], strict=True):
            at_p, at_q = (p - origin) @ inward, (q - origin) @ inward
            kept += [p] * (at_p >= 0)
            if at_p * at_q < 0:
                kept.append(p + at_p / (at_p - at_q) * (q - p))
        polygon = kept
    return {tuple(point) for point in polygon}


def exact_kind(first, second):
    common, shared = common_points(first, second), set(map(tuple, first)) & set(map(tuple, second))
    if len(shared) == 3:
        return "duplicate", common
    if common <= shared:
        return None, common
    corners = np.array(sorted(common))
    if any(np.cross(q - p, r - p).any() for p, q, r in combinations(corners, 3)):
        return "coplanar overlap", common
    middle = (corners[0] + corners[-1]) / 2
    on_edge = any(
        not np.cross(q - p, middle - p).any()
        for t in (first, second)
        for p, q in combinations(t, 2)
    )
    return "touching" if on_edge else "crossing", common


@pytest.mark.parametrize("extent", [(3, 3, 3), (4, 4, 1), (3, 3, 2)])
def test_pairs_on_a_small_grid_against_fractions(extent):
    points, faces = triangles(np.random.default_rng(0).integers(0, extent, (48, 3, 3)))
    found = wb.find_self_intersections((points, faces))
    with_area = np.flatnonzero(oracle.has_area(points, faces))
    assert sorted({*range(48)} - {*with_area}) == found.degenerate.tolist()
    exact = oracle.fractions(points[faces])
    expected = {(a, b): exact_kind(exact[a], exact[b]) for a, b in combinations(with_area, 2)}
    expected = {pair: answer for pair, answer in expected.items() if answer[0]}
    assert list(map(tuple, found.pairs)) == list(expected)
    for kind, segment, (true_kind, common) in zip(
        found.kinds, found.segments, expected.values(), strict=True
    ):
        assert kind == true_kind
        corners = np.array(list(common), float)
        assert np.linalg.norm(segment[:, None] - corners, axis=2).min(axis=1).max() < 1e-12
        longest = np.linalg.norm(corners[:, None] - corners, axis=2).max()
        assert np.linalg.norm(segment[1] - segment[0]) == pytest.approx(longest)


@pytest.mark.parametrize("seed", range(6))
def test_libigl_finds_the_same_pairs_welded_or_not(seed):
    random = np.random.default_rng(seed)
    points, faces = oracle.arrays(
        shapes.relocated(random, join(*(shapes.random_solids(random) for _ in range(3))))
    )
    faces = faces[np.unique(np.sort(faces), axis=0, return_index=True)[1]]
    for shape in ((points, faces), triangles(points[faces])):
        assert set(map(tuple, wb.find_self_intersections(shape).pairs)) == oracle.crossing_pairs(
            points, faces
        )


@pytest.mark.parametrize("turns", [1, 2.3])
def test_a_fan_that_may_run_over_itself(turns):
    angles = np.linspace(0, 2 * np.pi * turns, 301)[:-1]
    rim = np.column_stack([np.cos(angles), np.sin(angles), 0.2 * np.sin(3.5 * angles)])
    faces = np.column_stack([np.full(299, 300), np.arange(299), np.arange(1, 300)])
    shape = join((np.vstack([rim, (0, 0, 0)]), faces), box((0.5, 0.5, -1), (0.6, 0.6, 1)))
    assert set(map(tuple, wb.find_self_intersections(shape).pairs)) == oracle.crossing_pairs(*shape)


def is_star(rim):
    """And the triangles of the closed fan from the last point."""
    count = len(rim) - 1
    faces = np.column_stack([[count] * count, range(count), np.roll(range(count), -1)]).astype("i4")
    stars = np.zeros(count + 1, bool)
    mark_stars(rim, faces, corner_lists(count + 1, faces), 0, count + 1, stars)
    return stars[count], rim[faces]


def test_the_faces_of_a_star_never_meet():
    random, stars = np.random.default_rng(0), 0
    for case in range(300):
        rim = random.integers(-2, 3, (random.integers(3, 7), 3)) * (1.0, 1.0, case % 2)
        if case % 3:
            rim = rim[np.argsort(np.arctan2(rim[:, 1], rim[:, 0]))]
        points = np.vstack([rim * random.choice([1, 0.7], (len(rim), 1)), (0, 0, 0)])
        points = shapes.rotated((points + 0.1, None), case)[0] if case % 5 < 3 else points
        star, corners = is_star(points)
        if star:
            stars += 1
            assert not any(
                exact_kind(*two)[0] for two in combinations(oracle.fractions(corners), 2)
            )
    assert stars > 50


@pytest.mark.parametrize(("count", "laps"), [(3, 1), (8, 1), (32, 1), (5, 2), (8, 3), (31, 2)])
def test_a_star_goes_round_just_once(count, laps):
    angles = 2 * np.pi * laps * np.arange(count) / count
    rim = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    assert is_star(np.vstack([rim, (0, 0, 0.1)]))[0] == (laps == 1)


def test_a_fan_of_50_000():
    angles = np.linspace(0, 2 * np.pi, 50_000, endpoint=False)
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), (0, 0, 0)])
    spokes = np.arange(50_000)
    assert not len(
        wb.find_self_intersections(
            (points, np.column_stack([0 * spokes + 50_000, spokes, np.roll(spokes, -1)]))
        )
    )


def test_more_pairs_than_one_buffer_holds():
    found = wb.find_self_intersections((box()[0], np.tile([0, 1, 2], (300, 1))))
    assert found.counts()["duplicate"] == len(found) == 300 * 299 // 2


def test_polygons_are_named_by_the_callers_ids():
    points = [
        (0, 0, 0),
        (2, 0, 0),
        (2, 2, 0),
        (0, 2, 0),
        (1, -1, -1),
        (1, 3, -1),
        (1, 3, 1),
        (1, -1, 1),
    ]
    mesh = pv.PolyData(
        np.array(points, float), faces=[4, 0, 1, 2, 3, 4, 4, 5, 6, 7], lines=[2, 0, 6]
    )
    found = wb.find_self_intersections(mesh)
    assert (found.pairs.tolist(), found.kinds.tolist()) == ([[1, 2]], ["crossing"])
    assert sorted(found.segments[0].tolist()) == [[1, 0, 0], [1, 2, 0]]
    assert found.curves().n_lines == 1


def test_a_clean_mesh_has_empty_arrays_of_the_right_shape():
    found = wb.find_self_intersections(pv.Sphere())
    assert (found.pairs.shape, found.kinds.shape, found.segments.shape) == ((0, 2), (0,), (0, 2, 3))
    assert found.curves().n_cells == 0
