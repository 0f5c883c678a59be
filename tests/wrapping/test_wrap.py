"""The guarantees of both methods, judged by libigl."""

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from shapes import box, join, placed, rotated, sphere, triangles

import wrapbench as wb
from wrapbench.operations.base.sources import as_soup
from wrapbench.operations.wrap_steps.notes import summarize

both_methods = pytest.mark.parametrize("method", ["delaunay", "octree"])

HARD = {
    "one triangle": triangles((0, 0, 0), (1, 0, 0), (0, 1, 0)),
    "one segment": (np.array([[0.0, 0, 0], [1, 1, 0]]), np.array([[0, 1, 1]])),
    "two points": (np.array([[0.0, 0, 0], [1, 0, 0]]), np.array([[0, 0, 0], [1, 1, 1]])),
    "collinear spike": join(box(), triangles((1, 1, 1), (2, 2, 2), (3, 3, 3))),
    "cubes on an edge": join(box(), box((1, 1, 0), (2, 2, 1))),
    "cubes on a corner": join(box(), box((1, 1, 1), (2, 2, 2))),
    "bowl": shapes.holed_sphere(1.4, 3),
    "needle": rotated(box(high=(500, 1, 1)), 0),
    "tiny": placed(rotated(box(), 1), 1e-80),
    "huge": placed(rotated(box(), 2), 1e80),
    "far away": placed(rotated(box(), 3), 1.0, (4e5, 6e6, 100)),
}


@both_methods
@pytest.mark.parametrize("name", HARD)
def test_hard_shapes(name, method):
    wrap = wb.alpha_wrap(HARD[name], alpha="5%", method=method)
    assert oracle.wrap_faults(wrap, HARD[name]) == []


@both_methods
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore::wrapbench.WrapbenchWarning")
def test_random_soups_also_once_saved(seed, method, tmp_path):
    random = np.random.default_rng(seed)
    soup = shapes.relocated(random, shapes.mangled(random, shapes.random_solids(random)))
    alpha = 10 ** random.uniform(0.6, 1.8)
    offset = alpha * 10 ** random.uniform(-1.7, 0.3)
    wrap = wb.alpha_wrap(soup, alpha=f"{alpha}%", offset=f"{offset}%", method=method)
    wb.write(wrap, tmp_path / "wrap.stl")
    assert oracle.wrap_faults(wb.read(tmp_path / "wrap.stl"), soup) == []


@pytest.mark.parametrize(("alpha", "offset"), [(0.1, 0.003), (0.1, 0.3), (1e9, 0.01), (0.3, 1e-4)])
def test_vertices_lie_on_the_offset_surface(alpha, offset):
    wrap = wb.alpha_wrap(shapes.torus(6), alpha=alpha, offset=offset)
    distances = oracle.distances(wrap.points, shapes.torus(6))
    assert distances == pytest.approx(offset, rel=0.005)
    assert wrap["Distance"] == pytest.approx(distances, rel=1e-6)
    assert set(wrap["Rule"]) <= {1, 2, 3, 4}
    fields = {name: values[0] for name, values in wrap.field_data.items()}
    assert fields == {
        "Alpha": alpha,
        "Offset": offset,
        "Method": "delaunay",
        "Status": "OK",
        "Converged": 1,
    }


@pytest.mark.parametrize("seed", range(4))
def test_mending_pinches_leaves_no_wide_bridge(seed):
    soup = triangles(np.random.default_rng(seed).random((60, 3, 3)))
    wrap = wb.alpha_wrap(soup, alpha=0.035, offset=0.001)
    assert 3 in wrap["Rule"]
    assert oracle.distances(wrap.cell_centers().points, soup).max() < 1.25 * 0.036


def test_mending_a_pinch_leaves_no_corner_of_the_first_box():
    soup = triangles((9, 3, 6), (7, 4, 0), (8, 4, 8), (0, 9, 3), (1, 8, 0), (5, 5, 0))
    wrap = wb.alpha_wrap(soup, alpha=30, offset=0.3)
    assert oracle.distances(wrap.points, soup) == pytest.approx(0.3, rel=0.005)


def test_a_single_point_gets_a_ball():
    wrap = wb.alpha_wrap(pv.PolyData([[1.0, 2, 3]]), alpha=0.1, offset=1)
    assert oracle.volume(wrap) == pytest.approx(4 / 3 * np.pi, rel=0.02)


def test_a_point_cloud_on_a_sphere_gives_one_close_shell():
    wrap = wb.alpha_wrap(pv.PolyData(sphere(4)[0]), alpha=0.15)
    assert wb.check(wrap).components == 1
    assert oracle.distances(wrap.points, sphere(4)).max() < 0.01


