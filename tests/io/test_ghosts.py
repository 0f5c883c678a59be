"""Ghost and hidden cells, pieces, blocks that are no mesh, and the solids of VTK's STL reader."""

import numpy as np
import pytest
import pyvista as pv
from pyvista.examples import load_explicit_structured
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersAMR import vtkAMRGaussianPulseSource
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersSources import vtkHyperTreeGridSource, vtkSphereSource
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource
from vtkmodules.vtkIOParallelXML import (
    vtkXMLPImageDataWriter,
    vtkXMLPPolyDataWriter,
    vtkXMLPUnstructuredGridWriter,
)

import wrapbench as wb
from wrapbench.io.datasets import surface_of
from wrapbench.io.patches import patch_ids, patch_names, set_patches

MARKS = "vtkGhostType"
BORROWED, REFINED, EXTERIOR, HIDDEN, HIDDEN_POINT = 1, 8, 16, 32, 2
CASTS = "copy", "cast_to_rectilinear_grid", "cast_to_structured_grid", "cast_to_unstructured_grid"


def block(kind, dimensions=(4, 4, 4), origin=(0, 0, 0)):
    if kind == "explicit":
        return load_explicit_structured(dimensions, (1, 1, 1))
    return getattr(pv.ImageData(dimensions=dimensions, origin=origin), kind)()


def mark(attributes, ids, bits):
    marks = np.zeros(attributes.valid_array_len, np.uint8)
    marks[ids] = bits
    attributes.set_array(marks, MARKS)


def volume(mesh):
    """Signed, so every face must point outward."""
    return np.linalg.det(mesh.points[mesh.triangulate().regular_faces]).sum() / 6


@pytest.mark.parametrize("kind", [*CASTS, "explicit"])
@pytest.mark.parametrize(
    ("place", "bits", "gone", "faces"),
    [
        ("cell", HIDDEN, [1], 56),
        ("cell", REFINED, [1], 56),
        ("cell", EXTERIOR, [], 54),
        ("point", HIDDEN_POINT, [0, 1], 54),
        ("point", BORROWED, [], 54),
    ],
)
def test_a_hidden_volume_cell_leaves_a_closed_notch(kind, place, bits, gone, faces):
    grid = block(kind)
    mark(getattr(grid, f"{place}_data"), 1, bits)
    before = grid.copy()
    mesh, ids = surface_of(grid)
    assert (mesh.n_cells, mesh.n_open_edges) == (faces, 0)
    assert volume(mesh) == pytest.approx(27 - len(gone))
    assert MARKS not in mesh.array_names and not np.isin(ids, gone).any()
    arms = mesh.cell_centers().points - block(kind).cell_centers().points[ids]
    assert np.allclose(np.linalg.norm(arms, axis=1), 0.5)
    assert grid == before


@pytest.mark.parametrize("kind", CASTS)
def test_ghost_layers_of_volumes_give_no_faces_and_cover_their_neighbours(kind):
    left, right = block(kind), block(kind, origin=(1, 0, 0))
    mark(left.cell_data, slice(2, None, 3), BORROWED)
    mark(right.cell_data, slice(0, None, 3), BORROWED)
    whole = pv.MultiBlock([left, right])
    assert wb.check(whole).ok
    assert volume(surface_of(whole)[0]) == pytest.approx(36)


@pytest.mark.parametrize("kind", CASTS)
def test_partitions_are_one_dataset_without_inner_walls(kind):
    pieces = pv.PartitionedDataSet([block(kind, origin=(x, 0, 0)) for x in (0, 3, 6)])
    mesh, ids = surface_of(pieces)
    assert (mesh.n_cells, patch_names(mesh), ids.max()) == (126, [], 80)
    assert wb.check(pieces).ok
    twice = pv.PartitionedDataSet([block(kind), block(kind)])
    assert surface_of(twice)[0].n_cells == 108


