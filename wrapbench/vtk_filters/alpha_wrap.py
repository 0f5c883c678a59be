"""`AlphaWrapFilter`."""

from collections.abc import Sequence
from typing import Any

from wrapbench.geometry.progress import Progress
from wrapbench.pipeline.jobs import run_wrap
from wrapbench.pipeline.settings import WrapRequest
from wrapbench.pipeline.sources import Soup
from wrapbench.vtk_filters.base import Filter


class AlphaWrapFilter(Filter, settings=WrapRequest):
    """`alpha_wrap` in a VTK pipeline. It can also `simplify`, and wrap a motion.

    Port 0 has the wrap, port 1 the labelled cells, and port 2 the boundary before projection.
    """

    def __init__(self) -> None:
        super().__init__("vtkPolyData", "vtkUnstructuredGrid", "vtkPolyData")
        self._settings["generate_stages"] = True

    def _execute(self, soup: Soup, settings: WrapRequest, progress: Progress) -> Sequence[Any]:
        made = run_wrap(soup, settings, progress)
        return [made.wrap, *([made.cells(), made.boundary()] if self.GetGenerateStages() else [])]

    def AddSeed(self, x: float, y: float, z: float) -> None:
        self.SetSeeds([*self.GetSeeds(), (x, y, z)])

    def RemoveAllSeeds(self) -> None:
        self.SetSeeds(None)

    def SetGenerateStages(self, generate_stages: bool) -> None:
        """False leaves ports 1 and 2 empty, which saves their time and memory."""
        self._set("generate_stages", bool(generate_stages))

    def GetGenerateStages(self) -> bool:
        return self._settings["generate_stages"]
