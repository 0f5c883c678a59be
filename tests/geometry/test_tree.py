"""The tree's queries against brute force and libigl."""

import numpy as np
import oracle
import pytest
import shapes
from scipy.optimize import linprog

from wrapbench.geometry.nearest import find_nearest, nearest_from_afar
from wrapbench.geometry.offset_surface import cast_rays
from wrapbench.geometry.slabs import slabs_of
from wrapbench.geometry.target import Target
from wrapbench.geometry.tetrahedron_contact import touches
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.vectors import row
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.jit import kernel


@kernel
def touches_rows(target, p):
    return touches(target, (row(p, 0), row(p, 1), row(p, 2), row(p, 3)))


@kernel
def distance_from_afar(tree, slabs, point):
    return nearest_from_afar(tree, slabs, point, 0)[1]


def touches_cell(tree, cell, slabs=None):
    slabs = slabs_of(tree) if slabs is None else slabs
    return touches_rows(Target(tree, slabs, 1.0, 1.0, False), cell)


def confetti(count, seed=0, size=0.08):
    """Triangles, segments and points."""
    random = np.random.default_rng(seed)
    points, faces = shapes.triangles(
        random.random((count, 1, 3)) + random.normal(0, size, (count, 3, 3))
    )
    faces[1::5], faces[2::5] = faces[1::5][:, [0, 1, 1]], faces[2::5][:, [0, 0, 0]]
    return points, faces


def brute_distances(points, shape):
    a, b, c = shape[0][shape[1]].transpose(1, 0, 2)
    p, best, normal = points[:, None], np.inf, np.cross(b - a, c - a)
    over = np.ones((len(points), len(a)), bool)
    for u, v in ((a, b), (b, c), (c, a)):
        share = np.clip(((p - u) * (v - u)).sum(-1) / (((v - u) ** 2).sum(-1) + 1e-300), 0, 1)
        best = np.minimum(best, np.linalg.norm(u + share[..., None] * (v - u) - p, axis=-1))
        over &= (np.cross(v - u, p - u) * normal).sum(-1) > 0
    heights = np.abs(((p - a) * normal).sum(-1)) / (np.linalg.norm(normal, axis=1) + 1e-300)
    return np.where(over, heights, best).min(axis=1)


@pytest.mark.parametrize("count", [1, 8, 9, 700, 9000])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_nearest(count, shift):
    shape = shapes.placed(confetti(count), 1.0, shift)
    points = np.random.default_rng(1).normal(0.5, [[0.4], [30]] * 30, (60, 3)) + shift
    found = find_nearest(build_tree(*shape), points)
    assert found.distances == pytest.approx(brute_distances(points, shape), abs=1e-9)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-3, 1e4), (1e9, 0)])
def test_slabs_hide_no_nearest_face(scale, shift):
    shape = shapes.placed(shapes.rotated(shapes.torus(30), 1), scale, shift)
    tree, random = build_tree(*shape), np.random.default_rng(5)
    ways = random.normal(size=(200, 3)) * scale * 10 ** random.uniform(-6, 7, (200, 1))
    points, slabs = random.choice(shape[0], 200) + ways, slabs_of(tree)
    found = [distance_from_afar(tree, slabs, tuple(point)) for point in points]
    assert found == pytest.approx(
        brute_distances(points, shape), rel=1e-12, abs=1e-14 * (scale + shift)
    )


def test_every_face_is_in_the_tree_once_even_if_sizes_explode():
    points = np.outer(1.5 ** np.arange(1500), (1, 1, 1))
    for given in (points, np.zeros_like(points)):
        tree = build_tree(given, np.repeat(np.arange(1500), 3).reshape(-1, 3))
        used = ~np.isnan(tree.boxes.reshape(-1, 6, 8)[:, 0]).ravel()
        assert sorted(~tree.children[used & (tree.children < 0)]) == list(range(1500))


@pytest.mark.parametrize("offset", [0.003, 0.05])
def test_rays_stop_where_the_distance_first_falls_to_the_offset(offset):
    shape, random = confetti(60), np.random.default_rng(2)
    starts = random.uniform(-0.3, 1.3, (150, 3))
    starts = starts[brute_distances(starts, shape) > offset]
    aims = shape[0][random.choice(shape[1].ravel(), len(starts))] + random.normal(
        0, offset, starts.shape
    )
    ways = (aims - starts) / np.linalg.norm(aims - starts, axis=1, keepdims=True)
    steps = cast_rays(build_tree(*shape), starts, ways, offset)
    hit = np.isfinite(steps)
    assert 20 < hit.sum() < len(hit)
    ends = starts[hit] + steps[hit, None] * ways[hit]
    assert brute_distances(ends, shape) == pytest.approx(offset, rel=1e-9)
    for start, way, step in zip(starts, ways, np.minimum(steps, 2.5), strict=True):
        before = start + np.linspace(0, step, 300, endpoint=False)[:, None] * way
        assert brute_distances(before, shape).min() > offset


