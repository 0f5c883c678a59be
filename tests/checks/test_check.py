"""Each verdict, on a mesh that has just that defect."""

import json
from itertools import pairwise

import numpy as np
import pytest
import pyvista as pv
import shapes
from shapes import box, flipped, join, triangles

import wrapbench as wb

POINTS, FACES = box()
INNER = box((0.25,) * 3, (0.75,) * 3)
# Edge (0, 2) is split at point 8 in face 0 only, and a flat face mends that.
CAPPED = np.vstack([POINTS, (0, 0.5, 0)]), np.vstack([[0, 8, 3], FACES[1:], [8, 2, 3], [0, 2, 8]])


def failed(report):
    return {name for name, verdict in report.verdicts.items() if not verdict}


@pytest.mark.parametrize(
    ("shape", "name", "count", "ids"),
    [
        ((POINTS, FACES[2:]), "closed", 4, [2, 5, 7, 8]),
        (join(box(), box((1, 1, 0), (2, 2, 1))), "manifold_edges", 1, [7, 10, 17, 20]),
        (join(box(), box((1, 1, 1), (2, 2, 2))), "manifold_vertices", 1, [7]),
        ((POINTS, np.vstack([FACES[0, ::-1], FACES[1:]])), "consistent", 3, [0, 1, 7, 9]),
        (flipped(box()), "outward", 1, range(12)),
        (join(box(), flipped(box((2, 0, 0), (2.5, 1, 1)))), "outward", 1, range(12, 24)),
        (join(box(), INNER), "outward", 1, range(12, 24)),
        ((POINTS, np.vstack([FACES, [0, 0, 1]])), "nondegenerate", 1, [12]),
    ],
)
def test_one_defect(shape, name, count, ids):
    for form in (shape, shapes.placed(shape, 1e-150), shapes.placed(shape, 1e150)):
        report = wb.check(form)
        assert failed(report) == {name}
        assert (report.verdicts[name].count, report.verdicts[name].ids.tolist()) == (
            count,
            list(ids),
        )
        assert not report.ok
        assert str(report).startswith("NOT")
        assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["ok"] is False


def test_crossing_parts():
    report = wb.check(join(box(), box((0.3, 0.4, 0.5), (2, 2, 2))))
    assert failed(report) == {"intersection_free"}


def test_a_duplicate_and_a_flat_face():
    assert wb.check((POINTS, np.vstack([FACES, FACES[3]]))).no_duplicates.ids.tolist() == [12]
    report = wb.check(CAPPED)
    assert report.closed
    assert report.nondegenerate.ids.tolist() == [13]


def test_figures():
    report = wb.check(triangles(box(high=(1, 1, 2))[0][FACES]))
    assert report.ok
    assert (report.components, report.genus, report.volume, report.area) == (1, 0, 2, 10)
    assert report.min_angle == pytest.approx(np.degrees(np.arctan(0.5)))
    assert wb.check(shapes.torus()).genus == 1
    tube = wb.check((POINTS, FACES[4:]))
    assert (tube.boundary_loops, tube.genus, tube.volume) == (2, 0, None)


def test_a_void_and_an_island_in_it_are_valid():
    report = wb.check(join(box(), flipped(INNER), box((0.4,) * 3, (0.5,) * 3)))
    assert report.ok
    assert report.volume == pytest.approx(1 - 0.125 + 0.001)


def test_a_sliver_is_judged_by_its_exact_volume():
    sliver = shapes.rotated(
        (
            np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0.3, 0.3, 0.0]]),
            np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]),
        ),
        1,
    )
    assert wb.check(sliver).ok != wb.check(flipped(sliver)).ok


@pytest.mark.parametrize(
    ("corners", "enclosed"),
    [
        ([(0.1, 0.1, 0.1)] * 3, True),
        ([(0.5, 0.5, 0.5)] * 3, False),  # in the void
        ([(2, 0.5, 0.5)] * 3, False),
        ([(1, 0.3, 0.4)] * 3, False),
        ([(np.nextafter(1, 0), 0.3, 0.4)] * 3, True),
        ([(0, 0, 0)] * 3, False),
        ([(0.1, 0.5, 0.4), (0.9, 0.5, 0.4), (0.9, 0.5, 0.4)], False),  # both ends are in the solid
        ([(0.1, 0.1, 0.5), (2, 0.1, 0.5), (0.1, 2, 0.5)], False),
        ([(0.1, 0.1, 0.1), (0.9, 0.1, 0.1), (0.1, 0.9, 0.25)], True),
    ],
)
def test_strict_enclosure(corners, enclosed):
    content = join(triangles([(0.9, 0.9, 0.9)] * 3), triangles(corners))
    report = wb.check(join(box(), flipped(INNER)), encloses=content)
    assert report.ok == enclosed
    assert report.encloses.ids.tolist() == ([] if enclosed else [1])


