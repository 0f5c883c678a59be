"""The plugin in a real pvpython. One session runs everything, as each start takes seconds."""

import json
import os
import shutil
import subprocess
import venv
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.cli.main import main

HERE = Path(__file__).parent
POSES = np.array([np.eye(4), np.eye(4) + np.eye(4, k=3)])
RELEASED = HERE.parent / "released"


def scene():
    boxes = shapes.box(), shapes.box((0.5, 0.4, 0.3), (1.5, 1.4, 1.3))
    front, rear = map(shapes.poly, boxes)
    for block in (front, rear):
        block.point_data["height"] = block.points[:, 2]
    return pv.MultiBlock({"vorn ä": front, "nested": pv.MultiBlock({"rear box": rear})})


def holed():
    return shapes.poly(shapes.holed_sphere(subdivisions=3))


@pytest.fixture(scope="module")
def pvpython():
    found = shutil.which("pvpython")
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("ParaView's pvpython is not on PATH")
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory, pvpython):
    folder = tmp_path_factory.mktemp("a folder with spaces é")
    assert main(["paraview", str(folder / "plug ins")]) == 0
    scene().save(folder / "scene.vtm")
    holed().save(folder / "holed.vtp")
    (folder / "grid.vtu").write_bytes((HERE / "polyhedron.vtu").read_bytes())
    np.save(folder / "poses.npy", POSES)
    venv.create(folder / "bare")
    (folder / "temp").mkdir()
    plugin = folder / "plug ins" / "wrapbench_paraview.py"
    run(pvpython, HERE / "pvpython_session.py", plugin, folder, RELEASED, cwd=folder)
    return folder


