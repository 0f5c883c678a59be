"""Any supported file as a PolyData."""

import warnings

import pyvista as pv

from wrapbench.errors import WrapbenchWarning
from wrapbench.io import obj, off, paths, stl, vtk_files
from wrapbench.io.ply import mesh as ply
from wrapbench.io.point_lists import xyz
from wrapbench.io.scenes import collada, gltf, step, threemf

_DECODERS = {
    ".stl": stl.decode,
    ".obj": obj.decode,
    ".ply": ply.decode,
    ".off": off.decode,
    ".3mf": threemf.decode,
    ".dae": collada.decode,
    **dict.fromkeys((".xyz", ".csv", ".pts", ".asc", ".txt"), xyz.decode),
}


def read_as(
    path: paths.PathLike, suffix: str | None, tolerance: step.Tolerance | None = None
) -> pv.PolyData:
    """In the format of `suffix`, or else of the file's own. STEP needs a `tolerance`."""
    path = paths.as_path(path)
    notes: list[str] = []
    with paths.blaming("read", path):
        paths.check_readable(path)
        suffix = suffix or paths.known_suffix(path, paths.READ_SUFFIXES)
        if suffix in _DECODERS:
            mesh = _DECODERS[suffix](paths.load(path), notes.append)
        elif suffix in (".glb", ".gltf"):
            mesh = gltf.decode(paths.load(path), notes.append, path.parent)
        elif suffix in (".step", ".stp"):
            assert tolerance is not None
            mesh = step.decode(paths.load(path), notes.append, tolerance)
        else:
            mesh = vtk_files.read(path, notes.append)
    for note in dict.fromkeys(notes):
        warnings.warn(f"{path}: {note}", WrapbenchWarning, stacklevel=3)
    return mesh