def test_tetrahedra_against_linear_programs():
    shape, random, answers = confetti(6, size=0.2), np.random.default_rng(3), []
    tree, sums = build_tree(*shape), [[1, 1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1]]
    for _ in range(80):
        cell = random.random(3) + random.normal(0, 0.3, (4, 3))
        rows = (np.vstack([np.vstack([cell, -shape[0][face]]).T, sums]) for face in shape[1])
        answers.append(
            any(linprog(np.zeros(7), A_eq=a, b_eq=[0, 0, 0, 1, 1]).success for a in rows)
        )
        assert touches_cell(tree, cell) == answers[-1]
    assert 10 < sum(answers) < 70


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-3, 1e4), (1e9, 0)])
def test_slabs_hide_no_face_from_a_cell_that_grazes_it(scale, shift):
    points, faces = shapes.placed(shapes.rotated(shapes.torus(30), 1), scale, shift)
    tree, random, answers = build_tree(points, faces), np.random.default_rng(4), []
    slabs = slabs_of(tree)
    assert np.isfinite(slabs).mean() > 0.5
    for a, b, c in points[random.choice(faces, 1000)]:
        up = np.cross(b - a, c - a) / np.linalg.norm(b - a)
        heights = random.choice([-1, 0, 1, 1, 1, 1], (4, 1)) * 10 ** random.uniform(-10, -1, (4, 1))
        cell = random.dirichlet((1, 1, 1), 4) @ [a, b, c] + heights * up
        answers.append(touches_cell(tree, cell, np.full_like(slabs, np.nan)))
        assert touches_cell(tree, cell, slabs) == answers[-1]
    assert 100 < sum(answers) < 950


@pytest.mark.parametrize("thickness", [1, 1e-12, 0])
def test_a_triangle_that_passes_an_edge_is_told_from_one_that_cuts_it(thickness):
    """No side of the cell parts the two, so only a plane through that edge can."""
    cell = np.array([[-1, 0, 0], [1, 0, 0], [0.3, -1, 0.7], [-0.2, -1, -0.6]]) * (1, 1, thickness)
    blade = np.array([[0.1, -0.1, 3], [-0.1, 0.1, -3], [0.2, 2, 0.5]])
    random = np.random.default_rng(5)
    for _ in range(40):
        turn, order = np.linalg.qr(random.normal(size=(3, 3)))[0], random.permutation(4)
        for gap in (1e-9, -1e-9):
            tree = build_tree(*shapes.triangles((blade + np.array([0, gap, 0])) @ turn))
            assert touches_cell(tree, cell[order] @ turn) == (gap < 0)


def test_one_face_is_found_among_thousands_that_nearly_touch():
    cell, random = np.eye(4, 3, -1), np.random.default_rng(6)
    over = 0.99 * random.dirichlet((1, 1, 1), (20_000, 1)) + 1e-8
    over = over + 0.01 * random.dirichlet((1, 1, 1), (20_000, 3))
    assert not touches_cell(build_tree(*shapes.triangles(over)), cell)
    for face in random.choice(len(over), 5):
        sunk = over.copy()
        sunk[face, 0] -= 2e-8
        assert touches_cell(build_tree(*shapes.triangles(sunk)), cell)


def test_a_tree_for_few_queries_gives_the_true_windings():
    shape = shapes.join(shapes.torus(60), shapes.sphere(3, 0.8))
    points = np.random.default_rng(7).uniform(-1, 1, (30, 3))
    windings = winding_numbers(build_tree(*shape, quick=True, queries=len(points)), points)[0]
    assert windings.any()
    assert windings == pytest.approx(oracle.windings(points, shape), abs=1e-9)


def test_a_tetrahedron_touches_what_meets_only_its_corner():
    cell = np.array([[0.1, 0.2, 0.3], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    assert touches_cell(build_tree(*shapes.triangles([cell[0], (-1, -1, 0), (0, -1, -1)])), cell)


def test_winding_numbers_with_rays_through_edges_and_corners():
    shape = shapes.join(shapes.box((0, 0, 0), (4, 4, 4)), shapes.box((2, 2, 2), (6, 6, 6)))
    points = np.argwhere(np.ones((8, 8, 8))) - [0.5, 1, 1]
    points = points[oracle.distances(points, shape) > 0]
    assert winding_numbers(build_tree(*shape), points)[0] == pytest.approx(
        oracle.windings(points, shape), abs=1e-9
    )
