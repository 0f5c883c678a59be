"""Opening, wrapping, cancelling and closing, on a real window."""

import logging

import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb


def titles(user):
    return [pane.title.text() for pane in user.views.panes]


def test_opens_on_the_sample_wrapped_by_the_octree(user):
    expected = wb.wrap_stages(wb.sample_mesh(), alpha="5%", method="octree")
    assert titles(user) == ["Input", "Octree leaves", "Leaf classification", "Wrap"]
    assert user.drawn(0, "input").n_cells == wb.sample_mesh().n_cells
    assert user.drawn(0, "Open edges").n_cells == wb.check(wb.sample_mesh()).closed.count
    assert np.array_equal(user.drawn(3, "wrap").points, expected.wrap.points)
    for label, box in user.views.legends.labels.items():
        assert box.text().endswith(f" {(expected.cells['Label'] == label).sum():,}")
    assert user.verdict[:2] == ("good", "Valid solid")
    assert user.findings.checks.histogram.counts.sum() == expected.wrap.n_cells
    size = user.window.width(), user.window.height()
    assert size == (1100, 560)  # nothing has forced it larger
    for pane in user.views.panes:
        assert len(np.unique(pane.view.image.reshape(-1, 3), axis=0)) > 40


def test_a_new_alpha_keeps_the_camera_and_the_view_settings(user):
    before, camera = user.session.result, user.views.link.camera
    camera.Azimuth(40)
    position = camera.position
    user.views.choose_style("blocky")
    user.tick(user.views.legends.labels[wb.Label.OUTSIDE])
    user.enter(user.page.alpha.units, "12")
    after = user.settle()
    assert after.stages.wrap.field_data["Alpha"][0] == 12
    assert after.stages.wrap.n_cells > before.stages.wrap.n_cells
    percent = float(user.page.alpha.percent.text())
    assert percent == pytest.approx(1200 / wb.sample_mesh().length, rel=1e-3)
    assert camera.position == position
    assert all(pane.view.renderer.GetActiveCamera() is camera for pane in user.views.panes)
    assert user.drawn(3, "wrap") is after.stages.boundary
    assert "outside" not in user.views.panes[2].layers


def test_the_delaunay_method_shows_its_tetrahedra(user):
    user.click(user.page.method.buttons["delaunay"])
    user.settle()
    expected = wb.alpha_wrap(wb.sample_mesh(), alpha="5%")
    assert titles(user)[1:3] == ["Delaunay tetrahedra", "Tetrahedron classification"]
    assert np.array_equal(user.drawn(3, "wrap").regular_faces, expected.regular_faces)
    assert not user.views.legends.labels[wb.Label.BOUNDARY].isVisible()
    assert 0 < user.drawn(2, "skin").n_cells < expected.n_cells


@pytest.mark.unpainted
def test_cancel_stops_the_filter_and_keeps_the_last_wrap(user):
    before = user.session.result
    user.enter(user.page.alpha.percent, "0.2")
    user.wait(lambda: user.window.status.bar.isVisible() and user.window.status.bar.value() > 0)
    user.click(user.window.status.cancel)
    assert user.settle() is before
    assert user.message[1] == f"Wrapping was cancelled. {before.title} is still on show."
    assert user.drawn(3, "wrap").n_cells == before.stages.wrap.n_cells


@pytest.mark.unpainted
def test_a_newer_request_replaces_an_older_one(user):
    alphas = set()
    user.session.changed.connect(lambda: alphas.add(user.session.result.settings.alpha))
    user.enter(user.page.alpha.percent, "0.2")
    user.wait(user.window.status.bar.isVisible)
    user.enter(user.page.alpha.percent, "8")
    user.settle()
    assert alphas == {"5%", "8%"}


@pytest.mark.unpainted
def test_the_slider_wraps_only_when_live(user):
    panel, before = user.page, user.session.result
    assert not user.ways.estimate.text()  # the wrap on show has its own count
    panel.alpha.slider.setValue(40)
    assert user.settle() is before
    estimate = int(user.ways.estimate.text().split()[1].replace(",", ""))
    user.tick(user.ways.live)
    assert user.settle().settings.alpha == "10%"
    assert 1 / 3 < estimate / user.session.product.n_cells < 3
    panel.alpha.slider.setValue(panel.alpha.slider.maximum())
    assert user.settle().settings.alpha == "20%"


