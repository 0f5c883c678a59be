"""The wrapbench filters for ParaView 5.11 and later. Load with Tools > Manage Plugins > Load New.

This file needs only what ParaView ships, and runs on Python 3.9. The work is done by the Python
that wrapbench is installed in, in a child process that lives for one execution of a filter.

Protocol 1. A message is a line, of `MARK` and JSON, followed by the raw bytes of its arrays. The
plugin sends {protocol, job, settings, input} to the child's standard input. The child answers with
any number of {progress, stage}, {notice} and {warning}, then {outputs, summary} or {error}. It ends
as soon as its standard input is closed. It takes its half of the wire format from this file too.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import queue
import shutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape

import numpy as np
from vtkmodules import vtkCommonCore as core
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersHyperTree import vtkHyperTreeGridGeometry

# The Python that has wrapbench. The environment variable WRAPBENCH_PYTHON overrides it.
PYTHON = ""

PROTOCOL = 1
MARK = b"wrapbench "

paraview_plugin_name = "Wrapbench"
paraview_plugin_version = str(PROTOCOL)


# Messages


def send(stream: IO[bytes], message: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []

    def set_aside(array: np.ndarray) -> dict[str, Any]:
        arrays.append(np.ascontiguousarray(array))
        return {"dtype": array.dtype.str, "shape": array.shape}

    stream.write(b"\n" + MARK + json.dumps(message, default=set_aside).encode() + b"\n")
    for array in arrays:
        stream.write(array.reshape(-1).view(np.uint8).data)
    stream.flush()


def receive(stream: IO[bytes]) -> dict[str, Any] | None:
    """The next message, or None if the stream ends first. Other lines are skipped."""

    def fetch(item: dict[str, Any]) -> Any:
        if item.keys() != {"dtype", "shape"}:
            return item
        size = int(np.prod(item["shape"], dtype=np.int64)) * np.dtype(item["dtype"]).itemsize
        return np.frombuffer(stream.read(size), item["dtype"]).reshape(item["shape"])

    for line in stream:
        if line.startswith(MARK):
            with suppress(ValueError):  # cut short
                return json.loads(line[len(MARK) :], object_hook=fetch)
    return None


# Datasets as plain arrays, which mean the same in every version of VTK

_POLY_CELLS = ("Verts", "Lines", "Polys", "Strips")
_ROLES = ("Scalars", "Vectors", "Normals", "TCoords", "Tensors")
_ATTRIBUTES = ("PointData", "CellData", "FieldData")
_KINDS = ("PolyData", "UnstructuredGrid", "ImageData", "RectilinearGrid", "StructuredGrid")
_SOLIDS = "STLSolidLabeling"


def pack(data: Any) -> dict[str, Any]:
    if data.IsA("vtkCompositeDataSet"):
        return assemble(pieces_of(data))
    if data.IsA("vtkHyperTreeGrid"):
        extractor = vtkHyperTreeGridGeometry()
        extractor.SetInputData(data)
        if data.GetNumberOfCells():
            extractor.Update()
        return pack(extractor.GetOutputDataObject(0))
    if not data.IsA("vtkDataSet"):
        return {"kind": "MultiBlock", "blocks": [], "stands_for": data.GetClassName()}
    kind = next((kind for kind in _KINDS if data.IsA(f"vtk{kind}")), None)
    if kind is None:
        caster = vtkAppendFilter()
        caster.AddInputData(data)
        caster.Update()
        return pack(caster.GetOutput())
    packed: dict[str, Any] = {name: _pack_arrays(_get(data, name)) for name in _ATTRIBUTES}
    packed["kind"] = kind
    if data.IsA("vtkPointSet") and data.GetNumberOfPoints():
        packed["points"] = _values(data.GetPoints().GetData())
    if kind == "PolyData":
        packed["cells"] = {name: _pack_cells(_get(data, name)) for name in _POLY_CELLS}
    elif kind != "UnstructuredGrid":
        packed["extent"] = data.GetExtent()
    elif data.GetNumberOfCells():
        packed["types"], packed["cells"] = _pack_grid_cells(data)
    if kind == "RectilinearGrid":
        packed["axes"] = [_values(_get(data, f"{axis}Coordinates")) for axis in "XYZ"]
    if kind == "ImageData":
        direction = [data.GetDirectionMatrix().GetElement(*divmod(k, 3)) for k in range(9)]
        packed["frame"] = data.GetOrigin(), data.GetSpacing(), direction
    return packed


def pieces_of(data: Any, algorithm: Any = None) -> list[dict[str, Any]]:
    """Each leaf, packed, with the place and the name of its block. `algorithm` has it as input."""
    sources, pieces = list(_sources(algorithm)) if algorithm else [], []
    for place, name, leaf in _leaves(data):
        packed = pack(leaf)
        if leaf.IsA("vtkDataSet") and (titles := _solid_titles(leaf, sources)) is not None:
            packed["FieldData"].append(_words("STLSolidNames", titles))
        pieces.append({"place": list(place), "name": name, "data": packed})
    return pieces


def assemble(pieces: list[dict[str, Any]]) -> dict[str, Any]:
    """Pieces with one place, from whichever rank, are one block."""
    blocks = []
    for place, group in groupby(sorted(pieces, key=itemgetter("place")), itemgetter("place")):
        names, parts = zip(*map(itemgetter("name", "data"), group))  # noqa: B905
        split = {"kind": "MultiBlock", "blocks": [(None, part) for part in parts], "pieces": True}
        whole = split if len(parts) > 1 else parts[0]
        if not place:
            return whole
        blocks.append((next(filter(None, names), None), whole))
    return {"kind": "MultiBlock", "blocks": blocks}


def unpack(packed: dict[str, Any]) -> Any:
    kind = packed["kind"]
    if "stands_for" in packed:  # an empty one is enough for wrapbench to say that it is no mesh
        return model.vtkDataObjectTypes.NewDataObject(packed["stands_for"]) or model.vtkDataObject()
    if "pieces" in packed:
        whole = model.vtkMultiPieceDataSet()
        for index, (_, piece) in enumerate(packed["blocks"]):
            whole.SetPiece(index, unpack(piece))
        return whole
    if kind == "MultiBlock":
        tree = model.vtkMultiBlockDataSet()
        for index, (name, block) in enumerate(packed["blocks"]):
            tree.SetBlock(index, unpack(block))
            if name is not None:
                tree.GetMetaData(index).Set(tree.NAME(), name)
        return tree
    data = getattr(model, f"vtk{kind}")()
    if "extent" in packed:
        data.SetExtent(packed["extent"])
    if "points" in packed:
        data.SetPoints(points := core.vtkPoints())
        points.SetData(numpy_to_vtk(packed["points"], deep=True))
    if kind == "PolyData":
        for name in _POLY_CELLS:
            getattr(data, f"Set{name}")(_unpack_cells(*packed["cells"][name]))
    if "types" in packed:
        data.SetCells(numpy_to_vtk(packed["types"], deep=True), _unpack_cells(*packed["cells"]))
    for index, values in enumerate(packed.get("axes", ())):
        getattr(data, f"Set{'XYZ'[index]}Coordinates")(numpy_to_vtk(values, deep=True))
    if "frame" in packed:
        data.SetOrigin(packed["frame"][0])
        data.SetSpacing(packed["frame"][1])
        data.SetDirectionMatrix(packed["frame"][2])
    for name in _ATTRIBUTES:
        _unpack_arrays(packed[name], _get(data, name))
    return data


def _get(owner: Any, name: str) -> Any:
    return getattr(owner, f"Get{name}")()


def _text(value: str | bytes) -> str:
    """VTK gives bytes for a string that is not UTF-8."""
    return value.decode("latin-1") if isinstance(value, bytes) else value


def _leaves(
    tree: Any, place: tuple[int, ...] = (), name: str | None = None
) -> Iterator[tuple[tuple[int, ...], str | None, Any]]:
    """What a tree holds, each with the indices of its block and the nearest name at or above it."""
    if tree is None:
        return
    has_blocks = tree.IsA("vtkMultiBlockDataSet") or tree.IsA("vtkPartitionedDataSetCollection")
    if has_blocks and not tree.IsA("vtkUniformGridAMR"):
        child = "Block" if tree.IsA("vtkMultiBlockDataSet") else "PartitionedDataSet"
        for index in range(_get(tree, f"NumberOf{child}s")):
            own = tree.GetMetaData(index).Get(tree.NAME()) if tree.HasMetaData(index) else None
            block = getattr(tree, f"Get{child}")(index)
            yield from _leaves(block, (*place, index), _text(own) if own else name)
    elif tree.IsA("vtkCompositeDataSet"):
        pieces = tree.NewIterator()
        pieces.InitTraversal()
        while not pieces.IsDoneWithTraversal():
            yield from _leaves(pieces.GetCurrentDataObject(), place, name)
            pieces.GoToNextItem()
    else:
        yield place, name, tree


def _sources(algorithm: Any) -> Iterator[Any]:
    if not algorithm.GetTotalNumberOfInputConnections():
        yield algorithm
    for port in range(algorithm.GetNumberOfInputPorts()):
        for index in range(algorithm.GetNumberOfInputConnections(port)):
            yield from _sources(algorithm.GetInputAlgorithm(port, index))


def _solid_titles(data: Any, sources: list[Any]) -> str | None:
    """A line for each solid, from the STL reader that labelled `data`. Only the reader has them."""
    labels = data.GetCellData().GetArray(_SOLIDS)
    if labels is None:
        return None
    import_module("vtkmodules.vtkIOGeometry")  # or a reader has only its base class's methods
    for source in sources:
        reader = source.GetReader() if hasattr(source, "GetReader") else source
        if reader is not None and reader.IsA("vtkSTLReader"):
            given = source.GetOutputDataObject(0).GetCellData().GetArray(_SOLIDS)
            if given is labels or (given is not None and len(sources) == 1):
                titles = _text(reader.GetHeader() or "")
                # ParaView 5.11 gives a solid without a title no line, which would shift the others.
                return titles if given.GetRange()[1] == titles.count("\n") else None
    return None


def _words(name: str, text: str) -> dict[str, Any]:
    return {"name": name, "components": 1, "roles": [], "values": [text]}


def _values(array: Any) -> np.ndarray:
    if array.GetDataType() == core.VTK_BIT:
        bits, array = array, core.vtkUnsignedCharArray()
        array.DeepCopy(bits)
    return np.asarray(vtk_to_numpy(array))


def _pack_cells(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    if cells is None or cells.GetNumberOfCells() <= 0:
        return np.zeros(1, np.int64), np.zeros(0, np.int64)
    return _values(cells.GetOffsetsArray()), _values(cells.GetConnectivityArray())


def _pack_grid_cells(grid: Any) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """A polyhedron is given as its count of faces, then each face's size and points."""
    try:
        types = _values(grid.GetCellTypes())
    except TypeError:  # before VTK 9.6
        types = _values(grid.GetCellTypesArray())
    offsets, ids = _pack_cells(grid.GetCells())
    sizes, pieces, done, faces = np.diff(offsets), [], 0, core.vtkIdList()
    for cell in np.flatnonzero(types == model.VTK_POLYHEDRON).tolist():
        grid.GetFaceStream(cell, faces)
        sizes[cell] = count = faces.GetNumberOfIds()
        pieces += [ids[done : offsets[cell]], np.fromiter(map(faces.GetId, range(count)), np.int64)]
        done = offsets[cell + 1]
    if pieces:
        offsets, ids = (
            np.concatenate([[0], np.cumsum(sizes)]),
            np.concatenate([*pieces, ids[done:]]),
        )
    return types, (offsets, ids)


