"""What the VTK filters share: settings, status, progress, abort and error reports."""

from collections.abc import Sequence
from difflib import get_close_matches
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkCommand, vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from wrapbench.errors import WrapbenchError, warn
from wrapbench.io.arrays import field
from wrapbench.io.solids import with_titles
from wrapbench.operations.base.results import Result
from wrapbench.operations.base.settings import Setting
from wrapbench.operations.base.sources import as_soup
from wrapbench.operations.registry import Operation
from wrapbench.runtime.reporting import reporting


class _Aborted(Exception):
    pass


class _Reading:
    """A property that is only read. A subclass may still keep a value of its own by that name."""

    def __init__(self, getter: str) -> None:
        self._getter = getter

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else getattr(instance, self._getter)()


def snake_property(setter: str, getter: str | None = None, doc: str | None = None) -> property:
    """It looks its methods up by name, so that those of a subclass count."""
    read = None if getter is None else lambda self: getattr(self, getter)()
    return property(read, lambda self, value: getattr(self, setter)(value), doc=doc)


class Filter(VTKPythonAlgorithmBase):
    """Takes any dataset or tree of datasets, as one scene. Settings are checked on update.

    It always asks for the whole input. Piece 0 of its output is the whole result, and any other
    piece is empty. As on VTK's own filters, `SetName` and `GetName` are also the property `name`,
    and a keyword of the constructor.
    """

    _operation: Operation
    _sources: list[str]  # the settings that are further inputs
    _inherited: frozenset[str] | None = None  # the attributes that VTK's constructor has set

    input_data = snake_property("SetInputData")
    output, status = _Reading("GetOutput"), _Reading("GetStatus")
    error_message = _Reading("GetErrorMessage")

    def __init_subclass__(cls, operation: Operation | None = None) -> None:
        if operation is not None:
            cls._operation, settings = operation, operation.settings.described().values()
            cls._sources = [each.name for each in settings if each.kind == "source"]
            for setting in settings:
                if setting.name in cls._sources:
                    _add_port(cls, setting, 1 + cls._sources.index(setting.name))
                else:
                    _add_accessors(cls, setting)

    def __init__(self, **properties: Any) -> None:
        described, ports = self._operation.settings.described(), self._operation.ports
        self._settings = {name: each.default for name, each in described.items()}
        self._status = self._message = ""
        super().__init__(1 + len(self._sources), "vtkDataObject", len(ports))
        self._inherited = frozenset(vars(self))
        for name, value in properties.items():
            if not self._is_settable(name):
                raise TypeError(self._lacking(name))
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        """Programs tag VTK's objects with attributes, so a strange one is kept, with a warning."""
        is_ours = type(self).__module__.startswith("wrapbench.")
        is_known = self._inherited is None or name in self._inherited or name.startswith("_")
        if is_ours and not is_known and not self._is_settable(name):
            warn(f"{self._lacking(name)} The value has no effect.")
        super().__setattr__(name, value)

    def _is_settable(self, name: str) -> bool:
        return hasattr(getattr(type(self), name, None), "__set__")

    def _lacking(self, name: str) -> str:
        near = get_close_matches(name.lower(), list(filter(self._is_settable, dir(type(self)))), 1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        return f"{type(self).__name__} has no property {name!r} to set.{hint}"

    def _datasets(self, result: Result) -> Sequence[Any]:
        """One for each port. Ports that are left out stay empty."""
        return [result.mesh, *(make() for make in result.further)]

    def _set(self, name: str, value: Any) -> None:
        old = self._settings[name]
        if type(old) is not type(value) or old != value:
            self._settings[name] = value
            self.Modified()

    def SetInputData(self, data: Any) -> None:
        self.SetInputDataObject(0, data)

    def GetOutput(self, port: int = 0) -> Any:
        """The dataset on a port, as a PyVista object."""
        return pv.wrap(self.GetOutputDataObject(port))

    def GetStatus(self) -> str:
        """The `Status` of the last run, "BAD_INPUT" or "ABORTED". Empty before the first."""
        return self._status

    def GetErrorMessage(self) -> str:
        """Why the status is "BAD_INPUT"."""
        return self._message

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        if port:  # so that one that is missing is reported as any other setting is
            info.Set(self.INPUT_IS_OPTIONAL(), 1)
        return super().FillInputPortInformation(port, info)

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkDataObject.DATA_TYPE_NAME(), self._operation.ports[port].kind)
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        for wanted in filter(None, (port.GetInformationObject(0) for port in inputs)):
            wanted.Set(Pipeline.UPDATE_PIECE_NUMBER(), 0)
            wanted.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), 1)
            wanted.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), 0)
            if wanted.Has(Pipeline.WHOLE_EXTENT()):
                wanted.Set(Pipeline.UPDATE_EXTENT(), wanted.Get(Pipeline.WHOLE_EXTENT()), 6)
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        asked = outputs.GetInformationObject(max(request.Get(Pipeline.FROM_OUTPUT_PORT()), 0))
        if asked.Get(Pipeline.UPDATE_PIECE_NUMBER()) > 0:
            return 1
        if self._status == "ABORTED":  # an observer may have asked again as that run ended
            self.SetAbortExecute(False)
        self._status, self._message = "BAD_INPUT", ""
        try:
            first, *others = map(vtkDataObject.GetData, inputs)
            values = self._settings | dict(zip(self._sources, others, strict=True))
            settings = self._operation.settings.among(values)
            with reporting(self._relay, False, "preparing") as tell:
                soup = as_soup(with_titles(first, self), settings)
                results = self._datasets(self._operation.run(soup, settings, tell))
        except (_Aborted, KeyboardInterrupt):
            self._status = "ABORTED"
            self.SetAbortOutput(True)  # the pipeline then runs the filter again when next asked
        except WrapbenchError as error:
            self._report(str(error))
        else:
            self._status = field(results[0], "Status", "OK")
            for port, result in enumerate(results):
                vtkDataObject.GetData(outputs, port).ShallowCopy(result)
        return 1

    def _relay(self, fraction: float, stage: str) -> None:
        # SetProgressText marks no change in VTK, so this does not make the filter run again.
        self.SetProgressText(stage)
        self.UpdateProgress(fraction)
        if self.GetAbortExecute():
            self.SetAbortExecute(False)
            raise _Aborted

    def _report(self, message: str) -> None:
        """As VTK's error macro does: to the observers if there are any, else to the window."""
        self._message = message
        text = f"{type(self).__name__}: {message}"
        if self.HasObserver(vtkCommand.ErrorEvent):
            self.InvokeEvent(vtkCommand.ErrorEvent, text)
        elif self.GetGlobalWarningDisplay():
            vtkOutputWindow.GetInstance().DisplayErrorText(f"ERROR: {text}\n")


