"""Sharp wraps, against shapes whose creases, areas and volumes are known."""

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from scipy.spatial import KDTree
from shapes import box, join, rotated

import wrapbench as wb

both_methods = pytest.mark.parametrize("method", ["delaunay", "octree"])
ALPHA, OFFSET = 0.06, 0.002
CORNER = join(box(high=(1, 1, 0.2)), box(high=(0.2, 1, 1)), box(high=(1, 0.2, 1)))


def wrapped(source, **settings):
    wrap = wb.alpha_wrap(source, **{"alpha": ALPHA, **settings})
    assert oracle.wrap_faults(wrap, source, inside="seeds" not in settings) == []
    return wrap


def length_of_bends(wrap, least, most):
    ends, angles = oracle.bends(wrap)
    return np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)[(least < angles) & (angles < most)].sum()


def farthest(wrap, source):
    return oracle.distances(wrap.cell_centers().points, source).max() / OFFSET


def cylinder(radius, low, high, **more):
    centre, height = (0.5, 0.5, (low + high) / 2), high - low
    mesh = pv.Cylinder(center=centre, direction=(0, 0, 1), radius=radius, height=height, **more)
    return shapes.pair(mesh.triangulate())


def plate_with_hole(radius):
    """A ring 0.3 thick round the z axis."""
    outline = [(radius, 0, 0), (0.6, 0, 0), (0.6, 0, 0.3), (radius, 0, 0.3), (radius, 0, 0)]
    ring = pv.lines_from_points(np.array(outline)).extrude_rotate(resolution=64, capping=False)
    return shapes.pair(ring.triangulate())


@both_methods
@pytest.mark.parametrize("seed", range(2))
def test_three_crossing_walls_get_creases_and_a_corner(method, seed, tmp_path):
    source = rotated(CORNER, seed)
    wrap = wrapped(source, method=method)
    assert length_of_bends(wrap, -100, -80) == pytest.approx(3 * 0.8, rel=0.02)
    assert length_of_bends(wrap, 80, 100) == pytest.approx(9 + 3 * 0.2 + 6 * 0.8, rel=0.01)
    corner = rotated((np.full((1, 3), 0.2 + OFFSET), None), seed)[0]
    assert np.linalg.norm(wrap.points - corner, axis=1).min() < OFFSET / 10
    assert farthest(wrap, source) < 2
    assert oracle.bends(wrap)[1].min() > -135
    assert wb.check(wrap).mean_min_angle > 35
    assert oracle.distances(wrap.points, source) == pytest.approx(wrap["Distance"])
    assert wrap["Distance"].max() <= OFFSET * (1.005 if method == "delaunay" else 1)
    wb.write(wrap, tmp_path / "wrap.stl")
    assert oracle.wrap_faults(wb.read(tmp_path / "wrap.stl"), source) == []
    assert farthest(wb.alpha_wrap(source, alpha=ALPHA, method=method, sharp=False), source) > 5


@both_methods
def test_the_foot_of_a_boss_is_a_circle(method):
    source = rotated(join(box(high=(1, 1, 0.2)), cylinder(0.25, 0.1, 0.6)), 2)
    wrap = wrapped(source, method=method)
    assert length_of_bends(wrap, -110, -70) == pytest.approx(2 * np.pi * 0.252, rel=0.02)
    assert farthest(wrap, source) < 3


def test_two_balls_meet_in_a_crease():
    source = join(shapes.sphere(4, 0.5), shapes.sphere(4, 0.5, (0.6, 0, 0)))
    assert length_of_bends(wrapped(source), -100, -50) == pytest.approx(2 * np.pi * 0.4, rel=0.05)


@pytest.mark.parametrize("height", [1.5 * OFFSET, 5 * OFFSET])
def test_a_low_step_has_its_crease(height):
    source = rotated(join(box(high=(1, 1, 0.2)), box((0.2, 0.2, 0.1), (0.8, 0.8, 0.2 + height))), 3)
    assert length_of_bends(wrapped(source), -130, -25) == pytest.approx(2.4, rel=0.15)


@both_methods
def test_a_bore_is_round(method):
    source = plate_with_hole(1.6 * ALPHA)
    wrap = wrapped(source, method=method)
    assert wb.check(wrap).genus == 1
    spots = oracle.points_on(wrap, 40_000)
    in_bore = spots[np.hypot(spots[:, 0], spots[:, 1]) < 1.6 * ALPHA]
    assert np.quantile(oracle.distances(in_bore, source), 0.95) < 3 * OFFSET


@pytest.mark.parametrize(("method", "width"), [("delaunay", 1.3 * ALPHA), ("octree", ALPHA / 2)])
def test_caps_stay_flat(method, width):
    halves = box((-0.5, -0.5, 0), (0, 0.5, 0.3)), box((width, -0.5, 0), (0.5, 0.5, 0.3))
    for source in (plate_with_hole(width / 2), join(*halves)):
        wrap = wrapped(source, method=method)
        centres = wrap.cell_centers().points
        middle = centres[np.abs(centres[:, :2]).max(axis=1) < 0.3]
        assert np.abs(middle[:, 2] - 0.15).min() > 0.15 - OFFSET