def _unpack_cells(*arrays: np.ndarray) -> Any:
    cells = model.vtkCellArray()
    cells.SetData(*(numpy_to_vtk(a, deep=True, array_type=core.VTK_ID_TYPE) for a in arrays))
    return cells


def _pack_arrays(attributes: Any) -> list[dict[str, Any]]:
    roles = _ROLES if attributes.IsA("vtkDataSetAttributes") else ()
    packed = []
    for array in map(attributes.GetAbstractArray, range(attributes.GetNumberOfArrays())):
        if array.IsA("vtkStringArray"):
            values: Any = [_text(array.GetValue(k)) for k in range(array.GetNumberOfValues())]
        elif array.IsA("vtkDataArray"):
            values = _values(array)
        else:
            continue
        packed.append(
            {
                "name": _text(array.GetName() or ""),
                "components": array.GetNumberOfComponents(),
                "roles": [role for role in roles if _get(attributes, role) is array],
                "values": values,
            }
        )
    return packed


def _unpack_arrays(packed: list[dict[str, Any]], attributes: Any) -> None:
    for item in packed:
        if isinstance(item["values"], list):
            array = core.vtkStringArray()
            array.SetNumberOfComponents(item["components"])
            for value in item["values"]:
                array.InsertNextValue(value)
        else:
            array = numpy_to_vtk(item["values"], deep=True)
        array.SetName(item["name"])
        attributes.AddArray(array)
        for role in item["roles"]:
            getattr(attributes, f"SetActive{role}")(item["name"])


