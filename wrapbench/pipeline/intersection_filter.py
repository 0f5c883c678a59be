"""`SelfIntersectionFilter`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.progress import Callback, Progress
from wrapbench.pipeline.attributes import add_array
from wrapbench.pipeline.detecting import find_self_intersections
from wrapbench.pipeline.filter_base import Filter
from wrapbench.pipeline.resolving import resolve_self_intersections
from wrapbench.pipeline.sources import as_soup


class SelfIntersectionFilter(Filter):
    """`find_self_intersections` and `resolve_self_intersections` in a VTK pipeline.

    Port 0 has the mesh: in mode "detect" the input, in "cut" and "solid" the resolved one. Its cell
    array `Intersecting` marks the faces that meet another, or that come from such a face. Port 1
    has the input's intersection segments as lines.
    """

    def __init__(self) -> None:
        super().__init__(("vtkPolyData", "vtkPolyData"), mode="detect", keep_cavities=False)

    def _execute(self, source: Any, progress: Callback) -> Sequence[Any]:
        mode = self.GetMode()
        if mode not in ("detect", "cut", "solid"):
            raise InputError(f"The mode is {mode!r}; use 'detect', 'cut' or 'solid'.")
        soup, split = as_soup(source), 1.0 if mode == "detect" else 0.1
        found = find_self_intersections(soup, progress=Progress(progress, "", 0, split).as_callback)
        if mode == "detect":
            mesh = soup.mesh.copy(deep=False)
            mesh.GetFieldData().RemoveArray("Status")  # that of whatever made the input
            ids = np.arange(mesh.n_cells) if soup.caller_ids is None else soup.caller_ids
        else:
            mesh = resolve_self_intersections(
                soup,
                mode=mode,
                keep_cavities=self.GetKeepCavities(),
                progress=Progress(progress, "", split, 1).as_callback,
            )
            ids = mesh.cell_data["SourceCellId"]
        add_array(mesh.GetCellData(), "Intersecting", np.isin(ids, found.pairs).astype(np.uint8))
        return mesh, found.curves()

    def SetMode(self, mode: str) -> None:
        """One of "detect", "cut" and "solid"."""
        self._set("mode", mode)

    def GetMode(self) -> str:
        return self._settings["mode"]

    def SetModeToDetect(self) -> None:
        self.SetMode("detect")

    def SetModeToCut(self) -> None:
        self.SetMode("cut")

    def SetModeToSolid(self) -> None:
        self.SetMode("solid")

    def SetKeepCavities(self, keep_cavities: bool) -> None:
        self._set("keep_cavities", bool(keep_cavities))

    def GetKeepCavities(self) -> bool:
        return self._settings["keep_cavities"]
