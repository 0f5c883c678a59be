"""Writing GLB, 3MF and PLY, and what travels with a mesh: its unit, colours and arrays."""

import json
import subprocess
import sys
from contextlib import nullcontext

import lib3mf
import meshio
import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
import trimesh

import wrapbench as wb
from wrapbench.batch.planning import find_inputs, name_outputs
from wrapbench.cli.main import main
from wrapbench.io.patches import patch_names, set_patches
from wrapbench.io.units import frame_of, units_of
from wrapbench.operations.base.sources import as_soup, read_scene

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")
COARSE = {"alpha": "20%", "offset": "3%", "sharp": False}


def painted(shape, unit=None):
    """Its colours are 100 times its coordinates."""
    mesh = shapes.poly(shape)
    mesh.point_data["RGB"] = np.round(100 * mesh.points).astype(np.uint8)
    if unit:
        mesh.field_data["Units"] = [unit]
    return mesh


def corners(mesh, values):
    return np.asarray(values)[mesh.regular_faces]


@pytest.mark.parametrize("suffix", [".glb", ".3mf"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e4])
def test_others_read_the_same_solid(tmp_path, suffix, scale):
    mesh = shapes.poly(shapes.placed(shapes.sphere(), scale))
    mesh.points = mesh.points.astype(np.float32)
    mesh.point_data["RGBA"] = np.random.default_rng(0).integers(0, 256, (mesh.n_points, 4), "u1")
    set_patches(mesh, np.arange(mesh.n_cells) // 7 % 2, ['<Düse & "rohr">', "b"])
    wb.write(mesh, path := tmp_path / f"a{suffix}")
    back = wb.read(path)
    assert np.array_equal(corners(back, back.points), corners(mesh, mesh.points))
    assert np.array_equal(corners(back, back["RGBA"]), corners(mesh, mesh["RGBA"]))
    assert np.array_equal(back["PatchId"], mesh["PatchId"])
    assert patch_names(back) == patch_names(mesh)
    (theirs,) = trimesh.load_scene(path, process=False).geometry.values()
    assert theirs.is_watertight
    assert theirs.volume == pytest.approx(oracle.volume(mesh), rel=1e-9, abs=0)
    if suffix == ".3mf":
        model = lib3mf.get_wrapper().CreateModel()
        (reader := model.QueryReader("3mf")).SetStrictModeActive(True)
        reader.ReadFromFile(str(path))
        (objects := model.GetMeshObjects()).MoveNext()
        assert objects.GetCurrentMeshObject().IsManifoldAndOriented()
        assert reader.GetWarningCount() == 0


@pytest.mark.parametrize("suffix", [".glb", ".3mf"])
def test_a_mesh_without_faces_is_refused(tmp_path, suffix):
    with pytest.raises(wb.InputError, match="faces only"):
        wb.write(pv.Line(), tmp_path / f"a{suffix}")
    assert not list(tmp_path.iterdir())


def test_3mf_joins_loose_faces(tmp_path):
    wb.write(shapes.poly(shapes.box()).separate_cells(), tmp_path / "a.3mf")
    assert wb.read(tmp_path / "a.3mf").n_points == 8


def test_the_unit_and_the_axis_reach_every_result(tmp_path):
    mesh = painted(shapes.join(shapes.box(), shapes.box((0.5,) * 3, (2,) * 3)), "inch")
    mesh.field_data["UpAxis"] = ["z"]
    stages = [wb.wrap_stages(mesh, method=method, **COARSE) for method in ("delaunay", "octree")]
    holed = shapes.poly(shapes.holed_sphere(0.6, 2))
    holed.field_data.update({"Units": ["in"], "UpAxis": ["Z"]})
    results = [
        *(getattr(each, name) for each in stages for name in ("cells", "boundary", "wrap")),
        wb.simplify(stages[0].wrap, encloses=mesh, tolerance="5%"),
        wb.sanitize(mesh.cast_to_unstructured_grid()),
        wb.resolve_self_intersections(mesh),
        wb.find_self_intersections(mesh).curves(),
        wb.repair(mesh),
        wb.swept_volume(mesh, np.eye(4), **COARSE),
        wb.find_leak(holed, (0, 0, 0), alpha="5%"),
    ]
    assert [frame_of(result) for result in results] == [("inch", "z")] * len(results)
    wb.write(stages[0].wrap, tmp_path / "a.3mf")
    with pytest.warns(wb.WrapbenchWarning, match="take a GLB as metres|with y up"):
        wb.write(stages[0].wrap, tmp_path / "a.glb")
    assert units_of(read_scene([tmp_path / "a.3mf", tmp_path / "a.glb"])) == "inch"


def test_different_units_are_a_warning():
    parts = {"a": painted(shapes.box(), "inch"), "b": painted(shapes.box(), "mm")}
    with pytest.warns(wb.WrapbenchWarning, match="inch in 'a', millimetre in 'b'"):
        assert units_of(as_soup(pv.MultiBlock(parts)).mesh) is None
    parts["b"] = painted(shapes.box())
    assert units_of(as_soup(pv.MultiBlock(parts)).mesh) == "inch"


def test_the_command_shows_the_unit(tmp_path, capsys):
    wb.write(painted(shapes.box(), "millimetre"), source := tmp_path / "a.3mf")
    command = ["wrap", str(source), "-o", str(tmp_path / "b.3mf"), "--no-sharp", "--alpha", "0.5"]
    assert main(command) == 0
    said = capsys.readouterr().out
    assert "alpha 0.5 mm (" in said
    assert "mm^3" in said
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["units"] == "millimetre"


@pytest.mark.parametrize("source", [".ply", ".obj", ".glb", ".3mf"])
@pytest.mark.parametrize("target", [".ply", ".glb"])
def test_colours_survive(tmp_path, source, target):
    mesh = painted(shapes.join(shapes.box(), shapes.box((0.5,) * 3, (2,) * 3)), "metre")
    path = tmp_path / f"in{source}"
    if source == ".obj":
        trimesh.Trimesh(mesh.points, mesh.regular_faces, vertex_colors=mesh["RGB"]).export(path)
    else:
        wb.write(mesh, path)
    wrap = wb.alpha_wrap(path, alpha="10%", offset=0.02, carry="RGB", sharp=False)
    for result, slack in (wb.resolve_self_intersections(path), 0.5), (wrap, 3):
        is_tipped = (source, target) == (".3mf", ".glb")
        with pytest.warns(wb.WrapbenchWarning, match="z is up") if is_tipped else nullcontext():
            wb.write(result, out := tmp_path / f"out{target}")
        back, theirs = wb.read(out), trimesh.load_mesh(out, process=False)
        assert np.abs(back["RGB"] - 100 * back.points).max() <= slack
        assert np.abs(theirs.visual.vertex_colors[:, :3] - 100 * theirs.vertices).max() <= slack


def test_obj_colours_in_bytes_or_missing(tmp_path):
    (path := tmp_path / "a.obj").write_text("v 0 0 0 9 0 200\nv 1 0 0\nv 0 1 0 1\nf 1 2 3\n")
    assert wb.read(path)["RGB"].tolist() == [[9, 0, 200], [255] * 3, [255] * 3]


@pytest.mark.parametrize("binary", [True, False])
def test_ply_keeps_arrays(tmp_path, binary):
    mesh, random = pv.Cylinder(resolution=5).clean(), np.random.default_rng(0)
    for data, count in (mesh.point_data, mesh.n_points), (mesh.cell_data, mesh.n_cells):
        data["wall heat #1 °C"] = random.random(count)
        data["U"] = random.random((count, 3), np.float32)
        data["id"] = random.integers(-5, 5, count)
        data["large"] = random.integers(0, 2**50, count)
        data["RGB"] = random.integers(0, 256, (count, 3), np.uint8)
    wb.write(mesh, path := tmp_path / "a.ply", binary=binary)
    back = wb.read(path)
    assert np.array_equal(back.faces, mesh.faces)
    for ours, given in (back.point_data, mesh.point_data), (back.cell_data, mesh.cell_data):
        assert set(ours) == set(given)
        assert all(np.array_equal(ours[name], given[name]) for name in given)
    assert np.array_equal(pv.read(path).faces, mesh.faces)


@pytest.mark.parametrize(("name", "value"), [("x", 1.0), ("words", "a"), ("huge", 2**60 + 1)])
def test_ply_says_which_arrays_it_loses(tmp_path, name, value):
    (mesh := shapes.poly(shapes.box())).point_data[name] = [value] * 8
    with pytest.warns(wb.WrapbenchWarning, match=f"array '{name}'"):
        wb.write(mesh, tmp_path / "a.ply")
    assert np.array_equal(wb.read(tmp_path / "a.ply").points, mesh.points)


def test_meshes_of_other_libraries():
    box = painted(shapes.box())
    theirs = trimesh.Trimesh(box.points, box.regular_faces, vertex_colors=box["RGB"], process=False)
    theirs.units = "millimeters"
    mesh = as_soup(theirs).mesh
    assert np.array_equal(mesh["RGB"], box["RGB"])
    assert units_of(mesh) == "millimetre"
    assert as_soup(trimesh.PointCloud(box.points)).mesh.n_verts == 8

    scene = trimesh.Scene()
    scene.add_geometry(theirs, "left", transform=np.diag([-2, 1, 1, 1.0]))
    scene.add_geometry(trimesh.load_path([[[5, 0, 0], [6, 0, 0]]]), "wire")
    assert patch_names(as_soup(scene).mesh) == ["wire", "left"]
    assert wb.check(scene).volume == pytest.approx(2)

    corner = meshio.Mesh(np.eye(4, 3, -1), [("tetra", [[0, 1, 2, 3]])], cell_data={"heat": [[7.0]]})
    assert wb.check(corner).volume == pytest.approx(1 / 6)
    assert set(wb.sanitize(corner)["heat"]) == {7}

    parts = {
        "vertices": box.points,
        "triangles": box.regular_faces,
        "vertex_colors": box["RGB"] / 255,
    }
    like_open3d = type("TriangleMesh", (), {"__module__": "open3d.cpu.pybind.geometry", **parts})
    assert wb.check(like_open3d()).ok
    assert np.array_equal(as_soup(like_open3d()).mesh["RGB"], box["RGB"])
    with pytest.raises(wb.InputError, match="empty"):
        wb.check(trimesh.Trimesh())


def test_an_stl_loads_no_library_of_another_format(tmp_path):
    wb.write(shapes.poly(shapes.box()), path := tmp_path / "a.stl")
    code = "import sys, wrapbench as wb; wb.read(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert not {
        "lib3mf",
        "collada",
        "cascadio",
        "trimesh",
        "meshio",
        "wrapbench.io.formats.scenes",
    } & set(loaded)


def test_new_inputs_of_a_batch_leave_the_old_outputs(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in "a.off", "a.glb", "b.3mf", "c.STP", "d.dae":
        (folder / name).touch()
    earlier = {"a.off": {"output": "a.stl"}, "b.obj": {"output": "b.stl"}}
    outputs = name_outputs(find_inputs(folder, tmp_path / "out", []), ".stl", earlier)
    assert list(outputs.values()) == ["a.glb.stl", "a.stl", "b.3mf.stl", "c.stl", "d.stl"]


@pytest.mark.parametrize(
    ("word", "unit"), [("feet", "foot"), ("inches", "inch"), ("mm", "millimetre")]
)
def test_a_unit_has_one_name(word, unit):
    mesh = shapes.poly(shapes.box())
    mesh.field_data["Units"] = [word]
    assert wb.check(mesh).units == unit