# Pieces and ranks


_TAG = 0x57B0


def _ranks_for(count: int) -> Any:
    """MPI's controller, if each of its several ranks is asked for one of `count` pieces."""
    if count < 2:
        return None
    from vtkmodules.vtkParallelCore import vtkMultiProcessController

    ranks = vtkMultiProcessController.GetGlobalController()
    return ranks if ranks is not None and ranks.GetNumberOfProcesses() == count else None


def _encoded(*messages: dict[str, Any]) -> Any:
    stream = io.BytesIO()
    for message in messages:
        send(stream, message)
    return numpy_to_vtk(np.frombuffer(stream.getbuffer(), np.uint8), deep=True)


def _decoded(array: Any) -> Iterator[dict[str, Any]]:
    stream = io.BytesIO(_values(array).tobytes() if array.GetNumberOfTuples() else b"")
    return iter(lambda: receive(stream), None)


def _gather(ranks: Any, own: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """All ranks' pieces, on the first. A piece that several ranks hold counts once."""
    if ranks.GetLocalProcessId():
        ranks.Send(_encoded(*own), 0, _TAG)
        return []
    pieces, holders = [], {}
    for rank in range(ranks.GetNumberOfProcesses()):
        if rank:
            ranks.Receive(array := core.vtkUnsignedCharArray(), rank, _TAG)
        for piece in _decoded(array) if rank else own:
            digest = hashlib.sha256(_values(_encoded(piece))).digest()
            if holders.setdefault(digest, rank) == rank:
                pieces.append(piece)
    return pieces


def _share(ranks: Any, message: dict[str, Any]) -> dict[str, Any]:
    """The first rank's message, on every rank."""
    ranks.Broadcast(array := _encoded(message), 0)
    return next(_decoded(array))


_LOAD_ON_A_RANK = """
import inspect, sys
from paraview.modules.vtkRemotingCore import vtkProcessModule, vtkPVPluginLoader
from vtkmodules.vtkCommonCore import vtkPoints
if vtkProcessModule.GetProcessModule().GetPartitionId() and {name!a} not in sys.modules:
    vars(inspect).setdefault("getargspec", inspect.getfullargspec)
    if not vtkPVPluginLoader().LoadPlugin({path!a}):
        self.GetOutput().SetPoints(vtkPoints())
        self.GetOutput().GetPoints().InsertNextPoint(0, 0, 0)
"""


def _load_on_other_ranks() -> None:
    """A rank without the filters would never send its piece, and the first would wait for ever.

    pvbatch runs a script on its first rank only, so only there can a script mend 5.11.0's loader.
    """
    from paraview.modules.vtkRemotingCore import vtkProcessModule
    from paraview.modules.vtkRemotingServerManager import vtkSMProxyManager

    process = vtkProcessModule.GetProcessModule()
    if process is None or process.GetProcessType() != process.PROCESS_BATCH:
        return
    leads = process.GetNumberOfLocalPartitions() > 1 and not process.GetPartitionId()
    if not leads or process.GetSymmetricMPIMode() or not vtkSMProxyManager.IsInitialized():
        return
    if (proxies := vtkSMProxyManager.GetProxyManager().GetActiveSessionProxyManager()) is None:
        return
    path = str(Path(__file__).absolute())
    loader = proxies.NewProxy("sources", "ProgrammableSource")
    loader.UnRegister(None)
    loader.GetProperty("Script").SetElement(0, _LOAD_ON_A_RANK.format(name=__name__, path=path))
    loader.UpdateVTKObjects()
    loader.UpdatePipeline()
    if failed := loader.GetDataInformation().GetNumberOfPoints():
        raise Failure(f"{failed} of the ranks cannot load {path}. Put it where all can read it.")


# The child process


class Failure(Exception):
    """Its text is for the user."""


_HOW_TO_SET = (
    "Set the environment variable WRAPBENCH_PYTHON to the Python that wrapbench is installed in, "
    "or run `wrapbench paraview DIR` and load the plugin that it writes."
)
_LIBRARY_PATHS = ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH")
_PARAVIEW_ONLY = ("PYTHON", "__PYVENV", "QT_", "VTK_", "PV_", "LD_PRELOAD", "DYLD_INSERT")


def find_python() -> str:
    inside = "Scripts/python.exe" if os.name == "nt" else "bin/python"
    of_checkout = Path(__file__).resolve().parent.parent / ".venv" / inside
    wanted = os.environ.get("WRAPBENCH_PYTHON") or PYTHON or str(of_checkout)
    found = shutil.which(wanted)
    if found is None:
        raise Failure(f"There is no Python at {wanted}. {_HOW_TO_SET}")
    return found


def child_environment() -> dict[str, str]:
    """Without what would make the child load ParaView's Python or VTK in place of its own."""

    def is_harmless(folder: str, variable: str) -> bool:
        if variable != "PATH" and Path(sys.prefix) in Path(folder).parents:
            return False
        with suppress(OSError):
            return not any(any(Path(folder).glob(name)) for name in ("libvtk*", "vtk*.dll"))
        return False

    kept = {name: text for name, text in os.environ.items() if not name.startswith(_PARAVIEW_ONLY)}
    for variable in (*_LIBRARY_PATHS, "PATH"):
        folders = kept.pop(variable, "").split(os.pathsep)
        if folders := [folder for folder in folders if folder and is_harmless(folder, variable)]:
            kept[variable] = os.pathsep.join(folders)
    return kept


def ask(request: dict[str, Any], listen: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
    """The child's answer. `listen` gets the messages before it, or {} ten times a second."""
    python = find_python()
    try:
        child: Any = subprocess.Popen(
            [python, "-P", "-m", "wrapbench.cli.paraview_child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=child_environment(),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise Failure(f"Cannot start {python}: {error}. {_HOW_TO_SET}") from None
    messages: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
    complaints: deque[bytes] = deque(maxlen=12)

    def converse() -> None:
        try:
            with suppress(OSError):  # it ended early, and its complaints say why
                send(child.stdin, request)
            for message in iter(lambda: receive(child.stdout), None):
                messages.put(message)
        finally:
            messages.put(None)

    threads = [
        threading.Thread(target=work, daemon=True)
        for work in (converse, lambda: complaints.extend(child.stderr))
    ]
    has_spoken = False
    try:
        for thread in threads:
            thread.start()
        while True:
            try:
                message = messages.get(timeout=0.1)
            except queue.Empty:
                message = {}
            if message is None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(2)
                break
            if "error" in message:
                raise Failure(message["error"])
            if "outputs" in message:
                return message
            has_spoken = has_spoken or bool(message)
            listen(message)
    finally:
        child.kill()
        child.wait()
        with suppress(OSError):
            child.stdin.close()
        for index, pipe in enumerate((child.stdout, child.stderr)):
            threads[index].join()
            pipe.close()
    said = b"".join(complaints).decode(errors="replace").strip()
    if has_spoken:
        raise Failure(f"wrapbench stopped with exit code {child.returncode}.\n{said}".strip())
    raise Failure(f"{python} could not run wrapbench. {_HOW_TO_SET}\n{said}".strip())


# Properties. Their names and the numbers of their choices are stored in state files.


class Property:
    """A property's XML, and its value in a new filter."""

    def __init__(
        self, kind: str, name: str, default: Any, text: str, inner: str, **more: Any
    ) -> None:
        self.name, self.default, self.is_table = name, default, "repeat_command" in more
        if not self.is_table:
            values = default if isinstance(default, tuple) else (default,)
            more.update(number_of_elements=len(values), default_values=" ".join(map(str, values)))
        attributes = " ".join(f'{key}="{value}"' for key, value in more.items())
        self.xml = (
            f'<{kind}VectorProperty name="{name}" command="Set{name}" {attributes}>{inner}'
            f"<Documentation>{escape(text)}</Documentation></{kind}VectorProperty>"
        )


def _if(name: str, *values: int) -> str:
    """A hint that shows a widget only while another property has one of these values."""
    return (
        '<Hints><PropertyWidgetDecorator type="GenericDecorator" mode="visibility" '
        f'property="{name}" values="{" ".join(map(str, values))}"/></Hints>'
    )


def _choice(name: str, texts: Sequence[str], text: str, hints: str = "") -> Property:
    entries = "".join(f'<Entry value="{k}" text="{entry}"/>' for k, entry in enumerate(texts))
    domain = f'<EnumerationDomain name="enum">{entries}</EnumerationDomain>'
    return Property("Int", name, 0, text, domain + hints)


def _switch(name: str, default: int, text: str, hints: str = "", **more: Any) -> Property:
    return Property("Int", name, default, text, f'<BooleanDomain name="bool"/>{hints}', **more)


def _count(
    name: str, default: int, least: int, text: str, hints: str = "", **more: Any
) -> Property:
    domain = f'<IntRangeDomain name="range" min="{least}"/>'
    return Property("Int", name, default, text, domain + hints, **more)


def _units(name: str, hints: str = "") -> Property:
    text = "Percent of the diagonal of the input's bounding box, or absolute, in model units."
    return _choice(f"{name}Units", ("Percent", "Absolute"), text, hints)


def _length(name: str, default: float, text: str, hints: str = "") -> list[Property]:
    domain = '<DoubleRangeDomain name="range" min="0"/>'
    return [Property("Double", name, default, text, domain + hints), _units(name, hints)]


def _table(kind: str, name: str, columns: Sequence[str], text: str, **more: Any) -> Property:
    labels = "".join(
        f'<ComponentLabel component="{k}" label="{c}"/>' for k, c in enumerate(columns)
    )
    hints = f"<Hints><ShowComponentLabels>{labels}</ShowComponentLabels></Hints>"
    more.update(repeat_command=1, number_of_elements_per_command=len(columns))
    return Property(kind, name, (), text, hints, clean_command=f"Clear{name}", **more)


def _point(name: str, default_mode: str, text: str) -> Property:
    domain = (
        f'<BoundsDomain name="range" default_mode="{default_mode}"><RequiredProperties>'
        '<Property function="Input" name="Input"/></RequiredProperties></BoundsDomain>'
    )
    return Property("Double", name, (0.0, 0.0, 0.0), text, domain)


def _group(label: str, *names: str) -> str:
    members = "".join(f'<Property name="{name}"/>' for name in names)
    return f'<PropertyGroup label="{label}">{members}</PropertyGroup>'


def _handle(name: str, hints: str = "") -> str:
    return (
        f'<PropertyGroup label="{name}" panel_widget="InteractiveHandle">'
        f'<Property function="WorldPosition" name="{name}"/>'
        f'<Property function="Input" name="Input"/>{hints}</PropertyGroup>'
    )


# Filters


_ABORTED = "Aborted."


class _Aborted(Exception):
    pass


class Filter(VTKPythonAlgorithmBase):
    label = job = layout = hints = ""
    ports: Sequence[tuple[str, str]] = ()  # name and type
    properties: Sequence[Property] = ()

    def __init__(self) -> None:
        super().__init__(nInputPorts=1, inputType="vtkDataObject", nOutputPorts=len(self.ports))
        self.values = {item.name: item.default for item in self.properties}
        self._summary, self._fraction, self._stage = "", 0.0, ""

    def settings(self) -> dict[str, Any]:
        raise NotImplementedError

    def length(self, name: str, value: Any = None) -> Any:
        value = self.values[name] if value is None else value
        return value if self.values[f"{name}Units"] else f"{value}%"

    def GetSummary(self) -> str:
        return self._summary

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(model.vtkDataObject.DATA_TYPE_NAME(), self.ports[port][1])
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        """Each rank asks for its own piece, to be gathered. A lone process asks for the whole."""
        piece, count = self._piece(request, outputs)
        piece, count = (piece, count) if _ranks_for(count) else (0, 1)
        wanted = inputs[0].GetInformationObject(0)
        wanted.Set(Pipeline.UPDATE_PIECE_NUMBER(), piece)
        wanted.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), count)
        wanted.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), 0)
        if wanted.Has(Pipeline.WHOLE_EXTENT()):
            wanted.Set(Pipeline.UPDATE_EXTENT(), wanted.Get(Pipeline.WHOLE_EXTENT()), 6)
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        """Piece 0 is the whole result, and any other is empty."""
        piece, count = self._piece(request, outputs)
        ranks = _ranks_for(count)
        if piece and not ranks:
            return 1
        if self._summary == _ABORTED:  # ParaView 5.11 leaves the flag up, for every later run
            self.SetAbortExecute(False)
        self._summary, self._fraction, self._stage = "", 0.0, "starting"
        try:
            pieces = pieces_of(model.vtkDataObject.GetData(inputs[0]), self)
        except Exception as error:  # the other ranks would wait for ever
            pieces = [{"error": f"The input cannot be handed to wrapbench: {error!r}"}]
        try:
            pieces = _gather(ranks, pieces) if ranks else pieces
            if not (ranks.GetLocalProcessId() if ranks else 0):
                self._run(pieces, outputs)
        finally:
            if ranks:
                self._summary = _share(ranks, {"summary": self._summary})["summary"]
        # So that the empty output does not count as current. All ranks must agree on that.
        if self._summary == _ABORTED and hasattr(self, "SetAbortOutput"):
            self.SetAbortOutput(True)
        return 1  # 0 would bury the message under the pipeline's own

    def _piece(self, request: Any, outputs: Any) -> tuple[int, int]:
        """The piece that is asked for, and of how many."""
        asked = outputs.GetInformationObject(max(request.Get(Pipeline.FROM_OUTPUT_PORT()), 0))
        piece, count = Pipeline.UPDATE_PIECE_NUMBER(), Pipeline.UPDATE_NUMBER_OF_PIECES()
        return asked.Get(piece), asked.Get(count)

    def _run(self, pieces: list[dict[str, Any]], outputs: Any) -> None:
        window = core.vtkOutputWindow.GetInstance()
        try:
            for piece in pieces:
                if "error" in piece:
                    raise Failure(piece["error"])
            question = {"protocol": PROTOCOL, "job": self.job, "settings": self.settings()}
            answer = ask({**question, "input": assemble(pieces)}, self._listen)
        except (_Aborted, KeyboardInterrupt):
            self._summary = _ABORTED
        except Failure as failure:
            self._summary = str(failure)
            fields = model.vtkDataObject.GetData(outputs, 0).GetFieldData()
            _unpack_arrays([_words("Status", "BAD_INPUT")], fields)
            window.DisplayErrorText(f"{self.label}: {failure}\n")
        else:
            for port, packed in enumerate(answer["outputs"]):
                model.vtkDataObject.GetData(outputs, port).ShallowCopy(unpack(packed))
            self._summary = answer["summary"]
            window.DisplayText(f"{self.label}: {self._summary}\n")

    def _listen(self, message: dict[str, Any]) -> None:
        window = core.vtkOutputWindow.GetInstance()
        if "warning" in message:
            window.DisplayWarningText(f"{self.label}: {message['warning']}\n")
        if "notice" in message:
            window.DisplayText(f"{message['notice']}\n")
        self._fraction = message.get("progress", self._fraction)
        self._stage = message.get("stage") or self._stage
        self.SetProgressText(f"{self.label}: {self._stage}")
        self.UpdateProgress(self._fraction)
        if self.GetAbortExecute():
            raise _Aborted


