"""VTK's own formats, through its readers and writers, with their failures made into errors."""

import hashlib
import html
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkUnstructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from wrapbench.errors import InputError
from wrapbench.io.cells import check_finite, points_of
from wrapbench.io.datasets import leaves, surface_of
from wrapbench.io.paths import format_suffix, holds_gzip, load, save
from wrapbench.io.text import TRUNCATED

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
_REFERENCE = re.compile(rb'(\s(?:file|Source)=")([^"]+)')
_LEGACY_COUNTS = re.compile(
    rb"(?i)\n(?:POINTS|VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS|CELLS|CELL_TYPES) +(\d+)(?: +(\d+))?"
)
_XML_COUNTS = re.compile(rb'NumberOf(?:Points|Cells|Verts|Lines|Polys|Strips)="\s*(\d+)')
_BEST_COMPRESSION = 50_000  # LZMA on a constant array stays below this


def _new(module: str, name: str) -> Any:
    return getattr(import_module(f"vtkmodules.vtkIO{module}"), name)()


@contextmanager
def _raising(verdict: str) -> Iterator[None]:
    """VTK reports failures on its output window, some only as warnings, and carries on."""
    with pv.vtk_verbosity("off"), pv.VtkErrorCatcher(send_to_logging=False) as catcher:
        yield
    for event in catcher.events:
        message = " ".join(str(event.alert).split())
        if event.kind == "ERROR" or re.search(r"(?i)error|unable|cannot|could not", message):
            raise InputError(f"{verdict} VTK says: {message[:200]}")


def read(path: Path) -> pv.PolyData:
    suffix = format_suffix(path)
    data = load(path)
    _check_counts(data, suffix)
    if suffix in _INDEX_SUFFIXES:
        data = _REFERENCE.sub(lambda match: match[1] + _located(match[2], path), data)
    reader = _new(*_READERS[suffix])
    with TemporaryDirectory() as folder:
        # VTK can open neither a gzipped file nor a name that is not valid Unicode.
        if holds_gzip(path) or not str(path).isprintable():
            path = Path(folder, f"unpacked{suffix}")
            path.write_bytes(data)
        del data
        reader.SetFileName(str(path))
        if suffix == ".vtk":
            for kind in "Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords":
                getattr(reader, f"ReadAll{kind}On")()
            reader.ReadAllFieldsOn()
        with _raising("the file is damaged, truncated or of another format."):
            reader.Update()
    dataset = reader.GetOutputDataObject(0)
    mesh = pv.PolyData() if dataset is None else surface_of(dataset)[0]
    if not mesh.n_cells:
        raise InputError("the file holds no points or faces.")
    check_finite(points_of(mesh))
    return mesh


def _check_counts(data: bytes, suffix: str) -> None:
    """VTK allocates whatever a header claims before it reads anything."""
    if suffix == ".vtk":
        counts, most = [c for pair in _LEGACY_COUNTS.findall(data) for c in pair if c], len(data)
    else:
        counts = _XML_COUNTS.findall(data)
        most = len(data) * (_BEST_COMPRESSION if b"compressor=" in data[:4096] else 1)
    for count in counts:
        if float(count) > most:
            raise InputError(
                f"it declares {count[:30].decode()} points or cells in {len(data):,} bytes. "
                + TRUNCATED
            )
    if suffix not in (".vtk", ".vtkhdf") and b"</VTKFile>" not in data[-4096:]:
        raise InputError("it does not end with </VTKFile>; it is truncated or of another format.")


def _located(reference: bytes, index: Path) -> bytes:
    part = index.absolute().parent / html.unescape(os.fsdecode(reference))
    if not part.is_file():
        raise InputError(f"its part {part} is missing.")
    return os.fsencode(html.escape(str(part)))


def encode(dataset: Any, suffix: str, binary: bool | None) -> Iterator[bytes]:
    """`dataset` keeps its type and arrays where the format can hold it, else gives its surface."""
    kind = _XML_TYPES.get(suffix, "DataSet")
    if suffix == ".vtp" or _writable_suffix(dataset) is None:
        dataset = surface_of(dataset)[0]
    copy = dataset.NewInstance()  # writers store the ranges of arrays on their input
    copy.DeepCopy(dataset)
    if suffix == ".vtu" and not isinstance(copy, vtkUnstructuredGrid):
        copy = _unstructured(copy)
    if not copy.IsA(f"vtk{kind}"):
        raise InputError(f"{suffix} holds only {kind}. Use .vtp, .vtu or .vtk.")
    if suffix == ".vtk":
        writer = _new("Legacy", "vtkDataSetWriter")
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
    if binary is False and hasattr(copy, "SetPoints"):
        copy.SetPoints(pv.vtk_points(points_of(copy).astype("float64")))
    writer.SetInputData(copy)
    with TemporaryDirectory() as folder:
        scratch = Path(folder, f"mesh{suffix}")
        writer.SetFileName(str(scratch))
        with _raising("the file could not be made."):
            succeeded = writer.Write()
        if not succeeded or writer.GetErrorCode():
            raise InputError("VTK could not make the file. Check the space for temporary files.")
        with scratch.open("rb") as file:
            yield from iter(lambda: file.read(1 << 20), b"")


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


def write_multiblock(dataset: Any, path: Path, binary: bool | None) -> None:
    """An index at `path`, and a file for each block in a folder beside it.

    Blocks are named for their content and the index is replaced last, so that an interrupted write
    leaves the former index with all of its blocks.
    """
    folder = path.with_name(f"{path.name}.blocks")
    folder.mkdir(exist_ok=True)
    before = set(folder.iterdir())
    entries, files = [], set()
    try:
        for index, (name, block) in enumerate(leaves(dataset)):
            suffix = _writable_suffix(block) or ".vtp"
            content = b"".join(encode(block, suffix, binary))
            file = folder / f"block-{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
            save([content], file)
            files.add(file)
            label = f' name="{_attribute(name)}"' if name else ""
            source = _attribute(f"{folder.name}/{file.name}")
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


def _attribute(value: str) -> str:
    """XML can hold tabs and line ends only as references, and other control characters not."""
    escaped = re.sub(r"[\t\r\n]", lambda match: f"&#{ord(match[0])};", html.escape(value))
    return re.sub(r"[\0-\x1f\ud800-\udfff\ufffe\uffff]", "?", escaped)
