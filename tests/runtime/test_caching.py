"""The kernel cache on other people's machines, tried on one small kernel."""

import errno
import hashlib
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numba
import numpy as np
import pytest

from wrapbench.cli.main import main
from wrapbench.geometry import weld
from wrapbench.runtime import caching
from wrapbench.runtime.choice import chosen
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.locks import locked

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's users")
POINTS = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 0.0]])


def is_compiled(index=np.int32):
    """Runs the kernel as a new process would, and says whether the cache lacked it."""
    caching.cache_folders.cache_clear()
    caching.tell_once.cache_clear()
    caching.KernelFiles._has_complained = False
    fresh, first = kernel(weld._find_first_equal.py_func), np.empty(3, index)
    fresh(POINTS, np.full(8, -1, index), first)
    assert first.tolist() == [0, 1, 0]
    return not fresh.stats.cache_hits


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch, caplog):
    """Every place that is tried is in `tmp_path`. Gives those that refuse to be written to."""
    read_only, write = set(), caching._write_whole

    def guarded(path, content):  # permissions would not stop root
        if path.relative_to(tmp_path).parts[0] in read_only:
            raise OSError(errno.EROFS, "Read-only file system")
        write(path, content)

    (tmp_path / "temporary").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(caching, "_write_whole", guarded)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda: tmp_path / "home")
    monkeypatch.setattr(caching, "PACKAGE", tmp_path / "package")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(logging.getLogger("wrapbench"), "handlers", [])
    yield read_only
    caching.cache_folders.cache_clear()


def before_compiling(monkeypatch, action):
    watcher = caching.Watcher()
    watcher.on_start = action
    monkeypatch.setattr(caching, "watchers", [watcher])


def stored():
    """The place of each kernel's file."""
    return sorted(path.parts[0] for path in Path().rglob("*") if path.is_file())


def test_a_warm_read_only_cache_is_used_and_what_it_lacks_goes_elsewhere(places, caplog):
    assert is_compiled()
    places |= {"chosen", "home", "package", "temporary"}
    caplog.clear()
    assert not is_compiled() and not caplog.text
    places.remove("home")
    assert not is_compiled() and is_compiled(np.int64) and not is_compiled(np.int64)
    assert stored() == ["chosen", "home"]


def test_a_cache_in_a_read_only_package_is_used_beside_a_home(places):
    places |= {"chosen", "home"}
    assert is_compiled()
    places ^= {"home", "package"}
    assert not is_compiled() and stored() == ["package"]


def test_a_chosen_folder_is_filled_whatever_the_home_holds(places):
    places.add("chosen")
    assert is_compiled()
    places.clear()
    assert is_compiled() and stored() == ["chosen", "home"]


def unknown_home():
    raise RuntimeError("could not determine the home directory")


