"""Opening and saving, what is remembered, and the copied code."""

import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.workbench.preferences import Preferences
from wrapbench.workbench.records import Origin

pytestmark = pytest.mark.unpainted


@pytest.fixture
def parts(tmp_path):
    paths = tmp_path / "a box.stl", tmp_path / "it's.ply"
    wb.write(pv.Cube().triangulate(), paths[0])
    wb.write(pv.Cube(center=(0.7, 0.3, 0.2)).triangulate(), paths[1])
    return paths


def test_a_3mf_keeps_and_shows_its_unit(user, answer_dialogs, tmp_path):
    (cube := pv.Cube().triangulate()).field_data["Units"] = ["inch"]
    wb.write(cube, tmp_path / "cube.3mf")
    user.session.open(Origin.of_files([tmp_path / "cube.3mf"]))
    user.settle()
    assert user.page.alpha.symbol.text() == "in"
    assert user.findings.checks.distances.text().endswith(" in")
    answer_dialogs(tmp_path / "wrap.3mf")
    user.choose("Export")
    user.settle()
    assert wb.check(tmp_path / "wrap.3mf", encloses=cube).units == "inch"


def test_each_stage_is_exported(user, answer_dialogs, tmp_path):
    stages = user.session.result.stages
    wanted = {
        "Export": ("wrap.stl", stages.wrap),
        "Blocky boundary": ("blocky.obj", stages.boundary),
        "Input": ("input.vtp", stages.input),
        "Labelled cells": ("cells.vtu", stages.cells),
    }
    for action, (name, mesh) in wanted.items():
        answer_dialogs(tmp_path / name)
        user.choose(action)
        user.settle()
        read = pv.read if name.endswith(".vtu") else wb.read
        assert read(tmp_path / name).n_cells == mesh.n_cells
    assert wb.check(tmp_path / "wrap.stl", encloses=wb.sample_mesh()).ok


def test_an_input_is_never_overwritten(new_user, answer_dialogs, parts):
    user, content = new_user(), parts[0].read_bytes()
    answer_dialogs(parts[0])
    user.choose("Open")
    user.settle()
    user.choose("Export")
    user.settle()
    assert user.message[0] == "error" and "is an input" in user.message[1]
    assert parts[0].read_bytes() == content


def test_dropped_files_open_and_are_remembered_with_the_settings(qapp, new_user, parts):
    from qtpy.QtCore import QMimeData, QPointF, Qt, QUrl
    from qtpy.QtGui import QDropEvent

    user, data = new_user(), QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in parts])
    how = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *how))
    assert list(user.settle().stages.wrap.field_data["PatchNames"]) == ["a box", "it's"]
    user.choose("Switch method")
    user.views.choose_style("distance")
    user.window.close()

    later = new_user()
    later.window.menus.recent.aboutToShow.emit()
    later.window.menus.recent.actions()[0].trigger()
    result = later.settle()
    assert result.model.origin.files == parts
    assert result.settings.method == "delaunay"
    assert later.views.wrap_style.currentData() == "distance"


@pytest.mark.parametrize("text", ["{", "[1]", '{"method": 3, "recent": [1, []]}'])
def test_damaged_settings_count_as_none(tmp_path, text):
    (tmp_path / "workbench.json").write_text(text)
    preferences = Preferences(tmp_path / "workbench.json")
    assert preferences.get("method", "octree") == "octree"
    assert preferences.recent == []


def assert_copies_reproduce(user, qapp, tmp_path, monkeypatch):
    shown = user.settle().stages.wrap
    assert not user.session.outdated and not user.session.last_error
    wb.write(shown, tmp_path / "shown.stl")
    assert_copies_make(tmp_path / "shown.stl", user, qapp, monkeypatch)


def assert_copies_make(file, user, qapp, monkeypatch):
    for action in ("Copy as Python", "Copy as command"):
        (folder := file.parent / action).mkdir()
        monkeypatch.chdir(folder)
        user.choose(action)
        text = qapp.clipboard().text()
        if action == "Copy as Python":
            exec(text, {})
        else:
            for words in map(shlex.split, text.splitlines()):
                code = main(words[1:]) if words[0] == "wrapbench" else subprocess.call(words)
                assert code == 0
        (made,) = folder.glob("*.stl")
        assert made.read_bytes() == file.read_bytes()


posix_shell = pytest.mark.skipif(os.name == "nt", reason="the test splits POSIX command lines")


@posix_shell
@pytest.mark.parametrize("sanitized", [False, True])
def test_copies_reproduce_the_sample(user, qapp, tmp_path, monkeypatch, sanitized):
    user.unfold(user.page.more).iterations.setValue(2)
    user.enter(user.page.more.offset.units, "1.25")
    if sanitized:
        user.click(user.ways.buttons["repair"])
        user.unfold(user.ways.mending.forms["sanitize"])
        user.enter(user.ways.mending.forms["sanitize"].controls["tolerance"], "0.1%")
        user.settle()
        user.click(user.ways.buttons["wrap"])
    assert len(user.settle().model.steps) == sanitized
    assert_copies_reproduce(user, qapp, tmp_path, monkeypatch)


