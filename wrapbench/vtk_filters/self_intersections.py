"""`SelfIntersectionFilter`."""

from collections.abc import Sequence
from typing import Any

from wrapbench.geometry.progress import Progress
from wrapbench.pipeline.jobs import mark_intersections
from wrapbench.pipeline.settings import IntersectionSettings
from wrapbench.pipeline.sources import Soup
from wrapbench.vtk_filters.base import Filter


class SelfIntersectionFilter(Filter, settings=IntersectionSettings):
    """`find_self_intersections` and `resolve_self_intersections` in a VTK pipeline.

    Port 0 has the mesh: in mode "detect" the input, in "cut" and "solid" the resolved one. Its cell
    array `Intersecting` marks the faces that meet another, or that come from such a face. Port 1
    has the input's intersection segments as lines.
    """

    def __init__(self) -> None:
        super().__init__("vtkPolyData", "vtkPolyData")

    def _execute(self, soup: Soup, settings: Any, progress: Progress) -> Sequence[Any]:
        return mark_intersections(soup, settings, progress)