def test_distances_and_avoidance():
    report = wb.check(box(), encloses=INNER)
    assert report.distances.min == pytest.approx(0.25)
    assert report.distances.max == pytest.approx(0.25 * 3**0.5)
    assert wb.check(INNER, avoids=box()).ok
    assert failed(wb.check(box(), avoids=INNER)) == {"avoids"}


def test_a_mesh_without_faces_is_refused():
    with pytest.raises(wb.InputError, match="only points and lines"):
        wb.check(pv.Line())


def test_a_mesh_of_collapsed_faces_is_not_valid():
    assert not wb.check((POINTS, [[0, 0, 1]]), encloses=INNER).ok


def test_sanitize_mends_a_soup_and_counts_what_it_did():
    points, faces = triangles(POINTS[np.vstack([FACES, FACES[:2], [0, 0, 1]])])
    faces[5:8] = faces[5:8, ::-1]
    mesh = shapes.poly(
        (points + np.random.default_rng(0).uniform(-1e-4, 1e-4, points.shape), faces)
    )
    mesh.point_data["height"], mesh.cell_data["number"] = points[:, 2], np.arange(15)
    before, clean = mesh.copy(), wb.sanitize(mesh, tolerance=1e-3)
    assert mesh == before
    assert wb.check(clean).ok
    assert clean["number"].tolist() == list(range(12))
    assert clean["height"] == pytest.approx(clean.points[:, 2], abs=1e-3)
    counts = [
        clean.field_data[name][0]
        for name in ("WeldedPoints", "DegenerateFaces", "DuplicateFaces", "FlippedFaces")
    ]
    assert counts == [37, 1, 2, 3]


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        (CAPPED, 1),
        (flipped(box()), 1),
        (join(box(), box()), 1),
        (join(box(), flipped(INNER)), 0.875),
        (flipped(join(box(), flipped(INNER))), 0.875),
        (join(box(), box((1, 0, 0), (2, 1, 1))), 2),
    ],
)
def test_sanitize_keeps_a_solid_closed(shape, volume):
    report = wb.check(wb.sanitize(shape))
    assert report.ok
    assert report.volume == pytest.approx(volume)


def two_sided(shape):
    return join(shape, shapes.flipped(shape))


BAFFLE = triangles(POINTS[FACES[[0, 1]]] - (1, 0, 0))  # hangs from an edge of the box
FINE_BAFFLE = triangles(
    [[(-0.5, 0.5, 0), *ends] for ends in pairwise([(0, 0, 0), (0, 1, 0), (-1, 0.5, 0), (0, 0, 0)])]
)


@pytest.mark.parametrize(
    ("shape", "n_faces", "closed"),
    [
        (join(box(), two_sided(BAFFLE)), 12, True),
        (join(box(), two_sided(triangles((1, 1, 1), (2, 1, 1), (1, 2, 2)))), 12, True),
        (join(box(), two_sided(FINE_BAFFLE)), 18, True),
        (join((POINTS, FACES[:-1]), two_sided(BAFFLE)), 13, False),
        (join((POINTS, FACES[:-1]), two_sided(FINE_BAFFLE)), 14, False),
        (join(box(), BAFFLE, BAFFLE), 12, True),
        (two_sided(BAFFLE), 2, False),
        (two_sided(box()), 12, True),
    ],
)
def test_sanitize_keeps_baffles_and_drops_flaps(shape, n_faces, closed):
    clean = wb.sanitize(shape)
    assert (clean.n_cells, wb.check(clean).closed.ok) == (n_faces, closed)


def test_welding_does_not_run_along_a_chain():
    line = pv.lines_from_points(np.outer(np.arange(50), (0.9, 0, 0)))
    clean = wb.sanitize(line, tolerance=1)
    assert (clean.n_points, clean.n_lines) == (25, 49)