@posix_shell
def test_copies_reproduce_repaired_files_with_sizes(new_user, qapp, tmp_path, monkeypatch, parts):
    user, (points, faces) = new_user(), shapes.box((-0.5,) * 3, (0.5,) * 3)
    wb.write(shapes.poly((points, faces[[0, *range(12)]])), parts[0])
    user.session.change(method="delaunay")
    user.open(*parts)
    user.click(user.ways.buttons["resolve"])
    user.click(user.ways.mending.forms["resolve"].controls["mode"].buttons["cut"])
    for action in ("Sanitize", "Resolve", "Repair", "Wrap"):
        user.choose(action)
        user.settle()
    assert user.session.model.state == "sanitized, resolved, repaired"
    plain, sizes = user.session.product, user.unfold(user.page.sizes)
    user.click(sizes.add)
    user.enter(sizes.alpha, "2.5%")
    user.enter(sizes.centre, "-0.65 -0.5 -0.5")
    user.enter(sizes.sides, "0.7 1 1")
    assert user.session.settings.sizes[0].bounds == (-1, -0.3, -1, 0, -1, 0)
    user.type_in_row(user.findings.patches.table, 1, 2, "2.5%")
    assert user.session.settings.sizes[1] == wb.LocalSize("2.5%", patches="it's")
    user.click(user.ways.run)
    fine = user.settle().stages.wrap
    assert fine.n_cells > 1.5 * plain.n_cells
    assert "size 0" in user.views.panes[0].layers
    user.enter(user.unfold(user.page.simplify).controls["simplify_tolerance"], "1%")
    assert user.settle().stages.wrap.n_cells < fine.n_cells / 2
    assert_copies_reproduce(user, qapp, tmp_path, monkeypatch)


@posix_shell
def test_copies_reproduce_a_seed_in_several_files(new_user, qapp, tmp_path, monkeypatch, parts):
    user = new_user()
    user.open(*parts)
    user.enter(user.unfold(user.page.cavities).point, "-0.2 -0.125 -0.1")
    user.click(user.unfold(user.page.cavities).seed)
    assert user.settle().stages.wrap.volume < 1
    assert_copies_reproduce(user, qapp, tmp_path, monkeypatch)


def slide(length):
    poses = np.stack([np.eye(4)] * 2)
    poses[1, 0, 3] = length
    return poses


def assert_same_mesh(mesh, expected):
    assert np.array_equal(mesh.points, expected.points)
    assert np.array_equal(mesh.regular_faces, expected.regular_faces)


class FileStep:
    """A window at the form of Simplify or Sweep, and the further file that it needs."""

    def __init__(self, user, name, part):
        self.user, self.name, self.form = user, name, user.ways.mending.forms[name]
        if name == "simplify":
            self.setting, self.file, opened = "encloses", part, part.with_name("wrap.vtp")
            wb.write(wb.alpha_wrap(part, alpha="8%"), opened)
            self.expected = wb.simplify(opened, encloses=part, n_faces=100)
            user.session.change_step(name, n_faces=100)
        else:
            # Text may have any suffix, and this one can also be exported to.
            self.setting, self.file, opened = "poses", part.with_name("the poses.obj"), part
            np.savetxt(self.file, slide(3).reshape(-1, 4))
            self.expected = wb.swept_volume(part, slide(3), alpha="10%")
            user.session.change_step(name, alpha="10%")
        self.field, self.button = self.form.controls[self.setting], user.ways.mending.buttons[name]
        user.open(opened)
        user.choose(name.capitalize())
        user.settle()

    def run(self):
        self.user.enter(self.field, str(self.file))
        self.user.settle()


@pytest.fixture(params=["simplify", "sweep"])
def step(request, new_user, parts):
    return FileStep(new_user(), request.param, parts[0])


def test_a_step_with_a_chosen_file_gives_the_functions_mesh(step, answer_dialogs):
    from qtpy.QtWidgets import QPushButton

    user = step.user
    (browse,) = (each for each in step.form.findChildren(QPushButton) if each.text() == "…")
    answer_dialogs(step.file)
    user.click(browse)
    assert step.field.text() == str(step.file)
    user.click(step.button)
    user.settle()
    assert_same_mesh(user.session.product, step.expected)
    assert user.verdict[:2] == ("good", "Valid solid")


def test_a_step_without_its_file_says_so(step, tmp_path):
    user = step.user
    assert user.window.focusWidget() is step.field
    user.click(step.button)
    user.settle()
    needs = f"{step.name.capitalize()} needs a file in {step.setting.capitalize()}. "
    assert user.message[0] == "error" and user.message[1].startswith(needs)
    user.enter(step.field, str(tmp_path / "absent.stl"))
    user.settle()
    assert user.message[0] == "error" and "absent.stl" in user.message[1]
    assert "no such file" in user.message[1].lower()
    assert user.session.model.steps == ()


@posix_shell
def test_copies_reproduce_a_step_with_a_file(step, qapp, answer_dialogs, tmp_path, monkeypatch):
    step.run()
    answer_dialogs(tmp_path / "exported.stl")
    step.user.choose("Export")
    step.user.settle()
    assert wb.read(tmp_path / "exported.stl").n_cells == step.expected.n_cells
    assert_copies_make(tmp_path / "exported.stl", step.user, qapp, monkeypatch)


