import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPolyData

from wrapbench import InputError
from wrapbench.io.cells import primitives, triangle_mesh
from wrapbench.io.datasets import merge, surface_of
from wrapbench.io.patches import patch_ids, patch_names, set_patches

POINTS = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 2, 1)]) + 0.1


def names_by_cell(mesh):
    return [patch_names(mesh)[i] for i in patch_ids(mesh)]


def test_primitives_of_every_kind_in_cell_order():
    mesh = pv.PolyData(
        POINTS, [4, 0, 1, 3, 2], verts=[2, 4, 3], lines=[3, 0, 1, 2], strips=[5, 0, 1, 2, 3, 4]
    )
    rows, cells = primitives(mesh)
    assert rows.tolist() == [
        *([4, 4, 4], [3, 3, 3], [0, 1, 1], [1, 2, 2], [0, 1, 3], [0, 3, 2]),
        *([0, 1, 2], [2, 1, 3], [2, 3, 4]),
    ]
    assert cells.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 3]
    assert rows.dtype == cells.dtype == np.int32


@pytest.mark.parametrize("index", [-1, 5, 2**32])
def test_index_out_of_range_names_the_cell(index):
    mesh = triangle_mesh(POINTS, [(0, 1, 2), (0, 1, index)])
    mesh.verts = [1, 0]
    for convert in primitives, surface_of:
        with pytest.raises(InputError, match=f"Cell 2 has the point index {index}"):
            convert(mesh)


@pytest.mark.parametrize(
    ("cell", "kind", "message"),
    [([0, 1, 2, 99], 10, "index 99"), ([0, 1, 2, 3], 12, "4 points"), ([0, 1], 200, "unknown")],
)
def test_broken_grid_never_reaches_a_filter(cell, kind, message):
    grid = pv.UnstructuredGrid()
    grid.points = POINTS
    grid.Allocate(1)
    grid.InsertNextCell(kind, len(cell), cell)
    with pytest.raises(InputError, match=message):
        surface_of(pv.MultiBlock([grid]))


def test_patches_are_not_scalars_and_are_checked():
    mesh = triangle_mesh(POINTS, [(0, 1, 2), (1, 3, 2)])
    assert (patch_names(mesh), patch_ids(mesh)) == ([], None)
    set_patches(mesh, np.array([1, 0]), ["入口", "é"])
    assert names_by_cell(mesh) == ["é", "入口"]
    assert mesh.active_scalars_name is None
    mesh.cell_data["PatchId"][1] = 2
    with pytest.raises(InputError, match="Cell 1 has the PatchId 2"):
        patch_ids(mesh)


@pytest.mark.parametrize(
    "cast",
    ["copy", "cast_to_rectilinear_grid", "cast_to_structured_grid", "cast_to_unstructured_grid"],
)
def test_volumes_give_a_closed_surface_in_double_precision(cast):
    grid = getattr(pv.ImageData(dimensions=(4, 5, 6), origin=(1e7 + 0.1, 0, 0)), cast)()
    grid.cell_data["own"] = np.arange(grid.n_cells)
    before = grid.copy()
    mesh, cell_ids = surface_of(grid)
    assert (mesh.n_cells, mesh.n_open_edges, mesh.array_names) == (94, 0, ["own"])
    assert set(map(tuple, mesh.points)) <= set(map(tuple, grid.points))
    assert np.array_equal(cell_ids, mesh["own"])
    assert np.allclose(
        np.linalg.norm(mesh.cell_centers().points - grid.cell_centers().points[cell_ids], axis=1),
        0.5,
    )
    assert grid == before


def test_grid_keeps_lines_and_vertices():
    grid = pv.UnstructuredGrid([4, 0, 1, 2, 4, 2, 0, 3, 1, 3], [10, 3, 1], POINTS)
    mesh, cell_ids = surface_of(grid)
    assert (mesh.n_verts, mesh.n_lines, cell_ids.tolist()) == (1, 1, [2, 1, 0, 0, 0, 0])


def test_points_without_cells_are_vertices():
    bare = vtkPolyData()
    bare.SetPoints(pv.vtk_points(POINTS))
    for dataset in bare, pv.PointSet(POINTS):
        mesh, cell_ids = surface_of(dataset)
        assert (mesh.n_verts, cell_ids, dataset.GetNumberOfCells()) == (5, None, 0)


def test_nested_blocks_are_numbered_on_and_keep_shared_arrays():
    face, line = triangle_mesh(POINTS, [(0, 1, 2), (1, 3, 2)]), pv.Line()
    face.cell_data["heat"], line.cell_data["heat"] = [0.5, 1.5], np.array([7], np.int32)
    face.point_data["shared"], line.point_data["shared"] = np.arange(5), np.arange(2)
    face.point_data["own"] = np.arange(5)
    line.set_active_scalars("heat")
    tree = pv.MultiBlock({"wall": face, "none": None, "inner": pv.MultiBlock({"wire": line})})
    before = tree.copy()
    mesh, cell_ids = surface_of(tree)
    assert cell_ids.tolist() == [2, 0, 1]
    assert names_by_cell(mesh) == ["wire", "wall", "wall"]
    assert (mesh.cell_data["heat"].tolist(), mesh.point_data.keys()) == ([7, 0.5, 1.5], ["shared"])
    assert np.array_equal(mesh.points[:5], POINTS)
    assert tree == before


def test_merge_makes_names_unique():
    one, two = (triangle_mesh(POINTS, [(0, 1, 2), (1, 3, 2)]) for _ in range(2))
    set_patches(one, np.array([0, 0]), ["ascii"])
    set_patches(two, np.array([1, 0]), ["in", "out"])
    mesh, cell_ids = merge([("a", one), ("b", two), ("c", two), ("a", one)])
    assert names_by_cell(mesh) == ["a", "a", "out", "in", "c_out", "c_in", "a_2", "a_2"]
    assert cell_ids is None
    assert names_by_cell(merge([("a", one)])[0]) == ["a", "a"]
    assert (names_by_cell(one), names_by_cell(two)) == (["ascii"] * 2, ["out", "in"])


def test_empty_datasets_give_an_empty_mesh():
    for dataset in pv.PolyData(), pv.UnstructuredGrid(), pv.ImageData(), pv.MultiBlock([None]):
        assert surface_of(dataset)[0].n_points == 0
