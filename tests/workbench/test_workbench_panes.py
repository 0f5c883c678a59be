"""The section plane, flying, maximizing and picking."""

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb


def test_the_section_starts_on_the_cells_and_then_cuts_all_panes(user):
    views = user.views
    assert [pane.section is not None for pane in views.panes] == [False, True, True, False]
    whole = views.panes[3].view.image
    user.click(views.section.axis.buttons["X"])
    views.section.slider.setValue(250)
    user.settle()
    bounds = wb.sample_mesh().bounds
    at = 0.75 * bounds[0] + 0.25 * bounds[1]
    assert {pane.section[:2] for pane in views.panes} == {(0, at)}
    assert np.allclose(user.drawn(1, "cap").points[:, 0], at)
    assert (views.panes[3].view.image != whole).any(axis=2).mean() > 0.03
    user.click(views.section.scope.buttons["off"])
    user.settle()
    assert list(views.panes[1].layers) == ["skin", "outside"]
    assert user.drawn(1, "skin").area == pytest.approx(user.session.result.stages.boundary.area)
    assert np.array_equal(views.panes[3].view.image, whole)


def test_clicking_a_defect_flies_to_it(user):
    table = user.findings.defects.table
    user.click_row(table, table.topLevelItem(0))
    user.settle()
    place = user.session.model.inspection.defects[0].places[0].reshape(-1, 3)
    assert user.views.link.camera.focal_point == pytest.approx((place.min(0) + place.max(0)) / 2)
    assert np.array_equal(user.drawn(0, "spot").points, place)

    user.choose("Maximize the input")
    assert [pane.isVisible() for pane in user.views.panes] == [True, False, False, False]
    user.click(user.views.panes[0].maximizer)
    assert all(pane.isVisible() for pane in user.views.panes)


def test_every_wrap_style_looks_different(user):
    pictures = set()
    for _ in range(user.views.wrap_style.count()):
        user.choose("Next wrap style")
        user.settle()
        pictures.add(user.views.panes[3].view.image.tobytes())
    assert len(pictures) == 6


def test_a_picked_point_seeds_a_cavity(new_user):
    user = new_user()
    user.open(mesh=pv.Cube(center=(5, 6, 7)))
    points = user.unfold(user.page.cavities)
    for pane in (0, 2):  # behind the surface, then on the section plane
        user.click(points.pick)
        user.click(user.views.panes[pane].view)
        assert user.session.point == pytest.approx((5, 6, 7), abs=0.03)
        user.choose("Fit")
    assert user.session.point[1] == 6
    user.click(points.seed)
    assert 0.5 < user.settle().stages.wrap.volume < 1
    assert user.session.judgement.report.avoids.ok
    assert user.drawn(3, "seeds").n_cells == 1
    user.click(points.clear)
    assert user.settle().stages.wrap.volume > 1


def test_a_typed_point_finds_the_leak(new_user):
    user = new_user()
    user.open(mesh=pv.Cube().remove_cells([0]).extract_surface(algorithm=None))
    user.enter(user.unfold(user.page.cavities).point, "0.1, 0, 0")
    user.click(user.unfold(user.page.cavities).leak)
    user.settle()
    assert "gets out by an opening" in user.findings.leak.words.text()
    for pane in range(4):
        path = user.drawn(pane, "leak").points
        assert path[0] == pytest.approx((0.1, 0, 0)) and np.abs(path[-1]).max() > 0.5


def test_a_click_on_a_thick_wall_picks_the_space_behind_it():
    from wrapbench.workbench.views.picking import point_behind_surface

    vessel = shapes.poly(shapes.join(shapes.box(), shapes.box((0.1,) * 3, (0.9,) * 3)))
    point = point_behind_surface(np.array([-1, 0.3, 0.4]), np.array([2, 0.3, 0.4]), vessel)
    assert point == pytest.approx((0.5, 0.3, 0.4))


def test_a_size_box_is_dragged_and_the_balls_are_to_scale(user_of):
    from qtpy.QtCore import QPoint, Qt

    user = user_of(shapes.box())
    user.click(user.unfold(user.page.sizes).add)
    user.settle()
    assert user.session.settings.sizes[0].bounds == (0.25, 0.75) * 3
    pane, camera = user.views.panes[0], user.views.link.camera.position
    ends = pane.pixels_of(np.array([[0.5, 0.5, 0.75], [0.5, 0.5, 1.0]])).round().astype(int)
    start, end = (QPoint(*each) for each in ends.tolist())
    user.qtbot.mousePress(pane.view, Qt.MouseButton.LeftButton, pos=start)
    user.qtbot.mouseMove(pane.view, end)
    user.qtbot.mouseRelease(pane.view, Qt.MouseButton.LeftButton, pos=end)
    assert user.session.settings.sizes[0].bounds == pytest.approx(
        (0.25, 0.75, 0.25, 0.75, 0.25, 1), abs=0.04
    )
    assert user.views.link.camera.position == camera

    user.tick(user.page.capping)
    user.page.gap.slider.setValue(40)
    user.wait(lambda: "gap ball" in pane.layers)
    widths = [np.ptp(user.drawn(0, f"{name} ball").points[:, 2]) for name in ("alpha", "gap")]
    assert widths == pytest.approx([2 * 0.05 * 3**0.5, 0.1 * 3**0.5])
