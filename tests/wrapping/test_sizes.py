import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes

import wrapbench as wb


def test_refining_a_tenth_costs_under_a_third_and_fits_as_well():
    shape, cap = shapes.sphere(3), (-2, 2, -2, 2, 0.8, 2)  # a tenth of a sphere's area
    local = wb.alpha_wrap(shape, alpha=0.15, sizes=[wb.LocalSize(0.03, bounds=cap)])
    whole = wb.alpha_wrap(shape, alpha=0.03)
    assert local.field_data["Offset"][0] == whole.field_data["Offset"][0]
    assert local.n_cells < whole.n_cells / 3
    assert oracle.wrap_faults(local, shape) == []
    centres = [
        points[points[:, 2] > 0.8] for points in (m.cell_centers().points for m in (local, whole))
    ]
    assert len(centres[0]) == pytest.approx(len(centres[1]), rel=0.1)
    gaps = [oracle.distances(points, shape).mean() for points in centres]
    assert gaps[0] == pytest.approx(gaps[1], rel=0.05)


def test_a_box_far_smaller_than_the_faces_is_found():
    wrap = wb.alpha_wrap(
        shapes.box(),
        alpha=0.5,
        sizes=[wb.LocalSize(0.005, bounds=(0.3, 0.32, 0.6, 0.62, 0.9, 1.1))],
    )
    assert (np.linalg.norm(wrap.points - (0.31, 0.61, 1), axis=1) < 0.015).sum() >= 8
    assert wrap.n_cells < 3000


def test_a_patch_is_refined_and_its_neighbour_is_not():
    parts = pv.MultiBlock({"fine": pv.Cube(), "coarse": pv.Cube(center=(3, 0, 0))})
    wrap = wb.alpha_wrap(parts, alpha=0.3, offset=0.01, sizes=[wb.LocalSize("1%", patches="fine")])
    fine, coarse = np.bincount(wrap["PatchId"])
    assert fine > 10 * coarse
    assert wb.check(wrap, encloses=parts).ok


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"sizes": [wb.LocalSize(0.1)]}, "bounds"),
        (lambda: {"sizes": [wb.LocalSize(0.1, bounds=(1, 0, 0, 1, 0, 1))]}, "minimum above"),
        (lambda: {"sizes": [wb.LocalSize(1, patches="motr")]}, "no patch 'motr'.*'motor'"),
        (lambda: {"sizes": [wb.LocalSize("9%", patches="motor")]}, "only refine"),
        (lambda: {"sizes": [wb.LocalSize(1, patches="motor")], "method": "octree"}, "Delaunay"),
        (lambda: {"sizes": [0.1]}, "LocalSize"),
    ],
)
def test_bad_sizes(make, message):
    with pytest.raises(wb.InputError, match=message):
        wb.alpha_wrap(wb.sample_mesh(), **make())
