"""VTK's own formats, through its readers and writers, with their failures made into errors."""

import hashlib
import html
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkUnstructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from wrapbench.errors import InputError
from wrapbench.io.arrays import add_array, array_names
from wrapbench.io.cells import points_of
from wrapbench.io.datasets import leaves, surface_of
from wrapbench.io.formats.vtk_guards.legacy import check_legacy, is_legacy_text, with_safe_names
from wrapbench.io.formats.vtk_guards.refusals import run_aside
from wrapbench.io.formats.vtk_guards.xml import check_xml
from wrapbench.io.formats.vtk_names import hide_names, restore_names
from wrapbench.io.paths import blaming, format_suffix, holds_gzip, load, save
from wrapbench.io.surfaces import shallow_copy
from wrapbench.io.text.decoding import Warn
from wrapbench.io.text.names import xml_attribute, xml_quoted
from wrapbench.io.unusable import without_unusable_points
from wrapbench.runtime.cancellation import check_cancelled

_XML_TYPES = {
    ".vtp": "PolyData",
    ".vtu": "UnstructuredGrid",
    ".vti": "ImageData",
    ".vtr": "RectilinearGrid",
    ".vts": "StructuredGrid",
}
_READERS = {
    **{suffix: ("XML", f"vtkXML{kind}Reader") for suffix, kind in _XML_TYPES.items()},
    **{f".p{s[1:]}": ("XML", f"vtkXMLP{kind}Reader") for s, kind in _XML_TYPES.items()},
    ".vtm": ("XML", "vtkXMLMultiBlockDataReader"),
    ".vtmb": ("XML", "vtkXMLMultiBlockDataReader"),
    ".vtpc": ("XML", "vtkXMLPartitionedDataSetCollectionReader"),
    ".vtk": ("Legacy", "vtkGenericDataObjectReader"),
    ".vtkhdf": ("HDF", "vtkHDFReader"),
}
_INDEX_SUFFIXES = {".vtm", ".vtmb", ".vtpc", *(f".p{suffix[1:]}" for suffix in _XML_TYPES)}
# The range of a vector's length, which VTK writes but cannot read if it is not finite.
_NO_RANGE = re.compile(
    rb'<InformationKey name="L2_NORM_\w+"[^>]*>(?=(?:\s*<Value[^>]*>[^<]*</Value>)?\s*<Value[^>]*>'
    rb"\s*-?(?:inf|nan))(?s:.*?)</InformationKey>\s*"
)
_REFERENCE = re.compile(rb'(\s(?:file|Source)=")([^"]+)')


def _output(reader: Any) -> Any:
    """The pieces of an unstructured grid stay apart, so that the walls between them are known."""
    reader.UpdateInformation()
    is_grid = reader.GetClassName().endswith("UnstructuredGridReader")
    if not is_grid or (count := reader.GetNumberOfPieces()) < 2:
        reader.Update()
        return reader.GetOutputDataObject(0)
    pieces = pv.PartitionedDataSet()
    for index in range(count):
        reader.UpdatePiece(index, count, 0)
        (piece := vtkUnstructuredGrid()).DeepCopy(reader.GetOutput())
        pieces.SetPartition(index, piece)
    return pieces


def _suits_vtk(path: str) -> bool:
    """It takes a backslash for a folder's end on any system."""
    return path.isprintable() and (os.sep == "\\" or "\\" not in path)


def _new(module: str, name: str) -> Any:
    return getattr(import_module(f"vtkmodules.vtkIO{module}"), name)()


