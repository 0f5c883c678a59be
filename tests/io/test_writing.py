import gzip
import re
from contextlib import nullcontext

import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb
from wrapbench.io.cells import primitives, triangle_mesh
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.io.paths import atomic_path, check_writable, format_suffix

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")

SURFACES = [".stl", ".obj", ".ply", ".off", ".vtp", ".vtu", ".vtk", ".vtm"]
NAMES = [
    *(
        "inlet",
        "in let",
        " a  b ",
        "Düse 入口 🙂",
        "a\nb\r\tc",
        "",
        "default",
        "#1",
        "a # b",
        "a\\",
    ),
    *("frame:016%16", "%u0041", "%u----", '<&">', "endsolid", "x facet normal 0 0 0 outer loop"),
    *("\xa0", "a\N{MINUS SIGN}b", "//", "1,5"),
]


def ball(dtype=np.float64):
    sphere = pv.Sphere(theta_resolution=6, phi_resolution=5)
    faces = sphere.regular_faces.copy()
    faces[::3] = faces[::3, ::-1]
    return triangle_mesh((sphere.points.astype(float) / 3).astype(dtype), faces)


def corners(mesh):
    return np.asarray(mesh.points[primitives(mesh)[0]])


def is_text(path):
    return path.read_bytes().startswith(b"solid")


@pytest.mark.parametrize("packing", ["", ".gz"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("suffix", SURFACES)
def test_round_trip_is_exact_and_leaves_the_input_alone(tmp_path, suffix, dtype, packing):
    mesh, path = ball(dtype), tmp_path / f"Stück & 部品{suffix}{packing}"
    for binary in [False] if (suffix, dtype) == (".stl", np.float64) else [None, False]:
        wb.write(mesh, path, binary=binary)
        result = wb.read(path)
        assert np.array_equal(corners(result), corners(mesh))
        assert patch_names(result) == []
        assert mesh == ball(dtype)
    assert path.read_bytes().startswith(b"\x1f\x8b") == bool(packing)


@pytest.mark.parametrize("suffix", SURFACES[:-1])
@pytest.mark.parametrize("binary", [None, False])
def test_pyvista_reads_what_is_written(tmp_path, suffix, binary):
    mesh = ball(np.float32)
    wb.write(mesh, tmp_path / f"a{suffix}", binary=binary)
    assert np.array_equal(
        pv.read(tmp_path / f"a{suffix}").cell_centers().points, mesh.cell_centers().points
    )


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".off"])
def test_mesh_of_many_blocks(tmp_path, suffix):
    mesh = pv.Sphere(theta_resolution=150, phi_resolution=150)
    for binary in None, False:
        wb.write(mesh, tmp_path / f"a{suffix}", binary=binary)
        result = wb.read(tmp_path / f"a{suffix}")
        assert result.n_points == mesh.n_points
        assert np.array_equal(corners(result), corners(mesh))


def test_stl_normals(tmp_path):
    mesh = triangle_mesh([(0, 0, 0), (4, 3, 0), (0, 0, 1)], [(0, 1, 2), (0, 1, 1)])
    wb.write(mesh, tmp_path / "a.stl", binary=False)
    assert re.findall("normal (.*)", (tmp_path / "a.stl").read_text()) == [
        "0.6000000 -0.8000000 0.0000000",
        "0.0000000 0.0000000 0.0000000",
    ]


@pytest.mark.parametrize("binary", [None, False])
@pytest.mark.parametrize("suffix", [".stl", ".obj", ".vtp", ".vtu", ".vtk", ".vtm"])
def test_interleaved_patches_with_any_names(tmp_path, suffix, binary):
    mesh = ball()
    set_patches(mesh, np.arange(mesh.n_cells) % len(NAMES), NAMES)
    is_for_openfoam = suffix in (".stl", ".obj")
    with pytest.warns(wb.WrapbenchWarning, match="OpenFOAM") if is_for_openfoam else nullcontext():
        wb.write(mesh, tmp_path / f"a{suffix}", binary=binary)
    result = wb.read(tmp_path / f"a{suffix}")
    assert patch_names(result) == NAMES
    assert np.array_equal(patch_ids(result), patch_ids(mesh))
    assert np.array_equal(corners(result), corners(mesh))