class AlphaWrap(Filter):
    """Wraps any geometry in a closed, manifold surface without self-intersections that strictly
    encloses it. All blocks are wrapped as one scene, and their names become patches. The second
    output has the cells that the wrap was carved from, with Label 0 outside, 1 on the boundary and
    2 inside."""

    label, job = "Alpha Wrap", "wrap"
    ports = ("Wrap", "vtkPolyData"), ("Cells", "vtkUnstructuredGrid")
    hints = '<View type="None" port="1"/>'  # the cells would hide the wrap
    properties = (
        _choice(
            "Method",
            ("Delaunay", "Octree"),
            "Delaunay gives well-shaped faces, and Octree a grid-like surface.",
        ),
        *_length(
            "Alpha", 2.0, "The size of the detail that is kept. Smaller gaps and holes are sealed."
        ),
        _switch("AutomaticOffset", 1, "Use a thirtieth of the finest alpha as the offset."),
        *_length(
            "Offset",
            0.1,
            "The distance from the input to the wrap. Used when Automatic Offset is off.",
            _if("AutomaticOffset", 0),
        ),
        _switch("Sharp", 1, "Keep creases, corners and the borders of patches."),
        _choice(
            "Simplify",
            ("Off", "Tolerance", "Faces", "Tolerance and Faces"),
            "Remove faces while the wrap stays valid and encloses the input: as many as a "
            "tolerance allows, down to a number of faces, or until either is reached.",
        ),
        *_length(
            "SimplifyTolerance",
            0.25,
            "How far the simplified wrap may be from the full one.",
            _if("Simplify", 1, 3),
        ),
        _count("SimplifyFaces", 2000, 4, "The number of faces to stop at.", _if("Simplify", 2, 3)),
        *_length(
            "Gap",
            0.0,
            "Cap openings up to this diameter that have a wider space behind; 0 for none. With "
            "seeds, the result is their space that a ball of this diameter cannot reach.",
        ),
        _table("Double", "Inside", "XYZ", "Points that must end up in the solid."),
        _table(
            "Double",
            "Seeds",
            "XYZ",
            "Points in cavities. With any, the result is the solid that fills those cavities.",
        ),
        _units("LocalSize"),
        _table(
            "Double",
            "LocalSizeBoxes",
            ("Alpha", "X Min", "X Max", "Y Min", "Y Max", "Z Min", "Z Max"),
            "A finer alpha inside boxes. Only for the Delaunay method.",
        ),
        _table(
            "String",
            "LocalSizePatches",
            ("Alpha", "Name"),
            "A finer alpha near named blocks or patches. Only for the Delaunay method.",
        ),
        _switch(
            "CarryArrays",
            0,
            "Give the wrap the point and cell arrays of the nearest input.",
            panel_visibility="advanced",
        ),
        _switch(
            "GenerateCells",
            1,
            "Fill the second output. Turn it off to save time and memory on a fine wrap.",
            panel_visibility="advanced",
        ),
        _count(
            "MaxIterations",
            5,
            0,
            "Rounds of refinement of the Octree method.",
            _if("Method", 1),
            panel_visibility="advanced",
        ),
        _count(
            "MaxFaces",
            20_000_000,
            1,
            "Refuse a wrap that needs more faces.",
            panel_visibility="advanced",
        ),
    )
    layout = (
        _group(
            "Wrap",
            "Method",
            "Alpha",
            "AlphaUnits",
            "AutomaticOffset",
            "Offset",
            "OffsetUnits",
            "Sharp",
        )
        + _group(
            "Fewer Faces",
            "Simplify",
            "SimplifyTolerance",
            "SimplifyToleranceUnits",
            "SimplifyFaces",
        )
        + _group("Gaps", "Gap", "GapUnits")
        # ParaView 6 gives no table a label.
        + _group("Inside Points", "Inside")
        + _group("Seeds in Cavities", "Seeds")
        + _group("Local Sizes", "LocalSizeUnits", "LocalSizeBoxes")
        # ParaView 5.11 gives a table of strings neither a label nor column titles.
        + _group("Local Size Patches (Alpha, Name)", "LocalSizePatches")
    )

    def settings(self) -> dict[str, Any]:
        values = self.values
        sizes = [
            {"alpha": self.length("LocalSize", alpha), "bounds": bounds}
            for alpha, *bounds in values["LocalSizeBoxes"]
        ] + [
            {"alpha": self.length("LocalSize", (alpha or "").rstrip("% ")), "patches": name}
            for alpha, name in values["LocalSizePatches"]
        ]
        goal = values["Simplify"]
        return {
            "method": ("delaunay", "octree")[values["Method"]],
            "alpha": self.length("Alpha"),
            "offset": None if values["AutomaticOffset"] else self.length("Offset"),
            "sharp": bool(values["Sharp"]),
            "seeds": values["Seeds"],
            "gap": self.length("Gap") if values["Gap"] else None,
            "inside": values["Inside"],
            "sizes": sizes,
            "simplify_tolerance": self.length("SimplifyTolerance") if goal in (1, 3) else None,
            "simplify_faces": values["SimplifyFaces"] if goal in (2, 3) else None,
            "carry": bool(values["CarryArrays"]),
            "cells": bool(values["GenerateCells"]),
            "max_iterations": values["MaxIterations"],
            "max_faces": values["MaxFaces"],
        }


