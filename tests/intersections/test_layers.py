"""Layers that are coplanar but for rounding. Work is counted in pieces, since time drifts."""

import numpy as np
import oracle
import pytest
import shapes
from shapes import box, join

import wrapbench as wb
from wrapbench.intersections import reworking

pytestmark = pytest.mark.filterwarnings("ignore:The result is no valid solid")


def panels(count, form, back=True):
    """Turned panels in one plane, of 32 faces a side. The back's quads have the other diagonal."""
    random, parts, ids = np.random.default_rng(0), [], np.arange(25).reshape(5, 5)
    a, b, c, d = (own.ravel() for own in (ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]))
    sides = (a, b, c), (a, c, d), (a, d, b), (b, d, c)
    faces = np.vstack([np.column_stack(side) for side in sides[: 2 + 2 * back]])
    grid = np.column_stack([ids.ravel() % 5, ids.ravel() // 5, np.zeros(25)])
    for _ in range(count):
        parts.append((grid * random.uniform(0.2, 0.3) + (*random.uniform(0, 0.5, 2), 0.3), faces))
    return shapes.stored_as(form, shapes.rotated(join(*parts), 1))


@pytest.fixture
def pieces(monkeypatch):
    counts, split_faces = [], reworking.split_faces

    def counted(*arguments):
        result = split_faces(*arguments)
        counts.append(len(result.faces))
        return result

    monkeypatch.setattr(reworking, "split_faces", counted)
    return counts


@pytest.mark.parametrize("form", ["double", "single"])
def test_layers_are_cut_without_multiplying_the_pieces(form, pieces):
    shape = panels(5, form)
    cut = wb.resolve_self_intersections(shape, mode="cut")
    assert cut.field_data["Status"][0] == "OK"
    assert len(wb.find_self_intersections(cut)) == 0
    assert oracle.distances(oracle.points_on(shape), cut).max() < 6e-5
    assert oracle.distances(cut.points, shape).max() < 6e-5
    assert sum(pieces) < 5 * cut.n_cells


@pytest.mark.parametrize("form", shapes.FORMS)
@pytest.mark.parametrize("back", [True, False])
def test_layers_within_a_solid_are_never_cut(form, back, pieces):
    skin = shapes.stored_as(form, box((-3, -3, -3), (3, 3, 3)))
    solid = wb.resolve_self_intersections(join(skin, panels(8, form, back)))
    assert sorted(solid["SourceCellId"]) == list(range(12))
    assert solid.field_data["DroppedSheets"][0] == 0
    assert sum(pieces) <= 12


@pytest.mark.parametrize("form", ["double", "single"])
def test_a_sheet_whose_sides_are_split_differently_leaves_no_crumbs(form):
    sheet = panels(1, form)
    solid = wb.resolve_self_intersections(join(box((5, 5, 5), (6, 6, 6)), sheet))
    assert (solid.n_cells, solid.field_data["DroppedSheets"][0]) == (12, 1)
    alone = wb.resolve_self_intersections(sheet)
    assert oracle.surface_faults(alone) == []
    assert oracle.distances(oracle.points_on(sheet), alone).max() < 6e-5


def test_a_point_that_two_clusters_share_is_not_moved_for_both():
    random = np.random.default_rng(252)
    shape = shapes.relocated(random, shapes.mangled(random, shapes.random_solids(random)))
    assert oracle.surface_faults(wb.resolve_self_intersections(shape, mode="cut")) == []
