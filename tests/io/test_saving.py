"""A valid solid is saved to be valid as its usual reader holds it, or the user hears why not."""

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
import trimesh

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.io.patches import patch_names, set_patches

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")
SINGLE = [".stl", ".glb", ".3mf"]


def held_in_float32(path):
    """Another reader's one body: its own points as float32, and then placed."""
    scene = trimesh.load_scene(path, process=False)
    ((matrix, name),) = (scene.graph[node] for node in scene.graph.nodes_geometry)
    body = scene.geometry[name]
    return body.vertices.astype(np.float32) + matrix[:3, 3], np.asarray(body.faces)


def with_sliver(shift):
    """A tetrahedron, one of whose edges has a vertex just beside it."""
    points = np.array([(0, 0, 0), (8, 2, 0), (2, 9, 0), (3, 3, 7), (4, 1 - 1e-6, 0)])
    faces = [(0, 2, 1), (0, 1, 4), (0, 4, 3), (4, 1, 3), (1, 2, 3), (2, 0, 3)]
    return shapes.poly((points + shift, np.array(faces)))


def nearly_touching(level=0):
    """Two boxes with a gap that float32 closes wherever they are."""
    box = shapes.pair(pv.Box((0, 1, 0, 1, 0, 1), level=level).triangulate())
    left, right = (box[0] - (1.3, 0.5, 0.5), box[1]), (box[0] - (0.3 - 1e-10, 0.5, 0.5), box[1])
    mesh = shapes.poly(shapes.join(left, right))
    set_patches(mesh, np.repeat([0, 1], len(box[1])), ["left", "right"])
    mesh.point_data["RGB"] = np.repeat(np.array([[9, 0, 0], [0, 0, 9]], "u1"), len(box[0]), axis=0)
    return mesh


@pytest.mark.parametrize("shift", [(125, 105, 0), (-5e5, 5e6, 0.3), (3e11, 0, -70)])
@pytest.mark.parametrize("suffix", [".glb", ".3mf"])
def test_a_transform_takes_the_place_of_the_missing_digits(tmp_path, suffix, shift):
    mesh = with_sliver(shift) if shift[0] == 125 else shapes.poly(shapes.sphere(centre=(0, 0, 0)))
    mesh.points = mesh.points.astype(float) + np.multiply(shift, shift[0] != 125)
    wb.write(mesh, path := tmp_path / f"a{suffix}")
    back = wb.read(path)
    assert oracle.solid_faults(held_in_float32(path)) == oracle.solid_faults(back) == []
    assert np.array_equal(back.regular_faces, mesh.regular_faces)
    assert np.abs(back.points - mesh.points).max() <= (0 if suffix == ".3mf" else 1e-6)


def test_3mf_keeps_doubles(tmp_path):
    mesh = shapes.poly(shapes.rotated(shapes.sphere(), 1))
    wb.write(mesh, tmp_path / "a.3mf")
    assert np.array_equal(wb.read(tmp_path / "a.3mf").points, mesh.points)


@pytest.mark.parametrize("suffix", SINGLE)
def test_vertices_are_nudged_and_every_face_is_kept(tmp_path, suffix):
    mesh = nearly_touching()
    given = mesh.copy()
    with pytest.warns(wb.WrapbenchWarning, match="rounded to stay valid.* moved by up to"):
        wb.write(mesh, path := tmp_path / f"a{suffix}", one_body=suffix == ".stl")
    back = wb.read(path)
    assert mesh == given
    assert oracle.solid_faults(held_in_float32(path)) == oracle.solid_faults(back) == []
    assert np.abs(back.points[back.regular_faces] - mesh.points[mesh.regular_faces]).max() < 1e-6
    if suffix != ".stl":
        assert np.array_equal(back["RGB"][back.regular_faces], mesh["RGB"][mesh.regular_faces])
        assert np.array_equal(back["PatchId"], mesh["PatchId"])


def test_specks_do_not_turn_inside_out(tmp_path):
    specks = (shapes.placed(shapes.rotated(shapes.box(), k), 1e-7, 2 + k / 9) for k in range(8))
    with pytest.warns(wb.WrapbenchWarning, match="moved by up to"):
        wb.write(shapes.poly(shapes.join(shapes.box(), *specks)), path := tmp_path / "a.stl")
    assert oracle.solid_faults(wb.read(path)) == [] and wb.check(path).components == 9


