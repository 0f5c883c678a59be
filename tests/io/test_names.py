"""Whatever is written is read back: random names and arrays, in every format."""

import os
import warnings

import numpy as np
import pytest
import pyvista as pv
import shapes
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkStringArray

import wrapbench as wb
from wrapbench.io.arrays import add_array, array_names
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.io.paths import WRITE_SUFFIXES

CASES = int(os.environ.get("NAME_CASES", "6"))
PIECES = [
    *"ab1 \t\n\r<>&\"'%#\\/;:=,.{}()[]-_\x01\x1b\x7f\x85\xa0\xe9\u2028\ufeff\uffff入🙂",
    *("y+>30", "&amp;", "&#9;", "%u0041", "%u0009", "%u0025", "%20", "]]>", "<!--", "//", ":0"),
    *("solid", "endsolid", "facet ", "end_header", "element ", "default", "metadata", "NULL_ARRAY"),
    *("POINTS 3 float", "FIELD", "LOOKUP_TABLE", 'NumberOfPoints="99999999"', "</VTKFile>"),
    *("offsets", "types", "connectivity", "Points", "x", "red", "Alpha", "nx", "{}"),
    *(' file="a"', "<AppendedData>", "long" * 10),
]
TYPES = "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"
GRIDS = {
    ".vti": lambda image: image,
    ".vtr": pv.ImageData.cast_to_rectilinear_grid,
    ".vts": pv.ImageData.cast_to_structured_grid,
}
WITH_PATCHES = ".stl", ".obj", ".glb", ".3mf"


def random_names(random, count):
    names = {}
    while len(names) < count:
        names[
            "".join(PIECES[k] for k in random.integers(len(PIECES), size=random.integers(1, 5)))
        ] = 0
    return list(names)


def random_values(random, count):
    kind, shape = np.dtype(random.choice(TYPES)), (count, *[[], [2], [3], [9]][random.integers(4)])
    if kind.kind == "f":
        values = (random.normal(size=shape) * 10.0 ** random.integers(-20, 20)).astype(kind)
        values.flat[0] = random.choice([0, 0, np.inf, -np.inf, np.nan])
        return values
    limits = np.iinfo(kind)  # VTK takes the surface of a grid through doubles
    return random.integers(max(limits.min, -(2**53)), min(limits.max, 2**53), shape, kind)


def random_mesh(random, suffix):
    mesh = shapes.poly(shapes.box())
    if suffix in GRIDS:
        mesh = GRIDS[suffix](pv.ImageData(dimensions=(3, 3, 1)))
    ids = np.sort(np.arange(mesh.n_cells) % random.integers(1, 5))
    set_patches(mesh, ids, random_names(random, ids.max() + 1))
    names = iter(random_names(random, 6))
    for data, count in (mesh.GetPointData(), mesh.n_points), (mesh.GetCellData(), mesh.n_cells):
        for _ in range(2):
            add_array(data, name := next(names), values := random_values(random, count))
        if values.ndim == 1:
            data.SetActiveScalars(name)
        elif random.random() < 0.5:
            data.GetArray(name).GetRange(-1)  # which VTK remembers, and saves
            data.GetArray(name).SetComponentName(1, random_names(random, 1)[0])
    add_array(mesh.GetFieldData(), next(names), random_values(random, 2))
    add_array(mesh.GetFieldData(), next(names), frozenset(random_names(random, 2)))
    return mesh


def contents(mesh):
    """Of a point, where it is tells which it is."""
    found, order = {}, np.lexsort(np.asarray(mesh.points).T)
    for place in "Point", "Cell", "Field":
        data = getattr(mesh, f"Get{place}Data")()
        for name in array_names(data):
            if isinstance(array := data.GetAbstractArray(name), vtkStringArray):
                found[place, name] = [array.GetValue(k) for k in range(array.GetNumberOfValues())]
            else:
                values = vtk_to_numpy(array)[order if place == "Point" else ...].tolist()
                found[place, name] = np.where(
                    np.isnan(values), None, np.array(values, object)
                ).tolist()
    return found


@pytest.mark.parametrize("binary", [None, False])
@pytest.mark.parametrize("suffix", WRITE_SUFFIXES)
def test_random_names_and_arrays_come_back(tmp_path, suffix, binary):
    for seed in range(CASES):
        mesh = random_mesh(np.random.default_rng([seed, *suffix.encode()]), suffix)
        before = contents(mesh)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", wb.WrapbenchWarning)
            wb.write(mesh, path := tmp_path / f"{seed}{suffix}", binary=binary)
        back, warned = wb.read(path), " ".join(str(each.message) for each in said)
        assert contents(mesh) == before
        assert sorted(back.points.tolist()) == sorted(mesh.points.tolist())
        if suffix in WITH_PATCHES:
            assert patch_names(back) == patch_names(mesh)
            assert np.array_equal(patch_ids(back), patch_ids(mesh))
        elif suffix == ".ply":
            kept = {
                k: v
                for k, v in before.items()
                if k[0] != "Field" and f"array {k[1]!r}" not in warned
            }
            assert contents(back) == kept
        elif suffix.startswith(".vt"):
            assert contents(back) == before
            assert all("-inf" in str(each.message) for each in said)
        else:
            assert "patch names" in warned


def test_random_names_of_blocks_and_files_come_back(tmp_path):
    for seed in range(CASES):
        names, blocks = random_names(np.random.default_rng(seed), 3), pv.MultiBlock()
        for index, name in enumerate(names):
            blocks.SetBlock(index, shapes.poly(shapes.placed(shapes.box(), 1, 2 * index)))
            blocks.GetMetaData(index).Set(blocks.NAME(), name)
        stem = names[0].replace("/", "")[:40] if os.name == "posix" else "a"
        wb.write(blocks, path := tmp_path / f"a{stem}.vtm")
        assert patch_names(wb.read(path)) == names


@pytest.mark.parametrize("suffix", [".vtp", ".vtu"])
def test_vtk_itself_reads_names_roles_and_components(tmp_path, suffix):
    mesh = shapes.poly(shapes.box())
    mesh.cell_data["y+>30"] = np.arange(12.0)
    mesh.point_data.set_vectors(mesh.points, 'U "<mean>"')
    mesh.GetPointData().GetVectors().SetComponentName(0, "R&D")
    wb.write(mesh, path := tmp_path / f"a{suffix}")
    back = pv.read(path)
    assert back.cell_data.active_scalars_name == "y+>30"
    assert back.point_data.active_vectors_name == 'U "<mean>"'
    assert back.GetPointData().GetVectors().GetComponentName(0) == "R&D"


def test_a_name_that_is_too_long_for_legacy_vtk_is_refused(tmp_path):
    mesh = shapes.poly(shapes.box())
    mesh.cell_data[name := "a " * 64] = np.arange(12)
    with pytest.raises(wb.InputError, match=r"too long for \.vtk"):
        wb.write(mesh, tmp_path / "a.vtk")
    wb.write(mesh, tmp_path / "a.vtp")
    assert name in wb.read(tmp_path / "a.vtp").cell_data
