"""Any dataset to a supported file."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPointSet

from wrapbench.errors import InputError, warn
from wrapbench.io import patches, paths
from wrapbench.io.arrays import carried_names
from wrapbench.io.cells import check_finite, points_of
from wrapbench.io.colours import colour_name
from wrapbench.io.conventions import misreadings
from wrapbench.io.datasets import leaves, surface_of
from wrapbench.io.formats import obj, off, stl, vtk_files
from wrapbench.io.formats.ply import mesh as ply
from wrapbench.io.formats.point_lists import xyz
from wrapbench.io.units import NO_FRAME, Frame, frame_of
from wrapbench.io.validation import check_dataset

_ENCODERS: dict[str, Callable[..., Iterable[bytes]]] = {
    ".stl": stl.encode,
    ".obj": obj.encode,
    ".ply": ply.encode,
    ".off": off.encode,
    ".xyz": xyz.encode,
    ".csv": xyz.encode_csv,
}
_TEXT_ONLY = (".obj", ".off", ".xyz", ".csv")
_WITH_COLOURS = (".glb", ".3mf")  # and binary only


def write(
    mesh: Any,
    path: paths.PathLike,
    binary: bool | None = None,
    one_body: bool | None = None,
    asked: Frame = NO_FRAME,
) -> None:
    """The public `write` says what this does. `asked` is what the user has converted it to."""
    path = paths.as_path(path)
    paths.check_writable(path)
    suffix = paths.format_suffix(path)
    binary = None if binary is None else bool(binary)
    notes: list[str] = []
    if binary and suffix in _TEXT_ONLY:
        notes.append(f"saved as text, because {suffix} has no binary form.")
    if binary is False and suffix in _WITH_COLOURS:
        notes.append(f"saved as binary, because {suffix} has no text form.")
    with paths.blaming("write", path):
        _check(mesh, may_be_empty=suffix == ".vtp")
        if encode := _encoder(suffix):
            parts = leaves(mesh, quiet=True)
            carried = dict.fromkeys(name for _, part in parts for name in _lost(part, suffix))
            if carried:
                lost = ", ".join(map(repr, carried))
                notes.append(f"{suffix} is saved without the carried {lost}. Use .vtp for arrays.")
            surface = surface_of(mesh)[0]
            if one_body:
                surface.GetCellData().RemoveArray(patches.IDS)
            elif suffix == ".stl" and (one_body is not None or binary is False):
                encode = partial(encode, by_patch=True)
            notes += misreadings(frame_of(surface), suffix, asked)
            paths.save(encode(surface, binary, notes.append), path)
        elif suffix == ".vtm":
            vtk_files.write_multiblock(mesh, path, binary, notes.append)
        else:
            paths.save(vtk_files.encode(mesh, suffix, binary, notes.append), path)
    for note in dict.fromkeys(notes):
        warn(f"{path}: {note}")


def _encoder(suffix: str) -> Callable[..., Iterable[bytes]] | None:
    if suffix not in _WITH_COLOURS:
        return _ENCODERS.get(suffix)
    from wrapbench.io.formats.scenes import glb, threemf_writing

    return glb.encode if suffix == ".glb" else threemf_writing.encode


def _lost(mesh: Any, suffix: str) -> list[str]:
    """The carried arrays that the format has no place for."""
    kept = None
    if suffix in _WITH_COLOURS:
        kept = colour_name(mesh.GetPointData()) or colour_name(mesh.GetCellData())
    return [] if suffix == ".ply" else [name for name in carried_names(mesh) if name != kept]


def _check(mesh: Any, may_be_empty: bool) -> None:
    if not isinstance(mesh, vtkDataObject):
        raise InputError(f"expected a PyVista or VTK dataset, not {type(mesh).__name__}.")
    datasets = [dataset for _, dataset in leaves(mesh, quiet=True)]
    if not may_be_empty and not any(dataset.GetNumberOfPoints() for dataset in datasets):
        raise InputError("the mesh is empty, and only .vtp can hold that.")
    for dataset in datasets:
        check_dataset(dataset)
        if isinstance(dataset, vtkPointSet):
            check_finite(points_of(dataset))
