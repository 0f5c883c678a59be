"""The wrapbench filters for ParaView 5.11 and later. Load with Tools > Manage Plugins > Load New.

This file needs only what ParaView ships, and runs on Python 3.9. The work is done by the Python
that wrapbench is installed in, in a child process that lives for one execution of a filter.

Protocol 1. A message is a line, of `MARK` and JSON, followed by the raw bytes of its arrays. The
plugin sends {protocol, job, settings, input} to the child's standard input; other inputs are among
the settings. The child answers with any number of {progress, stage}, {notice} and {warning}, then
{outputs, summary} or {error}. It ends as soon as its standard input is closed. It takes its half of
the wire format from this file too.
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
from functools import partial
from importlib import import_module
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, NamedTuple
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

_ADVANCED = ("CarryArrays", "GenerateCells", "MaxIterations", "MaxFaces")


class Property:
    """A property's XML, and its value in a new filter."""

    def __init__(
        self, kind: str, name: str, default: Any, text: str, inner: str, **more: Any
    ) -> None:
        self.name, self.default, self.is_table = name, default, "repeat_command" in more
        if not self.is_table:
            values = default if isinstance(default, tuple) else (default,)
            more.update(number_of_elements=len(values), default_values=" ".join(map(str, values)))
        if name in _ADVANCED:
            more.update(panel_visibility="advanced")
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


def _switch(name: str, default: int, text: str, hints: str = "") -> Property:
    return Property("Int", name, default, text, f'<BooleanDomain name="bool"/>{hints}')


def _count(name: str, default: int, least: int, text: str, hints: str = "") -> Property:
    domain = f'<IntRangeDomain name="range" min="{least}"/>'
    return Property("Int", name, default, text, domain + hints)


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


def _file(name: str, text: str) -> Property:
    return Property("String", name, "", text, '<FileListDomain name="files"/>')


def _group(label: str, names: str) -> str:
    members = "".join(f'<Property name="{name}"/>' for name in names.split())
    return f'<PropertyGroup label="{label}">{members}</PropertyGroup>'


def _handle(name: str, hints: str = "") -> str:
    return (
        f'<PropertyGroup label="{name}" panel_widget="InteractiveHandle">'
        f'<Property function="WorldPosition" name="{name}"/>'
        f'<Property function="Input" name="Input"/>{hints}</PropertyGroup>'
    )


# Controls: the properties that stand for one setting, and how its value follows from theirs.

Values = dict[str, Any]
Control = tuple[Sequence[Property], Callable[[Values], Any]]


class Setting(NamedTuple):
    """As wrapbench describes it."""

    name: str
    kind: str
    label: str
    default: Any
    help: str
    unset: str = ""
    choices: Sequence[str] = ()
    least: int = 1
    required: bool = False
    only_if: tuple[str, int] | None = None  # another property, and the value that gives it a use

    @property
    def title(self) -> str:
        return self.label.title().replace(" ", "")

    @property
    def hints(self) -> str:
        return _if(*self.only_if) if self.only_if else ""


def _in_units(values: Values, name: str, value: Any = None) -> Any:
    value = values[name] if value is None else value
    return value if values[f"{name}Units"] else f"{value}%"


def _length_control(setting: Setting, switch: str = "", offered: float = 0.1) -> Control:
    """One that may be unset has a switch if that stands for something, and else is 0."""
    name, text = setting.title, setting.help
    if setting.default is not None:
        length = _length(name, float(str(setting.default).rstrip("%")), text, setting.hints)
        return length, lambda values: _in_units(values, name)
    if not setting.unset:
        length = _length(name, 0.0, f"{text} 0 is none.", setting.hints)
        return length, lambda values: _in_units(values, name) if values[name] else None
    switch = switch or f"Automatic{name}"
    properties = [
        _switch(switch, 1, f"In place of {name}: {setting.unset}."),
        *_length(name, offered, f"{text} Used only if {switch} is off.", _if(switch, 0)),
    ]
    return properties, lambda values: None if values[switch] else _in_units(values, name)


