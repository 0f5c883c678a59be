import oracle
import pytest
import pyvista as pv
import shapes
from shapes import box, join

import wrapbench as wb

SHAPES = {
    "torus": shapes.torus(),
    "bowl": shapes.holed_sphere(1.2, 2),
    "crumbs beside a cube": join(
        box(), *(box((1.2, y, 0.5), (1.201, y + 0.001, 0.501)) for y in (0.2, 0.6))
    ),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("tolerance", [0.005, 0.3])
def test_the_guarantees_and_the_tolerance_hold(name, tolerance, tmp_path):
    wrap = wb.alpha_wrap(SHAPES[name], alpha="3%")
    before, coarse = wrap.copy(), wb.simplify(wrap, encloses=SHAPES[name], tolerance=tolerance)
    assert wrap == before
    assert coarse.n_cells < wrap.n_cells * (0.1 if tolerance > 0.1 else 0.7)
    assert oracle.distances(oracle.points_on(coarse, 20_000), wrap).max() <= tolerance
    wb.write(coarse, tmp_path / "coarse.stl")
    assert oracle.wrap_faults(wb.read(tmp_path / "coarse.stl"), SHAPES[name]) == []


def test_slabs_give_one_result_in_any_order(monkeypatch):
    wrap, counts = wb.alpha_wrap(SHAPES["bowl"], alpha="2%"), []

    def backwards(work, items):
        counts.append(len(items))
        return [work(item) for item in items[::-1]][::-1]

    monkeypatch.setenv("WRAPBENCH_THREADS", "4")
    first = wb.simplify(wrap, encloses=SHAPES["bowl"], n_faces=500, tolerance=0.1)
    monkeypatch.setattr("wrapbench.editing.zones.in_threads", backwards)
    assert wb.simplify(wrap, encloses=SHAPES["bowl"], n_faces=500, tolerance=0.1) == first
    assert counts.count(2) > 5
    assert first.n_cells == 500


def test_a_face_count_is_met_and_sharp_edges_stay():
    coarse = wb.simplify(wb.alpha_wrap(box(), alpha=0.05), encloses=box(), n_faces=60)
    assert coarse.n_cells == 60
    assert oracle.wrap_faults(coarse, box()) == []
    assert oracle.volume(coarse) < 1.03


def test_an_impossible_count_gives_the_best_valid_mesh():
    wrap = wb.alpha_wrap(shapes.torus(), alpha="4%")
    with pytest.warns(wb.WrapbenchWarning, match="cannot go down to 4 faces"):
        coarse = wb.simplify(wrap, encloses=shapes.torus(), n_faces=4)
    assert coarse.field_data["Status"][0] == "NOT_CONVERGED"
    assert coarse.n_cells < 150
    assert oracle.wrap_faults(coarse, shapes.torus()) == []


def test_patch_borders_stay():
    parts = pv.MultiBlock({"a": pv.Box((0, 1, 0, 1, 0, 1)), "b": pv.Box((1, 3, 0, 1, 0, 1))})
    wrap = wb.alpha_wrap(parts, alpha=0.06)
    coarse = wb.simplify(wrap, encloses=parts, tolerance=0.03)
    assert coarse.n_cells < wrap.n_cells / 10
    x = coarse.points[coarse.regular_faces][..., 0]
    assert x[coarse["PatchId"] == 0].max() < 1.1
    assert x[coarse["PatchId"] == 1].min() > 0.9


def test_a_part_that_holds_no_input_is_not_swallowed():
    wrap = oracle.arrays(wb.alpha_wrap(shapes.sphere(3), alpha=0.2))
    ring = [shapes.sphere(0, 0.01, 1.06 * way) for way in shapes.sphere(1)[0]]
    with pytest.warns(wb.WrapbenchWarning):
        coarse = wb.simplify(join(wrap, *ring), encloses=shapes.sphere(3), n_faces=4)
    assert wb.check(coarse, encloses=shapes.sphere(3)).ok


def test_a_seeded_wrap_stays_clear_of_the_walls():
    wrap = wb.alpha_wrap(shapes.torus(), alpha=0.08, seeds=(1, 0, 0))
    coarse = wb.simplify(wrap, encloses=shapes.torus(), tolerance=0.05)
    assert coarse.n_cells < wrap.n_cells / 3
    assert oracle.wrap_faults(coarse, shapes.torus(), inside=False) == []


def test_only_a_valid_wrap_is_taken():
    with pytest.raises(wb.InputError, match="encloses input: NO"):
        wb.simplify(box(), encloses=shapes.sphere())