class SelfIntersections(Filter):
    """Finds, with exact arithmetic, the faces that cross, touch or overlap, and can remove those
    intersections. The cell array Intersecting marks the faces. The second output has the curves
    along which they meet."""

    label, job = "Self Intersections", "intersections"
    ports = ("Mesh", "vtkPolyData"), ("Curves", "vtkPolyData")
    properties = (
        _choice(
            "Mode",
            ("Detect", "Cut", "Solid"),
            "Detect only marks the faces. Cut splits them where they meet. Solid then keeps only "
            "the outer surface.",
        ),
        _switch("KeepCavities", 0, "Keep the walls of real voids too.", _if("Mode", 2)),
    )

    def settings(self) -> dict[str, Any]:
        mode = ("detect", "cut", "solid")[self.values["Mode"]]
        return {"mode": mode, "keep_cavities": bool(self.values["KeepCavities"])}


class Repair(Filter):
    """Makes a valid solid of any mesh, and keeps its surface wherever that is sound. The cell array
    Origin is 0 for original faces, 1 for filled holes, 2 for thickened sheets and 3 for wrapped
    spots."""

    label, job = "Repair", "repair"
    ports = (("Solid", "vtkPolyData"),)
    properties = (
        _switch("FillAllHoles", 1, "Fill holes of any size."),
        *_length("Gap", 5.0, "The widest hole that is filled.", _if("FillAllHoles", 0)),
        _switch("AutomaticThickness", 1, "Give sheets and lines 0.1% of the diagonal."),
        *_length("Thickness", 0.1, "That of sheets and lines.", _if("AutomaticThickness", 0)),
    )

    def settings(self) -> dict[str, Any]:
        return {
            "gap": None if self.values["FillAllHoles"] else self.length("Gap"),
            "thickness": None if self.values["AutomaticThickness"] else self.length("Thickness"),
        }


