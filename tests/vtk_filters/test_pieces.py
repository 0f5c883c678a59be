"""The filters, and the plugin's, under requests for pieces and behind VTK's own readers."""

import sys

import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkFiltersCore import vtkThreshold
from vtkmodules.vtkFiltersGeneral import vtkMultiBlockDataGroupFilter
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource
from vtkmodules.vtkIOGeometry import vtkSTLReader
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

import wrapbench as wb


@pytest.fixture(params=["library", "plugin"])
def marker(request, plugin, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_PYTHON", sys.executable)
    kind = wb.SelfIntersectionFilter if request.param == "library" else plugin["SelfIntersections"]
    return kind()


def output(algorithm):
    return pv.wrap(algorithm.GetOutputDataObject(0))


def test_the_first_piece_is_the_whole_and_the_others_are_empty(marker):
    sphere = vtkSphereSource()
    sphere.UpdatePiece(1, 3, 0)
    marker.SetInputConnection(sphere.GetOutputPort())
    counts = []
    for piece in range(3):
        marker.UpdatePiece(piece, 3, 1)
        counts.append(output(marker).n_cells)
    assert counts == [96, 0, 0]


def test_a_request_for_an_extent_is_not_passed_on(marker):
    image = vtkRTAnalyticSource()
    image.SetWholeExtent(0, 4, 0, 4, 0, 4)
    marker.SetInputConnection(image.GetOutputPort())
    marker.UpdateExtent((0, 1, 0, 1, 0, 1))
    assert output(marker).area == 96


@pytest.mark.parametrize("mode", ["Appended", "Binary", "Ascii"])
def test_a_streaming_writer_gets_the_result_once(marker, tmp_path, mode):
    sphere, writer = vtkSphereSource(), vtkXMLPolyDataWriter()
    marker.SetInputConnection(sphere.GetOutputPort())
    writer.SetInputConnection(marker.GetOutputPort(0))
    writer.SetFileName(str(tmp_path / "ball.vtp"))
    getattr(writer, f"SetDataModeTo{mode}")()
    writer.SetNumberOfPieces(3)
    writer.Write()
    ball = wb.read(tmp_path / "ball.vtp")
    assert wb.check(ball).ok
    assert ball.cell_data["Intersecting"].tolist() == [0] * 96


def test_a_request_on_the_second_port_counts():
    sphere, wrapper = vtkSphereSource(), wb.AlphaWrapFilter()
    wrapper.SetInputConnection(sphere.GetOutputPort())
    wrapper.SetAlpha("20%")
    picker = vtkThreshold()
    picker.SetInputArrayToProcess(0, 0, 0, 1, "Label")
    picker.SetInputConnection(wrapper.GetOutputPort(1))
    picker.UpdatePiece(0, 2, 0)
    assert picker.GetOutput().GetNumberOfCells() > 0
    assert wb.check(wrapper.GetOutput(), encloses=sphere.GetOutput()).ok
    assert sphere.GetOutput().GetNumberOfCells() == 96
    picker.UpdatePiece(1, 2, 0)
    assert wrapper.GetOutput(1).n_cells == 0


def reader_of(path, names):
    wb.write(pv.MultiBlock({n: pv.Cube(center=(2 * k, 0, 0)) for k, n in enumerate(names)}), path)
    reader = vtkSTLReader()
    reader.SetFileName(str(path))
    reader.ScalarTagsOn()
    return reader


def test_the_solids_of_an_stl_keep_their_names_through_a_filter(marker, tmp_path):
    reader, picker = reader_of(tmp_path / "a.stl", ["in let", "Wand ä", "out"]), vtkThreshold()
    picker.SetInputConnection(reader.GetOutputPort())
    picker.SetInputArrayToProcess(0, 0, 0, 1, "STLSolidLabeling")
    picker.SetLowerThreshold(1)
    marker.SetInputConnection(picker.GetOutputPort())
    marker.Update()
    mesh = output(marker)
    assert mesh.field_data["PatchNames"].tolist() == ["Wand ä", "out"]
    assert np.array_equal(mesh.cell_data["PatchId"], mesh.cell_centers().points[:, 0] > 3)
    assert picker.GetOutput().GetFieldData().GetNumberOfArrays() == 0


def test_the_plugin_finds_the_reader_of_each_block(plugin, tmp_path, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_PYTHON", sys.executable)
    group, marker = vtkMultiBlockDataGroupFilter(), plugin["SelfIntersections"]()
    for names in ("ab", "cd"):
        reader = reader_of(tmp_path / f"{names}.stl", names)
        group.AddInputConnection(reader.GetOutputPort())
    marker.SetInputConnection(group.GetOutputPort())
    marker.Update()
    assert output(marker).field_data["PatchNames"].tolist() == list("abcd")