def read(path: Path, warn: Warn) -> pv.PolyData:
    suffix = format_suffix(path)
    data = load(path)
    if suffix != ".vtkhdf":
        (check_legacy if suffix == ".vtk" else check_xml)(data)
    check_cancelled()
    if suffix in _INDEX_SUFFIXES:
        data = _with_parts_located(data, path, ())
    is_renamed = False
    if suffix == ".vtk":
        size, data = len(data), with_safe_names(data)
        is_renamed = len(data) != size
    reader = _new(*_READERS[suffix])
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # VTK can open neither a gzipped file nor a name that is not valid Unicode, and it misses
        # that numbers are lacking if the last one touches the end of the file.
        unfinished = suffix == ".vtk" and not data[-1:].isspace()
        if unfinished or is_renamed or holds_gzip(path) or not _suits_vtk(str(path)):
            path = Path(folder, f"unpacked{suffix}")
            path.write_bytes(data + b"\n" if unfinished and is_legacy_text(data) else data)
        del data
        reader.SetFileName(str(path))
        if suffix == ".vtk":
            for kind in "Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords":
                getattr(reader, f"ReadAll{kind}On")()
            reader.ReadAllFieldsOn()
        verdict = "the file is damaged, truncated or of another format."
        dataset = run_aside(lambda: _output(reader), verdict)
    if _READERS[suffix][0] == "XML":
        restore_names(dataset)
    mesh = pv.PolyData() if dataset is None else surface_of(dataset)[0]
    if not mesh.n_cells:
        raise InputError("the file holds no points or faces.")
    return without_unusable_points(mesh, warn)


def _with_parts_located(data: bytes, index: Path, above: tuple[Path, ...]) -> bytes:
    """An index with absolute paths to its parts, which are checked as any file is."""

    def located(match: re.Match[bytes]) -> bytes:
        part = index.absolute().parent / html.unescape(os.fsdecode(match[2]))
        if not part.is_file():
            raise InputError(f"its part {part} is missing.")
        if part.resolve() in chain:
            raise InputError(f"its part {part} includes itself.")
        with blaming("read its part", part):
            if (suffix := format_suffix(part)) in _XML_TYPES or suffix in _INDEX_SUFFIXES:
                check_xml(content := load(part))
            if suffix in _INDEX_SUFFIXES:
                _with_parts_located(content, part, chain)
        return match[1] + os.fsencode(html.escape(str(part)))

    chain = (*above, index.resolve())
    return _REFERENCE.sub(located, data)


def encode(dataset: Any, suffix: str, binary: bool | None, warn: Warn) -> Iterator[bytes]:
    """`dataset` keeps its type and arrays where the format can hold it, else gives its surface."""
    kind = _XML_TYPES.get(suffix, "DataSet")
    if suffix == ".vtk" and dataset.IsA("vtkImageData") and not _fits_legacy_header(dataset):
        dataset = _unstructured(dataset)
    if suffix == ".vtp" or _writable_suffix(dataset) is None:
        dataset = surface_of(dataset)[0]
    copy = shallow_copy(dataset)
    if suffix == ".vtu" and not isinstance(copy, vtkUnstructuredGrid):
        copy = _unstructured(copy)
    if not copy.IsA(f"vtk{kind}"):
        raise InputError(f"{suffix} holds only {kind}. Use .vtp, .vtu or .vtk.")
    if binary is False and not _fit_for_text(copy, suffix):
        warn("saved as binary, because VTK reads the text of an array's -inf as inf.")
        binary = True
    if suffix == ".vtk":
        # The generic writer does not pass its precision on.
        own = _XML_TYPES[_writable_suffix(copy) or ".vtp"].replace("ImageData", "StructuredPoints")
        writer = _new("Legacy", f"vtk{own}Writer")
        # Text has 11 digits unless this VTK can be told otherwise.
        if binary is False and hasattr(writer, "SetPrecision"):
            writer.SetPrecision(17)
        else:
            writer.SetFileTypeToBinary()
    else:
        writer = _new("XML", f"vtkXML{kind}Writer")
        writer.SetHeaderTypeToUInt64()
        writer.SetCompressionLevel(1)
        writer.SetDataMode(writer.Ascii if binary is False else writer.Binary)
    with_names = hide_names(copy, is_legacy=suffix == ".vtk")
    writer.SetInputData(copy)
    # In memory, because VTK's XML writers can crash when a file of theirs runs out of room.
    writer.WriteToOutputStringOn()
    # The legacy writers' `Write` keeps the GIL, and the XML writers' `Update` writes nothing.
    run = writer.Update if suffix == ".vtk" else writer.Write
    outcome = run_aside(run, "the file could not be made.")
    made = writer.GetOutputStdString() if suffix == ".vtk" else writer.GetOutputString()
    if outcome == 0 or writer.GetErrorCode() or not made:
        raise InputError("VTK could not make the file. Check the free memory.")
    del writer, run
    content = with_names(made.encode() if isinstance(made, str) else made)
    check_cancelled()
    yield with_safe_names(content) if suffix == ".vtk" else _NO_RANGE.sub(b"", content)


