import re

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb

FAR = (5e5, 5.4e6, 300)
BALL = shapes.placed(shapes.sphere(3), 20, FAR)


def cloud(count, lowest=-1):
    points = np.random.default_rng(0).normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points[points[:, 2] >= lowest]


def notes(source, **settings):
    report = wb.check(wb.alpha_wrap(source, **settings), encloses=source)
    assert report
    assert all(note in str(report) for note in report.notes)
    return " ".join(report.notes)


def advice(note):
    return float(re.search(r"try `alpha` ([\d.]*\d)", note, re.IGNORECASE)[1])


STRAYS = {
    "point": pv.PolyData(np.vstack([shapes.sphere(5)[0] * 20 + FAR, [0, 0, 0]])),
    "triangle": shapes.join(BALL, shapes.triangles((0, 0, 0), (1, 0, 0), (0, 1, 0))),
    "cube": shapes.join(shapes.placed(shapes.box(), 40, FAR), shapes.box()),
    "near": shapes.join(BALL, shapes.placed(shapes.box(), 1, np.add(FAR, (600, 0, 0)))),
}


@pytest.mark.parametrize("name", STRAYS)
def test_a_stray_is_named_with_an_alpha_that_works(name):
    note = notes(STRAYS[name])
    assert "far too coarse" in note
    assert advice(note) == pytest.approx(40 * 3**0.5 / 50, rel=0.02)
    assert notes(STRAYS[name], alpha=advice(note)) == ""


def test_a_vertex_that_was_lost_to_the_origin_is_named():
    points = BALL[0].copy()
    points[7] = 0
    assert "as at (0, 0, 0)" in notes((points, BALL[1]))


@pytest.mark.parametrize("method", ["delaunay", "octree"])
@pytest.mark.parametrize("alpha", [0.02, 0.06])
def test_a_cloud_that_fell_apart_gets_an_alpha_that_works(method, alpha):
    points = pv.PolyData(cloud(1500))
    note = notes(points, alpha=alpha, method=method)
    assert "fallen apart" in note
    wrap = wb.alpha_wrap(points, alpha=advice(note), method=method)
    assert wb.check(wrap).volume == pytest.approx(4.19, rel=0.1)


def test_a_double_skin_on_faces_or_on_a_cloud():
    assert "got inside" in notes(shapes.holed_sphere(0.3), alpha=0.1)
    assert "got inside" in notes(pv.PolyData(cloud(8000, -0.93)), alpha=0.1)


def test_lengths_in_the_wrong_unit():
    assert "exceeds the model's diagonal" in notes(shapes.box(), alpha=5)
    assert "offset of 2" in notes(shapes.box(), alpha=0.6, offset=2)


def test_sound_wraps_have_no_notes():
    bolts = [shapes.placed(shapes.sphere(2), 0.3, (x, y, 1)) for x in range(4) for y in range(4)]
    plate = shapes.box((-9, -9, 0), (20, 20, 0.5))
    sheet = np.random.default_rng(0).random((8000, 3)) * (1, 1, 0)
    for source in (shapes.join(*bolts), shapes.join(plate, *bolts), pv.PolyData(sheet)):
        assert notes(source, alpha="3%") == ""
    assert wb.check(shapes.box((-1, -1, -1), (9, 9, 9)), encloses=shapes.box()).notes == ()


def test_the_octree_says_why_it_refuses_another_alpha():
    with pytest.raises(wb.LimitError, match=r"depth is capped.*not 1e-07.*`?max_faces"):
        wb.alpha_wrap(shapes.box(), alpha=1e-7, method="octree")
