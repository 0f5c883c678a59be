import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from scipy import ndimage
from shapes import box, flipped, join, triangles

import wrapbench as wb
from wrapbench.intersections.rounding import _Attempt

resolve = wb.resolve_self_intersections
INNER = box((0.25,) * 3, (0.75,) * 3)
SHIFTED = box((0.5, 0.25, 0.25), (1.5, 0.75, 0.75))


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        (join(box(), box((0.5, 0, 0), (1.5, 1, 1))), 1.5),
        (join(box(), box((1, 0, 0), (2, 1, 1))), 2),
        (join(box(), box((1, 0.25, 0.25), (2, 0.75, 0.75))), 1.25),
        (join(box(), box(), box()), 1),
        (join(box(), INNER), 1),
        (join(box(), flipped(INNER), box((0.4,) * 3, (0.6,) * 3)), 1),
        (join(box(), box((3, 0, 0), (4, 1, 1))), 2),
        (flipped(join(box(), SHIFTED)), 1.125),
        (join(box(), flipped(SHIFTED)), 1.125),
        (join(box(), (SHIFTED[0], np.vstack([SHIFTED[1][:5, ::-1], SHIFTED[1][5:]]))), 1.125),
    ],
)
def test_known_volumes(shape, volume):
    solid = resolve(shape)
    assert oracle.solid_faults(solid) == []
    assert oracle.volume(solid) == pytest.approx(volume)
    assert solid.field_data["Status"][0] == "OK"


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("form", ["exact", "rotated", "single"])
def test_unions_of_integer_boxes(seed, form, tmp_path):
    shape, filled = shapes.integer_boxes(np.random.default_rng(seed), 4 + 2 * seed)
    if form != "exact":
        points, faces = shapes.rotated(shape, seed)
        shape = points.astype(np.float32 if form == "single" else np.float64), faces
    solid = resolve(shape, keep_cavities=True)
    assert oracle.volume(solid) == pytest.approx(filled.sum(), rel=1e-5)
    wb.write(solid, tmp_path / "solid.stl")
    assert (tmp_path / "solid.stl").stat().st_size == 84 + 50 * solid.n_cells
    for mesh in (solid, wb.read(tmp_path / "solid.stl")):
        assert oracle.solid_faults(mesh, manifold=False) == []
    again = resolve(solid, keep_cavities=True)
    assert np.array_equal(again.points, solid.points)
    assert np.array_equal(again.faces, solid.faces)
    if form == "exact":
        assert oracle.volume(resolve(shape)) == pytest.approx(
            ndimage.binary_fill_holes(filled).sum()
        )


@pytest.mark.parametrize("seed", [6, 14, 17])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_cutting_stacks_that_are_coplanar_but_for_rounding(seed, precision):
    points, faces = shapes.rotated(
        shapes.integer_boxes(np.random.default_rng(seed), 4 + seed)[0], seed
    )
    shape = points.astype(precision), faces
    cut = resolve(shape, mode="cut")
    assert oracle.surface_faults(cut) == []
    assert oracle.distances(oracle.points_on(shape), cut).max() < 1e-4


def test_a_part_that_reaches_out_of_an_open_shell_stays():
    points, faces = box((-0.2, -0.2, -0.6), (0.2, 0.2, 1.4))
    buried, shell = box((0.5, 0, 0), (0.6, 0.1, 0.1)), shapes.holed_sphere(0.4, 2)
    with pytest.warns(wb.WrapbenchWarning, match="open"):
        mesh = resolve(shapes.join(shell, buried, (points, faces)))
    assert mesh.n_cells == len(shell[1]) + 12


@pytest.mark.filterwarnings("ignore::wrapbench.WrapbenchWarning")
@pytest.mark.parametrize("mode", ["cut", "solid"])
def test_duplicates_of_open_input_are_counted(mode):
    points, faces = box()
    mesh = resolve((points, np.vstack([faces[:-1], faces[:3]])), mode=mode)
    assert mesh.field_data["IntersectingPairs"][0] == 3


def test_a_void_between_six_walls():
    walls = [
        box(low, low + np.where(np.arange(3) == k, 1, 3))
        for k in range(3)
        for low in np.outer((0, 2), np.eye(3)[k])
    ]
    assert oracle.volume(resolve(join(*walls))) == pytest.approx(27)
    assert oracle.volume(resolve(join(*walls), keep_cavities=True)) == pytest.approx(26)