def run(pvpython, *arguments, cwd):
    environment = {**os.environ, "TMPDIR": str(cwd / "temp")}
    environment.pop("WRAPBENCH_PYTHON", None)
    command = [pvpython, "--disable-registry", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def seen(folder):
    return json.loads((folder / "seen.json").read_text())


@pytest.fixture(scope="module")
def output(folder):
    return lambda name, port=0: pv.read(next(folder.glob(f"{name}-{port}.vt?")))


def assert_same(actual, expected):
    assert actual.n_cells == expected.n_cells > 0
    np.testing.assert_array_equal(actual.points, expected.points)
    np.testing.assert_array_equal(
        *(m.cast_to_unstructured_grid().cells for m in (actual, expected))
    )
    for place in ("point_data", "cell_data", "field_data"):
        for name, values in getattr(expected, place).items():
            np.testing.assert_array_equal(getattr(actual, place)[name], values, name)


def status(mesh):
    return mesh.field_data["Status"][0]


def test_a_multiblock_is_wrapped_as_one_scene(output):
    expected = wb.wrap_stages(scene(), alpha="8%")
    assert_same(output("scene"), expected.wrap)
    assert_same(output("scene", 1), expected.cells)
    assert output("scene").field_data["PatchNames"].tolist() == ["vorn ä", "rear box"]


def test_the_summary_gives_model_units(output, seen):
    assert f"alpha {output('scene').field_data['Alpha'][0]:.4g} (8%)" in seen["scene"]["summary"]
    assert seen["scene"]["summary"] in seen["scene"]["window"]


def test_changed_properties_run_it_again_and_unchanged_ones_do_not(output, seen):
    sizes = [wb.LocalSize("4%", bounds=(0, 0.3) * 3), wb.LocalSize("5%", patches="rear box")]
    wrap = wb.alpha_wrap(scene(), alpha=0.25, offset="0.5%", sizes=sizes, carry=True)
    assert_same(output("tuned"), wb.simplify(wrap, encloses=scene(), tolerance="0.4%"))
    assert "height" in output("tuned").point_data
    assert seen["unchanged"]["window"] == ""


def test_an_unstructured_grid_with_a_polyhedron(folder, output):
    expected = wb.wrap_stages(pv.read(folder / "grid.vtu"), alpha="8%", method="octree")
    assert_same(output("grid"), expected.wrap)
    assert_same(output("grid", 1), expected.cells)


def test_seeds(output):
    seeds = [(0, 0, 0), (0, 0, -0.2)]
    assert_same(output("seeded"), wb.alpha_wrap(holed(), alpha="12%", seeds=seeds))


def test_find_leak(output, seen):
    assert_same(output("leak"), wb.find_leak(holed(), (0, 0, 0), alpha="5%"))
    assert "seals it" in seen["leak"]["window"]
    assert wb.find_leak(holed(), (0, 0, 0), outside=(0, 0, 3), alpha="60%") is None
    assert (output("sealed").n_cells, status(output("sealed"))) == (0, "SEALED")


@pytest.mark.parametrize("mode", ["detect", "cut", "solid"])
def test_self_intersections(output, mode):
    found = wb.find_self_intersections(scene())
    assert_same(output(mode, 1), found.curves())
    if mode == "detect":
        marked = np.flatnonzero(output(mode).cell_data["Intersecting"])
        np.testing.assert_array_equal(marked, np.unique(found.pairs))
        assert output(mode).cell_data.active_scalars_name == "Intersecting"
    else:
        assert_same(output(mode), wb.resolve_self_intersections(scene(), mode=mode))


def test_repair(output):
    assert wb.check(output("repaired")).ok
    assert output("repaired").cell_data.active_scalars_name == "Origin"
    assert set(output("repaired").cell_data["Origin"]) == {wb.Origin.ORIGINAL, wb.Origin.FILLED}


def test_repair_with_a_gap_and_a_thickness(output):
    assert_same(output("thickened"), wb.repair(holed(), gap="1%", thickness=0.02))
    assert wb.Origin.THICKENED in output("thickened").cell_data["Origin"]


def test_sanitize_sweep_and_simplify_with_its_second_input(output, seen):
    assert_same(output("sanitized"), wb.sanitize(scene(), tolerance="30%"))
    assert_same(output("swept"), wb.swept_volume(holed(), POSES, alpha="20%"))
    assert_same(output("simplified"), wb.simplify(output("scene"), encloses=scene(), n_faces=200))
    assert seen["simplified"]["summary"].endswith("faces to 200.")


def test_convert_starts_from_what_its_input_declares(output, seen):
    assert output("converted").bounds[5] == pytest.approx(25.4 * scene().bounds[3])
    assert seen["converted"]["summary"].endswith("to millimetre. Turned from y up to z up.")


def test_sharp_can_be_turned_off(output):
    assert_same(output("blunt"), wb.alpha_wrap(scene(), alpha="8%", sharp=False))
    assert output("scene").volume < output("blunt").volume  # which has webs over the creases


@pytest.mark.parametrize(("name", "value"), [("gap", 0.9), ("inside", [(0, 0, 0)])])
def test_a_hole_is_capped(output, seen, name, value):
    assert_same(output(name), wb.alpha_wrap(holed(), alpha="4%", **{name: value}))
    assert output(name).volume == pytest.approx(4 / 3 * np.pi, rel=0.05)
    assert set(output(name).cell_data["CapId"]) == {0, 1}
    assert "cap" in seen[name]["summary"].lower()


def test_a_saved_state_gives_the_same_wrap(output):
    assert_same(output("reloaded"), output("tuned"))


def test_the_state_of_each_release_keeps_its_meaning(seen):
    first = {
        "wrap": {
            "method": "octree",
            "alpha": 0.25,
            "offset": "0.5%",
            "sharp": True,
            "seeds": [[0, 0.1, 0.2]],
            "gap": None,
            "inside": [],
            "sizes": [
                {"alpha": 0.1, "bounds": [0, 1, 2, 3, 4, 5]},
                {"alpha": "0.2", "patches": "rear box"},
            ],
            "simplify_tolerance": 0.01,
            "simplify_faces": 500,
            "carry": True,
            "cells": False,
            "max_iterations": 3,
            "max_faces": 90_000,
        },
        "intersections": {"mode": "solid", "keep_cavities": True},
        "leak": {"inside": [0.1, 0.2, 0.3], "outside": [4, 5, 6], "alpha": 0.5},
    }
    assert seen["0.1.0"] == first
    assert seen["0.2.0"] == first | {
        "wrap": first["wrap"] | {"sharp": False, "gap": 0.3, "inside": [[0.1, 0, 0], [0, 0.2, 0]]},
        "repair": {
            "gap": "7.0%",
            "thickness": 0.02,
            "crack": None,
            "voids": "keep",
            "name_caps": False,
        },
    }


def test_bad_input_shows_the_librarys_message_with_the_label(output, seen):
    with pytest.raises(wb.InputError) as error:
        wb.alpha_wrap(scene(), alpha="-1.0%")
    assert (
        seen["bad"]["window"].strip() == f"Alpha Wrap: {str(error.value).replace('alpha', 'Alpha')}"
    )
    assert (output("bad").n_cells, status(output("bad"))) == (0, "BAD_INPUT")


@pytest.mark.parametrize("case", ["no-python", "no-wrapbench"])
def test_a_wrong_interpreter_says_how_to_set_it(output, seen, case):
    assert "WRAPBENCH_PYTHON" in seen[case]["window"]
    assert output(case).n_cells == output(case, 1).n_cells == 0


def test_progress_is_relayed_and_abort_leaves_nothing_behind(folder, output, seen):
    assert "Alpha Wrap: carving" in seen["stages"]
    assert (output("aborted").n_cells, seen["aborted"]["summary"]) == (0, "Aborted.")
    assert seen["children"] == []
    assert not [path for path in (folder / "temp").iterdir() if "ompi" not in path.name]
    assert_same(output("after-abort"), wb.alpha_wrap(holed(), alpha="20%"))


def test_the_example(folder, pvpython):
    plugin = folder / "plug ins" / "wrapbench_paraview.py"
    run(pvpython, HERE.parents[1] / "examples" / "paraview_wrap.py", plugin, cwd=folder)
    assert wb.check(folder / "paraview-wrap.vtp").ok
