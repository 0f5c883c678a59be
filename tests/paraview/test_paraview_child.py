"""The plugin's file, wire format and child process. None of this needs ParaView."""

import ast
import io
import json
import os
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.paraview.plugin import PLUGIN_NAME, plugin_source


def load(path):
    return runpy.run_path(str(path), run_name="wrapbench_wire")


def test_it_is_python_3_9_and_imports_only_what_paraview_ships():
    nodes = list(ast.walk(ast.parse(plugin_source().read_text("utf-8"), feature_version=(3, 9))))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    roots = {name.partition(".")[0] for name in names}
    assert roots - sys.stdlib_module_names == {"paraview", "vtkmodules", "numpy"}


def test_the_command_writes_one_file_that_knows_this_python(tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("WRAPBENCH_PYTHON", raising=False)
    for _ in range(2):
        assert main(["paraview", str(tmp_path / "new")]) == 0
    assert [path.name for path in (tmp_path / "new").iterdir()] == [PLUGIN_NAME]
    assert "Manage Plugins" in capsys.readouterr().out
    assert load(tmp_path / "new" / PLUGIN_NAME)["find_python"]() == sys.executable


def test_the_command_overwrites_neither_its_source_nor_a_stranger(tmp_path):
    (tmp_path / PLUGIN_NAME).write_text("mine")
    for folder in (tmp_path, plugin_source().parent):
        before = (folder / PLUGIN_NAME).read_bytes()
        assert main(["paraview", str(folder)]) == 2
        assert (folder / PLUGIN_NAME).read_bytes() == before


def test_a_checkouts_copy_finds_the_venv_beside_it(tmp_path, monkeypatch):
    monkeypatch.delenv("WRAPBENCH_PYTHON", raising=False)
    python = tmp_path / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    copy = tmp_path / "filters" / PLUGIN_NAME
    for path in (python, copy):
        path.parent.mkdir(parents=True)
    python.touch(0o755)
    copy.write_bytes(plugin_source().read_bytes())
    assert python.samefile(load(copy)["find_python"]())


def test_paraviews_paths_stay_out_of_the_child(plugin, tmp_path, monkeypatch):
    theirs, mine = tmp_path / "paraview", tmp_path / "mine"
    theirs.mkdir()
    (theirs / "libvtkCommonCore-pv5.13.so").touch()
    for name in ("PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "PYTHONHOME"):
        monkeypatch.setenv(name, f"{theirs}{os.pathsep}{mine}")
    environment = plugin["child_environment"]()
    assert environment["PATH"] == environment["LD_LIBRARY_PATH"] == str(mine)
    assert not {"PYTHONPATH", "PYTHONHOME"} & environment.keys()


def turned_image():
    image = pv.ImageData(dimensions=(3, 2, 4), spacing=(0.1, 2, 3), origin=(1, 2, 3))
    image.direction_matrix = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    return image


@pytest.mark.parametrize(
    "make",
    [
        pv.PolyData,
        pv.UnstructuredGrid,
        lambda: pv.Sphere().strip() + pv.Line() + pv.PolyData([[1.0, 2, 3]]),
        lambda: pv.read(Path(__file__).with_name("polyhedron.vtu")),
        turned_image,
        lambda: turned_image().cast_to_structured_grid(),
        lambda: pv.RectilinearGrid([0.0, 1, 3], [0.0, 2], [5.0, 6]),
    ],
)
def test_a_dataset_survives_the_wire(plugin, make):
    data, stream = make(), io.BytesIO()
    if data.n_cells:
        data.cell_data["names"] = [f"cell {k}" for k in range(data.n_cells)]
        data.point_data["pairs"] = np.arange(2 * data.n_points, dtype=np.int16).reshape(-1, 2)
    plugin["send"](stream, plugin["pack"](data))
    whole = stream.getvalue()
    assert pv.wrap(plugin["unpack"](plugin["receive"](io.BytesIO(b"noise" + whole)))) == data
    assert plugin["receive"](io.BytesIO(whole[:-3])) is None


def test_a_filter_runs_on_the_installed_vtk(plugin, monkeypatch):
    """Which is far newer than that of the ParaView that the other tests use."""
    monkeypatch.setenv("WRAPBENCH_PYTHON", sys.executable)
    box, algorithm = shapes.poly(shapes.box()), plugin["AlphaWrap"]()
    algorithm.values["Alpha"] = 20.0
    algorithm.SetInputDataObject(0, box)
    algorithm.Update()
    wrap = pv.wrap(algorithm.GetOutputDataObject(0))
    np.testing.assert_array_equal(wrap.points, wb.alpha_wrap(box, alpha="20%").points)


def request(protocol, alpha):
    """A triangle to wrap, byte for byte as the plugin of the first release asks for it."""
    arrays = []

    def array(values, dtype):
        arrays.append(np.array(values, dtype))
        return {"dtype": dtype, "shape": arrays[-1].shape}

    source = {"PointData": [], "CellData": [], "FieldData": [], "kind": "PolyData"}
    source["points"] = array(np.eye(3), "<f4")
    source["cells"] = {
        name: [array([0, 3] if full else [0], "<i8"), array([0, 1, 2] if full else [], "<i8")]
        for name, full in (("Verts", 0), ("Lines", 0), ("Polys", 1), ("Strips", 0))
    }
    settings = dict.fromkeys(("offset", "simplify_tolerance", "simplify_faces"))
    settings |= {"method": "delaunay", "alpha": alpha, "seeds": [], "sizes": [], "carry": False}
    settings |= {"cells": False, "max_iterations": 5, "max_faces": 20_000_000}
    head = json.dumps({"protocol": protocol, "job": "wrap", "settings": settings, "input": source})
    return b"wrapbench " + head.encode() + b"\n" + b"".join(a.tobytes() for a in arrays)


def test_protocol_1_is_answered(converse):
    answer, _ = converse(request(1, "20%"), "outputs")
    expected = wb.alpha_wrap(shapes.poly((np.eye(3), np.array([[0, 1, 2]]))), alpha="20%")
    np.testing.assert_array_equal(answer["outputs"][0]["points"], expected.points)


def test_a_later_protocol_is_refused_with_the_remedy(converse):
    assert "wrapbench paraview DIR" in converse(request(99, "20%"), "error")[0]["error"]


def test_the_child_stops_working_when_paraview_is_gone(converse):
    _, rest = converse(request(1, "0.1%"), "progress")
    assert all("progress" in message or "notice" in message for message in rest)