def _add_port(cls: type[Filter], setting: Setting, port: int) -> None:
    """`SetNameData` and `SetNameConnection`, and their properties."""
    title = setting.name.title().replace("_", "")
    setattr(cls, f"Set{title}Data", lambda self, data: self.SetInputDataObject(port, data))
    setattr(
        cls, f"Set{title}Connection", lambda self, output: self.SetInputConnection(port, output)
    )
    for form in ("Data", "Connection"):
        setattr(cls, f"{setting.name}_{form.lower()}", snake_property(f"Set{title}{form}"))


def _add_accessors(cls: type[Filter], setting: Setting) -> None:
    """`SetName`, `GetName`, the property `name`, and for a choice `SetNameToValue`."""
    name, title = setting.name, setting.name.title().replace("_", "")
    signature = Signature([Parameter(n, Parameter.POSITIONAL_OR_KEYWORD) for n in ("self", name)])

    def setter(*given: Any, **named: Any) -> None:
        self, value = signature.bind(*given, **named).args
        self._set(name, _frozen(value, setting.kind))

    def getter(self: Filter) -> Any:
        value = self._settings[name]
        return value or () if setting.kind in ("points", "poses", "sizes") else value

    def chooser(choice: str) -> Any:
        return lambda self: setter(self, choice)

    setter.__signature__ = signature  # type: ignore[attr-defined]
    accessors: dict[str, Any] = {f"Set{title}": setter, f"Get{title}": getter}
    for choice in setting.choices:
        accessors[f"Set{title}To{choice.title()}"] = chooser(choice)
    for word, accessor in accessors.items():
        accessor.__name__, accessor.__doc__ = word, setting.tip
        setattr(cls, word, accessor)
    setattr(cls, name, snake_property(f"Set{title}", f"Get{title}", setting.tip))


def _frozen(value: Any, kind: str) -> Any:
    """In a form that compares by content, and does not follow the caller's array or list."""
    if kind == "flag":
        return bool(value)
    if kind == "sizes":
        return tuple(value or ()) or None
    if kind == "arrays":
        return value if isinstance(value, bool | str) else tuple(value)
    if value is None or isinstance(value, str | Path) or kind not in ("points", "poses"):
        return value
    try:
        array = np.array(getattr(value, "points", value), np.float64, ndmin=2 + (kind == "poses"))
    except (TypeError, ValueError):
        return repr(value)  # refused on update, like every other bad setting

    def nested(part: Any) -> Any:
        return tuple(map(nested, part)) if isinstance(part, list) else part

    return nested(array.tolist()) if array.size else None
