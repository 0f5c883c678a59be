"""`read`: any supported file as a PolyData."""

import warnings

import pyvista as pv

from wrapbench.errors import WrapbenchWarning
from wrapbench.io import obj, off, paths, stl, vtk_files
from wrapbench.io.ply import mesh as ply
from wrapbench.io.point_lists import xyz

_DECODERS = {
    ".stl": stl.decode,
    ".obj": obj.decode,
    ".ply": ply.decode,
    ".off": off.decode,
    **dict.fromkeys((".xyz", ".csv", ".pts", ".asc", ".txt"), xyz.decode),
}


def read(path: paths.PathLike) -> pv.PolyData:
    """Read an STL, OBJ, PLY, OFF or VTK file or a point list, gzipped or not.

    Faces keep their order, orientation and number of corners. The corners of an STL are joined
    where their coordinates are equal. Volume cells give their surface, and points without any cells
    become vertices. STL solids, OBJ groups and block names become patches: the cell array `PatchId`
    with the field array `PatchNames`.

    Raises InputError, naming the file, the cause and the line, for a file that is missing, empty,
    truncated or malformed, or whose faces have a NaN coordinate or an index out of range. What is
    skipped or guessed, such as NaN points of a cloud, gives a WrapbenchWarning.
    """
    return read_as(path, None)


def read_as(path: paths.PathLike, suffix: str | None) -> pv.PolyData:
    """As `read`, in the format of `suffix` if that is given."""
    path = paths.as_path(path)
    notes: list[str] = []
    with paths.blaming("read", path):
        paths.check_readable(path)
        suffix = suffix or paths.known_suffix(path, paths.READ_SUFFIXES)
        if suffix in _DECODERS:
            mesh = _DECODERS[suffix](paths.load(path), notes.append)
        else:
            mesh = vtk_files.read(path, notes.append)
    for note in dict.fromkeys(notes):
        warnings.warn(f"{path}: {note}", WrapbenchWarning, stacklevel=3)
    return mesh
