"""Any PyVista or VTK dataset, or a tree of them, as one PolyData."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import (
    vtkCompositeDataSet,
    vtkDataSet,
    vtkImageData,
    vtkMultiBlockDataSet,
    vtkPartitionedDataSetCollection,
    vtkPolyData,
    vtkRectilinearGrid,
    vtkStructuredGrid,
)
from vtkmodules.vtkFiltersCore import vtkAppendPolyData
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter, vtkGeometryFilter

from wrapbench.errors import InputError
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io import patches
from wrapbench.io.cells import one_vertex_each, vtk_points
from wrapbench.io.validation import check_dataset

Surface = tuple[pv.PolyData, Ints | None]

_CELL_IDS = "wrapbench cell ids"
_POINT_IDS = "wrapbench point ids"


def surface_of(dataset: Any) -> Surface:
    """The dataset as a PolyData, and for each of its cells the caller's own cell id.

    The ids are None where they would count up from 0. Blocks are numbered on one after another,
    and their names become patches. Volume cells give their surface, and points without any cells
    become vertices. The result is a new object, but may share arrays with `dataset`. Indices are
    checked and coordinates are not; an empty dataset gives an empty mesh.
    """
    if isinstance(dataset, vtkCompositeDataSet):
        return merge(list(leaves(dataset)))
    if not isinstance(dataset, vtkDataSet):
        raise InputError(f"Expected a PyVista or VTK dataset, not {type(dataset).__name__}.")
    check_dataset(dataset)
    if isinstance(dataset, vtkPolyData) and dataset.GetNumberOfCells():
        return _as_polydata(dataset), None
    if not dataset.GetNumberOfCells():
        return _as_vertices(dataset), None
    return _boundary(dataset)


def leaves(tree: Any, name: str | None = None) -> Iterator[tuple[str | None, Any]]:
    """The datasets in a tree, depth first, each with the nearest name at or above it."""
    if isinstance(tree, vtkDataSet):
        yield name, tree
    elif isinstance(tree, vtkMultiBlockDataSet | vtkPartitionedDataSetCollection):
        is_multi = isinstance(tree, vtkMultiBlockDataSet)
        count = tree.GetNumberOfBlocks() if is_multi else tree.GetNumberOfPartitionedDataSets()
        for index in range(count):
            own = tree.GetMetaData(index).Get(tree.NAME()) if tree.HasMetaData(index) else None
            own = own.decode("latin-1") if isinstance(own, bytes) else own
            block = tree.GetBlock(index) if is_multi else tree.GetPartitionedDataSet(index)
            yield from leaves(block, own or name)
    elif isinstance(tree, vtkCompositeDataSet):
        pieces = tree.NewIterator()
        pieces.InitTraversal()
        found = []
        while not pieces.IsDoneWithTraversal():
            found.append(pieces.GetCurrentDataObject())
            pieces.GoToNextItem()
        for piece in found:
            yield from leaves(piece, name)


def merge(named: Sequence[tuple[str | None, Any]]) -> Surface:
    """As `surface_of`, for several datasets. Each name becomes a patch.

    A part with several patches of its own keeps them. A name that is taken gets the part's name in
    front, or else a number behind. Only the arrays that all parts have are kept.
    """
    parts, names, first_id = [], dict[str, None](), 0
    for index, (name, dataset) in enumerate(named):
        try:
            part, cell_ids = surface_of(dataset)
            own, own_ids = patches.patch_names(part), patches.patch_ids(part)
        except InputError as error:
            raise InputError(f"In the part {name or index!r}: {error}") from None
        if len(named) == 1 and name is None:
            return part, cell_ids
        if part.n_cells:
            label = f"block{index}" if name is None else name
            if own_ids is None or (len(own) == 1 and name is not None):
                own, own_ids = [label], np.zeros(part.n_cells, np.int32)
            _add(part.GetCellData(), patches.IDS, own_ids + len(names))
            for patch in own:
                names[_unique(patch, label, names)] = None
            ids = np.arange(part.n_cells) if cell_ids is None else cell_ids
            _add(part.GetCellData(), _CELL_IDS, ids + first_id)
            parts.append(part)
        first_id += sum(
            leaf.GetNumberOfCells() or leaf.GetNumberOfPoints() for _, leaf in leaves(dataset)
        )
    if not parts:
        return pv.PolyData(), None
    mesh = parts[0] if len(parts) == 1 else _append(parts)
    patches.set_patches(mesh, _take(mesh.GetCellData(), patches.IDS), list(names))
    return mesh, _unless_identity(_take(mesh.GetCellData(), _CELL_IDS))


def _unique(name: str, part: str, taken: dict[str, None]) -> str:
    if name in taken and name != part:
        name = f"{part}_{name}"
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _append(parts: list[pv.PolyData]) -> pv.PolyData:
    _unify_types([part.GetPointData() for part in parts])
    _unify_types([part.GetCellData() for part in parts])
    appender = vtkAppendPolyData()
    appender.SetOutputPointsPrecision(appender.DOUBLE_PRECISION)
    for part in parts:
        appender.AddInputData(part)
    appender.Update()
    mesh = _as_polydata(appender.GetOutput())
    mesh.GetFieldData().Initialize()
    return mesh


def _unify_types(attributes: list[Any]) -> None:
    """VTK drops an array whose type differs between the parts."""
    for name in [attributes[0].GetArrayName(i) for i in range(attributes[0].GetNumberOfArrays())]:
        arrays: list[Any] = [data.GetArray(name) if name else None for data in attributes]
        if (
            all(array is not None for array in arrays)
            and len({a.GetDataType() for a in arrays}) > 1
        ):
            values = [vtk_to_numpy(array) for array in arrays]
            for data, own in zip(attributes, values, strict=True):
                _add(data, name, own.astype(np.result_type(*values)))


def _as_polydata(source: Any) -> pv.PolyData:
    mesh = pv.PolyData()
    vtkPolyData.ShallowCopy(mesh, source)
    return mesh


def _as_vertices(dataset: Any) -> pv.PolyData:
    mesh = pv.PolyData()
    if count := dataset.GetNumberOfPoints():
        mesh.SetPoints(dataset.GetPoints())
        mesh.SetVerts(one_vertex_each(count).to_vtk())
        mesh.GetPointData().ShallowCopy(dataset.GetPointData())
    mesh.GetFieldData().ShallowCopy(dataset.GetFieldData())
    return mesh


def _boundary(dataset: Any) -> Surface:
    copy = dataset.NewInstance()
    copy.ShallowCopy(dataset)
    # The first filter leaves the sides of a grid unjoined; the second rounds its points to float32.
    implicit = isinstance(dataset, vtkImageData | vtkRectilinearGrid)
    structured = implicit or isinstance(dataset, vtkStructuredGrid)
    extractor = vtkGeometryFilter() if structured else vtkDataSetSurfaceFilter()
    _add(copy.GetCellData(), _CELL_IDS, np.arange(dataset.GetNumberOfCells()))
    if implicit:
        _add(copy.GetPointData(), _POINT_IDS, np.arange(dataset.GetNumberOfPoints()))
    extractor.SetInputData(copy)
    extractor.Update()
    mesh = _as_polydata(extractor.GetOutput())
    mesh.GetFieldData().ShallowCopy(dataset.GetFieldData())
    if not mesh.n_cells:
        return pv.PolyData(), None
    if implicit:
        mesh.SetPoints(vtk_points(_grid_points(copy, _take(mesh.GetPointData(), _POINT_IDS))))
    return mesh, _unless_identity(_take(mesh.GetCellData(), _CELL_IDS))


def _grid_points(grid: Any, ids: Ints) -> Floats:
    steps = np.unravel_index(ids, grid.GetDimensions(), order="F")
    if isinstance(grid, vtkRectilinearGrid):
        axes = grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates()
        columns = [vtk_to_numpy(axis)[step] for axis, step in zip(axes, steps, strict=True)]
        return np.stack(columns, axis=1, dtype=np.float64)
    matrix = pv.array_from_vtkmatrix(grid.GetIndexToPhysicalMatrix())
    return (np.stack(steps, axis=1) + grid.GetExtent()[::2]) @ matrix[:3, :3].T + matrix[:3, 3]


def _add(attributes: Any, name: str, values: np.ndarray) -> None:
    array = numpy_to_vtk(values, deep=True)
    array.SetName(name)
    attributes.AddArray(array)


def _take(attributes: Any, name: str) -> Ints:
    values = vtk_to_numpy(attributes.GetArray(name)).copy()
    attributes.RemoveArray(name)
    return values


def _unless_identity(ids: Ints) -> Ints | None:
    return None if np.array_equal(ids, np.arange(len(ids))) else ids