def _fit_for_text(copy: Any, suffix: str) -> bool:
    """Make doubles of what would lose digits. False if a value cannot be read back."""
    if hasattr(copy, "SetPoints"):
        copy.SetPoints(pv.vtk_points(points_of(copy).astype("float64")))
    for data in copy.GetPointData(), copy.GetCellData(), copy.GetFieldData():
        for name in list(array_names(data)):
            if (array := data.GetArray(name)) is None or not array.GetDataTypeSize():
                continue
            values = vtk_to_numpy(array)
            if suffix == ".vtk" and values.dtype == np.float32:
                add_array(data, name, values.astype(np.float64))
                data.GetArray(name).CopyComponentNames(array)
            elif suffix != ".vtk" and values.dtype.kind == "f" and np.isneginf(values).any():
                return False
    return True


def _fits_legacy_header(image: Any) -> bool:
    """The header has six digits for origin and spacing, and older readers know no direction."""
    exact = all(float(f"{x:g}") == x for x in (*image.GetOrigin(), *image.GetSpacing()))
    return exact and bool(image.GetDirectionMatrix().IsIdentity())


def _writable_suffix(dataset: Any) -> str | None:
    return next((s for s, kind in _XML_TYPES.items() if dataset.IsA(f"vtk{kind}")), None)


def _unstructured(dataset: Any) -> Any:
    caster = vtkAppendFilter()
    if not isinstance(dataset, vtkPolyData):
        caster.SetOutputPointsPrecision(caster.DOUBLE_PRECISION)
    caster.AddInputData(dataset)
    caster.Update()
    grid = caster.GetOutput()
    grid.GetFieldData().ShallowCopy(dataset.GetFieldData())
    return grid


def write_multiblock(dataset: Any, path: Path, binary: bool | None, warn: Warn) -> None:
    """An index at `path`, and a file for each block in a folder beside it.

    Blocks are named for their content and the index is replaced last, so that an interrupted write
    leaves the former index with all of its blocks.
    """
    stem = "".join(c if _suits_vtk(c) and c != ":" else "_" for c in path.name)  # "a:" is a drive
    tag = "" if stem == path.name else f".{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:8]}"
    folder = path.with_name(f"{stem}{tag}.blocks")
    folder.mkdir(exist_ok=True)
    before = set(folder.iterdir())
    entries, files = [], set()
    try:
        for index, (name, block) in enumerate(leaves(dataset)):
            suffix = _writable_suffix(block) or ".vtp"
            content = b"".join(encode(block, suffix, binary, warn))
            file = folder / f"block-{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
            save([content], file)
            files.add(file)
            label = f' name="{xml_attribute(name)}"' if name else ""
            source = xml_quoted(f"{folder.name}/{file.name}")
            entries.append(f'<DataSet index="{index}"{label} file="{source}"/>\n')
        kind = "vtkMultiBlockDataSet"
        text = f'<VTKFile type="{kind}" version="1.0">\n<{kind}>\n{"".join(entries)}</{kind}>\n'
        save([text.encode(), b"</VTKFile>\n"], path)
    except BaseException:
        for file in files - before:
            file.unlink()
        with suppress(OSError):
            folder.rmdir()
        raise
    for file in before - files:
        if re.fullmatch(r"block-[0-9a-f]{16}\.vt.", file.name):
            file.unlink(missing_ok=True)
