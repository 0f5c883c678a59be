"""How long a job leaves its caller waiting: for a progress report, and for Ctrl-C to be taken.

Both are the longest CPU time between two such moments, so on one thread they do not depend on what
else the machine is doing. Python takes a signal only between bytecodes of the main thread, so a
timer's handler runs just when Ctrl-C would.
"""

import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import FrameType

import models
import numpy as np
import pyvista as pv
import scenes

import wrapbench as wb
from wrapbench.runtime.progress import Callback

Job = Callable[..., object]  # takes `progress`

FILES = (  # a name, and `binary`
    *((f"binary.{suffix}", True) for suffix in ("stl", "ply", "glb", "3mf", "vtp", "vtu", "vtk")),
    *((f"text.{suffix}", False) for suffix in ("stl", "ply", "obj", "off", "xyz", "vtp", "vtk")),
    ("text.csv", False),
    ("binary.vtm", True),
    ("binary.stl.gz", True),
)
_INSTANCE = '<node><instance_geometry url="#g"/></node>'
_BALLS = 300  # about the faces of a row of STEP balls, times the tolerance in percent


class Gaps:
    """The longest time between two calls of `mark`, and where the package was at its end."""

    def __init__(self) -> None:
        self.longest, self.place, self._last = 0.0, "", time.process_time()

    def mark(self, frame: FrameType | None) -> None:
        now = time.process_time()
        if now - self._last > self.longest:
            self.longest, self.place = now - self._last, _place(frame)
        self._last = now


def _place(frame: FrameType | None) -> str:
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.startswith("wrapbench.") and not module.endswith(("progress", "pulse")):
            return f"{module.removeprefix('wrapbench.')}:{frame.f_lineno}"
        frame = frame.f_back
    return "the end"


def measure(job: Job) -> tuple[Gaps, Gaps]:
    """The gaps in progress, and in taking signals."""
    reports, signals = Gaps(), Gaps()
    former = signal.signal(signal.SIGALRM, lambda _, frame: signals.mark(frame))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        with warnings.catch_warnings(action="ignore"):
            job(progress=lambda *_: reports.mark(sys._getframe(1)))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, former)
    reports.mark(None)
    signals.mark(None)
    return reports, signals


def jobs(n_faces: int, folder: Path) -> Iterator[tuple[str, Job]]:
    """Reading a format comes after writing it."""
    points, faces = models.scan(n_faces)
    mesh = pv.PolyData.from_regular_faces(points, faces)
    for name, binary in FILES:
        yield f"write {name}", partial(wb.write, mesh, folder / name, binary=binary)
        yield f"read {name}", partial(wb.read, folder / name)
    scenes.collada(folder, _INSTANCE, _triangles(faces), points)
    yield "read text.dae", partial(wb.read, folder / "a.dae")
    tree = scenes.gltf_tree(points.astype(np.float32), faces.astype(np.uint32).ravel())
    tree["meshes"] = [{"primitives": [{"attributes": {"POSITION": 2}, "indices": 3}]}]
    yield "read text.gltf", partial(wb.read, scenes.gltf(folder, tree))
    mesh.save(folder / "a.vtkhdf")
    yield "read binary.vtkhdf", partial(wb.read, folder / "a.vtkhdf")
    balls = scenes.step_assembly(folder, *(f"ball {k}" for k in range(100)))
    yield "read text.step", partial(wb.read, balls, tolerance=f"{_BALLS / n_faces:f}%")
    loose = points[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
    yield "sanitize loose faces", partial(wb.sanitize, loose)
    yield "sanitize with a tolerance", partial(wb.sanitize, mesh, tolerance="0.0001%")
    yield "check", partial(wb.check, mesh)
    yield "check loose faces", partial(wb.check, loose)
    yield "wrap and check the enclosure", partial(_wrap_and_check, mesh)
    yield "wrap by the octree", partial(wb.alpha_wrap, mesh, method="octree")
    holed = points, faces[points[faces[:, 0], 2] < 0.97 * points[:, 2].max()]
    yield "wrap with a gap", partial(wb.alpha_wrap, holed, gap="30%")
    yield "find a leak", partial(wb.find_leak, holed, (1, 0, 0))
    yield "repair a hole", partial(wb.repair, holed)
    crossing = models.crossing_scans(n_faces)
    yield "find intersections", partial(wb.find_self_intersections, crossing)
    yield "resolve", partial(wb.resolve_self_intersections, crossing)
    yield "repair crossings", partial(wb.repair, crossing)


def _triangles(faces: np.ndarray) -> str:
    return (
        f'<triangles count="{len(faces)}"><input semantic="VERTEX" source="#v" offset="0"/>'
        f"<p>{' '.join(map(str, faces.ravel().tolist()))}</p></triangles>"
    )


def _wrap_and_check(mesh: pv.PolyData, progress: Callback) -> None:
    wb.check(wb.alpha_wrap(mesh, progress=progress), encloses=mesh, progress=progress)