def _count_control(setting: Setting) -> Control:
    name, usual = setting.title, setting.default or int(setting.unset or 0)
    if usual:
        return [_count(name, usual, setting.least, setting.help, setting.hints)], itemgetter(name)
    count = _count(name, 0, 0, f"{setting.help} 0 is none.", setting.hints)
    return [count], lambda values: values[name] or None


def _choice_control(setting: Setting) -> Control:
    choices = list(dict.fromkeys([setting.default, *setting.choices]))  # the default is number 0
    texts = [(each or setting.unset).title() for each in choices]
    choice = _choice(setting.title, texts, setting.help, setting.hints)
    return [choice], lambda values: choices[values[setting.title]]


def _flag_control(setting: Setting, text: str = "") -> Control:
    switch = _switch(setting.title, int(setting.default), text or setting.help, setting.hints)
    return [switch], lambda values: bool(values[setting.title])


def _point_control(setting: Setting) -> Control:
    name, switch = setting.title, f"Use{setting.title}"
    if setting.required:
        return [_point(name, "mid", setting.help)], itemgetter(name)
    properties = [_switch(switch, 0, f"Use the point {name}."), _point(name, "max", setting.help)]
    return properties, lambda values: values[name] if values[switch] else None


def _sizes_control(setting: Setting) -> Control:
    def sizes(values: Values) -> list[dict[str, Any]]:
        return [
            {"alpha": _in_units(values, "LocalSize", alpha), "bounds": bounds}
            for alpha, *bounds in values["LocalSizeBoxes"]
        ] + [
            {"alpha": _in_units(values, "LocalSize", (alpha or "").rstrip("% ")), "patches": name}
            for alpha, name in values["LocalSizePatches"]
        ]

    box = "Alpha", "X Min", "X Max", "Y Min", "Y Max", "Z Min", "Z Max"
    return [
        _units("LocalSize"),
        _table("Double", "LocalSizeBoxes", box, f"{setting.help[:-1]} inside boxes."),
        _table(
            "String",
            "LocalSizePatches",
            ("Alpha", "Name"),
            f"{setting.help[:-1]} near named blocks or patches.",
        ),
    ], sizes


def _simplify_tolerance(setting: Setting) -> Control:
    goals = "Off", "Tolerance", "Faces", "Tolerance and Faces"
    name, text = setting.title, "Remove faces as far as a tolerance allows, or down to a count."
    length = _length(name, 0.25, setting.help, _if("Simplify", 1, 3))
    properties = [_choice("Simplify", goals, text), *length]
    return properties, lambda values: _in_units(values, name) if values["Simplify"] & 1 else None


def _simplify_faces(setting: Setting) -> Control:
    count = _count(setting.title, 2000, 4, setting.help, _if("Simplify", 2, 3))
    return [count], lambda values: values[setting.title] if values["Simplify"] & 2 else None


# By a setting's kind, or by its job and name if it has a control of its own.
_CONTROLS: dict[Any, Callable[[Setting], Control]] = {
    "length": _length_control,
    "count": _count_control,
    "choice": _choice_control,
    "flag": _flag_control,
    "point": _point_control,
    "sizes": _sizes_control,
    "arrays": partial(_flag_control, text="Take the point and cell arrays of the nearest input."),
    "points": lambda one: ([_table("Double", one.title, "XYZ", one.help)], itemgetter(one.title)),
    "poses": lambda one: ([_file(one.title, one.help)], itemgetter(one.title)),
    ("repair", "gap"): partial(_length_control, switch="FillAllHoles", offered=5.0),
    ("simplify", "tolerance"): partial(_length_control, offered=0.25),
    ("wrap", "simplify_tolerance"): _simplify_tolerance,
    ("wrap", "simplify_faces"): _simplify_faces,
}
_CELLS = Setting(
    "cells", "flag", "Generate cells", True, "Fill the second output, which takes time and memory."
)
_GROUPS = {
    "wrap": {
        "Wrap": "Method Alpha AlphaUnits AutomaticOffset Offset OffsetUnits Sharp",
        "Fewer Faces": "Simplify SimplifyTolerance SimplifyToleranceUnits SimplifyFaces",
        "Gaps": "Gap GapUnits",
        # ParaView 6 gives no table a label, and 5.11 gives one of strings no column titles either.
        "Inside Points": "Inside",
        "Seeds in Cavities": "Seeds",
        "Local Sizes": "LocalSizeUnits LocalSizeBoxes",
        "Local Size Patches (Alpha, Name)": "LocalSizePatches",
        "Motion": "Poses",
    }
}


