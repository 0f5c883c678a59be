"""Compiling ahead of need: that it leaves nothing out, and no process behind."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.geometry import weld
from wrapbench.operations import warming
from wrapbench.runtime import caching
from wrapbench.runtime.cancellation import listening
from wrapbench.runtime.jit import kernel

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's signals")

# In a process of its own, whose kernels have only the signatures that it has called them with.
_AFTER_REHEARSING = """
import contextlib, gc, importlib, io, pathlib, pkgutil, warnings
import numba, numpy as np, pyvista as pv, shapes, wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.runtime.compiler.private import _Cache
from wrapbench.operations.warm_ups import WARM_UPS

warnings.simplefilter("ignore")
for module in pkgutil.walk_packages(wb.__path__, "wrapbench."):
    if b"@kernel" in pathlib.Path(importlib.util.find_spec(module.name).origin).read_bytes():
        importlib.import_module(module.name)

def kernels():
    found = [item for item in gc.get_objects() if type(item) is numba.core.registry.CPUDispatcher]
    ours = [item for item in found if item.py_func.__module__.startswith("wrapbench.")]
    return [item for item in ours if not item.targetoptions.get("no_cpython_wrapper")]

def signatures():
    return {(item.py_func, str(types)) for item in kernels() for types in item.signatures}

assert len(kernels()) > 30
WARM_UPS["sharpening"]()
[(by_hand, _)] = signatures()
for rehearse in WARM_UPS.values():
    rehearse()
rehearsed = signatures()
print("Never rehearsed:", [item for item in kernels() if not item.signatures])
print("Never cached:", [item for item in kernels() if not isinstance(item._cache, _Cache)])
print("Rehearsed with types that no job has:", [of for of in rehearsed if of[0] is by_hand][1:])

sample, ball = wb.sample_mesh(), pv.Sphere(theta_resolution=10, phi_resolution=10)
holed = shapes.poly(shapes.holed_sphere(subdivisions=3))
for source in (sample, ball, pv.PolyData(ball.points), pv.Line(), pv.Cube()):
    for method in ("delaunay", "octree"):
        wrap = wb.wrap_stages(source, alpha="6%", method=method).wrap
    wb.check(wb.simplify(wrap, encloses=source, n_faces=200), encloses=source, avoids=holed)
for method in ("delaunay", "octree"):
    wb.alpha_wrap(holed, alpha="5%", method=method, gap="40%")
    wb.alpha_wrap(holed, alpha="5%", method=method, inside=[(0, 0, 0)])
    wb.alpha_wrap(ball, alpha="10%", method=method, seeds=[(0, 0, 0)], carry=True)
wb.alpha_wrap(sample, alpha="8%", sizes=[wb.LocalSize("4%", patches="shaft")])
wb.swept_volume(ball, [np.eye(4), np.diag([-1, -1, 1, 1])], alpha="20%")
wb.find_leak(holed, (0, 0, 0), alpha="5%")
for source in (sample, holed, ball + ball.translate((0.2, 0.1, 0)), pv.Cube()):
    wb.find_self_intersections(source).curves()
    wb.check(source), wb.sanitize(source, tolerance="0.1%"), wb.repair(source)
    for mode in ("solid", "cut"):
        wb.resolve_self_intersections(source, mode=mode)
for suffix in (".stl", ".obj", ".ply", ".off", ".xyz", ".csv", ".vtp", ".glb", ".stl.gz"):
    for source in (sample, pv.Cylinder()):
        for binary in (True, False):
            wb.write(source, f"mesh{suffix}", binary=binary)
            wb.read(f"mesh{suffix}")
wb.convert(wb.convert(ball, unit="in", up="y"), unit="mm", up="z")
wb.write(holed, "holed.stl")
for command in (
    "wrap holed.stl --alpha 5% --simplify 1% --cells cells.vtu -o wrap.stl",
    "check wrap.stl --encloses holed.stl",
    "repair holed.stl -o repaired.stl",
):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(command.split()) == 0
print("Compiled later:", list(signatures() - rehearsed))
"""


def test_after_the_warm_ups_no_operation_needs_another_kernel(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", _AFTER_REHEARSING],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(": []\n") == 4, done.stdout
    operations = {name for name in wb.__all__ if name.islower()} - {"show"}
    assert not {name for name in operations if f"wb.{name}(" not in _AFTER_REHEARSING}


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """Gives a function that lists the processes started since."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("WRAPBENCH_THREADS", "2")
    caching.cache_folders.cache_clear()
    before = set(psutil.Process().children())
    yield lambda: set(psutil.Process().children()) - before
    monkeypatch.undo()
    numba.config.reload_config()  # else the next compilation would, in the midst of another test
    caching.cache_folders.cache_clear()


