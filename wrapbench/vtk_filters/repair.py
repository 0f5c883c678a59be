"""`RepairFilter`."""

from collections.abc import Sequence
from typing import Any

from wrapbench.geometry.progress import Progress
from wrapbench.pipeline.repair import repair
from wrapbench.pipeline.settings import RepairSettings
from wrapbench.pipeline.sources import Soup
from wrapbench.vtk_filters.base import Filter


class RepairFilter(Filter, settings=RepairSettings):
    """`repair` in a VTK pipeline. Its one port has the valid solid."""

    def __init__(self) -> None:
        super().__init__("vtkPolyData")

    def _execute(self, soup: Soup, settings: Any, progress: Progress) -> Sequence[Any]:
        return [repair(soup, **vars(settings), progress=progress.as_callback)]
