"""Units and up axes: converting them, and the warnings where a file would be misread."""

import json
from itertools import permutations

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.io.units import Frame, frame_of, set_frame

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


def declared(shape, unit=None, up=None):
    set_frame(mesh := shapes.poly(shape), Frame(unit, up))
    return mesh


def tower(unit="metre", up="y"):
    return declared(shapes.box(high=(1, 5, 2)), unit, up)


def test_a_tower_is_scaled_and_stood_up():
    mesh = tower()
    mesh.cell_data.active_normals = np.tile([0.0, 1, 0], (12, 1))
    mesh.point_data["heat"] = np.arange(8)
    given, made = mesh.copy(), wb.convert(mesh, unit="mm", up="Z")
    assert made.bounds == (0, 1000, -2000, 0, 0, 5000)  # the front, at +z, is now at -y
    assert frame_of(made) == ("millimetre", "z") and wb.check(made).volume == 1e10
    assert made.cell_data.active_normals.tolist() == [[0, 0, 1]] * 12
    assert np.array_equal(made.regular_faces, mesh.regular_faces)
    made["heat"][:] = 0
    assert mesh == given


@pytest.mark.parametrize(("old", "new"), list(permutations("xyz", 2)))
def test_turning_is_exact_and_mirrors_nothing(old, new):
    mesh = declared(shapes.rotated(shapes.box(), 0), up=old)
    made = wb.convert(mesh, up=new)
    assert np.array_equal(made.points[:, "xyz".index(new)], mesh.points[:, "xyz".index(old)])
    assert wb.check(made).ok and np.array_equal(wb.convert(made, up=old).points, mesh.points)


@pytest.mark.parametrize(
    ("old", "new", "height"),
    [("inch", "mm", 127), ("mm", "Meters", 0.005), ("ft", "in", 60), ("0.25 m", "cm", 125)],
)
def test_factors(old, new, height):
    assert wb.convert(tower(old), unit=new).bounds[3] == height


def test_what_is_not_declared_is_only_declared():
    with pytest.warns(wb.WrapbenchWarning, match="nothing was (scaled|turned)") as said:
        made = wb.convert(tower(None, None), unit="in", up="z")
    assert len(said) == 2 and made.bounds == tower().bounds and frame_of(made) == ("inch", "z")


