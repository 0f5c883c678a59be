import numpy as np
import oracle
import pytest
import shapes
from scipy import ndimage
from shapes import box, join

import wrapbench as wb


def leaf_boxes(cells):
    corners = cells.points[cells.cells_dict[12]]
    return corners.min(axis=1), corners.max(axis=1)


def clipped_is_empty(polygon, low, high):
    """Sutherland-Hodgman clipping, which shares nothing with a separating-axis test."""
    for axis, sign, level in [(k, s, v[k]) for k in range(3) for s, v in ((1, low), (-1, high))]:
        kept = []
        for a, b in zip(polygon, [*polygon[1:], *polygon[:1]], strict=True):
            at_a, at_b = sign * (a[axis] - level), sign * (b[axis] - level)
            kept += [a] * int(at_a >= 0)
            if at_a * at_b < 0:
                kept.append(a + at_a / (at_a - at_b) * (b - a))
        polygon = kept
    return not polygon


def test_labels_against_a_uniform_grid():
    shape = shapes.rotated(join(box(), shapes.triangles((0, 0, 0), (2, 1, 0), (1, 0, 1.5))), 5)
    cells = wb.wrap_stages(shape, alpha=0.17, method="octree").cells
    lows, highs = leaf_boxes(cells)
    origin, count = lows.min(axis=0), 2 ** cells["Depth"].max()
    size = (highs.max(axis=0) - origin)[0] / count
    assert size == pytest.approx(0.17)
    cut = np.zeros((count,) * 3, bool)
    for triangle in shape[0][shape[1]]:
        first, last = ((bound(axis=0) - origin) // size for bound in (triangle.min, triangle.max))
        for place in np.argwhere(np.ones((last - first + 1).astype(int))) + first.astype(int):
            low = origin + place * size
            cut[tuple(place)] |= not clipped_is_empty(list(triangle), low, low + size)
    regions = ndimage.label(~cut)[0]
    expected = np.where(cut, 1, np.where(regions == regions[0, 0, 0], 0, 2))
    found = np.full_like(expected, -1)
    places = (np.round((corner - origin) / size).astype(int) for corner in (lows, highs))
    for low, high, label in zip(*places, cells["Label"], strict=True):
        found[tuple(map(slice, low, high))] = label
    assert np.array_equal(found, expected)
    assert set(cells["Label"]) == {0, 1, 2}
    assert cells.n_cells < count**3 / 5


def test_a_cube_less_one_facet():
    shape = box()[0], box()[1][1:]
    stages = wb.wrap_stages(shape, alpha=0.1, offset=0.033, method="octree")
    assert oracle.wrap_faults(stages.wrap, shape) == []
    assert oracle.wrap_faults(stages.boundary, shape) == []


@pytest.mark.parametrize("pattern", ["checkerboard", "random"])
def test_leaves_that_meet_in_edges_and_corners(pattern):
    places = np.argwhere(np.ones((5, 5, 5)))
    chosen = (
        places.sum(axis=1) % 2 == 0
        if pattern == "checkerboard"
        else np.random.default_rng(0).random(125) < 0.3
    )
    shape = join(*(box(place, place + 0.01) for place in places[chosen]))
    stages = wb.wrap_stages(shape, alpha=1, method="octree")
    assert stages.cells["Filled"].any()
    assert oracle.wrap_faults(stages.boundary, shape) == []
    assert oracle.wrap_faults(stages.wrap, shape) == []


def test_more_iterations_converge_more_and_the_status_is_true():
    shape, shares = shapes.torus(), []
    for iterations in (0, 1, 6):
        wrap = wb.alpha_wrap(shape, alpha=0.25, method="octree", max_iterations=iterations)
        shares.append(np.mean(oracle.distances(wrap.points, shape) <= 0.25 / 30))
        assert oracle.wrap_faults(wrap, shape) == []
        assert wrap.field_data["Converged"][0] == shares[-1]
        assert wrap.field_data["Status"][0] == ("OK" if shares[-1] == 1 else "NOT_CONVERGED")
    assert shares[0] < shares[1] < shares[2]
    assert shares[2] > 0.99


def test_no_staircase_on_a_sphere():
    wrap = wb.alpha_wrap(shapes.sphere(5), alpha=0.07, method="octree")
    assert wrap.field_data["Status"][0] == "OK"
    assert np.einsum("ij,ij->i", wrap.face_normals, wrap.cell_centers().points).min() > 0.95


def test_an_alpha_above_the_diagonal_is_degenerate_but_valid():
    wrap = wb.alpha_wrap(box(), alpha=1e6, offset=0.1, method="octree")
    assert wrap.field_data["Status"][0] == "DEGENERATE"
    assert oracle.wrap_faults(wrap, box()) == []


def test_the_depth_cap_warns_and_memory_follows_the_surface():
    shape = join(box(), box((5000,) * 3, (5001,) * 3))
    with pytest.warns(wb.WrapbenchWarning, match="capped at 12"):
        stages = wb.wrap_stages(shape, alpha=0.2, method="octree")
    assert stages.cells["Depth"].max() == 12
    assert stages.cells.n_cells < 1000
    assert oracle.wrap_faults(stages.wrap, shape) == []
