"""Reading STEP."""

import numpy as np
import pytest
import scenes

import wrapbench as wb
from wrapbench.io.arrays import field
from wrapbench.io.formats.scenes import step
from wrapbench.io.patches import patch_names
from wrapbench.io.units import units_of
from wrapbench.operations.base.settings import Settings
from wrapbench.operations.registry import WrapSettings

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


def sag(ball):
    """How far the faces' centres lie within the true sphere."""
    return 10 - np.linalg.norm(ball.cell_centers().points - (1, 2, 30), axis=1).min()


@pytest.mark.parametrize(
    ("unit", "name", "tolerance", "length"),
    [
        ("SI_UNIT(.MILLI.,.METRE.)", "millimetre", 0.05, 0.05),
        ("SI_UNIT($,.METRE.)", "metre", 0.02, 0.02),
        ("CONVERSION_BASED_UNIT('INCH',#31)", "inch", "0.1%", 0.02 * 3**0.5),
    ],
)
def test_step_in_its_unit_within_the_tolerance(tmp_path, unit, name, tolerance, length):
    ball = wb.read(scenes.step_ball(tmp_path, unit), tolerance=tolerance)
    assert (units_of(ball), patch_names(ball)) == (name, ["ball"])
    assert np.linalg.norm(ball.points - (1, 2, 30), axis=1) == pytest.approx(10)
    assert length / 10 < sag(ball) <= length
    assert wb.check(ball).ok
    assert field(ball, "UpAxis") is None


def test_step_assembly(tmp_path):
    mesh = wb.read(scenes.step_assembly(tmp_path, "left", "NAUO2", ""), tolerance="1%")
    assert patch_names(mesh) == ["left", "ball", "ball_2"]
    assert mesh.bounds[:2] == pytest.approx((91, 311), abs=0.5)


def test_a_wrap_tessellates_step_for_its_offset(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "wrapbench.operations.base.settings._TOLERANCES_PER_OFFSET", 1
    )  # for fewer faces
    stages = wb.wrap_stages(scenes.step_ball(tmp_path), alpha="20%", offset=0.007, sharp=False)
    assert sag(stages.input) <= 0.007 < sag(wb.read(scenes.step_ball(tmp_path)))


def test_the_tolerance_is_a_tenth_of_the_finest_offset():
    fine = WrapSettings(sizes=[wb.LocalSize(0.3, patches="ball")])
    tolerances = [each.tessellation(150) for each in (Settings(), WrapSettings(alpha="9%"), fine)]
    assert tolerances == pytest.approx([0.01, 0.01, 0.001])


def test_step_that_refers_to_other_files(tmp_path):
    more = "#60=DOCUMENT_FILE('lid.stp','','',#61,'',$);\n#61=DOCUMENT_TYPE('');\n"
    path = scenes.step_ball(tmp_path, more=more)
    with pytest.warns(wb.WrapbenchWarning, match="refers to other files"):
        assert patch_names(wb.read(path, tolerance="1%")) == ["ball"]


def test_bad_step(tmp_path, monkeypatch, capfd):
    path = scenes.step_ball(tmp_path)
    for tolerance, cause in (-1, "positive length"), (1e-9, "at least"):
        with pytest.raises(wb.InputError, match=cause):
            wb.read(path, tolerance=tolerance)
    text = path.read_text()
    for bad, cause in [
        ("solid", "not a STEP file"),
        (text[:-40], "END-ISO"),
        (text.replace("ADVANCED_FACE", "OTHER"), "no geometry"),
        (text.replace("#22=", "#99="), "no geometry"),
    ]:
        path.write_text(bad)
        with pytest.raises(wb.InputError, match=cause):
            wb.read(path)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(step, "find_spec", lambda _: None)
    with pytest.raises(wb.InputError, match=r'pip install "wrapbench\[cad\]"'):
        wb.read(path)
