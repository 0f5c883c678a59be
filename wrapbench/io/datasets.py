"""Any PyVista or VTK dataset, or a tree of them, as one PolyData."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    vtkCompositeDataSet,
    vtkDataSet,
    vtkHyperTreeGrid,
    vtkMultiBlockDataSet,
    vtkPartitionedDataSetCollection,
    vtkPolyData,
    vtkUniformGridAMR,
)
from vtkmodules.vtkFiltersCore import vtkAppendPolyData

from wrapbench.errors import InputError, warn
from wrapbench.geometry.arrays import Ints
from wrapbench.io import ghosts, patches
from wrapbench.io.arrays import add_array, array_names, take_array
from wrapbench.io.cells import Cells, points_of
from wrapbench.io.colours import unify_colours
from wrapbench.io.converting import aligned
from wrapbench.io.solids import name_solids
from wrapbench.io.surfaces import CELL_IDS, as_polydata, own_surface
from wrapbench.io.units import NO_FRAME, Frame, set_frame, shared_frame

Surface = tuple[pv.PolyData, Ints | None]


def surface_of(dataset: Any, *, same_points: bool = False, frame: Frame = NO_FRAME) -> Surface:
    """The dataset as a PolyData, and for each of its cells the caller's own cell id.

    The ids are None where they would count up from 0. Blocks and partitions are numbered on one
    after another, and the names of blocks become patches. Volume cells give their surface, and
    points without any cells become vertices. Ghost and hidden cells are left out, and so are
    their points unless `same_points`, which keeps the point ids of a PolyData. The result is a new
    object, but may share arrays with `dataset`. Indices are checked and coordinates are not; an
    empty dataset gives an empty mesh. Blocks that differ in unit or axis are brought to `frame`.
    """
    if _has_blocks(dataset):
        named = [(name, _pieces(block, name)) for name, block in _blocks(dataset)]
        return _merge([(name, pieces) for name, pieces in named if pieces], frame)
    if not isinstance(dataset, vtkCompositeDataSet | vtkDataSet | vtkHyperTreeGrid):
        raise InputError(f"Expected a PyVista or VTK dataset, not {type(dataset).__name__}.")
    return _whole(_pieces(dataset), same_points and isinstance(dataset, vtkPolyData))


def _whole(pieces: list[Any], same_points: bool = False) -> Surface:
    mesh, ids = own_surface(pieces[0], same_points) if len(pieces) == 1 else _join(pieces)
    name_solids(mesh)
    return mesh, _unless_identity(ids)


def leaves(tree: Any, *, quiet: bool = False) -> Iterator[tuple[str | None, Any]]:
    """The datasets in a tree, depth first, each with the nearest name at or above it."""
    for name, block in _blocks(tree):
        for piece in _pieces(block, name, quiet):
            yield name, piece if isinstance(piece, vtkDataSet) else own_surface(piece)[0]


def _has_blocks(data: Any) -> bool:
    """Any other tree holds the pieces of one dataset."""
    is_tree = isinstance(data, vtkMultiBlockDataSet | vtkPartitionedDataSetCollection)
    return is_tree and not isinstance(data, vtkUniformGridAMR)


def _blocks(tree: Any, name: str | None = None) -> Iterator[tuple[str | None, Any]]:
    if _has_blocks(tree):
        is_multi = isinstance(tree, vtkMultiBlockDataSet)
        count = tree.GetNumberOfBlocks() if is_multi else tree.GetNumberOfPartitionedDataSets()
        for index in range(count):
            own = tree.GetMetaData(index).Get(tree.NAME()) if tree.HasMetaData(index) else None
            own = own.decode("latin-1") if isinstance(own, bytes) else own
            block = tree.GetBlock(index) if is_multi else tree.GetPartitionedDataSet(index)
            yield from _blocks(block, own or name)
    elif tree is not None:
        yield name, tree


def _pieces(block: Any, name: str | None = None, quiet: bool = False) -> list[Any]:
    """The datasets that make up a block. Whatever else it holds gives a warning."""
    found = [block]
    if isinstance(block, vtkCompositeDataSet):
        found, cursor = [], block.NewIterator()
        cursor.InitTraversal()
        while not cursor.IsDoneWithTraversal():
            found.append(cursor.GetCurrentDataObject())
            cursor.GoToNextItem()
    usable = []
    for piece in found:
        if isinstance(piece, vtkDataSet | vtkHyperTreeGrid):
            usable.append(piece)
        elif not quiet:
            warn(
                f"{f'The block {name!r}' if name else 'A block'} is a {piece.GetClassName()}, "
                "which is no mesh, and was left out. To use it, convert it to one."
            )
    return usable


def _id_count(piece: Any) -> int:
    is_cloud = isinstance(piece, vtkDataSet) and not piece.GetNumberOfCells()
    return piece.GetNumberOfPoints() if is_cloud else piece.GetNumberOfCells()


def _join(pieces: list[Any]) -> Surface:
    """The surface of the one dataset that was split into these. Equal names are one patch."""
    firsts = np.cumsum([0, *map(_id_count, pieces)])
    has_cells = any(piece.GetNumberOfCells() for piece in pieces)
    fields: dict[str, Any] = {}  # often only one piece has them
    for data in (piece.GetFieldData() for piece in reversed(pieces)):
        fields |= {name: data.GetAbstractArray(name) for name in array_names(data)}
    parts, names = [], dict[str, int]()
    for piece, first in zip(pieces, firsts, strict=False):
        part, ids = own_surface(piece)
        # Among pieces with cells, one without holds only points that the others use.
        if part.n_cells and (piece.GetNumberOfCells() or not has_cells):
            ids = np.arange(part.n_cells) if ids is None else ids
            add_array(part.GetCellData(), CELL_IDS, ids + first)
            for name in fields.keys() - set(array_names(part.GetFieldData())):
                part.GetFieldData().AddArray(fields[name])
            if (own_ids := patches.patch_ids(part)) is not None:
                places = [names.setdefault(name, len(names)) for name in patches.patch_names(part)]
                add_array(part.GetCellData(), patches.IDS, np.array(places, np.int32)[own_ids])
            parts.append(part)
    if not parts:
        return pv.PolyData(), None
    mesh = _append(parts)
    for array in fields.values():
        mesh.GetFieldData().AddArray(array)
    if names and mesh.GetCellData().HasArray(patches.IDS):
        patches.set_patches(mesh, take_array(mesh.GetCellData(), patches.IDS), list(names))
    if not all(isinstance(piece, vtkPolyData) for piece in pieces):
        mesh = _without_walls(mesh, pieces, firsts)
    return mesh, take_array(mesh.GetCellData(), CELL_IDS)


def _without_walls(mesh: pv.PolyData, pieces: list[Any], firsts: Ints) -> pv.PolyData:
    """A face between volume cells of two pieces is inside the whole."""
    ids = vtk_to_numpy(mesh.GetCellData().GetArray(CELL_IDS))
    owners = np.searchsorted(firsts, ids, "right") - 1

    def is_of_volume(face: int) -> bool:
        piece, cell = pieces[owners[face]], int(ids[face] - firsts[owners[face]])
        is_grid = isinstance(piece, vtkDataSet)
        return (piece.GetCell(cell).GetCellDimension() if is_grid else piece.GetDimension()) == 3

    pairs = ghosts.back_to_back(points_of(mesh), Cells.of_vtk(mesh.GetPolys()))
    walls = np.zeros(mesh.n_cells, np.bool_)
    for a, b in (pairs + mesh.n_verts + mesh.n_lines).tolist():
        walls[a] = walls[b] = owners[a] != owners[b] and is_of_volume(a) and is_of_volume(b)
    return ghosts.without(mesh, walls) if walls.any() else mesh


def merge(named: Sequence[tuple[str | None, Any]], frame: Frame = NO_FRAME) -> Surface:
    """As `surface_of`, for several datasets. Each name becomes a patch.

    A part with several patches of its own keeps them. A name that is taken gets the part's name in
    front, or else a number behind. Only the arrays that all parts have are kept.
    """
    return _merge([(name, _pieces(dataset, name)) for name, dataset in named], frame)


def _merge(named: Sequence[tuple[str | None, list[Any]]], frame: Frame) -> Surface:
    parts, labels, names, first_id = [], [], dict[str, None](), 0
    for index, (name, pieces) in enumerate(named):
        try:
            part, cell_ids = _whole(pieces)
            own, own_ids = patches.patch_names(part), patches.patch_ids(part)
        except InputError as error:
            raise InputError(f"In the part {name or index!r}: {error}") from None
        if len(named) == 1 and name is None:
            return part, cell_ids
        if part.n_cells:
            label = f"block{index}" if name is None else name
            if own_ids is None or (len(own) == 1 and name is not None):
                own, own_ids = [label], np.zeros(part.n_cells, np.int32)
            add_array(part.GetCellData(), patches.IDS, own_ids + len(names))
            for patch in own:
                names[_unique(patch, label, names)] = None
            ids = np.arange(part.n_cells) if cell_ids is None else cell_ids
            add_array(part.GetCellData(), CELL_IDS, ids + first_id)
            parts.append(part)
            labels.append(label)
        first_id += sum(map(_id_count, pieces))
    if not parts:
        return pv.PolyData(), None
    parts = aligned(parts, frame)
    mesh = parts[0] if len(parts) == 1 else _append(parts)
    set_frame(mesh, shared_frame(zip(labels, parts, strict=True)))
    patches.set_patches(mesh, take_array(mesh.GetCellData(), patches.IDS), list(names))
    return mesh, _unless_identity(take_array(mesh.GetCellData(), CELL_IDS))


def _unique(name: str, part: str, taken: dict[str, None]) -> str:
    if name in taken and name != part:
        name = f"{part}_{name}"
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _append(parts: list[pv.PolyData]) -> pv.PolyData:
    unify_colours(parts)
    _unify_types([part.GetPointData() for part in parts])
    _unify_types([part.GetCellData() for part in parts])
    appender = vtkAppendPolyData()
    appender.SetOutputPointsPrecision(appender.DOUBLE_PRECISION)
    for part in parts:
        appender.AddInputData(part)
    appender.Update()
    mesh = as_polydata(appender.GetOutput())
    mesh.GetFieldData().Initialize()
    return mesh


def _unify_types(attributes: list[Any]) -> None:
    """VTK drops an array whose type differs between the parts."""
    for name in list(array_names(attributes[0])):
        arrays = [data.GetArray(name) for data in attributes]
        is_shared = all(array is not None for array in arrays)
        if is_shared and len({array.GetDataType() for array in arrays}) > 1:
            values = [vtk_to_numpy(array) for array in arrays]
            for data, own in zip(attributes, values, strict=True):
                add_array(data, name, own.astype(np.result_type(*values)))


def _unless_identity(ids: Ints | None) -> Ints | None:
    return None if ids is None or np.array_equal(ids, np.arange(len(ids))) else ids
