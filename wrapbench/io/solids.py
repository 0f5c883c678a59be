"""The solids of an STL that VTK's own reader has read, as patches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from wrapbench.io.arrays import add_array, field
from wrapbench.io.assembly import name_sections
from wrapbench.io.patches import patch_names
from wrapbench.io.surfaces import shallow_copy

LABELS = "STLSolidLabeling"
TITLES = "STLSolidNames"  # a field with a line for each label; the ParaView plugin sends it too


def name_solids(mesh: Any) -> None:
    """Unless `mesh` has patches. Without titles, several solids are called solid0, solid1, ..."""
    array, text = mesh.GetCellData().GetArray(LABELS), field(mesh, TITLES)
    mesh.GetFieldData().RemoveArray(TITLES)
    if array is None or array.GetNumberOfComponents() != 1 or patch_names(mesh):
        return
    labels, solids = np.unique(vtk_to_numpy(array)[: mesh.GetNumberOfCells()], return_inverse=True)
    if not len(labels) or not all(label >= 0 and float(label).is_integer() for label in labels):
        return
    lines = (text.encode() if isinstance(text, str) else text or b"").split(b"\n")
    if text is not None and labels[-1] < len(lines):
        name_sections(mesh, solids, [lines[int(label)].strip() for label in labels], _ignore)
    elif len(labels) > 1:
        name_sections(mesh, solids, [b"solid%d" % label for label in labels], _ignore)


def with_titles(data: Any, algorithm: Any) -> Any:
    """`data` with the titles that its reader holds, if that is the one source of `algorithm`."""
    reader, *others = _sources(algorithm)
    if others or not reader.IsA("vtkSTLReader") or not data.IsA("vtkDataSet"):
        return data
    labels, header = reader.GetOutput().GetCellData().GetArray(LABELS), reader.GetHeader() or ""
    header = header.decode("cp1252", "replace") if isinstance(header, bytes) else header
    # Some versions of VTK give a solid without a title no line, which would shift the others.
    if labels is None or labels.GetRange()[1] != header.count("\n"):
        return data
    copy = shallow_copy(data)
    add_array(copy.GetFieldData(), TITLES, header)
    return copy


def _sources(algorithm: Any) -> Iterator[Any]:
    if not algorithm.GetTotalNumberOfInputConnections():
        yield algorithm
    for port in range(algorithm.GetNumberOfInputPorts()):
        for index in range(algorithm.GetNumberOfInputConnections(port)):
            yield from _sources(algorithm.GetInputAlgorithm(port, index))


def _ignore(_: str) -> None:
    """The titles were decoded when they were taken from the reader."""
