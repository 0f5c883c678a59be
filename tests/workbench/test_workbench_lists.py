"""The model's facts, and the lists of defects, patches and caps."""

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.errors import InputError
from wrapbench.io.patches import patch_names
from wrapbench.plotting import colours
from wrapbench.workbench.work.naming import Names, caps_of, renamed
from wrapbench.workbench.work.snippets import as_python


@pytest.mark.unpainted
def test_a_ducts_fluid_is_exported_with_named_ends(user_of, qapp, answer_dialogs, tmp_path):
    user = user_of(shapes.pair(pv.Cylinder(radius=1, height=6, resolution=16, capping=False)))
    panel, caps = user.findings.leak, user.findings.caps
    user.enter(user.unfold(user.page.cavities).point, "0 0 0")
    user.click(user.page.cavities.seed)
    user.settle()
    assert user.verdict[1] == "Out of date" and "the cavity is open" in user.message[1]
    user.click(panel.seal)
    user.settle()
    assert user.verdict[0] == "good" and caps.isVisible()
    assert [float(row[1]) for row in user.rows(caps.table)] == pytest.approx([2, 2], rel=0.1)
    for row, cap in enumerate(caps.caps):
        user.type_in_row(caps.table, row, 0, "inlet" if cap.centre[0] < 0 else "outlet")
        user.settle()
        camera = user.views.link.camera
        assert camera.focal_point == pytest.approx(cap.centre, abs=0.1)
        assert (camera.position[0] - cap.centre[0]) * cap.centre[0] > 0  # seen from outside
    user.type_in_row(caps.table, 0, 0, "walls")
    assert user.message[0] == "error" and "Two patches" in user.message[1]

    user.enter(user.page.alpha.percent, "6")  # the names stay with their places
    user.settle()
    answer_dialogs(tmp_path / "fluid.stl")
    user.click(user.findings.export)
    user.settle()
    fluid = wb.read(tmp_path / "fluid.stl")
    assert wb.check(fluid).ok and fluid.volume == pytest.approx(6 * 3.06, rel=0.1)
    along = fluid.cell_centers().points[:, 0]
    places = {n: along[fluid["PatchId"] == i].mean() for i, n in enumerate(patch_names(fluid))}
    assert places == pytest.approx({"walls": 0, "inlet": -3, "outlet": 3}, abs=0.4)


def test_a_named_cap_of_a_wrap_becomes_a_patch_in_the_file_and_in_the_copy(tmp_path, monkeypatch):
    from wrapbench.runtime.progress import SILENT
    from wrapbench.workbench.records import Origin, Settings
    from wrapbench.workbench.work.snippets import Recipe
    from wrapbench.workbench.work.tasks import load

    holed = shapes.poly(shapes.holed_sphere(0.35, 3))
    wrap = wb.alpha_wrap(holed, alpha="5%", gap="30%")
    (cap,) = caps = caps_of(wrap)
    renaming = Names().with_cap(cap, "Düse", caps).renaming(wrap, True)
    named = renamed(wrap, renaming)
    assert patch_names(named) == ["walls", "Düse"] and "PatchId" not in wrap.cell_data
    assert np.array_equal(named["PatchId"], named["CapId"]) and wb.check(named, encloses=holed).ok
    with pytest.raises(InputError, match="cannot be printed"):
        Names().with_cap(cap, "a\tb", caps).renaming(wrap, True)

    monkeypatch.chdir(tmp_path)
    wb.write(named, "named.stl")
    recipe = Recipe(load(Origin(mesh=holed), SILENT), Settings(alpha="5%", gap="30%"), renaming)
    exec(as_python(recipe), {"mesh": holed})
    assert (tmp_path / recipe.output).read_bytes() == (tmp_path / "named.stl").read_bytes()


@pytest.mark.unpainted
def test_patches_are_listed_hidden_and_renamed(new_user, answer_dialogs, tmp_path):
    from qtpy.QtCore import Qt

    user, paths = new_user(), (tmp_path / "small.stl", tmp_path / "large.stl")
    points, faces = shapes.box((2, 0, 0), (4, 2, 2))
    wb.write(shapes.poly(shapes.box()), paths[0])
    wb.write(shapes.poly((points, faces[2:])), paths[1])
    user.click(user.ways.buttons["repair"])
    user.open(*paths)
    facts = user.findings.model.facts.text()
    assert "4 \N{MULTIPLICATION SIGN} 2 \N{MULTIPLICATION SIGN} 2" in facts
    assert "no unit declared" in facts and "22 faces" in facts
    place = user.findings.defects.table.topLevelItem(0).child(0)
    assert place.text(0) == "2 across, on large\nat 3, 1, 0"

    table = user.findings.patches.table
    user.type_in_row(table, 0, 0, "lid")
    assert user.rows(table) == [("lid", "6", ""), ("large", "20", "")]
    table.topLevelItem(1).setCheckState(0, Qt.CheckState.Unchecked)
    user.settle()
    drawn = user.views.panes[0].layers["input"]
    assert drawn.mesh.n_cells == 12 and drawn.look.back is None
    assert (drawn.mesh.active_scalars == colours.rgb(colours.of_patch(0))).all()
    assert user.views.panes[0].notice.text() == "Hidden patches: 1"

    user.click(user.ways.run)
    user.settle()
    answer_dialogs(tmp_path / "both.obj")
    user.click(user.findings.export)
    user.settle()
    saved = wb.read(tmp_path / "both.obj")
    assert patch_names(saved) == ["lid", "large"] and saved.volume == pytest.approx(9)


def test_a_model_is_closed_and_the_next_opens_uncut(user_of):
    user = user_of(shapes.box(), "repair")
    section = user.views.section
    user.enter(section.position, "0,25")
    user.settle()
    assert user.drawn(0, "fill").area == pytest.approx(1)
    assert np.all(user.drawn(0, "outline").points[:, 1] == 0.25)
    user.choose("Close")
    user.settle()
    assert user.verdict[1] == "No model" and not user.findings.export.isEnabled()
    assert not any(pane.layers for pane in user.views.panes)
    user.open(mesh=shapes.poly(shapes.sphere()))
    assert section.scope.value == "off" and user.views.panes[0].section is None