# Filters


_ABORTED = "Aborted."


class _Aborted(Exception):
    pass


class Filter(VTKPythonAlgorithmBase):
    label = job = ""
    ports: Sequence[tuple[str, str]] = ()  # name and type
    described: Sequence[Setting] = ()
    keeps_input = False  # in view, as it only asks about that

    def __init_subclass__(cls) -> None:
        cls.sources = [each for each in cls.described if each.kind == "source"]
        others = [each for each in cls.described if each.kind != "source"]
        others += [_CELLS] * any(name == "Cells" for name, _ in cls.ports)
        cls.controls = {
            each: (_CONTROLS.get((cls.job, each.name)) or _CONTROLS[each.kind])(each)
            for each in others
        }
        cls.properties = [item for properties, _ in cls.controls.values() for item in properties]

    def __init__(self) -> None:
        super().__init__(1 + len(self.sources), "vtkDataObject", len(self.ports))
        self.values = {item.name: item.default for item in self.properties}
        self._summary, self._fraction, self._stage = "", 0.0, ""

    def settings(self) -> dict[str, Any]:
        """Without the files that are not given."""
        given = {each: value(self.values) for each, (_, value) in self.controls.items()}
        return {each.name: value for each, value in given.items() if value or each.kind != "poses"}

    def GetSummary(self) -> str:
        return self._summary

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(model.vtkDataObject.DATA_TYPE_NAME(), self.ports[port][1])
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        """Each rank asks for its own piece, to be gathered. A lone process asks for the whole."""
        piece, count = self._piece(request, outputs)
        piece, count = (piece, count) if _ranks_for(count) else (0, 1)
        for wanted in (port.GetInformationObject(0) for port in inputs):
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
            pieces = [
                {**piece, "port": port}
                for port, data in enumerate(map(model.vtkDataObject.GetData, inputs))
                for piece in pieces_of(data, self)
            ]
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
            first, *others = (
                assemble([piece for piece in pieces if piece["port"] == port])
                for port in range(1 + len(self.sources))
            )
            settings = self.settings() | {each.name: others.pop(0) for each in self.sources}
            question = {"protocol": PROTOCOL, "job": self.job, "settings": settings, "input": first}
            answer = ask(question, self._listen)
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


# Generated from the registry of operations, by `make generate`.
# fmt: off
class AlphaWrap(Filter):
    """Wrap meshes in a valid solid that strictly encloses them. Several inputs or blocks are one
    scene, and their names become patches."""

    label, job = 'Alpha Wrap', 'wrap'
    ports = (('Wrap', 'vtkPolyData'), ('Cells', 'vtkUnstructuredGrid'))
    described = (
        Setting('alpha', 'length', 'Alpha', '2%', 'The size of the detail that is kept. Smaller gaps and holes are sealed.'),  # noqa: E501
        Setting('offset', 'length', 'Offset', None, 'The distance to the input.', unset='alpha / 30'),  # noqa: E501
        Setting('sharp', 'flag', 'Sharp', True, 'Keep creases, corners and the borders of patches.'),  # noqa: E501
        Setting('gap', 'length', 'Gap', None, 'Cap openings up to this diameter that have a wider space behind.'),  # noqa: E501
        Setting('method', 'choice', 'Method', 'delaunay', 'Well-shaped faces, or a grid-like surface.', choices=('delaunay', 'octree')),  # noqa: E501
        Setting('seeds', 'points', 'Seeds', None, 'Fill the cavity round this point, not wrap from outside.'),  # noqa: E501
        Setting('inside', 'points', 'Inside', None, 'Cap the openings that lead to this point.'),
        Setting('sizes', 'sizes', 'Local sizes', None, 'A finer alpha.'),
        Setting('max_iterations', 'count', 'Max iterations', None, 'Rounds of refining the octree.', unset='5', least=0, only_if=('Method', 1)),  # noqa: E501
        Setting('max_faces', 'count', 'Max faces', 20000000, 'Refuse a wrap that needs more faces.'),  # noqa: E501
        Setting('carry', 'arrays', 'Carry arrays', False, 'Carry this array onto the wrap.'),
        Setting('simplify_tolerance', 'length', 'Simplify tolerance', None, 'Simplify the wrap, staying within this length of it.'),  # noqa: E501
        Setting('simplify_faces', 'count', 'Simplify faces', None, 'Simplify to this many faces.'),
        Setting('poses', 'poses', 'Poses', None, 'Wrap the motion through 4 x 4 matrices: a .npy file, or text.'),  # noqa: E501
    )