@pytest.mark.parametrize("home", [unknown_home, lambda: Path("~/.cache")])
def test_without_a_home_a_temporary_folder_serves(home, places, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("platformdirs.user_cache_path", home)
    places.add("package")
    assert is_compiled() and not is_compiled() and stored() == ["temporary"]


@posix
def test_a_temporary_folder_that_others_can_write_to_is_not_trusted(places, caplog):
    places |= {"chosen", "home", "package"}
    assert is_compiled()
    next(Path("temporary").iterdir()).chmod(0o777)
    assert is_compiled() and "Set NUMBA_CACHE_DIR" in caplog.text


def test_a_disk_that_fills_up_costs_only_a_notice(places, monkeypatch, caplog):
    before_compiling(monkeypatch, lambda: places.add("chosen"))
    assert is_compiled() and "cannot be cached" in caplog.text and stored() == []


@pytest.mark.parametrize(
    "damage", [lambda data: data[:100], lambda data: data.replace(b"\x48\x89", b"\x0f\x0b")]
)
def test_a_damaged_file_is_replaced(damage):
    assert is_compiled()
    [file] = Path().rglob("*.kernel")
    file.write_bytes(damage(file.read_bytes()) + b"\0")
    assert is_compiled() and not is_compiled()


def test_a_kernel_that_is_whole_but_cannot_be_loaded_is_not_compiled_again_in_silence(caplog):
    assert is_compiled()
    [file] = Path().rglob("*.kernel")
    file.write_bytes(hashlib.sha256(b"no pickle").digest() + b"no pickle")
    caplog.clear()
    assert is_compiled() and "the cache is of no use: UnpicklingError" in caplog.text
    assert not is_compiled()


def test_only_our_own_folders_that_nobody_has_used_for_a_month_are_pruned():
    days = {f"io-{'0' * 16}-{'a' * 12}": 31, f"io-{'1' * 16}-{'a' * 12}": 29, "notes": 400}
    for name, age in days.items():
        (folder := Path("chosen", "wrapbench", name)).mkdir(parents=True)
        (folder / "some.kernel").touch()
        os.utime(folder, (time.time() - age * 86400,) * 2)
    assert is_compiled()
    assert [Path("chosen", "wrapbench", name).exists() for name in days] == [False, True, True]


def test_a_run_that_only_loads_a_kernel_keeps_its_folder_in_use():
    assert is_compiled()
    [folder] = Path("chosen", "wrapbench").iterdir()
    os.utime(folder, (0, 0))
    assert not is_compiled() and folder.stat().st_mtime > 1e9


def test_the_cache_may_be_deleted_during_a_compilation(monkeypatch):
    before_compiling(monkeypatch, lambda: shutil.rmtree("chosen"))
    assert is_compiled() and not is_compiled()


@pytest.fixture
def claimed():
    """As if another process were compiling the kernel. Gives a function that finishes for it."""
    assert is_compiled()
    [file] = Path().rglob("*.kernel")
    file.rename("aside")
    with ExitStack() as claim:
        assert claim.enter_context(locked(file.parent, wait=False, name=f".claim-{file.name}"))
        yield lambda: (Path("aside").rename(file), claim.close())


def test_a_kernel_that_another_process_has_claimed_is_waited_for(claimed, monkeypatch):
    watcher = caching.Watcher()
    watcher.on_wait = claimed
    monkeypatch.setattr(caching, "watchers", [watcher])
    assert not is_compiled()


def test_a_suspended_process_is_not_waited_for_for_ever(claimed, monkeypatch):
    monkeypatch.setattr(caching, "_PATIENCE", 0.2)
    assert is_compiled() and not is_compiled()


def test_compile_says_so_if_there_is_nowhere_to_write(places, capsys):
    places |= {"chosen", "home", "package", "temporary"}
    caching.cache_folders.cache_clear()
    assert main(["compile"]) == 2 and "Set NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.skipif(chosen() != "tuned", reason="the plain compiler loads all of Numba")
def test_a_cached_kernel_loads_without_the_compiler(tmp_path):
    code = (
        "import sys, numpy; from wrapbench.geometry.weld import first_equal\n"
        "first_equal(numpy.eye(3))\n"
        "slow = {'wrapbench.runtime.compiler.passes', 'numba.np.arraymath'}\n"
        "print(slow.isdisjoint(sys.modules))"
    )
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")}
    runs = [subprocess.check_output([sys.executable, "-c", code], env=own) for _ in range(2)]
    assert [run.strip() for run in runs] == [b"False", b"True"]


def test_processors_and_signatures_share_a_folder_at_the_same_time(tmp_path):
    def run_all():
        code = (
            "import sys, numpy as np\n"
            "from wrapbench.geometry.weld import _find_first_equal as find\n"
            "first = np.empty(3, sys.argv[1])\n"
            "find(np.eye(3)[[0, 1, 0]], np.full(8, -1, first.dtype), first)\n"
            "print(first, len(find.stats.cache_hits))"
        )
        shared = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")}
        runs = [
            subprocess.Popen(
                [sys.executable, "-c", code, index], env=shared | processor, stdout=subprocess.PIPE
            )
            for processor in ({}, {"NUMBA_CPU_NAME": "generic"})
            for index in ("int32", "int64")
        ]
        return [run.communicate()[0].strip() for run in runs]

    assert run_all() == [b"[0 1 0] 0"] * 4
    assert run_all() == [b"[0 1 0] 1"] * 4
    assert [len(list(folder.iterdir())) for folder in Path("chosen/wrapbench").iterdir()] == [2, 2]


def test_an_edit_to_a_callee_changes_the_cache_key(tmp_path):
    shutil.copytree(Path(weld.__file__).parent, tmp_path / "geometry")
    before = caching.source_digest(tmp_path, "wrapping")
    with (tmp_path / "geometry" / "vectors.py").open("a") as file:
        file.write("\n")
    assert caching.source_digest(tmp_path, "wrapping") != before


@pytest.mark.parametrize(("argument", "code"), [("demo", 2), ("--help", 0)])
def test_a_disabled_compiler_is_named_once_it_is_needed(argument, code):
    done = subprocess.run(
        [sys.executable, "-m", "wrapbench", argument],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == code and "Traceback" not in done.stderr
    assert ("NUMBA_DISABLE_JIT" in done.stderr) == bool(code)