class FindLeak(Filter):
    """Finds a path from a point in a cavity to the open that touches no input. Its field data says
    where the leak is narrowest, and which alpha seals it. The output is empty if there is none."""

    label, job = "Find Leak", "leak"
    ports = (("Path", "vtkPolyData"),)
    hints = '<Visibility replace_input="0"/>'
    properties = (
        *_length("Alpha", 2.0, "Every passage at least this wide is found."),
        _switch("UseOutside", 0, "End the path at the point Outside, instead of in the open."),
        _point("Inside", "mid", "Where the path starts."),
        _point("Outside", "max", "Where the path ends, if Use Outside is on."),
    )
    layout = _handle("Inside") + _handle("Outside", _if("UseOutside", 1))

    def settings(self) -> dict[str, Any]:
        outside = self.values["Outside"] if self.values["UseOutside"] else None
        return {"inside": self.values["Inside"], "outside": outside, "alpha": self.length("Alpha")}


def _add_setters(cls: type[Filter], item: Property) -> None:
    def store(self: Filter, value: Any) -> None:
        if self.values[item.name] != value:
            self.values[item.name] = value
            self.Modified()

    def setter(self: Filter, *row: Any) -> None:
        if item.is_table:
            store(self, (*self.values[item.name], row))
        else:
            store(self, row if len(row) > 1 else row[0])

    setattr(cls, f"Set{item.name}", setter)
    if item.is_table:
        setattr(cls, f"Clear{item.name}", lambda self: store(self, ()))