class Repair(Filter):
    """Make a valid solid, keeping the surface where it is sound. Cracks are zipped, holes filled,
    parts united, and sheets and lines thickened."""

    label, job = 'Repair', 'repair'
    ports = (('Solid', 'vtkPolyData'),)
    described = (
        Setting('gap', 'length', 'Gap', None, 'Fill only holes up to this wide.', unset='all holes', least=0),  # noqa: E501
        Setting('thickness', 'length', 'Thickness', None, 'That of sheets, lines and points.', unset='0.1% of each part'),  # noqa: E501
        Setting('crack', 'length', 'Crack', None, 'Zip only cracks up to this wide.', unset='found from the model', least=0),  # noqa: E501
        Setting('voids', 'choice', 'Voids', 'keep', 'Keep closed voids, or make them solid.', choices=('keep', 'fill')),  # noqa: E501
        Setting('name_caps', 'flag', 'Name caps', False, 'Make each filled hole a patch of its own.'),  # noqa: E501
    )


class Sanitize(Filter):
    """Weld points, drop degenerate and duplicate faces, and orient each part."""

    label, job = 'Sanitize', 'sanitize'
    ports = (('Mesh', 'vtkPolyData'),)
    described = (
        Setting('tolerance', 'length', 'Tolerance', 0, 'Weld points that are this near each other.', least=0),  # noqa: E501
    )


class Simplify(Filter):
    """Give a wrap fewer faces, keeping it a valid solid round its input."""

    label, job = 'Simplify', 'simplify'
    ports = (('Solid', 'vtkPolyData'),)
    described = (
        Setting('encloses', 'source', 'Encloses', None, 'What the wrap was made round.', required=True),  # noqa: E501
        Setting('tolerance', 'length', 'Tolerance', None, 'How far the result may be from the wrap.', unset='0.25%, or any with a count'),  # noqa: E501
        Setting('n_faces', 'count', 'Faces', None, 'Stop at this many faces.'),
    )


class SweptVolume(Filter):
    """Wrap all the space that a part passes through as it moves."""

    label, job = 'Swept Volume', 'sweep'
    ports = (('Solid', 'vtkPolyData'),)
    described = (
        Setting('alpha', 'length', 'Alpha', '2%', 'The size of the detail that is kept. Smaller gaps and holes are sealed.'),  # noqa: E501
        Setting('offset', 'length', 'Offset', None, 'The distance to the input.', unset='alpha / 30'),  # noqa: E501
        Setting('sharp', 'flag', 'Sharp', True, 'Keep creases, corners and the borders of patches.'),  # noqa: E501
        Setting('gap', 'length', 'Gap', None, 'Cap openings up to this diameter that have a wider space behind.'),  # noqa: E501
        Setting('poses', 'poses', 'Poses', None, 'Wrap the motion through 4 x 4 matrices: a .npy file, or text.', required=True),  # noqa: E501
    )


