"""The drawing code that the workbench shares with `WrapStages.plot`."""

from itertools import combinations

import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.layers import Section


@pytest.fixture(scope="module", params=["octree", "delaunay"])
def stages(request):
    return wb.wrap_stages(pv.Sphere(), alpha="4%", method=request.param)


def test_the_skin_of_all_cells_is_their_box(stages):
    x, y, z = np.ptp(stages.cells.points, axis=0)
    skin = CellFaces(stages.cells, stages.boundary).skin(tuple(wb.Label), None, by_size=True)
    assert skin.area == pytest.approx(2 * (x * y + y * z + z * x))


def test_the_skin_of_the_solid_cells_is_the_boundary(stages):
    cells = CellFaces(stages.cells, stages.boundary)
    solid = wb.Label.BOUNDARY, wb.Label.INSIDE
    whole = cells.skin(solid, None, by_size=False)
    assert whole.area == pytest.approx(stages.boundary.area)
    half = cells.skin(solid, Section(0, 0.01), by_size=False)
    assert 0.45 * whole.area < half.area < 0.62 * whole.area


def test_the_leaf_faces_on_show_are_those_that_brute_force_finds():
    stages = wb.wrap_stages(pv.Sphere(), alpha="7%", method="octree")
    cells, labels = CellFaces(stages.cells, stages.boundary), np.asarray(stages.cells["Label"])
    corners = stages.cells.points[stages.cells.cell_connectivity.reshape(-1, 8)]
    low, high = corners.min(axis=1), corners.max(axis=1)
    overlap = (low[:, None] < high[None]) & (high[:, None] > low[None])
    neighbours = [
        (near[:, None, axis] == far[None, :, axis]) & np.delete(overlap, axis, 2).all(axis=2)
        for axis in range(3)
        for near, far in ((low, high), (high, low))
    ]
    for shown in (*combinations(wb.Label, 1), *combinations(wb.Label, 2)):
        on = np.isin(labels, shown)
        bare = sum(
            (on & (side[:, ~on].any(axis=1) | ~side.any(axis=1))).sum() for side in neighbours
        )
        assert cells.skin(shown, None, by_size=False).n_cells == bare > 0


@pytest.mark.parametrize("section", [Section(0, 0.0), Section(1, 0.2, -1), Section(2, 0.0, -1)])
def test_the_cap_covers_the_section_once(stages, section):
    cells, sides = (
        CellFaces(stages.cells, stages.boundary),
        np.delete(np.ptp(stages.cells.points, axis=0), section.axis),
    )
    assert cells.cap(tuple(wb.Label), section, by_size=True).area == pytest.approx(sides.prod())
    inside = cells.cap([wb.Label.BOUNDARY, wb.Label.INSIDE], section, by_size=False)
    assert 0.95 < inside.area / (np.pi * (0.25 - section.position**2)) < 1.4


def test_plot_draws_four_panes(qapp, stages):
    options = {"off_screen": True, "window_size": (600, 400)}
    picture = stages.plot(**options, screenshot=True, return_img=True)
    assert picture.shape[:2] == (400, 600)
    centres = {tuple(picture[y, x]) for y in (100, 300) for x in (150, 450)}
    assert len(centres) == 4 and all(max(colour) > 70 for colour in centres)


def test_plot_refuses_an_unknown_axis(stages):
    with pytest.raises(wb.InputError, match="section"):
        stages.plot(section="w")