def test_an_inverted_part_leaves_no_false_void():
    assert oracle.volume(
        resolve(join(box(), flipped(SHIFTED)), keep_cavities=True)
    ) == pytest.approx(1.125)


def test_parts_that_touch_along_an_edge_stay_so():
    report = wb.check(resolve(join(box(), box((1, 1, 0.5), (2, 2, 2)))))
    assert report.closed
    assert report.intersection_free
    assert not report.manifold_edges


@pytest.mark.parametrize("seed", range(8))
def test_cutting_soups_full_of_ties(seed):
    random = np.random.default_rng(seed)
    points, faces = triangles(random.integers(0, 4, (25, 3, 3)))
    shape = points, faces[oracle.has_area(points, faces)]
    cut = resolve(shape, mode="cut")
    assert oracle.surface_faults(cut) == []
    assert oracle.distances(oracle.points_on(shape), cut).max() < 1e-5
    assert oracle.distances(oracle.points_on(cut), shape).max() < 1e-5


def test_a_coplanar_overlap_is_kept_once():
    cut = resolve(
        triangles([(0, 0, 0), (4, 0, 0), (0, 4, 0)], [(1, 1, 0), (1, 5, 0), (5, 1, 0)]), mode="cut"
    )
    assert cut.area == pytest.approx(8 + 8 - 2)


def test_one_face_cut_by_very_many():
    floor = triangles((-9, -9, 0.01), (9, -9, 0.01), (0, 9, 0.01))
    cut = resolve(join(floor, shapes.torus(40)), mode="cut")
    assert oracle.surface_faults(cut) == []
    assert cut.area == pytest.approx(162 + shapes.poly(shapes.torus(40)).area)


def test_data_follows_the_faces_and_untouched_ones_stay():
    shape = join(shapes.sphere(), shapes.rotated(shapes.sphere(centre=(1, 0, 0)), 0))
    mesh = shapes.poly(shape)
    mesh.point_data["linear"], mesh.cell_data["number"] = (
        mesh.points @ (1, 2, 3),
        np.arange(mesh.n_cells),
    )
    cut = resolve(mesh, mode="cut")
    assert cut["linear"] == pytest.approx(cut.points @ (1, 2, 3), abs=1e-6)
    assert np.array_equal(cut["number"], cut["SourceCellId"])
    untouched = ~np.isin(cut["SourceCellId"], wb.find_self_intersections(mesh).pairs)
    assert np.array_equal(
        cut.points[cut.regular_faces[untouched]], shape[0][shape[1][cut["number"][untouched]]]
    )


def test_open_input_loses_its_buried_faces_and_warns():
    shape = join(
        shapes.holed_sphere(0.2, 3),
        box((-0.2, -0.2, -1.5), (0.2, 0.2, 0)),
        shapes.sphere(1, 0.1, (0.5, 0, 0)),
    )
    with pytest.warns(wb.WrapbenchWarning, match="still open.*alpha_wrap"):
        result = resolve(shape)
    assert oracle.surface_faults(result) == []
    assert np.linalg.norm(result.points, axis=1).min() > 0.98
    assert wb.check(result).boundary_loops == 1


@pytest.mark.filterwarnings("ignore::wrapbench.WrapbenchWarning")
def test_input_without_volume_is_not_emptied():
    sheet = triangles((0, 0, 0), (1, 0, 0), (0, 1, 0))
    for shape in (sheet, join(sheet, flipped(sheet)), pv.Plane()):
        assert resolve(shape).area > 0.49


def test_what_is_left_is_reported(monkeypatch):
    monkeypatch.setattr("wrapbench.intersections.rounding._ATTEMPTS", [_Attempt((), False, False)])
    shape = shapes.rotated(shapes.integer_boxes(np.random.default_rng(0), 12)[0], 0)
    with pytest.warns(wb.WrapbenchWarning, match="self-intersections are left"):
        cut = resolve(shape, mode="cut")
    assert cut.field_data["Status"][0] == "NOT_CONVERGED"
    assert oracle.surface_faults(cut) != []


def test_bad_requests():
    with pytest.raises(wb.InputError, match="'union'"):
        resolve(box(), mode="union")
    with pytest.raises(wb.InputError, match="has area"):
        resolve(triangles((0, 0, 0), (1, 1, 1), (2, 2, 2)))
