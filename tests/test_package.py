import subprocess
import sys
from pathlib import Path

import pytest

import wrapbench as wb

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


def test_importing_loads_nothing_heavy():
    loaded = python("import sys, wrapbench; print(*sys.modules)").stdout.split()
    assert not {"numba", "qtpy", "PySide6", "pyvista"} & set(loaded)


def test_a_wrap_loads_nothing_that_draws():
    code = "import sys, wrapbench as wb; wb.alpha_wrap(wb.sample_mesh(), alpha='20%')"
    loaded = python(f"{code}; print(*sys.modules)").stdout.split()
    assert not {"pyvista.plotting", "matplotlib"} & set(loaded)


def test_the_accessor_needs_no_import_and_starts_from_the_cache():
    wb.check(wb.sample_mesh())
    done = python("import pyvista; print(pyvista.Cube().triangulate().wrapbench.check().ok)")
    assert (done.stdout.strip(), done.stderr) == ("True", "")


def test_every_public_name_exists():
    assert all(getattr(wb, name).__doc__ for name in wb.__all__)


@pytest.mark.parametrize(
    "script", sorted(p.name for p in EXAMPLES.glob("*.py") if "paraview" not in p.name)
)
def test_examples(script, tmp_path):
    done = subprocess.run(
        [sys.executable, EXAMPLES / script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Valid solid" in done.stdout