class Convert(Filter):
    """Scale a mesh to another unit, or turn it to another up axis. A unit or an axis that the input
    does not declare is only declared."""

    label, job = 'Convert', 'convert'
    ports = (('Mesh', 'vtkPolyData'),)
    described = (
        Setting('unit', 'choice', 'Unit', None, 'Scale the result to this unit, such as mm, m or in.', unset='unchanged', choices=('nanometre', 'micrometre', 'millimetre', 'centimetre', 'decimetre', 'metre', 'kilometre', 'mil', 'inch', 'foot', 'yard', 'mile')),  # noqa: E501
        Setting('up', 'choice', 'Up', None, 'Turn the result so that this axis is up.', unset='unchanged', choices=('x', 'y', 'z')),  # noqa: E501
    )


class SelfIntersections(Filter):
    """Find exactly which faces cross, touch or overlap. The cell array Intersecting marks them, and
    a second output has their curves."""

    label, job = 'Self Intersections', 'intersections'
    ports = (('Mesh', 'vtkPolyData'), ('Curves', 'vtkPolyData'))
    described = (
        Setting('mode', 'choice', 'Mode', 'detect', 'Only mark the faces, split them where they meet, or keep only the outer surface.', choices=('detect', 'cut', 'solid')),  # noqa: E501
        Setting('keep_cavities', 'flag', 'Keep cavities', False, 'Keep the walls of real voids.', only_if=('Mode', 2)),  # noqa: E501
    )


class FindLeak(Filter):
    """Find where a cavity is open, and which alpha seals it. The result is a path to the open that
    touches no input, or is empty."""

    label, job = 'Find Leak', 'leak'
    ports = (('Path', 'vtkPolyData'),)
    keeps_input = True
    described = (
        Setting('inside', 'point', 'Inside', None, 'Start here.', required=True),
        Setting('outside', 'point', 'Outside', None, 'End here, not in the open.'),
        Setting('alpha', 'length', 'Alpha', '2%', 'Every passage this wide is found.'),
    )
# fmt: on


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


def _input(port: int, name: str, text: str) -> str:
    return (
        f'<InputProperty name="{name}" command="SetInputConnection" port_index="{port}">'
        '<ProxyGroupDomain name="groups"><Group name="sources"/><Group name="filters"/>'
        '</ProxyGroupDomain><DataTypeDomain name="input_type"><DataType value="vtkDataSet"/>'
        '<DataType value="vtkHyperTreeGrid"/></DataTypeDomain>'
        f"<Documentation>{escape(text)}</Documentation></InputProperty>"
    )


def _declare(cls: type[Filter]) -> None:
    from paraview.util.vtkAlgorithm import smhint, smproperty, smproxy

    for item in cls.properties:
        _add_setters(cls, item)
    text = escape(" ".join((cls.__doc__ or "").split()))
    points = [each for each in cls.described if each.kind == "point"]
    parts = [
        f'<Documentation short_help="{text.split(". ")[0].rstrip(".")}.">{text}</Documentation>',
        _input(0, "Input", "Any dataset, or a tree of them."),
        *(_input(port, each.title, each.help) for port, each in enumerate(cls.sources, 1)),
        *(item.xml for item in cls.properties),
        '<StringVectorProperty name="Summary" command="GetSummary" information_only="1" '
        'number_of_elements="1" panel_visibility="never">'
        "<Documentation>The last result, in words.</Documentation></StringVectorProperty>",
        *(_group(*group) for group in _GROUPS.get(cls.job, {}).items()),
        *(_handle(one.title, "" if one.required else _if(f"Use{one.title}", 1)) for one in points),
        *(f'<OutputPort name="{port[0]}" index="{k}"/>' for k, port in enumerate(cls.ports)),
    ]
    hints = [
        '<ShowInMenu category="Wrapbench"/>',
        '<Visibility replace_input="0"/>' * cls.keeps_input,
    ]
    # Cells would hide the result.
    hints += [
        f'<View type="None" port="{k}"/>' for k, port in enumerate(cls.ports) if port[0] == "Cells"
    ]
    smproperty.xml("\n".join(parts))(cls)
    smhint.xml("".join(hints))(cls)
    smproxy.filter(label=cls.label, support_reload=False)(cls)


if __name__ != "wrapbench_wire":  # the name under which the child reads this file
    _load_on_other_ranks()
    for _filter in Filter.__subclasses__():
        _declare(_filter)
    del _filter  # ParaView would find the class under this name too
