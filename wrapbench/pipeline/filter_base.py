"""What the VTK filters share: settings, status, progress, abort and error reports."""

from collections.abc import Sequence
from typing import Any

import pyvista as pv
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkCommand, vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject

from wrapbench.errors import WrapbenchError
from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.attributes import field


class _Aborted(Exception):
    pass


class Filter(VTKPythonAlgorithmBase):
    """Takes any dataset or tree of datasets, as one scene."""

    def __init__(self, outputs: Sequence[str], **settings: Any) -> None:
        self._outputs, self._settings = outputs, settings
        self._status = self._message = ""
        super().__init__(nInputPorts=1, inputType="vtkDataObject", nOutputPorts=len(outputs))

    def _execute(self, source: Any, progress: Callback) -> Sequence[Any]:
        """A dataset for each port. Ports that are left out stay empty."""
        raise NotImplementedError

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

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkDataObject.DATA_TYPE_NAME(), self._outputs[port])
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        if self._status == "ABORTED":  # an observer may have asked again as that run ended
            self.SetAbortExecute(False)
        self._status, self._message = "BAD_INPUT", ""
        try:
            results = self._execute(vtkDataObject.GetData(inputs[0]), self._relay)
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
