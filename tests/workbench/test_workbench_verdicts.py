"""What the window says is true, and is about what is on show."""

import re

import numpy as np
import pytest
import shapes

import wrapbench as wb
from wrapbench.plotting import colours
from wrapbench.plotting.defects import defect_of

pytestmark = pytest.mark.unpainted
CROSSING = shapes.join(shapes.box(), shapes.box((0.5, 0.4, 0.3), (1.5, 1.4, 1.3)))
OPEN_AND_CROSSING = CROSSING[0], CROSSING[1][1:]


def test_a_wrap_is_out_of_date_beside_other_settings(user_of, answer_dialogs, tmp_path):
    user = user_of(shapes.box())
    valid = "good", "Valid solid", "The wrap at alpha 0.0866 (5%)"
    assert user.verdict == valid
    more = user.unfold(user.page.more)
    changes = {
        "alpha": lambda: user.page.alpha.slider.setValue(40),
        "gap": lambda: user.tick(user.page.capping),
        "sharp": lambda: user.tick(more.form.controls["sharp"]),
        "iterations": lambda: more.iterations.setValue(1),
    }
    settings = user.session.settings
    for name, change in changes.items():
        change()
        assert user.verdict == ("none", "Out of date", valid[2])
        assert user.findings.verdict.notes.text() == f"Changed since: {name}."
        user.session.change(**vars(settings))
        assert user.verdict == valid
    changes["alpha"]()
    user.settle()
    assert user.views.panes[3].layers["wrap"].look.colour == colours.FADED
    assert user.views.panes[3].notice.text() == "Out of date"
    answer_dialogs(tmp_path / "old.stl")
    user.click(user.findings.export)
    user.settle()
    assert user.message[0] == "warning" and "lacks the settings" in user.message[1]


def test_cancel_says_so_and_leaves_no_green_verdict(user_of):
    user = user_of(shapes.box())
    user.hold_work()
    user.enter(user.page.alpha.percent, "9")
    user.click(user.window.status.cancel)
    assert user.settle().settings.alpha == "5%"
    assert user.message[1].startswith("Wrapping was cancelled. The wrap at alpha 0.0866 (5%) is")
    assert user.verdict[:2] == ("none", "Out of date")

    def cancel_the_check():
        if user.session.judgement is None:
            user.session.cancel()

    user.session.jobs.ended.connect(cancel_the_check)
    user.click(user.ways.run)
    user.settle()
    user.session.jobs.ended.disconnect(cancel_the_check)
    assert user.verdict == ("none", "Not checked", "The wrap at alpha 0.1559 (9%)")
    assert user.message[1] == "Checking the wrap was cancelled."
    user.click(user.findings.verdict.check)
    user.settle()
    assert user.verdict[0] == "good"


def test_resolve_gives_counts_and_its_own_verdict(user_of, answer_dialogs, tmp_path):
    user = user_of(OPEN_AND_CROSSING)
    assert user.verdict[2].startswith("The wrap at alpha")
    user.choose("Resolve")
    user.settle()
    assert user.verdict == ("bad", "Not a valid solid", "The input, resolved")
    pairs = len(wb.find_self_intersections(OPEN_AND_CROSSING).pairs)
    assert f"{pairs} intersecting pairs before, 0 after" in user.message[1]
    assert user.message[0] == "warning" and "still open" in user.message[1]
    assert dict(user.rows(user.findings.defects.table)) == {
        "Open edges": "3 → 3",
        "Intersections": f"{pairs} → 0",
    }
    user.tick(user.ways.mending.forms["resolve"].controls["keep_cavities"])
    assert user.verdict[:2] == ("none", "Out of date")
    answer_dialogs(tmp_path / "open.obj")
    user.choose("Export")
    user.settle()
    assert user.message[0] == "warning" and "resolved: not a valid solid" in user.message[1]


def test_a_step_that_changes_nothing_is_no_step_to_undo(user_of):
    user = user_of(shapes.box(), "repair")
    for step in ("Sanitize", "Resolve", "Repair"):
        user.choose(step)
        user.settle()
        assert user.message == ("info", f"{step} found nothing to change.")
        assert not user.window.menus.actions["Undo"].isEnabled()
        assert user.verdict == ("good", "Valid solid", "The input, as opened")


def test_an_eggshell_is_not_green(user_of):
    user = user_of(shapes.holed_sphere(0.3, 3), "repair")
    user.session.change_step("repair", gap="5%")
    user.choose("Repair")
    user.settle()
    assert user.verdict[:2] == ("doubtful", "Valid, but look at it")
    assert "try a wider Gap" in user.findings.verdict.notes.text()
    assert np.ptp(colours.rgb(colours.ORIGINS["Thickened"], colours.CUT), axis=0).max() > 128