def test_the_file_of_a_step_is_never_overwritten(step, answer_dialogs):
    user, content = step.user, step.file.read_bytes()
    step.run()
    answer_dialogs(step.file)
    user.choose("Export")
    user.settle()
    assert user.message[0] == "error" and "is an input" in user.message[1]
    assert step.file.read_bytes() == content


def test_a_sweep_reads_its_changed_file_again_and_is_seen_whole(new_user, parts):
    step = FileStep(user := new_user(), "sweep", parts[0])
    step.run()
    np.savetxt(step.file, slide(-6).reshape(-1, 4))
    user.click(step.button)
    user.settle()
    assert_same_mesh(user.session.product, wb.swept_volume(parts[0], slide(-6), alpha="10%"))
    pane = user.views.panes[3]
    pixels = pane.pixels_of(user.session.product.points)
    assert (pixels >= -1).all() and (
        pixels <= (pane.view.width() + 1, pane.view.height() + 1)
    ).all()


def test_show_opens_a_mesh_and_returns_when_closed(qapp):
    from qtpy.QtCore import QTimer

    seen, timer = [], QTimer(interval=20)

    def close_when_done():
        for window in qapp.topLevelWidgets():
            if window.isVisible() and getattr(window, "is_settled", False):
                window.menus.actions["Copy as command"].trigger()
                seen.append((window.session.result, window.session.last_error))
                window.close()

    timer.timeout.connect(close_when_done)
    timer.start()
    wb.show(pv.Tetrahedron())
    timer.stop()
    ((result, error),) = seen
    assert wb.check(result.stages.wrap, encloses=pv.Tetrahedron()).ok
    assert "came from Python" in error


def test_the_command_saves_a_screenshot(qapp, parts, tmp_path):
    picture = tmp_path / "window.png"
    command = ["view", parts[0], "--alpha", "10%", "--screenshot", picture]
    done = subprocess.run([sys.executable, "-m", "wrapbench", *command], timeout=600)
    assert done.returncode == 0
    pixels = pv.read(picture).active_scalars[:, :3]
    for colour in ((0xE6, 0x9F, 0x00), (0x1C, 0x8A, 0xD6)):  # boundary and inside cells
        assert np.all(pixels == colour, axis=1).sum() > 300
    assert not (tmp_path / "settings").exists()


def test_no_screenshot_is_saved_of_a_bad_file(qapp, tmp_path, capsys):
    assert main(["view", str(tmp_path / "no.stl"), "--screenshot", str(tmp_path / "a.png")]) == 2
    assert "no such file" in capsys.readouterr().err
    assert not (tmp_path / "a.png").exists()


def test_a_model_stands_upright_before_and_after_it_is_converted(
    new_user, answer_dialogs, tmp_path
):
    tower = shapes.poly(shapes.box(high=(1, 5, 1)))
    tower.field_data.update({"Units": ["metre"], "UpAxis": ["y"]})
    user = new_user()
    user.click(user.ways.buttons["repair"])
    user.open(mesh=tower)
    camera = user.views.link.camera
    assert np.argmax(camera.up) == 1 and user.views.section.plane.axis == 2
    answer_dialogs(tmp_path / "tower.3mf")
    user.choose("Export")
    user.settle()
    assert "Convert, with Up set to z, turns it" in user.message[1]
    user.choose("Convert")
    user.wait((form := user.ways.mending.forms["convert"]).isVisible)
    for name, text in ("unit", "Millimetre"), ("up", "Z"):
        form.controls[name].activated.emit(form.controls[name].findText(text))
    user.click(user.ways.mending.buttons["convert"])
    user.settle()
    assert np.argmax(camera.up) == 2 and camera.focal_point == pytest.approx((500, -500, 2500))
    assert user.drawn(0, "input").bounds == user.drawn(3, "input").bounds
    user.choose("Undo")
    user.settle()
    assert np.argmax(camera.up) == 1 and camera.focal_point == pytest.approx((0.5, 2.5, 0.5))


def test_a_unit_is_declared_and_then_converted(user_of):
    user = user_of(shapes.box(), "repair")
    for unit in "inch", "millimetre":
        user.session.change_step("convert", unit=unit)
        user.session.mend("convert")
        user.settle()
    assert user.session.product.bounds[1] == 25.4


@pytest.mark.parametrize("purpose", ["printing", "OpenFOAM"])
def test_the_type_of_file_chooses_one_body(user, monkeypatch, tmp_path, purpose):
    from qtpy.QtWidgets import QFileDialog

    def answer(_, __, ___, types):
        return str(tmp_path / "wrap"), next(each for each in types.split(";;") if purpose in each)

    monkeypatch.setattr(QFileDialog, "getSaveFileName", answer)
    user.choose("Export")
    user.settle()
    assert ("PatchId" in wb.read(tmp_path / "wrap.stl").cell_data) == (purpose == "OpenFOAM")
    assert "broken" not in user.message[1]