def test_a_dome_is_given_a_hub_that_stays_off_the_wrap():
    points, faces = sphere(6)
    dome = points, faces[points[faces[:, 0], 2] > 0]
    stages = wb.wrap_stages(dome, alpha=0.03, offset=0.001)
    assert np.linalg.norm(stages.cells.points, axis=1).min() < 0.5
    assert oracle.distances(stages.wrap.points, dome) == pytest.approx(0.001, rel=0.01)


@both_methods
def test_hidden_parts_and_pockets_leave_no_trace(method):
    wrap = wb.alpha_wrap(join(shapes.holed_sphere(0.06), sphere(1, 0.5)), alpha=0.2, method=method)
    report = wb.check(wrap)
    assert (report.components, report.genus) == (1, 0)
    assert report.volume == pytest.approx(4 / 3 * np.pi, rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_mending_pinches_builds_no_bridges(seed):
    random = np.random.default_rng(seed)
    confetti = triangles(random.random((60, 1, 3)) + random.normal(0, 0.06, (60, 3, 3)))
    wrap = wb.alpha_wrap(confetti, alpha=0.03, offset=0.002)
    assert oracle.wrap_faults(wrap, confetti) == []
    assert oracle.distances(wrap.cell_centers().points, confetti).max() < 1.25 * 0.032


def test_the_summary_tells_when_the_wrap_got_inside():
    def notes(shape, alpha):
        return summarize(wb.alpha_wrap(shape, alpha=alpha), as_soup(shape), {})

    leaky = notes(shapes.holed_sphere(0.3), 0.1)
    assert np.linalg.norm(leaky.facts["got_inside"]) < 0.9
    assert "larger alpha" in leaky.doubts[0]
    for shape, alpha in (
        (shapes.holed_sphere(0.3), 0.5),
        (HARD["one triangle"], 0.05),
        (shapes.torus(), 0.1),
    ):
        summary = notes(shape, alpha)
        assert [*summary.notes, *summary.doubts] == []


@both_methods
def test_the_thread_count_changes_nothing(method, monkeypatch):
    results = []
    for threads in ("1", "5"):
        monkeypatch.setenv("WRAPBENCH_THREADS", threads)
        results.append(wb.alpha_wrap(sphere(5), alpha="1.5%", method=method))
    assert results[0] == results[1]


def test_the_tetrahedra_inside_add_up_to_the_wrap():
    stages = wb.wrap_stages(shapes.torus(), alpha="5%", sharp=False)
    volumes = stages.cells.compute_cell_sizes()["Volume"]
    assert set(stages.cells["Label"]) == {wb.Label.OUTSIDE, wb.Label.INSIDE}
    assert volumes[stages.cells["Label"] == wb.Label.INSIDE].sum() == pytest.approx(
        oracle.volume(stages.wrap)
    )


ROOM = join(box((0, 0, 0), (4, 3, 2)), box((1, 1, 0.5), (2, 2, 1.5)))


@both_methods
def test_a_seed_fills_its_cavity(method):
    wrap = wb.alpha_wrap(ROOM, alpha=0.15, offset=0.005, seeds=[(3.9, 0.1, 0.1)] * 2, method=method)
    assert oracle.wrap_faults(wrap, ROOM, inside=False) == []
    assert oracle.volume(wrap) == pytest.approx(23, rel=0.04)
    assert wb.check(wrap, avoids=ROOM).ok


@both_methods
def test_seeds_in_two_cavities(method):
    wrap = wb.alpha_wrap(ROOM, alpha=0.1, seeds=[(3, 1, 1), (1.5, 1.5, 1)], method=method)
    assert wb.check(wrap).components == 3
    assert oracle.windings([(3, 1, 1), (1.5, 1.5, 1)], wrap) == pytest.approx(1)


@both_methods
@pytest.mark.parametrize(
    ("seed", "message"),
    [
        ((0.5, 0.5, 0.001), "too near"),
        ((3, 0, 0), "leaks to the outside"),
        ((9, 0, 0), "bounding box"),
    ],
)
def test_bad_seeds_are_named(method, seed, message):
    scene = join(box(), placed(shapes.holed_sphere(0.5, 3), 1.0, (3, 0, 0)))
    with pytest.raises(wb.InputError, match=f"Seed 1 .*{message}"):
        wb.alpha_wrap(scene, alpha=0.1, seeds=[(0.5, 0.5, 0.5), seed], method=method)


def test_a_cavity_narrower_than_alpha():
    with pytest.raises(wb.InputError, match=r"use an alpha of 0\.4\d* or less"):
        wb.alpha_wrap(box(), alpha=0.8, seeds=(0.5, 0.5, 0.5))