def test_a_leak_has_one_gap_and_its_path_goes_when_it_is_sealed(user_of):
    user = user_of(shapes.holed_sphere(0.35, 3))
    panel, points = user.findings.leak, user.unfold(user.page.cavities)
    assert user.verdict[:2] == ("doubtful", "Valid, but it got inside")
    (gap,) = re.findall(r"gap of (\S+%)", offer := panel.seal.text())
    assert f"Gap {gap}" in user.session.judgement.summary.doubts[0]
    user.click(panel.trace)
    user.settle()
    assert panel.seal.text() == offer
    user.enter(points.point, "0.3 0.1 -0.4")
    user.click(points.leak)
    user.settle()
    assert panel.seal.text() == offer and user.message is None
    sealing = user.session.leak.field_data["SealingGap"][0]
    assert user.session.model.describe(sealing).endswith(f"({gap})")
    open_edges = defect_of("closed", 1, np.eye(3)[None, :2], np.zeros(3), 1).layer.look.colour
    assert user.views.panes[0].layers["leak"].look.colour != open_edges

    user.click(panel.seal)
    assert user.settle().stages.wrap.volume > 4
    assert user.verdict[0] == "good" and user.verdict[2].endswith(f"with a gap of {gap}")
    assert not any("leak" in pane.layers for pane in user.views.panes)
    assert "seals the opening" in panel.words.text() and not panel.seal.isVisible()

    user.open(mesh=shapes.poly(shapes.box()))  # which has other openings, or none
    assert user.session.result.settings.gap is None and not panel.isVisible()


def test_clear_removes_the_seeds(user_of):
    user = user_of(shapes.box())
    points = user.unfold(user.page.cavities)
    user.enter(points.point, "0,5 0,5 0,5")
    user.click(points.seed)
    assert user.settle().stages.wrap.volume < 1
    assert user.verdict[2].startswith("The fluid volume")
    user.click(points.clear)
    assert user.settle().stages.wrap.volume > 1
    assert user.session.settings.seeds == () and not points.point.text()
    assert not any({"seeds", "point"} & {*pane.layers} for pane in user.views.panes)


def test_no_number_of_a_tiny_model_is_clipped_at_1366_by_768(user_of):
    from qtpy.QtWidgets import QAbstractButton, QLabel, QLineEdit

    user = user_of(shapes.box((-0.026013, -0.0275, -0.023751), (-0.001234, 0.0025, -0.00225)))
    user.window.resize(1366, 700)  # less a title bar and a task bar
    user.click(user.unfold(user.page.sizes).add)
    user.session.change(gap="22.2%", seeds=((-0.01234, -0.01234, -0.01234),))
    tabs = user.findings.tabs
    for number, page in enumerate(user.page.folds.headers):
        user.unfold(page)
        tabs.setCurrentIndex(number)
        user.qtbot.wait(1)
        for panel in (user.ways, user.findings):
            for each in filter(QLineEdit.isVisible, panel.findChildren(QLineEdit)):
                assert each.fontMetrics().horizontalAdvance(each.text()) <= each.width() - 10
            for each in (*panel.findChildren(QLabel), *panel.findChildren(QAbstractButton)):
                if each.isVisible() and each.text():
                    wraps = each.hasHeightForWidth()
                    assert (
                        each.height()
                        >= (
                            each.heightForWidth(each.width()) if wraps else each.sizeHint().height()
                        )
                        or each.height() == each.maximumHeight()
                    )
                    assert wraps or each.width() >= each.sizeHint().width()
        assert user.findings.area.verticalScrollBar().maximum() == 0
        assert user.ways.pages.verticalScrollBar().maximum() == 0
    assert user.page.alpha.units.text() == "0.002223"


def test_a_decimal_comma_is_taken_unless_it_could_part_thousands(user_of):
    user = user_of(shapes.box())
    user.enter(user.page.alpha.percent, "7,5")
    assert user.settle().settings.alpha == "7.5%"
    user.enter(user.page.alpha.units, "1,500")
    assert user.message == ("error", "'1,500' could be 1.500 or 1500. Type one of those.")
    user.click(user.ways.run)
    assert not user.session.busy and user.page.alpha.units.is_refused


def test_the_keys_that_save_export_while_a_field_has_the_focus(user_of, answer_dialogs, tmp_path):
    points, faces = shapes.box()
    user = user_of((points, faces[[0, *range(12)]]))  # Sanitize would change it
    for number, each in enumerate(("Ctrl+E", "Ctrl+S", "Ctrl+Shift+S")):
        answer_dialogs(path := tmp_path / f"{number}.stl")
        user.press(each, user.page.alpha.percent)
        user.settle()
        assert wb.read(path).n_cells == user.session.product.n_cells
        assert user.session.model.steps == ()


def test_a_warning_of_the_writer_does_not_hide_the_verdict(new_user, answer_dialogs, tmp_path):
    user = new_user()
    user.click(user.ways.buttons["repair"])
    user.open()
    answer_dialogs(tmp_path / "sample.off")
    user.choose("Export")
    user.settle()
    assert "The input, as opened: not a valid solid" in user.message[1]
    assert "patch" in user.message[1]
