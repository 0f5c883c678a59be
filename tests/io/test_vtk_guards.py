import base64
import re
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter, vtkXMLPolyDataWriter

import wrapbench as wb

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")

KEYWORDS = ["cells", "Points", "lines2", "POLYGONS", "cell_types", "metadata", "NULL_ARRAY"]


@pytest.mark.parametrize("binary", [True, False])
def test_legacy_arrays_and_strings_may_look_like_keywords(tmp_path, binary):
    mesh = pv.Icosphere(nsub=0)
    for name in KEYWORDS:
        mesh.point_data.set_array(np.arange(12), name)
        mesh.field_data[name] = ["cells1", "points99999"]
    mesh.save(tmp_path / "theirs.vtk", binary=binary)
    wb.write(mesh, tmp_path / "ours.vtk", binary=binary)
    ours = tmp_path / "ours.vtk"
    for result in wb.read(tmp_path / "theirs.vtk"), wb.read(ours), pv.read(ours):
        assert np.array_equal(result.faces, mesh.faces)
        assert all(result.point_data[name].tolist() == list(range(12)) for name in KEYWORDS)


@pytest.mark.parametrize("compressor", ["ZLib", "LZ4", "LZMA", "None"])
@pytest.mark.parametrize("mode", ["inline", "base64", "raw"])
@pytest.mark.parametrize("bits", [32, 64])
def test_damaged_sizes_of_an_xml_array_are_refused(tmp_path, bits, mode, compressor):
    mesh, writer, path = pv.Icosphere(nsub=1), vtkXMLPolyDataWriter(), tmp_path / "a.vtp"
    mesh.clear_data()
    writer.SetInputData(mesh)
    writer.SetFileName(str(path))
    writer.SetHeaderType(bits)
    writer.SetBlockSize(256)
    writer.SetDataMode(writer.Binary if mode == "inline" else writer.Appended)
    writer.SetEncodeAppendedData(mode != "raw")
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.Write()
    assert np.array_equal(wb.read(path).points, mesh.points)
    whole = path.read_bytes()
    start = re.search(rb'format="binary"[^>]*>\s*|\n\s*_', whole).end()
    for word in range(1 if compressor == "None" else 4):
        stop = start + (bits // 2 if mode == "raw" else 4 * -(-(word + 1) * bits // 24))
        head = bytearray(
            whole[start:stop] if mode == "raw" else base64.b64decode(whole[start:stop])
        )
        head[(word + 1) * bits // 8 - 1] = 0x7F
        spelled = head if mode == "raw" else base64.b64encode(head)
        path.write_bytes(whole[:start] + spelled + whole[stop:])
        with pytest.raises(wb.InputError, match="array 'Points' are wrong"):
            wb.read(path)


@pytest.mark.parametrize("compressor", ["ZLib", "LZ4", "LZMA", "None", "text"])
def test_offsets_and_strings_that_overrun_are_refused(tmp_path, compressor):
    mesh, writer, path = pv.Icosphere(nsub=0), vtkXMLPolyDataWriter(), tmp_path / "a.vtp"
    mesh.field_data["names"] = ["a", "b", "c"]
    mesh.point_data["offsets"] = np.full(12, 2**50)
    writer.SetInputData(mesh)
    writer.SetFileName(str(path))
    writer.SetDataMode(writer.Ascii if compressor == "text" else writer.Appended)
    getattr(writer, f"SetCompressorTypeTo{compressor.replace('text', 'None')}")()
    writer.Write()
    assert wb.read(path)["offsets"][0] == 2**50
    path.write_bytes(path.read_bytes().replace(b'Tuples="3"', b'Tuples="1"'))
    with pytest.raises(wb.InputError, match="array 'names'"):
        wb.read(path)
    mesh.GetPolys().GetOffsetsArray().SetValue(20, 2**50)
    writer.Write()
    with pytest.raises(wb.InputError, match="array 'offsets'"):
        wb.read(path)


@pytest.mark.parametrize("suffix", [".vtp", ".vtu"])
def test_bytes_lost_from_raw_arrays_are_refused(tmp_path, suffix):
    mesh, path = pv.Icosphere(nsub=1), tmp_path / f"a{suffix}"
    writer = vtkXMLDataSetWriter()
    writer.SetInputData(mesh if suffix == ".vtp" else mesh.cast_to_unstructured_grid())
    writer.SetFileName(str(path))
    writer.SetHeaderTypeToUInt64()
    writer.EncodeAppendedDataOff()
    writer.Write()
    whole = path.read_bytes()
    start = whole.index(b"<AppendedData") + 200
    for lost in range(1, 33):
        path.write_bytes(whole[:start] + whole[start + lost :])
        with pytest.raises(wb.InputError, match="damaged"):
            wb.read(path)


@pytest.mark.parametrize(
    "damage",
    [
        (rb"NumberOfPolys", b"NumberOf"),
        (rb'"connectivity"', b'"conn"'),
        (rb'(Name="Points"[^>]*>\s*)[^<]{8}', rb"\1AAAAAAAA"),
    ],
)
def test_faces_or_points_that_have_gone_missing_are_refused(tmp_path, damage):
    wb.write(pv.Icosphere(nsub=0), path := tmp_path / "a.vtp")
    path.write_bytes(re.sub(*damage, path.read_bytes()))
    with pytest.raises(wb.InputError, match="damaged"):
        wb.read(path)


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended"])
def test_pieces_may_be_empty(tmp_path, mode):
    sphere, writer = vtkSphereSource(), vtkXMLPolyDataWriter()
    writer.SetInputConnection(sphere.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.vtp"))
    writer.SetDataMode(getattr(writer, mode))
    writer.SetNumberOfPieces(12)  # the sphere has eight at most
    writer.Write()
    assert wb.read(tmp_path / "a.vtp").n_cells == 96


def test_an_index_that_includes_itself_is_refused(tmp_path):
    path = tmp_path / "a.vtm"
    wb.write(pv.MultiBlock([pv.Cone()]), path)
    path.write_text(re.sub(r'file="[^"]*"', 'file="a.vtm"', path.read_text()))
    with pytest.raises(wb.InputError, match="includes itself"):
        wb.read(path)


OUT_OF_ROOM = """
import resource, sys, pyvista, wrapbench
ball = pyvista.Sphere(theta_resolution=100, phi_resolution=100)
write = wrapbench.write
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
for path in sys.argv[1:]:
    try:
        write(ball, path)
    except wrapbench.InputError as error:
        print(error)
"""


def test_a_write_that_runs_out_of_room_is_an_error_and_leaves_nothing(tmp_path):
    pytest.importorskip("resource")
    paths = [tmp_path / f"a{suffix}" for suffix in (".vtp", ".vtu", ".vtk", ".vtm")]
    command = [sys.executable, "-c", OUT_OF_ROOM, *paths]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.count("file too large") == len(paths)
    assert not list(tmp_path.iterdir())
