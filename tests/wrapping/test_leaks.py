import numpy as np
import oracle
import pytest
import shapes

import wrapbench as wb

HOLE = np.array([0.6, 0.0, 0.8])
LEAKY = shapes.holed_sphere(0.2, towards=HOLE)


def assert_clear(path, shape):
    clearances = oracle.distances(path.points, shape)
    assert (
        np.linalg.norm(np.diff(path.points, axis=0), axis=1) < clearances[:-1] + clearances[1:]
    ).all()


@pytest.mark.parametrize("inside", [(0, 0, 0), (-0.99, 0, 0)])
def test_the_leak_is_at_the_hole(inside):
    path = wb.find_leak(LEAKY, inside, alpha="5%")
    assert_clear(path, LEAKY)
    assert tuple(path.points[0]) == inside
    assert np.linalg.norm(path.points[-1]) > 1.2
    assert path.field_data["NarrowestPoint"][0] == pytest.approx(HOLE, abs=0.05)
    assert path.field_data["NarrowestWidth"][0] == pytest.approx(0.35, abs=0.05)


@pytest.mark.parametrize("method", ["delaunay", "octree"])
def test_the_suggested_alpha_seals_it(method):
    alpha = wb.find_leak(LEAKY, (0, 0, 0), alpha="5%").field_data[f"SealingAlpha{method.title()}"][
        0
    ]
    for share, winding in ((1, 1), (0.3, 0)):
        wrap = wb.alpha_wrap(LEAKY, alpha=share * alpha, method=method)
        assert oracle.windings([(0, 0, 0)], wrap) == pytest.approx(winding, abs=1e-6)


def test_a_sealed_model_and_a_hole_far_below_alpha():
    assert wb.find_leak(shapes.sphere(), (0, 0, 0), alpha="5%") is None
    assert wb.find_leak(LEAKY, (0, 0, 0), alpha=0.9) is None


def test_between_two_rooms():
    rooms = shapes.join(LEAKY, shapes.box((-2, -2, -2), (2, 2, 2)))
    assert wb.find_leak(rooms, (0, 0, 0), alpha=0.2) is None
    path = wb.find_leak(rooms, (0, 0, 0), outside=(-1.5, -1.5, -1.5), alpha=0.2)
    assert_clear(path, rooms)
    assert tuple(path.points[-1]) == (-1.5, -1.5, -1.5)
    assert path.field_data["NarrowestPoint"][0] == pytest.approx(HOLE, abs=0.05)


def test_a_point_in_the_open_has_a_way_out_that_nothing_seals():
    path = wb.find_leak(shapes.box(), (5, 0, 0), alpha="10%")
    assert_clear(path, shapes.box())
    assert np.isnan(path.field_data["SealingAlphaDelaunay"][0])


def test_a_point_on_the_input():
    with pytest.raises(wb.InputError, match=r"inside=\(0.5, 0.5, 1\) lies on the input"):
        wb.find_leak(shapes.box(), (0.5, 0.5, 1))
