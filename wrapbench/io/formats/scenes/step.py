"""Reading STEP: OpenCASCADE tessellates it into a GLB, by way of cascadio."""

import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.weld import weld
from wrapbench.io.assembly import is_closed
from wrapbench.io.cells import Cells, triangle_mesh
from wrapbench.io.formats.scenes.gltf import scene as gltf
from wrapbench.io.formats.scenes.step_text import check_assembly, declared_metres, records_of
from wrapbench.io.patches import patch_ids, patch_names, set_patches
from wrapbench.io.text.decoding import TRUNCATED, Warn
from wrapbench.io.units import set_units, unit_of_length
from wrapbench.runtime.cancellation import INTERVAL, check_cancelled

_OVERSHOOT = 2  # within a doubly curved face, OpenCASCADE strays up to this many deflections
_MILLIMETRE = 1e-3  # OpenCASCADE takes tolerances in these, and gives a GLB in metres
# A process of its own can be interrupted, may crash, and does not print into our output.
_CHILD = """
import ctypes, pathlib, sys
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(1, 9)  # PR_SET_PDEATHSIG: end with a parent that is killed
sys.modules["trimesh"] = None  # cascadio would import it, and does without
import cascadio
source, target = map(pathlib.Path, sys.argv[1:3])
options = dict(tol_linear=float(sys.argv[3]), tol_relative=sys.argv[4] == "True")
target.write_bytes(cascadio.load(source.read_bytes(), **options))
"""


def decode(data: bytes, warn: Warn, tolerance: Callable[[float], float]) -> pv.PolyData:
    """`tolerance` gives a length from the diagonal, both in the file's unit."""
    if find_spec("cascadio") is None:
        raise InputError(
            'STEP needs the extra "cad". Install it with: pip install "wrapbench[cad]"'
        )
    if b"ISO-10303-21" not in data[: 1 << 12]:
        raise InputError("it does not begin with 'ISO-10303-21', so it is not a STEP file.")
    if b"END-ISO-10303-21" not in data:
        raise InputError(f"'END-ISO-10303-21' is missing. {TRUNCATED}")
    records = records_of(data)
    check_assembly(records)
    if any(text.startswith(b"DOCUMENT_FILE(") for text in records.values()):
        warn("it refers to other files, which are not read. Export an assembly as one file.")
    if not re.search(rb"(?:_FACE|FACE_SURFACE|_SURFACE_SET)\s*\(", data):
        raise InputError("it has no geometry with faces. Export solids or surfaces, as one file.")
    metres = declared_metres(records, warn)
    scale = 1 / (metres or _MILLIMETRE)
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "model.step")).write_bytes(data)
        rough = _tessellated(source, 0.1, True, scale, lambda _: None)
        diagonal = math.dist(rough.bounds[::2], rough.bounds[1::2])
        deflection = min(tolerance(diagonal), diagonal) / _OVERSHOOT / scale / _MILLIMETRE
        mesh = _tidied(_tessellated(source, deflection, False, scale, warn))
    is_solid = b"CLOSED_SHELL" in data and b"OPEN_SHELL" not in data
    if is_solid and not is_closed(Cells.of_vtk(mesh.GetPolys())):
        warn("its solids came out open: OpenCASCADE could not read or join some faces.")
    set_units(mesh, None if metres is None else unit_of_length(metres))
    return mesh


def _tidied(mesh: pv.PolyData) -> pv.PolyData:
    """Without the digits that scaling adds to float32, or the faces that collapse at a pole."""
    points = mesh.points.astype(np.float32).astype(np.float64)
    distinct, places = weld(points)
    faces = places[mesh.regular_faces]
    kept = np.flatnonzero((faces != np.roll(faces, 1, axis=1)).all(axis=1))
    tidy = triangle_mesh(points[distinct], faces[kept])
    if (ids := patch_ids(mesh)) is not None:
        set_patches(tidy, ids[mesh.n_verts + mesh.n_lines + kept], patch_names(mesh))
    return tidy


def _tessellated(
    source: Path, deflection: float, relative: bool, scale: float, warn: Warn
) -> pv.PolyData:
    target = source.with_suffix(".glb")
    command = [
        sys.executable,
        "-P",
        "-c",
        _CHILD,
        *map(str, (source, target, deflection, relative)),
    ]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe) as done:
        try:
            printed = _printed_by(done)
        finally:
            done.kill()
    said = re.sub(r"\x1b\[[\d;]*m|\*+", "", printed.decode(errors="replace"))
    lines = [" ".join(line.split()) for line in said.splitlines() if line.strip()]
    if done.returncode or not target.stat().st_size:
        reason = lines[-1] if lines else f"exit code {done.returncode}"
        raise InputError(f"OpenCASCADE made no geometry of it ({reason}).")
    for line in [line for line in lines if re.search(r"(?i)err|fail|skipped", line)][:3]:
        warn(f"faces may be missing, as OpenCASCADE reports: {line}")
    return gltf.decode(target.read_bytes(), warn, source.parent, scale)


def _printed_by(child: subprocess.Popen[bytes]) -> bytes:
    while True:
        with suppress(subprocess.TimeoutExpired):
            return b"".join(child.communicate(timeout=INTERVAL))
        check_cancelled()