def test_walls_that_cannot_be_parted_are_united(tmp_path):
    mesh = nearly_touching(level=20)
    mesh.points += 3
    with pytest.warns(wb.WrapbenchWarning, match="has been closed"):
        wb.write(mesh, path := tmp_path / "a.stl", one_body=False)
    report = wb.check(back := wb.read(path))
    assert report.ok and report.components == 1 and report.volume == pytest.approx(2, rel=1e-5)
    assert patch_names(back) == ["left", "right"]


def test_a_text_stl_is_rounded_for_its_readers_unless_text_was_asked_for(tmp_path):
    mesh, path = with_sliver((125, 105, 0)), tmp_path / "a.stl"
    set_patches(mesh, np.zeros(6, int), ["part"])
    with pytest.warns(wb.WrapbenchWarning, match="rounded to stay valid"):
        wb.write(mesh, path)
    assert patch_names(wb.read(path)) == ["part"] and wb.check(pv.read(path)).ok
    with pytest.warns(wb.WrapbenchWarning, match="spoils the mesh"):
        wb.write(mesh, path, binary=False)
    assert sorted(wb.read(path).points.tolist()) == sorted(mesh.points.tolist())


def test_what_float32_cannot_hold_is_explained(tmp_path):
    ball = shapes.sphere()
    mesh = shapes.poly(shapes.join(ball, shapes.placed(ball, 1e-10, 3)))
    for suffix in ".stl", ".3mf":
        with pytest.warns(wb.WrapbenchWarning, match="parts that are thinner than float32's steps"):
            wb.write(mesh, tmp_path / f"a{suffix}")
        assert wb.check(tmp_path / f"a{suffix}").components == 2
    with pytest.raises(wb.InputError, match=r"would spoil the solid. It has walls.* Use \.ply"):
        wb.write(mesh, tmp_path / "a.glb")
    with pytest.raises(wb.InputError, match=r"cannot hold a size of 1e\+60"):
        wb.write(shapes.poly(shapes.placed(shapes.box(), 1e60)), tmp_path / "a.glb")
    assert not (tmp_path / "a.glb").exists()
    with pytest.warns(wb.WrapbenchWarning, match=r"is 2 across, with coordinates of up to 5e\+06"):
        wb.write(shapes.poly(shapes.placed(ball, 1, 5e6)), tmp_path / "a.stl")


def test_a_wrap_in_doubles_is_exact_in_3mf(tmp_path):
    part = shapes.placed(shapes.box(), 1, 5e6)
    wrap = wb.alpha_wrap(part, alpha="30%", sharp=False)
    wb.write(wrap, tmp_path / "a.3mf")
    assert np.array_equal(wb.read(tmp_path / "a.3mf").points, wrap.points)
    with pytest.warns(wb.WrapbenchWarning, match="no longer certain to be clear of its input"):
        wb.write(wrap, tmp_path / "a.glb")
    assert wb.check(tmp_path / "a.glb").ok


def test_a_mesh_that_is_no_solid_is_saved_with_a_warning(tmp_path):
    sheets = nearly_touching().remove_cells([0])
    with pytest.warns(wb.WrapbenchWarning, match="points merge or faces meet"):
        wb.write(sheets, tmp_path / "a.glb")
    assert wb.read(tmp_path / "a.glb").n_cells == 23


def test_an_stl_is_one_body_or_a_solid_for_each_patch(tmp_path, capsys):
    mesh, path = shapes.poly(shapes.box()), tmp_path / "a.stl"
    set_patches(mesh, np.arange(12) // 6, ["a", "b"])
    with pytest.warns(wb.WrapbenchWarning, match="take for broken. `one_body` .* loses the names"):
        wb.write(mesh, path)
    wb.write(mesh, path, one_body=False)
    assert patch_names(wb.read(path)) == ["a", "b"]
    for binary in None, False:
        wb.write(mesh, body := tmp_path / "body.stl", one_body=True, binary=binary)
        assert oracle.solid_faults(held_in_float32(body)) == []
    assert patch_names(mesh) == ["a", "b"]
    for flags, names, told in (
        ([], 2, True),
        (["--by-patch"], 2, False),
        (["--one-body"], 0, False),
    ):
        assert main(["repair", str(path), "-o", str(body), *flags]) == 0
        assert len(patch_names(wb.read(body))) == names
        assert ("--one-body saves" in capsys.readouterr().err) == told