def test_sheets_that_lie_back_to_back_in_two_partitions_stay():
    sheet = pv.Plane(i_resolution=1, j_resolution=1)
    pieces = [each.cast_to_unstructured_grid() for each in (sheet, sheet.flip_faces())]
    assert surface_of(pv.PartitionedDataSet(pieces))[0].n_cells == 2


def test_partitions_share_their_patches():
    first, second, spare = pv.Cube(), pv.Cube(center=(3, 0, 0)), vtkPolyData()
    spare.SetPoints(first.GetPoints())
    set_patches(first, np.arange(6) // 3, ["in", "wall"])
    set_patches(second, np.arange(6) // 3, ["wall", "out"])
    mesh, ids = surface_of(pv.PartitionedDataSet([first, second, pv.wrap(spare)]))
    assert (patch_names(mesh), ids) == (["in", "wall", "out"], None)
    assert patch_ids(mesh).tolist() == [0] * 3 + [1] * 6 + [2] * 3


def test_the_levels_of_an_amr_fill_its_box_once():
    source = vtkAMRGaussianPulseSource()
    source.Update()
    mesh = surface_of(source.GetOutputDataObject(0))[0]
    assert volume(mesh) == pytest.approx(np.prod(mesh.bounds_size))


def test_a_sphere_in_two_pieces_with_ghosts_is_a_valid_solid(tmp_path):
    sphere, writer = vtkSphereSource(), vtkXMLPPolyDataWriter()
    sphere.Update()
    halves = []
    for sign in (1, -1):
        halves.append(pv.wrap(sphere.GetOutput()).copy())
        mark(halves[-1].cell_data, sign * halves[-1].cell_centers().points[:, 0] > 0, BORROWED)
    writer.SetInputData(halves[0])
    writer.SetFileName(str(tmp_path / "ball.pvtp"))
    writer.SetNumberOfPieces(2)
    writer.SetEndPiece(1)
    writer.Write()
    for index, half in enumerate(halves):
        half.save(tmp_path / f"ball_{index}.vtp")
    ball = wb.read(tmp_path / "ball.pvtp")
    assert ball.n_cells == halves[0].n_cells and wb.check(ball).ok


@pytest.mark.parametrize("layers", [0, 1, 2])
@pytest.mark.parametrize("count", [2, 5, 8])
@pytest.mark.parametrize("suffix", [".pvti", ".pvtu"])
def test_a_volume_read_from_pieces_has_no_holes_and_no_walls(tmp_path, suffix, count, layers):
    source, writer = vtkRTAnalyticSource(), vtkXMLPImageDataWriter()
    source.SetWholeExtent(0, 12, 0, 10, 0, 8)
    image = source
    if suffix == ".pvtu":
        source, writer = vtkAppendFilter(), vtkXMLPUnstructuredGridWriter()
        source.SetInputConnection(image.GetOutputPort())
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(path := tmp_path / f"box{suffix}"))
    writer.SetNumberOfPieces(count)
    writer.SetEndPiece(count - 1)
    writer.SetGhostLevel(layers)
    writer.Write()
    box = wb.read(path)
    assert (box.n_cells, box.array_names) == (2 * (120 + 96 + 80), ["RTData"])
    assert wb.check(box).ok


def test_ids_in_results_are_the_callers_own():
    mesh = pv.Sphere(center=(9, 0, 0)).merge([pv.Cube(), pv.Cube(center=(0.3, 0.4, 0.5))])
    mesh = mesh.triangulate()
    far = mesh.cell_centers().points[:, 0] > 5
    pairs = wb.find_self_intersections(mesh).pairs
    mark(mesh.cell_data, far, HIDDEN)
    assert len(pairs) and np.array_equal(wb.find_self_intersections(mesh).pairs, pairs)
    wrap = wb.alpha_wrap(mesh, alpha="20%", carry=True)
    assert wrap.bounds[1] < 2 and MARKS not in wrap.array_names
    assert not far[wrap.cell_data["SourceCellId"]].any()
    last = np.flatnonzero(~far)[-1]
    mesh.cell_data[MARKS][last] = BORROWED
    assert set(wb.check(mesh).closed.edges.ravel()) == set(mesh.regular_faces[last])


def test_every_kind_of_cell_can_be_hidden_and_keeps_its_arrays():
    points = np.random.default_rng(0).random((6, 3))
    points[5] = np.nan
    mesh = pv.PolyData(
        points,
        [3, 0, 1, 5, 3, 0, 1, 2],
        verts=[1, 5, 1, 3],
        lines=[2, 0, 4, 2, 4, 5],
        strips=[4, 0, 1, 2, 3],
    )
    mesh.cell_data["words"] = list("abcdefg")
    mark(mesh.point_data, 5, HIDDEN_POINT)
    rest, ids = surface_of(mesh, same_points=True)
    assert (ids.tolist(), "".join(rest.cell_data["words"])) == ([1, 2, 5, 6], "bcfg")
    assert (rest.n_verts, rest.n_lines, rest.n_strips) == (1, 1, 1)
    assert np.array_equal(rest.points, points[:5])


def test_a_cloud_loses_its_hidden_and_borrowed_points():
    cloud = pv.PointSet(np.eye(4, 3))
    mark(cloud.point_data, [0, 2], [BORROWED, HIDDEN_POINT])
    mesh, ids = surface_of(cloud)
    assert ids.tolist() == [1, 3] and np.array_equal(mesh.points, cloud.points[ids])


@pytest.mark.parametrize("make", [pv.Sphere, *(lambda k=kind: block(k) for kind in CASTS)])
@pytest.mark.parametrize("bits", [BORROWED, HIDDEN])
def test_nothing_but_ghosts_is_refused_by_name(make, bits):
    data = make()
    mark(data.cell_data, slice(None), bits)
    with pytest.raises(wb.InputError, match="ghost"):
        wb.check(data)


def test_carried_global_ids_do_not_claim_to_be_unique():
    cube = pv.Cube()
    cube.cell_data["global"] = np.arange(6)
    cube.GetCellData().SetActiveGlobalIds("global")
    wrap = wb.alpha_wrap(cube, alpha="20%", carry=True)
    assert wrap.GetCellData().GetGlobalIds() is None
    assert np.array_equal(wrap.cell_data["global"], wrap.cell_data["SourceCellId"])


def test_a_hyper_tree_grid_gives_its_surface():
    source = vtkHyperTreeGridSource()
    source.SetDimensions(3, 2, 2)
    source.SetMaxDepth(2)
    source.SetDescriptor("R.|........")
    source.Update()
    mesh, ids = surface_of(trees := source.GetOutputDataObject(0))
    assert (mesh.area, mesh.bounds) == (10, (0, 2, 0, 1, 0, 1))
    assert set(ids) == set(range(1, 10))
    blocks = pv.MultiBlock([None, pv.Cube()])
    blocks.SetBlock(0, trees)
    assert surface_of(blocks)[1][-6:].tolist() == list(range(10, 16))


def test_a_block_that_is_no_mesh_is_named_once(tmp_path):
    blocks = pv.MultiBlock({"cube": pv.Cube(), "loads": None})
    blocks.SetBlock(1, pv.Table(np.eye(3)))
    for use in (wb.check, *(lambda b, s=s: wb.write(b, tmp_path / s) for s in ("a.vtm", "a.obj"))):
        with pytest.warns(wb.WrapbenchWarning, match="'loads' is a vtkTable") as said:
            use(blocks)
        assert len(said) == 1


@pytest.mark.parametrize(
    ("labels", "names"),
    [([0, 0, 2, 2, 2, 0], ["solid0", "solid2"]), ([0] * 6, []), ([0.5, 1] * 3, [])],
)
def test_the_labels_of_solids_are_patches(labels, names):
    cube = pv.Cube()
    cube.cell_data["STLSolidLabeling"] = np.array(labels, np.float32)
    assert patch_names(surface_of(cube)[0]) == names
    assert "PatchId" not in cube.cell_data
    set_patches(cube, np.zeros(6, int), ["mine"])
    assert patch_names(surface_of(cube)[0]) == ["mine"]
