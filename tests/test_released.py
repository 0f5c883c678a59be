"""What was released keeps working. `released/` holds what each release had and wrote."""

import json
import shutil
from pathlib import Path

import numpy as np
import public_surface
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.cli.main import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("released/*/surface.json"))
FIRST, SECOND = RELEASES[:2]


def losses(then, now, path=""):
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return [] if then == now else [f"{path} was {then!r}, and is {now!r}"]
    found = [f"{path}/{key} is gone" for key in then if key not in now]
    for key in then.keys() & now.keys():
        found += losses(then[key], now[key], f"{path}/{key}")
    return found


def test_a_removal_or_change_is_a_loss_and_an_addition_is_none():
    then = {"f": {"a": 1, "b": 2}}
    assert losses(then, {"f": {"a": 1, "b": 2, "c": 3}, "g": {}}) == []
    assert losses(then, {"f": {"a": 0, "B": 2}}) == ["/f/b is gone", "/f/a was 1, and is 0"]


@pytest.mark.filterwarnings("ignore::wrapbench.WrapbenchWarning")
@pytest.mark.parametrize("part", public_surface.PARTS)
def test_the_public_surface_has_only_grown(part):
    now = public_surface.PARTS[part]()
    for release in RELEASES:
        assert losses(json.loads((release / "surface.json").read_text())[part], now) == []


def test_a_batch_is_resumed(tmp_path, capsys):
    shutil.copytree(FIRST / "batch", tmp_path, dirs_exist_ok=True)
    before = (tmp_path / "out" / "report.jsonl").read_bytes()
    for more in ([], ["--no-sharp"]):
        assert (
            main(["batch", str(tmp_path / "in"), str(tmp_path / "out"), "--alpha", "100%", *more])
            == 0
        )
        assert capsys.readouterr().out.startswith("0 done, 1 skipped")
    assert (tmp_path / "out" / "report.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ("wrapped", "--alpha 100% --no-sharp --gap 200%"),
        ("repaired", "--repair --gap 150% --thickness 0.01 --format ply"),
        ("resolved", "--resolve --mode cut --text"),
    ],
)
def test_a_batch_of_each_operation_is_resumed(tmp_path, capsys, folder, options):
    shutil.copytree(SECOND / "batch", tmp_path, dirs_exist_ok=True)
    before = (tmp_path / folder / "report.jsonl").read_bytes()
    assert main(["batch", str(tmp_path / "in"), str(tmp_path / folder), *options.split()]) == 0
    assert capsys.readouterr().out.startswith("0 done, 1 skipped")
    assert (tmp_path / folder / "report.jsonl").read_bytes() == before


@pytest.mark.parametrize("name", ["part.glb", "part.3mf"])
def test_patches_units_and_colours_are_restored(name):
    mesh = wb.read(SECOND / name)
    points, faces = shapes.box((0, 0, 0), (20, 10, 5))
    np.testing.assert_array_equal(mesh.points[mesh.regular_faces], points[faces])
    names = mesh.field_data["PatchNames"][mesh["PatchId"]].tolist()
    assert names == np.repeat(["side wall", "Düse", "入口"], 4).tolist()
    assert mesh.field_data["Units"].tolist() == ["inch"]
    np.testing.assert_array_equal(mesh["RGB"], mesh.points * [12, 25, 50])


@pytest.mark.parametrize("name", ["part.ply", "part-text.ply"])
def test_arrays_are_restored(name):
    mesh = wb.read(SECOND / name)
    np.testing.assert_array_equal(mesh.points, shapes.box((0, 0, 0), (20, 10, 5))[0])
    np.testing.assert_array_equal(mesh["RGB"], mesh.points * [12, 25, 50])
    np.testing.assert_array_equal(mesh["U"], mesh.points.astype(np.float64) / 3)
    np.testing.assert_array_equal(mesh["wall distance"], mesh.points[:, 2])
    assert mesh["zone"].tolist() == list(range(-3, 9))
    assert mesh["PatchId"].tolist() == [0] * 4 + [1] * 4 + [2] * 4


@pytest.mark.parametrize("name", ["patches.stl", "patches.obj"])
def test_escaped_patch_names_are_restored(name):
    mesh = wb.read(FIRST / name)
    names = ["side wall", "Düse", "100%u0041", "a#b\tc", "入口 😀", " frame:016%16 "]
    stored = mesh.GetFieldData().GetAbstractArray("PatchNames")
    assert [stored.GetValue(patch) for patch in mesh["PatchId"]] == np.repeat(names, 2).tolist()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_workbench_recalls_its_settings(qapp, tmp_path, release):
    from wrapbench.workbench.preferences import Preferences
    from wrapbench.workbench.window import Workbench

    window = Workbench(Preferences(Path(shutil.copy(release / "workbench.json", tmp_path))))
    try:
        assert (window.session.settings.method, window.session.live) == ("delaunay", True)
        assert window.views.wrap_style.currentData() == "distance"
        assert (window.width(), window.height()) == (1180, 640)
        recent = [["/models/body.stl", "/models/wheels.obj"], ["/models/Düse.stl"]]
        assert window.preferences.recent == recent
        assert window.preferences.get("folder", "") == "/models"
    finally:
        window.close()


def two_boxes():
    rear = shapes.box((0.5, 0.25, 0.25), (1.5, 0.75, 0.75))
    blocks = pv.MultiBlock({"front": shapes.poly(shapes.box()), "rear box": shapes.poly(rear)})
    for block in blocks:
        block.point_data["height"] = block.points[:, 2]
    return blocks


def tuned_wrap():
    sizes = [wb.LocalSize("6%", bounds=(0, 0.3) * 3), wb.LocalSize("8%", patches="rear box")]
    wrap = wb.alpha_wrap(two_boxes(), alpha="12%", offset="0.5%", sizes=sizes, carry=True)
    return wb.simplify(wrap, encloses=two_boxes(), tolerance="0.25%", n_faces=200)


MIDDLE, OPEN_BOX = (0.5, 0.5, 0.5), (shapes.box()[0], shapes.box()[1][1:])
REQUESTS = {
    "wrap": (2, tuned_wrap),
    "seeded": (
        1,
        lambda: wb.alpha_wrap(
            shapes.box(), method="octree", alpha=0.2, seeds=MIDDLE, max_iterations=2
        ),
    ),
    "intersections": (2, lambda: wb.resolve_self_intersections(two_boxes(), keep_cavities=True)),
    "leak": (1, lambda: wb.find_leak(OPEN_BOX, MIDDLE, outside=(0.5, 0.5, -2), alpha="10%")),
    "capped": (
        1,
        lambda: wb.alpha_wrap(OPEN_BOX, alpha="8%", gap="60%", sharp=False, inside=MIDDLE),
    ),
    "repair": (1, lambda: wb.repair(OPEN_BOX, gap="1%", thickness=0.02)),
}


@pytest.mark.filterwarnings("ignore::wrapbench.WrapbenchWarning")
@pytest.mark.parametrize("name", REQUESTS)
def test_a_written_plugin_is_answered(plugin, converse, name):
    [request] = FIRST.parent.glob(f"*/request-{name}.bin")
    answer, _ = converse(request.read_bytes(), "outputs")
    ports, make = REQUESTS[name]
    made, expected = pv.wrap(plugin["unpack"](answer["outputs"][0])), make()
    assert len(answer["outputs"]) == ports and isinstance(answer["summary"], str)
    np.testing.assert_array_equal(made.points, expected.points)
    assert set(made.array_names) >= set(expected.array_names)