@both_methods
def test_a_cavity_gets_its_edges(method):
    wrap = wrapped(
        rotated(box(), 4), method=method, seeds=rotated((np.full((1, 3), 0.5), None), 4)[0]
    )
    assert oracle.volume(wrap) == pytest.approx((1 - 2 * OFFSET) ** 3, rel=3e-4)


def test_local_sizes_and_motions_are_sharp():
    sizes = [wb.LocalSize(ALPHA / 2, bounds=(0, 0.3, 0, 0.3, 0, 0.3))]
    assert farthest(wrapped(CORNER, sizes=sizes, offset=OFFSET), CORNER) < 2
    poses, swept = [np.eye(4), np.eye(4) + 0.1 * np.eye(4, k=3)], []
    for sharp in (True, False):
        swept.append(wb.swept_volume(CORNER, poses, alpha=ALPHA, sharp=sharp))
    assert length_of_bends(swept[0], -100, -80) == pytest.approx(2.4, rel=0.03)
    assert length_of_bends(swept[1], -100, -80) < 1


def test_a_smooth_shape_is_left_nearly_as_it_is():
    sharp, plain = (wrapped(shapes.torus(48), sharp=sharp) for sharp in (True, False))
    assert sharp.n_cells < 1.05 * plain.n_cells
    assert np.abs(oracle.bends(sharp)[1]).mean() < 1.05 * np.abs(oracle.bends(plain)[1]).mean()


def patched_box():
    """With a square of area 0.16 on the lid, and a band of area 0.8 round the sides."""
    mesh = pv.Box((0, 1, 0, 1, 0, 1), level=4).triangulate()
    x, y, z = mesh.cell_centers().points.T
    square = (z > 0.99) & (np.abs(x - 0.4) < 0.2) & (np.abs(y - 0.6) < 0.2)
    mesh.cell_data["PatchId"] = square + 2 * (np.abs(z - 0.5) < 0.1)
    mesh.field_data["PatchNames"] = ["wall", "square", "band"]
    mesh.points = rotated((np.array(mesh.points, float), None), 5)[0]
    return mesh


def patch_areas(wrap):
    return np.bincount(wrap["PatchId"], wrap.compute_cell_sizes()["Area"])


@both_methods
def test_patches_have_their_areas_also_when_simplified(method):
    source = patched_box()
    wrap = wrapped(source, method=method)
    coarse = wb.simplify(wrap, encloses=source, tolerance=2 * OFFSET)
    assert coarse.n_cells < wrap.n_cells / 8
    assert patch_areas(wrap)[1:] == pytest.approx([0.16, 0.803], rel=0.004)
    assert patch_areas(coarse)[1:] == pytest.approx([0.16, 0.803], rel=0.015)


def test_simplifying_keeps_the_creases():
    source = rotated(CORNER, 6)
    coarse = wb.simplify(wrapped(source), encloses=source, tolerance=5 * OFFSET)
    assert coarse.n_cells < 300
    assert length_of_bends(coarse, -100, -80) == pytest.approx(3 * 0.8, rel=0.03)


def test_each_side_of_a_baffle_has_its_own_patch():
    front = pv.Plane(i_resolution=7, j_resolution=7).triangulate().rotate_x(20)
    wrap = wb.alpha_wrap(pv.MultiBlock({"front": front, "back": front.flip_faces()}), alpha=ALPHA)
    heights = wrap.cell_centers().points @ front.cell_normals[0]
    clear = np.abs(heights) > OFFSET / 10
    assert np.array_equal(wrap["PatchId"][clear], heights[clear] < 0)


def test_slabs_give_one_valid_result_for_any_thread_count(monkeypatch):
    bars = [box((0.3 * k, 0, 0), (0.3 * k + 0.1, 0.4, 0.3)) for k in range(12)]
    source, wraps = rotated(join(box(high=(3.6, 0.4, 0.1)), *bars), 7), []
    for threads in ("1", "4"):
        monkeypatch.setenv("WRAPBENCH_THREADS", threads)
        wraps.append(wrapped(source, alpha=0.03, offset=OFFSET / 2))
    assert wraps[0] == wraps[1]
    assert length_of_bends(wraps[0], -100, -80) == pytest.approx(23 * 0.4, rel=0.02)


def test_sharpening_does_not_pass_the_limit_on_faces():
    source = plate_with_hole(1.6 * ALPHA)
    count = wb.alpha_wrap(source, alpha=1.4 * ALPHA, sharp=False).n_cells
    with pytest.warns(wb.WrapbenchWarning, match="not sharp"):
        assert wb.alpha_wrap(source, alpha=1.4 * ALPHA, max_faces=count).n_cells == count


def test_no_two_vertices_land_on_one_corner():
    """The sample has corners at z = 0, where float32 tells anything apart. OpenFOAM does not."""
    wrap = wb.alpha_wrap(wb.sample_mesh(), alpha="1%", gap="6%")
    assert not KDTree(wrap.points).query_pairs(1e-4 * wrap.field_data["Offset"][0])