@pytest.mark.parametrize(("name", "binary"), [("a.stl", True), ("a.ply", None), ("a.off", None)])
def test_lost_names_are_a_warning(tmp_path, name, binary):
    mesh = ball(np.float32)
    set_patches(mesh, np.zeros(mesh.n_cells, int), ["wall"])
    with pytest.warns(wb.WrapbenchWarning, match="patch names"):
        wb.write(mesh, tmp_path / name, binary=binary)
    assert patch_names(wb.read(tmp_path / name)) == []


def test_stl_is_binary_where_rounding_is_harmless(tmp_path):
    exact_wrap = ball(np.float32)
    exact_wrap.field_data["Offset"] = [0.1]
    for mesh in exact_wrap, ball():
        wb.write(mesh, tmp_path / "a.stl")
        assert (tmp_path / "a.stl").stat().st_size == 84 + 50 * mesh.n_cells


@pytest.mark.parametrize("binary", [None, True])
def test_stl_is_text_where_rounding_would_spoil(tmp_path, binary):
    on_map, huge, wrap = ball(), ball(), ball()
    on_map.points += [500_000, 50_000_000, 0]
    huge.points *= 1e60
    wrap.field_data["Offset"] = [0.1]
    for mesh in on_map, huge, wrap:
        with pytest.warns(wb.WrapbenchWarning, match="full-precision text"):
            wb.write(mesh, tmp_path / "a.stl", binary=binary)
        assert is_text(tmp_path / "a.stl")
        assert np.array_equal(corners(wb.read(tmp_path / "a.stl")), corners(mesh))


def test_text_stl_that_float32_readers_would_spoil_names_obj(tmp_path):
    on_map, tight = ball(), ball()
    on_map.points += [500_000, 5_000_000, 0]
    tight.points += 100
    tight.field_data["Offset"] = [1e-5]
    for mesh, harm in (on_map, "spoils the mesh"), (tight, "could touch its input"):
        with pytest.warns(wb.WrapbenchWarning, match=f"{harm}.* OBJ"):
            wb.write(mesh, tmp_path / "a.stl", binary=False)
        wb.write(mesh, tmp_path / "a.obj")


@pytest.mark.parametrize(
    ("suffix", "names", "message"),
    [
        (".stl", ["a b", "ab"], "merge the patches 'a b', 'ab'"),
        (".obj", ["a/b", "a;b"], "merge the patches 'a/b', 'a;b'"),
        (".stl", ["a(1", "b(1)"], r"bracket of the patch 'a\(1'\."),
        (".obj", ["a)(", "b"], "unbalanced bracket"),
        (".stl", ["{}", "b"], "no name to the patch '{}'"),
    ],
)
def test_names_that_openfoam_would_spoil_are_a_warning(tmp_path, suffix, names, message):
    mesh = ball(np.float32)
    set_patches(mesh, np.arange(mesh.n_cells) % 2, names)
    with pytest.warns(wb.WrapbenchWarning, match=message):
        wb.write(mesh, tmp_path / f"a{suffix}")
    set_patches(mesh, np.ones(mesh.n_cells, int), names)
    wb.write(mesh, tmp_path / f"a{suffix}")


@pytest.mark.parametrize("options", [{}, {"max_faces": 100}, {"method": "octree"}])
def test_carried_arrays_that_the_format_drops_are_a_warning(tmp_path, options):
    mesh = pv.Icosphere(nsub=1)
    mesh["heat"] = mesh.points[:, 0]
    wrap = wb.alpha_wrap(mesh, alpha="20%", offset="10%", carry="heat", **options)
    wb.write(wrap, tmp_path / "a.vtp")
    wb.write(wrap, tmp_path / "a.ply")
    assert np.array_equal(wb.read(tmp_path / "a.ply")["heat"], wrap["heat"])
    for suffix in ".stl", ".obj", ".off", ".glb", ".3mf":
        with pytest.warns(wb.WrapbenchWarning, match="without the carried 'heat'"):
            wb.write(wrap, tmp_path / f"a{suffix}")
    del wrap.point_data["heat"]
    wb.write(wrap, tmp_path / "a.obj")


def test_cells_of_every_kind(tmp_path):
    points = np.array([(0, 0, 0), (2, 1, 0), (4, 0, 0), (2, 4, 0)], float)
    mesh = pv.PolyData(points, [4, 0, 1, 2, 3], lines=[3, 0, 1, 2], strips=[4, 0, 1, 2, 3])
    mesh.verts = [1, 3]
    everything = corners(mesh)
    for name in "a.obj", "a.vtp", "a.vtk":
        wb.write(mesh, tmp_path / name)
        assert np.array_equal(corners(wb.read(tmp_path / name)), everything)
    for name, binary, kept in (
        ("a.stl", None, 3),
        ("a.off", None, 3),
        ("a.ply", True, 1),
        ("a.ply", False, 1),
    ):
        with pytest.warns(wb.WrapbenchWarning, match="1 vertex"):
            wb.write(mesh, tmp_path / name, binary=binary)
        assert np.array_equal(corners(wb.read(tmp_path / name)), everything[kept:])


