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
@pytest.mark.filterwarnings("ignore:The result is no valid solid. Solids or sheets meet")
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


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_cutting_stacks_that_are_coplanar_but_for_rounding(number, precision):
    [(points, faces)] = shapes.regression(f"coplanar_stack_{number}")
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
    with pytest.warns(wb.WrapbenchWarning, match="no valid solid.*1 non-manifold edge"):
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


def heights(mesh):
    corners = np.array(mesh.points)[mesh.regular_faces]
    sides = corners - np.roll(corners, 1, axis=1)
    doubled = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    return doubled / np.linalg.norm(sides, axis=2).max(axis=1)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("form", shapes.FORMS)
@pytest.mark.filterwarnings("ignore:The result is no valid solid. The input is open")
def test_flush_walls_give_the_true_solid_whatever_is_far_away(seed, form):
    random = np.random.default_rng(seed)
    shape, volume, area, shells = shapes.flush_assembly(random)
    shape = shapes.stored_as(form, shape)
    solid = resolve(shape, keep_cavities=True)
    assert oracle.solid_faults(solid) == []
    assert (oracle.volume(solid), solid.area) == pytest.approx((volume, area), rel=1e-5)
    assert wb.check(solid).components == shells
    assert heights(solid).min() > 1e-7 * solid.length
    assert oracle.distances(solid.points, shape).max() < 1e-5 * solid.length
    scene = resolve(join(shape, shapes.far_parts(random)), keep_cavities=True)
    own = scene["SourceCellId"] < len(shape[1])
    assert not own.all()
    assert np.array_equal(scene.points[scene.regular_faces[own]], solid.points[solid.regular_faces])


@pytest.mark.parametrize("number", [1, 2])
def test_boxes_that_swell_to_the_same_edge(number):
    shape, volume = shapes.regression(f"swelling_to_one_edge_{number}")
    solid = resolve(shape, keep_cavities=True)
    assert oracle.solid_faults(solid) == []
    assert oracle.volume(solid) == pytest.approx(volume, rel=1e-5)


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize("hinged", [False, True])
@pytest.mark.filterwarnings("ignore:The result is no valid solid. Solids or sheets meet")
def test_a_gap_between_walls_that_cross_nowhere_is_closed(number, hinged):
    shape, area = shapes.regression(f"gap_between_walls_{number}")
    if hinged:  # a tetrahedron on the outermost corner, so that no way makes a manifold
        tip = shape[0][shape[0][:, 0].argmax()]
        corners = tip + np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 0, 1)])
        shape = join(shape, (corners, np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)])))
        area += 1.5 + 0.75**0.5
    solid = resolve(shapes.stored_as("map", shape), keep_cavities=True)
    assert solid.area == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize("form", ["double", "single"])
def test_repeated_unions_stay_one_box(form):
    def tile(step):
        low = np.array([0.37 * step, 0, 0])
        return shapes.stored_as(form, shapes.rotated(box(low, np.add(low, (1, 0.6, 0.1))), 5))

    union = tile(0)
    for step in range(1, 9):
        union = oracle.arrays(resolve(join(union, tile(step))))
        assert oracle.solid_faults(union) == []
    assert oracle.volume(union) == pytest.approx(0.06 * (1 + 8 * 0.37), rel=1e-5)


@pytest.mark.parametrize("sides", [7, 12, 24])
def test_a_stepped_shaft_has_no_slivers(sides):
    def step(count, height, turn):
        prism = pv.Cylinder(
            center=(0, 0, height), direction=(0, 0, 1), radius=10, height=4, resolution=count
        )
        return oracle.arrays(prism.triangulate().clean().rotate_z(turn))

    shaft = shapes.placed(join(step(sides, 0, 0), step(2 * sides, 3, 360 / sides)), 1.0, 2.3)
    solid = resolve(shapes.stored_as("single", shaft))
    assert oracle.solid_faults(solid) == []
    assert heights(solid).min() > 1e-7 * solid.length


def test_a_small_part_on_a_huge_one_keeps_its_own_precision():
    bolt = shapes.rotated(join(box(), box((0.5, 0, 0), (1.5, 1, 1))), 2)
    bolt = shapes.placed(bolt, 1e-3, (7e4, 3e4, 0))
    solid = resolve(join(bolt, box((0, 0, -1e5), (1e5, 1e5, 0))))
    assert oracle.solid_faults(solid) == []
    own = solid.regular_faces[solid["SourceCellId"] < len(bolt[1])]
    assert oracle.distances(solid.points[own.ravel()], bolt).max() < 1e-8


def test_a_foil_thinner_than_a_sliver_stays():
    solid = resolve(join(box(), box((0.5, 0.2, 0.5), (3, 0.8, 0.5 + 1e-8))))
    assert oracle.solid_faults(solid) == []
    assert solid.area == pytest.approx(6 + 2 * 2 * 0.6)


def test_a_part_that_crosses_the_wall_of_a_void():
    shape = join(box(), flipped(INNER), box((0.1, 0.4, 0.4), (0.5, 0.6, 0.6)))
    assert oracle.volume(resolve(shape, keep_cavities=True)) == pytest.approx(0.875 + 0.01)


def test_flush_blocks_are_united_although_a_fin_touches_them():
    fin = triangles((0.2, 0.5, 0.9), (0.3, 0.4, 2), (0.4, 0.6, 0.9))
    shape = shapes.rotated(join(box(), box((0.5, 0, 0), (1.5, 1, 1)), fin), 3)
    with pytest.warns(wb.WrapbenchWarning, match="still open"):
        mesh = resolve(shape)
    blocks = mesh.points, mesh.regular_faces[mesh["SourceCellId"] < 24]
    assert oracle.solid_faults(blocks) == []
    assert oracle.volume(blocks) == pytest.approx(1.5)


def test_what_was_dropped_is_counted():
    def losses(shape, **options):
        fields = resolve(shape, **options).field_data
        return fields["FilledVoids"][0], fields["DroppedSheets"][0]

    fin = triangles((0.1, 0.1, 0.1), (2, 0.1, 0.2), (2, 0.2, 0.1))
    buried = triangles((0.1, 0.1, 0.9), (0.2, 0.1, 0.9), (0.1, 0.2, 0.9))
    shape = join(box(), flipped(INNER), fin, flipped(fin), buried, flipped(buried))
    assert losses(shape) == (1, 1)
    assert losses(shape, keep_cavities=True) == (0, 1)
    assert losses(join(box(), SHIFTED, INNER)) == (0, 0)


def test_bad_requests():
    with pytest.raises(wb.InputError, match="'union'"):
        resolve(box(), mode="union")
    with pytest.raises(wb.InputError, match="has area"):
        resolve(triangles((0, 0, 0), (1, 1, 1), (2, 2, 2)))