def _declare(cls: type[Filter]) -> None:
    from paraview.util.vtkAlgorithm import smhint, smproperty, smproxy

    for item in cls.properties:
        _add_setters(cls, item)
    text = escape(" ".join((cls.__doc__ or "").split()))
    parts = [
        f'<Documentation short_help="{text.split(". ")[0]}.">{text}</Documentation>',
        '<InputProperty name="Input" command="SetInputConnection">'
        '<ProxyGroupDomain name="groups"><Group name="sources"/><Group name="filters"/>'
        '</ProxyGroupDomain><DataTypeDomain name="input_type"><DataType value="vtkDataSet"/>'
        '<DataType value="vtkHyperTreeGrid"/></DataTypeDomain>'
        "<Documentation>Any dataset, or a tree of them.</Documentation></InputProperty>",
        *(item.xml for item in cls.properties),
        '<StringVectorProperty name="Summary" command="GetSummary" information_only="1" '
        'number_of_elements="1" panel_visibility="never">'
        "<Documentation>The last result, in words.</Documentation></StringVectorProperty>",
        cls.layout,
        *(f'<OutputPort name="{port[0]}" index="{k}"/>' for k, port in enumerate(cls.ports)),
    ]
    smproperty.xml("\n".join(parts))(cls)
    smhint.xml(f'<ShowInMenu category="Wrapbench"/>{cls.hints}')(cls)
    smproxy.filter(label=cls.label, support_reload=False)(cls)


if __name__ != "wrapbench_wire":  # the name under which the child reads this file
    _load_on_other_ranks()
    for _filter in (AlphaWrap, SelfIntersections, Repair, FindLeak):
        _declare(_filter)
    del _filter  # ParaView would find the class under this name too
