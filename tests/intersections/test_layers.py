"""Layers that are coplanar but for rounding. Work is counted in pieces, since time drifts."""

import igl.copyleft.cgal
import oracle
import pytest
import shapes
from shapes import box, join, panels

import wrapbench as wb

pytestmark = pytest.mark.filterwarnings("ignore:The result is no valid solid")


def exact_pieces(shape):
    """How many libigl cuts it into, before any rounding."""
    return len(igl.copyleft.cgal.remesh_self_intersections(*oracle.arrays(shape))[1])


@pytest.mark.parametrize("form", ["double", "single"])
def test_layers_are_cut_without_multiplying_the_pieces(form):
    shape = panels(5, form)
    cut = wb.resolve_self_intersections(shape, mode="cut")
    assert cut.field_data["Status"][0] == "OK"
    assert len(wb.find_self_intersections(cut)) == 0
    assert oracle.distances(oracle.points_on(shape), cut).max() < 6e-5
    assert oracle.distances(cut.points, shape).max() < 6e-5
    assert cut.n_cells < 2 * exact_pieces(shape)


@pytest.mark.parametrize("form", shapes.FORMS)
@pytest.mark.parametrize("back", [True, False])
def test_layers_within_a_solid_leave_it_as_it_is(form, back):
    skin = shapes.stored_as(form, box((-3, -3, -3), (3, 3, 3)))
    solid = wb.resolve_self_intersections(join(skin, panels(8, form, back)))
    assert sorted(solid["SourceCellId"]) == list(range(12))
    assert solid.field_data["DroppedSheets"][0] == 0


@pytest.mark.parametrize("form", ["double", "single"])
def test_a_sheet_whose_sides_are_split_differently_leaves_no_crumbs(form):
    sheet = panels(1, form)
    solid = wb.resolve_self_intersections(join(box((5, 5, 5), (6, 6, 6)), sheet))
    assert (solid.n_cells, solid.field_data["DroppedSheets"][0]) == (12, 1)
    alone = wb.resolve_self_intersections(sheet)
    assert oracle.surface_faults(alone) == []
    assert oracle.distances(oracle.points_on(sheet), alone).max() < 6e-5


def test_a_point_that_two_clusters_share_is_not_moved_for_both():
    [shape] = shapes.regression("point_of_two_clusters")
    assert oracle.surface_faults(wb.resolve_self_intersections(shape, mode="cut")) == []
