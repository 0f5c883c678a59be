"""The plugin in a real pvbatch on two ranks, which talk over shared memory and the loopback."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb
from wrapbench.paraview.plugin import write_plugin

OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_plm_rsh_agent": "",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "MPIEXEC_TIMEOUT": "300",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not (shutil.which("mpiexec") and shutil.which("pvbatch")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("mpiexec or pvbatch is not on PATH")
    folder = tmp_path_factory.mktemp("ranks")
    solids = {"in let": pv.Cube(), "wall": pv.Cube(center=(3, 0, 0))}
    wb.write(pv.MultiBlock(solids), folder / "solids.stl")
    script = Path(__file__).with_name("pvbatch_session.py"), write_plugin(folder), folder
    command = ["mpiexec", "-n", "2", "pvbatch", "--disable-registry", *map(str, script)]
    environment = os.environ | OPEN_MPI
    environment.pop("WRAPBENCH_PYTHON", None)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    of_the_loader = done.stderr.count("cannot import name 'getargspec'")
    assert done.stderr.count("Traceback") == of_the_loader, done.stderr
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    seen = json.loads((folder / "seen.json").read_text())
    assert seen["ranks"] == 2
    return seen


@pytest.fixture(scope="module")
def output(folder, seen):
    def whole(name):
        mesh = pv.read(folder / f"{name}.vtp")
        assert mesh.n_cells == seen[name]["cells"]  # so the other rank has none
        return mesh

    return whole


def test_the_pieces_of_a_sphere_give_one_wrap(folder, output):
    ball = pv.Sphere(theta_resolution=8, phi_resolution=8)
    for wrap in output("wrap"), wb.read(folder / "saved.pvtp"):
        assert wb.check(wrap, encloses=ball).ok
        assert wrap.n_cells == output("wrap").n_cells
        assert ball.volume < wrap.volume < 1.2 * ball.volume
    assert "PatchId" not in output("wrap").cell_data


def test_an_error_and_an_abort_leave_no_rank_waiting(output, seen):
    assert output("bad").field_data["Status"][0] == "BAD_INPUT"
    assert seen["aborted"] == {"cells": 0, "summary": "Aborted."}


def test_split_blocks_are_whole_again(output):
    mesh = output("group")
    assert mesh.field_data["PatchNames"].tolist() == ["volume", "ball"]
    assert np.bincount(mesh.cell_data["PatchId"]).tolist() == [96, 96]
    assert wb.check(mesh).ok


def test_the_solids_of_an_stl_are_named_patches(output):
    mesh = output("solids")
    names = mesh.field_data["PatchNames"][mesh.cell_data["PatchId"]]
    assert np.array_equal(names, np.where(mesh.cell_centers().points[:, 0] > 1, "wall", "in let"))
    assert mesh.n_cells == 24


def test_a_hyper_tree_grid(output):
    mesh = output("trees")
    assert mesh.bounds == (-10, 10) * 3
    on_the_box = np.abs(mesh.cell_centers().points).max(axis=1) > 10 - 1e-6
    assert mesh.extract_cells(on_the_box).area == pytest.approx(6 * 400)