@pytest.mark.parametrize(
    ("unit", "options", "message"),
    [
        ("m", {"unit": "furlong"}, "unit is 'furlong'; use 'nanometre'"),
        ("m", {"up": 2}, "up is 2; use 'x', 'y' or 'z'"),
        ("cubit", {"unit": "m"}, "from 'cubit', whose length is not known"),
    ],
)
def test_refusals(unit, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.convert(tower(unit), **options)


def test_a_solid_that_scaling_would_spoil_stays_valid():
    wall = next(x for x in np.linspace(1, 2, 99) if x * 25.4 == np.nextafter(x, 2) * 25.4)
    boxes = shapes.box(high=(wall, 1, 1)), shapes.box((np.nextafter(wall, 2), 0, 0), (3, 1, 1))
    mesh = declared(shapes.join(*boxes), "inch")
    assert wb.check(mesh).ok and not wb.check(mesh.scale(25.4)).ok
    made = wb.convert(mesh, unit="mm")
    assert oracle.solid_faults(made) == []
    assert np.abs(made.points - 25.4 * mesh.points).max() < 1e-12


def test_what_a_wrap_records_follows():
    wrap = wb.alpha_wrap(tower("cm"), alpha=0.3, offset=0.1, seeds=(0.5, 2, 1), sharp=False)
    made = wb.convert(wrap, unit="mm", up="z")
    assert made.field_data["Offset"] == 1 and made.field_data["Seeds"].tolist() == [[5, -10, 20]]
    assert np.allclose(made["Distance"], 10 * wrap["Distance"])


def test_each_part_of_a_scene_is_converted_from_its_own():
    scene = pv.MultiBlock({"a": tower("cm", "y"), "b": tower("mm", "z")})
    made = wb.convert(scene, unit="mm", up="z")
    assert made.bounds == (0, 10, -20, 5, 0, 50) and frame_of(made) == ("millimetre", "z")
    with pytest.warns(wb.WrapbenchWarning, match="different up axes: y in 'a', z in 'b'"):
        assert frame_of(wb.convert(scene, unit="mm")) == ("millimetre", None)


def test_a_glb_remembers_that_nothing_was_declared(tmp_path):
    wb.write(tower(None, None), tmp_path / "a.glb")
    wb.write(first := wb.read(tmp_path / "a.glb"), tmp_path / "a.3mf")
    second = wb.read(tmp_path / "a.3mf")
    assert (frame_of(first), frame_of(second)) == ((None, None), ("millimetre", "z"))
    assert second.bounds == tower().bounds
    wb.write(tower("m", None), tmp_path / "plain.glb")
    assert frame_of(wb.read(tmp_path / "plain.glb")) == ("metre", "y")


@pytest.mark.parametrize(
    ("frame", "suffix", "advice"),
    [
        *((("inch", "z"), suffix, {"unit": "mm"}) for suffix in (".stl", ".obj", ".ply", ".off")),
        *((("mm", "y"), suffix, {"up": "z"}) for suffix in (".stl", ".obj", ".3mf")),
        (("m", None), ".stl", {"unit": "mm"}),
        (("yard", None), ".3mf", {"unit": "mm"}),
        (("mm", "y"), ".glb", {"unit": "m"}),
        (("m", "z"), ".glb", {"up": "y"}),
    ],
)
def test_a_warning_names_the_option_that_ends_it(tmp_path, capsys, frame, suffix, advice):
    ((name, value),) = advice.items()
    mesh, path = declared(shapes.box(), *frame), tmp_path / f"a{suffix}"
    with pytest.warns(wb.WrapbenchWarning, match=rf"`convert\({name}='{value}'\)`"):
        wb.write(mesh, path)
    assert wb.read(path).bounds == mesh.bounds
    wb.write(wb.convert(mesh, **advice), path)
    wb.write(mesh, source := tmp_path / "in.vtp")
    command = ["convert", str(source), "-o", str(path)]
    assert main(command) == 0 and f"--{name} {value} " in capsys.readouterr().err
    assert main([*command, f"--{name}", value]) == 0 and not capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "repair in.vtp",
        "sanitize in.vtp",
        "wrap in.vtp --alpha 30% --no-sharp --cells cells.vtu",
        "intersections in.vtp",
        "leak in.vtp --inside .5 2 1 --alpha 5%",
        "demo --alpha 30% --no-sharp --no-check",
    ],
)
def test_every_command_that_saves_converts(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    points, faces = shapes.box(high=(1, 5, 2))
    crossed = shapes.join((points, faces[1:]), shapes.box((0.75, 1, 1), (2, 1.25, 1.25)))
    wb.write(declared(crossed, "cm", "y"), "in.vtp")
    main([*line.split(), "-o", "plain.vtp"])
    assert main([*line.split(), "-o", "out.vtp", "--unit", "mm", "--up", "z"]) < 2
    plain, made = wb.read("plain.vtp"), wb.read("out.vtp")
    assert frame_of(made) == ("millimetre", "z")
    if not line.startswith("demo"):
        assert np.allclose(made.points, plain.points[:, [0, 2, 1]] * [10, -10, 10])
    if "--cells" in line:
        assert {*map(tuple, made.points)} <= {*map(tuple, pv.read("cells.vtu").points)}


def test_a_batch_converts_and_asks_for_metres_in_silence(tmp_path, capsys):
    (tmp_path / "in").mkdir()
    wb.write(tower("cm"), tmp_path / "in" / "a.vtp")
    line = ["batch", str(tmp_path / "in"), str(tmp_path / "out"), "--repair", "--up", "z", "--json"]
    for unit, done in ("m", 1), ("metres", 0):
        assert main([*line, "--unit", unit]) == 0
        assert json.loads(capsys.readouterr().out)["done"] == done
    record = json.loads((tmp_path / "out" / "report.jsonl").read_text())
    assert (record["warnings"], record["output_units"], record["output_up"]) == ([], "metre", "z")
    assert wb.read(tmp_path / "out" / "a.stl").bounds[5] == pytest.approx(0.05)
    assert main([*line, "--unit", "ell"]) == 2 and "--unit is 'ell'" in capsys.readouterr().err