def until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never came about")


def test_compile_fills_the_cache_once(empty_cache, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(warming, "WARM_UPS", dict.fromkeys(["files"]))
    assert not caching.is_complete() and main(["compile", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["compiled"] == len(list(tmp_path.rglob("*.kernel"))) > 0
    assert caching.is_complete() and not empty_cache()
    assert main(["compile"]) == 0 and "compiled already" in capsys.readouterr().out
    monkeypatch.setattr(warming, "WARM_UPS", {})
    assert main(["compile", "--quiet"]) == 0 and capsys.readouterr() == ("", "")


def test_a_helper_that_fails_is_an_error(empty_cache, monkeypatch, capsys):
    monkeypatch.setattr(warming, "WARM_UPS", {"unknown": None})
    assert main(["compile"]) == 2 and "failed: KeyError" in capsys.readouterr().err
    assert not caching.is_complete() and not empty_cache()


@posix
@pytest.mark.parametrize(("how", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_helpers_end_with_the_command(how, code, empty_cache):
    with psutil.Popen([sys.executable, "-m", "wrapbench", "compile"]) as command:
        helpers = until(lambda: len(found := command.children()) == 2 and found)
        time.sleep(0.2)
        command.send_signal(getattr(signal, how))
        assert command.wait() == code

    def is_gone(helper):
        try:
            return helper.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(is_gone, helpers)))


def test_a_job_starts_helpers_at_once_if_the_cache_is_empty(empty_cache, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_THREADS", "2")
    with warming.compiling_alongside(["files"]):
        assert len(empty_cache()) == 1
    assert not empty_cache()


@pytest.mark.parametrize("threads", [1, 2, 9])
def test_a_job_starts_helpers_at_its_first_need_and_within_its_cores(
    threads, empty_cache, monkeypatch
):
    monkeypatch.setenv("WRAPBENCH_THREADS", str(threads))
    (caching.cache_folders("geometry").write / "some.kernel").touch()
    told = []
    with warming.compiling_alongside(["files", "fans"], tell=told.append):
        assert not empty_cache()
        for _ in range(2):
            with caching.KernelFiles(until, "geometry").turn(()):
                assert len(empty_cache()) == min(threads - 1, 2)
    assert not empty_cache() and told == [True, False] * 2


def test_a_job_can_be_stopped_as_it_waits_for_the_background(empty_cache):
    def stop():
        raise InterruptedError

    fresh = kernel(weld._find_first_equal.py_func)
    with warming.compiling_in_background():
        until(lambda: len(empty_cache()) == 2)
        with pytest.raises(InterruptedError), listening(stop):
            fresh(np.eye(3), np.full(8, -1, np.int16), np.empty(3, np.int16))
    assert not fresh.signatures and not empty_cache() and not caching.is_complete()


def test_a_job_compiles_what_the_background_failed_to(empty_cache, monkeypatch):
    monkeypatch.setattr(warming, "WARM_UPS", {"unknown": None})
    monkeypatch.setattr(weld, "_find_first_equal", kernel(weld._find_first_equal.py_func))
    with warming.compiling_in_background():
        assert weld.first_equal(np.eye(3)[[0, 1, 0]]).tolist() == [0, 1, 0]
    assert not empty_cache() and not caching.is_complete()


def test_a_library_call_that_compiles_starts_no_process(empty_cache, tmp_path, monkeypatch):
    fresh = kernel(weld._find_first_equal.py_func)
    monkeypatch.setattr(weld, "_find_first_equal", fresh)
    assert weld.first_equal(np.eye(3)[[0, 1, 0]]).tolist() == [0, 1, 0]
    assert list(tmp_path.rglob("weld.*.kernel")) and not empty_cache()