@pytest.mark.parametrize("suffix", [".xyz", ".csv", ".ply", ".off", ".obj", ".vtp"])
def test_point_clouds(tmp_path, suffix):
    cloud = pv.PolyData(np.random.default_rng(0).normal(size=(20_000, 3)))
    wb.write(cloud, tmp_path / f"a{suffix}")
    assert np.array_equal(corners(wb.read(tmp_path / f"a{suffix}")), corners(cloud))


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_grid_keeps_its_cells_and_arrays(tmp_path, suffix):
    grid = pv.ImageData(dimensions=(3, 3, 3)).cast_to_unstructured_grid()
    grid.cell_data["Label"] = np.arange(8)
    wb.write(grid, tmp_path / f"a{suffix}")
    assert pv.read(tmp_path / f"a{suffix}").cell_data["Label"].tolist() == list(range(8))
    assert wb.read(tmp_path / f"a{suffix}").n_cells == 24


@pytest.mark.parametrize("binary", [None, False])
@pytest.mark.parametrize("suffix", [".vti", ".vtu", ".vtk", ".vtm"])
def test_turned_image_stays_in_place(tmp_path, suffix, binary):
    image = pv.ImageData(dimensions=(2, 2, 2), origin=(1e7 / 3, 0, 0))
    for direction in np.eye(3), np.roll(np.eye(3), 1, axis=0):
        image.direction_matrix = direction
        image.spacing = (1, 2, 3)
        wb.write(image, tmp_path / f"a{suffix}", binary=binary)
        assert wb.read(tmp_path / f"a{suffix}").bounds == image.bounds


def test_multiblock_is_replaced_whole_and_missed_when_incomplete(tmp_path):
    path = tmp_path / "a.vtm"
    wb.write(pv.MultiBlock({"old": pv.Cone()}), path)
    wb.write(pv.MultiBlock({'<入 "口">': ball(), "box": pv.ImageData(dimensions=(2, 2, 2))}), path)
    assert patch_names(wb.read(path)) == ['<入 "口">', "box"]
    first, _ = (tmp_path / "a.vtm.blocks").iterdir()
    first.write_bytes(first.read_bytes()[:-200])
    with pytest.raises(wb.InputError, match="truncated"):
        wb.read(path)
    first.unlink()
    with pytest.raises(wb.InputError, match="missing"):
        wb.read(path)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("suffix", [".vtp", ".vtu", ".vtk"])
def test_truncated_vtk_files_are_refused(tmp_path, suffix, binary):
    path = tmp_path / f"a{suffix}"
    wb.write(ball(), path, binary=binary)
    whole = path.read_bytes()
    for end in range(1, len(whole) - 10, 23):
        if re.match(rb"[-.\d]*\s*POLYGONS", whole[end:]):
            continue  # what is left is a whole point cloud
        path.write_bytes(whole[:end])
        with pytest.raises(wb.InputError):
            wb.read(path)


def test_failures_leave_the_old_file(tmp_path):
    path = tmp_path / "a.stl.gz"
    path.write_bytes(gzip.compress(b"old"))
    points = np.eye(3)
    for mesh, message in [
        (pv.PolyData(), "empty"),
        ("mesh", "not str"),
        (pv.Line(), "only faces"),
        (triangle_mesh(points, [(0, 1, 3)]), "index 3"),
        (triangle_mesh(points * np.nan, [(0, 1, 2)]), "NaN"),
    ]:
        with pytest.raises(wb.InputError, match=message):
            wb.write(mesh, path)
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as partial:
        partial.write_bytes(b"half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert gzip.decompress(path.read_bytes()) == b"old"


def test_unusable_paths(tmp_path):
    (tmp_path / "folder.stl").mkdir()
    for name, message in (
        ("a.fbx", "unknown"),
        ("a.step", "read only"),
        ("no/a.stl", "not exist"),
        ("folder.stl", "folder"),
    ):
        with pytest.raises(wb.InputError, match=message):
            check_writable(tmp_path / name)
    assert [format_suffix(name) for name in ("a.b.STL.gz", "a.gz", "a")] == [".stl", "", ""]