@pytest.mark.unpainted
def test_bad_input_gives_a_message_and_keeps_the_work(user, tmp_path):
    before = user.session.result
    (tmp_path / "bad.obj").write_text("v 0 0 0\nf 1 2 3\n")
    attempts = {
        "bad.obj": lambda: user.open(tmp_path / "bad.obj"),
        "no such file": lambda: user.open(tmp_path / "missing.stl"),
        "Alpha is '-1%', but must be a positive length": lambda: user.enter(
            user.page.alpha.percent, "-1"
        ),
        "not 3 numbers": lambda: user.enter(user.unfold(user.page.cavities).point, "1 2"),
        "Faces is 'few', but must be a whole number": lambda: user.enter(
            user.unfold(user.page.simplify).controls["simplify_faces"], "few"
        ),
        "Offset is 1e-30, which": lambda: user.enter(
            user.unfold(user.page.more).offset.units, "1e-30"
        ),
    }
    for words, attempt in attempts.items():
        attempt()
        assert user.settle() is before
        assert user.message[0] == "error" and words in user.message[1]
        assert user.drawn(3, "wrap").n_cells == before.stages.wrap.n_cells
        for field in user.page.findChildren(type(user.page.alpha.percent)):
            field.revert()


@pytest.mark.unpainted
def test_a_bad_file_does_not_lose_the_job_that_it_interrupts(user, tmp_path):
    from wrapbench.workbench.records import Origin

    user.enter(user.page.alpha.percent, "2.5")
    user.wait(user.window.status.bar.isVisible)
    user.session.open(Origin((tmp_path / "missing.stl",)))
    assert user.settle().settings.alpha == "2.5%"


def test_repairs_can_be_undone(new_user):
    user = new_user()
    crossing = pv.merge([pv.Cube().triangulate(), pv.Cube(center=(0.5, 0.4, 0.3)).triangulate()])
    user.open(mesh=crossing)
    assert "Intersections" in user.views.panes[0].layers
    user.click(user.ways.buttons["resolve"])
    user.click(user.ways.run)
    user.settle()
    assert wb.check(user.session.model.soup.mesh).ok
    assert list(user.views.panes[3].layers) == ["input"]
    user.choose("Undo")
    user.click(user.ways.buttons["wrap"])
    assert user.settle().model.soup.mesh.n_cells == crossing.n_cells
    assert "Intersections" in user.views.panes[0].layers
    assert not user.window.menus.actions["Undo"].isEnabled()


def test_repair_colours_by_origin_and_can_be_undone(new_user):
    user = new_user()
    holed = pv.Cube().triangulate().remove_cells([0])
    user.open(mesh=holed)
    user.choose("Repair")
    user.settle()
    model = user.session.model
    assert wb.check(model.soup.mesh).ok
    drawn, filled = user.drawn(3, "input").active_scalars, model.soup.mesh["Origin"] == 1
    assert filled.sum() == 1
    assert ((drawn != drawn[~filled][0]).any(axis=1) == filled).all()
    user.choose("Undo")
    assert user.session.product.n_cells == 11
    user.choose("Redo")
    assert user.session.model is model


def test_points_alone_can_be_wrapped(new_user):
    user = new_user()
    user.open(mesh=pv.PolyData(np.eye(3)))
    assert user.drawn(0, "input points").n_cells == 3
    assert user.session.judgement.report.ok


def test_notices_of_the_library_reach_the_status_bar(new_user):
    user = new_user()
    gate = user.hold_work()
    logging.getLogger("wrapbench").warning("compiling")
    user.wait(lambda: "compiling" in user.window.status.words.text())
    gate.set()
    user.settle()
    assert "compiling" not in user.window.status.words.text()


def test_closing_stops_the_job_but_finishes_an_export(user, tmp_path):
    wrap = user.session.result.stages.wrap
    user.hold_work()
    user.session.export(wrap, tmp_path / "wrap.obj")
    user.choose("Quit")
    assert user.session.jobs.wait(60)
    assert wb.read(tmp_path / "wrap.obj").n_cells == wrap.n_cells
    assert all(pane.view.render_window is None for pane in user.views.panes)
