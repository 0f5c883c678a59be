"""What spares `resolve` work, against brute force."""

import numpy as np
import oracle
import pytest
import shapes
from scipy.sparse.csgraph import connected_components
from shapes import box, flipped, join

import wrapbench as wb
from wrapbench.geometry.measures import volume_signs
from wrapbench.geometry.solid_angles import generalized_winding_numbers
from wrapbench.geometry.topology import edges_of, face_components
from wrapbench.geometry.tree_building import build_tree
from wrapbench.intersections.shifting import shifts
from wrapbench.intersections.surroundings import surroundings, windings_at


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:The result is no valid solid. Solids or sheets meet")
def test_a_crowd_with_copies_keeps_just_what_is_not_buried(seed):
    random = np.random.default_rng(seed)
    parts = [shapes.rotated(box(-random.random(3), random.random(3)), k) for k in range(10)]
    parts += [shapes.integer_boxes(random, 6, 2)[0], parts[0], parts[0], parts[1]]
    shape = join(*parts, parts[2], flipped(parts[2]))
    solid = wb.resolve_self_intersections(shape, keep_cavities=True)
    assert oracle.solid_faults(solid, manifold=False) == []
    probes = oracle.points_on(shape, 1000)
    probes = probes + random.normal(0, 0.01, probes.shape)
    probes = probes[oracle.distances(probes, shape) > 1e-4]
    inside = oracle.windings(probes, shape) > 0.5
    assert 0.5 < inside.mean() < 0.95
    assert oracle.windings(probes, solid) == pytest.approx(inside * 1.0, abs=1e-6)


@pytest.mark.parametrize("reach", [0.0, 0.05])
def test_surroundings_have_every_face_whose_box_is_within_reach(reach):
    points, faces = shapes.rotated(shapes.torus(12), 0)
    chosen = np.arange(len(faces)) % 60 == 0
    low, high = points[faces].min(axis=1), points[faces].max(axis=1)
    gaps = np.maximum(low[:, None] - high[chosen], low[chosen] - high[:, None]).max(axis=2).min(1)
    near = np.isin(np.arange(len(faces)), surroundings(points, faces, chosen, reach))
    assert near[gaps <= reach].all()
    assert not near[gaps > reach + 1e-5].any()


@pytest.mark.parametrize("layers", [1, 6])
def test_winding_numbers_of_a_torn_surface_are_exact_near_the_levels(layers):
    random = np.random.default_rng(0)
    points, faces = join(
        *(shapes.holed_sphere(0.7, 2, way) for way in random.normal(size=(layers, 3)))
    )
    points, faces = shapes.triangles(points[faces] + random.normal(0, 0.01, (len(faces), 3, 3)))
    probes = random.normal(0, 0.7, (2000, 3))
    expected = oracle.windings(probes, (points, faces))
    found = generalized_winding_numbers(build_tree(points, faces, quick=True), probes, (0.5,))
    errors, close = np.abs(found - expected), np.abs(np.abs(expected) - 0.5) < 0.05
    assert close.any()
    assert errors[close].max() < 1e-9 < errors.max() < 0.02 * layers
    assert np.array_equal(np.abs(found) > 0.5, np.abs(expected) > 0.5)


def test_a_few_winding_numbers_from_the_faces_along_their_rays():
    shape = join(shapes.torus(30), shapes.rotated(shapes.torus(30), 0))
    probes = np.vstack([oracle.points_on(shape, 40) * 0.95, (9, 0, 0), (0, 9, 0)])
    expected = oracle.windings(probes, shape).round()
    assert windings_at(*shape, probes).tolist() == expected.tolist()
    assert expected.max() > 0 == windings_at(*shape, probes[-1:])[0]


def test_shifts_are_the_shortest_least_squares_solutions():
    random = np.random.default_rng(0)
    faces = random.permutation(90).reshape(-1, 3) % 40  # two or three faces at each point
    normals, rises = random.normal(size=(2, 30, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    for point, move in enumerate(shifts(40, faces, normals, rises, np.full(40, np.inf))):
        own = np.nonzero(faces == point)
        assert move == pytest.approx(np.linalg.lstsq(normals[own[0]], rises[own], 1e-6)[0])


@pytest.mark.parametrize("manifold_only", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_faces_hang_together_by_the_edges_that_they_share(seed, manifold_only):
    random = np.random.default_rng(seed)
    faces, alone = random.integers(0, 40, (200, 3)), random.random(200) < 0.1
    ends = np.sort(faces[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    shared = (ends[:, None] == ends).all(axis=2)
    if manifold_only:
        shared &= shared.sum(axis=1) <= 2
    else:
        alone[:] = False
    links = shared.reshape(200, 3, 200, 3).any(axis=(1, 3)) & ~alone & ~alone[:, None]
    count, groups = face_components(edges_of(faces), manifold_only=manifold_only, alone=alone)
    expected = connected_components(links)[1]
    assert 1 < count == expected.max() + 1 < 180
    assert np.array_equal(groups[:, None] == groups, expected[:, None] == expected)


def test_known_edges_serve_only_for_the_same_faces():
    faces = box()[1]
    known = edges_of(faces)
    assert edges_of(faces.copy(), known) is known
    assert np.array_equal(edges_of(faces[:, ::-1], known), edges_of(faces[:, ::-1]))


def test_signs_of_volumes_that_rounding_hides():
    random = np.random.default_rng(0)
    points = random.integers(-2, 3, (200, 4, 3)) * (1.0, 1.0, 0.0)
    points[100:] = shapes.rotated((points[100:], None), 0)[0]
    tetrahedron = np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)])
    faces = (4 * np.arange(200)[:, None, None] + tetrahedron).reshape(-1, 3)
    volumes = [np.cross(b - a, c - a) @ (d - a) for a, b, c, d in oracle.fractions(points)]
    expected = [(volume > 0) - (volume < 0) for volume in volumes]
    assert {*expected} == {-1, 0, 1}
    assert volume_signs(points.reshape(-1, 3), faces, np.arange(800) // 4, 200).tolist() == expected
