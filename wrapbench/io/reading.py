"""Any supported file as a PolyData."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyvista as pv

from wrapbench.errors import warn
from wrapbench.io import paths
from wrapbench.io.formats import obj, off, stl, vtk_files
from wrapbench.io.formats.ply import mesh as ply
from wrapbench.io.formats.point_lists import xyz
from wrapbench.io.limits import TooLargeError
from wrapbench.io.text.decoding import Warn

Tolerance = Callable[[float], float]  # a length, from the diagonal

_DECODERS = {
    ".stl": stl.decode,
    ".obj": obj.decode,
    ".ply": ply.decode,
    ".off": off.decode,
    **dict.fromkeys((".xyz", ".csv", ".pts", ".asc", ".txt"), xyz.decode),
}


def read_as(
    path: paths.PathLike, suffix: str | None, tolerance: Tolerance | None = None
) -> pv.PolyData:
    """In the format of `suffix`, or else of the file's own. STEP needs a `tolerance`."""
    path = paths.as_path(path)
    notes: list[str] = []
    with paths.blaming("read", path):
        paths.check_readable(path)
        suffix = suffix or paths.known_suffix(path, paths.READ_SUFFIXES)
        try:
            if suffix in _DECODERS:
                mesh = _DECODERS[suffix](paths.load(path), notes.append)
            elif suffix in (".glb", ".gltf", ".3mf", ".dae", ".step", ".stp"):
                mesh = _read_scene(path, suffix, tolerance, notes.append)
            else:
                mesh = vtk_files.read(path, notes.append)
        except MemoryError:
            raise TooLargeError("memory ran out while reading it. Export fewer parts.") from None
    for note in dict.fromkeys(notes):
        warn(f"{path}: {note}")
    return mesh


def _read_scene(path: Path, suffix: str, tolerance: Tolerance | None, warn: Warn) -> pv.PolyData:
    from wrapbench.io.formats.scenes import step
    from wrapbench.io.formats.scenes.collada import scene as collada
    from wrapbench.io.formats.scenes.gltf import scene as gltf
    from wrapbench.io.formats.scenes.threemf import build as threemf

    data = paths.load(path)
    if suffix in (".step", ".stp"):
        assert tolerance is not None
        return step.decode(data, warn, tolerance)
    with _without_collecting():
        if suffix in (".glb", ".gltf"):
            return gltf.decode(data, warn, path.parent)
        return (threemf if suffix == ".3mf" else collada).decode(data, warn)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A scene's many small objects set off long garbage collections, though they make no cycles.

    A Ctrl-C during one is raised in the finalizer of some old mesh, where Python drops it.
    """
    was_enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()
