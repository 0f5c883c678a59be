"""`AlphaWrapFilter`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.filter_base import Filter
from wrapbench.pipeline.lengths import Length
from wrapbench.pipeline.recipe import Recipe
from wrapbench.pipeline.reporting import reporting
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import as_soup


class AlphaWrapFilter(Filter):
    """`alpha_wrap` in a VTK pipeline. The settings are that function's, and are checked on update.

    Port 0 has the wrap, port 1 the labelled cells, and port 2 the boundary before projection.
    """

    def __init__(self) -> None:
        ports = "vtkPolyData", "vtkUnstructuredGrid", "vtkPolyData"
        super().__init__(ports, **vars(Recipe()), generate_stages=True)

    def _execute(self, source: Any, progress: Callback) -> Sequence[Any]:
        settings = dict(self._settings)
        with_stages = settings.pop("generate_stages")
        with reporting(progress, False, "preparing") as tell:
            made = Recipe(**settings).run(as_soup(source), tell)
            return [made.wrap, made.cells(), made.boundary()] if with_stages else [made.wrap]

    def SetAlpha(self, alpha: Length) -> None:
        """A number in model units, or a percentage such as '2%'."""
        self._set("alpha", alpha)

    def GetAlpha(self) -> Length:
        return self._settings["alpha"]

    def SetOffset(self, offset: Length | None) -> None:
        """None for the finest alpha / 30."""
        self._set("offset", offset)

    def GetOffset(self) -> Length | None:
        return self._settings["offset"]

    def SetMethod(self, method: str) -> None:
        self._set("method", method)

    def GetMethod(self) -> str:
        return self._settings["method"]

    def SetMethodToDelaunay(self) -> None:
        self.SetMethod("delaunay")

    def SetMethodToOctree(self) -> None:
        self.SetMethod("octree")

    def SetSeeds(self, seeds: ArrayLike | None) -> None:
        self._set("seeds", _frozen(seeds, 2))

    def GetSeeds(self) -> tuple[tuple[float, ...], ...]:
        return self._settings["seeds"] or ()

    def AddSeed(self, x: float, y: float, z: float) -> None:
        self.SetSeeds([*self.GetSeeds(), (x, y, z)])

    def RemoveAllSeeds(self) -> None:
        self.SetSeeds(None)

    def SetSizes(self, sizes: Sequence[LocalSize] | None) -> None:
        self._set("sizes", tuple(sizes or ()) or None)

    def GetSizes(self) -> tuple[LocalSize, ...]:
        return self._settings["sizes"] or ()

    def SetMaxIterations(self, max_iterations: int | None) -> None:
        self._set("max_iterations", max_iterations)

    def GetMaxIterations(self) -> int | None:
        return self._settings["max_iterations"]

    def SetMaxFaces(self, max_faces: int) -> None:
        self._set("max_faces", max_faces)

    def GetMaxFaces(self) -> int:
        return self._settings["max_faces"]

    def SetCarry(self, carry: bool | str | Sequence[str]) -> None:
        self._set("carry", carry if isinstance(carry, bool | str) else tuple(carry))

    def GetCarry(self) -> bool | str | Sequence[str]:
        return self._settings["carry"]

    def SetSimplifyTolerance(self, simplify_tolerance: Length | None) -> None:
        """`simplify` the wrap within this length; None for no such limit."""
        self._set("simplify_tolerance", simplify_tolerance)

    def GetSimplifyTolerance(self) -> Length | None:
        return self._settings["simplify_tolerance"]

    def SetSimplifyFaces(self, simplify_faces: int | None) -> None:
        """`simplify` the wrap to this many faces; None for no such goal."""
        self._set("simplify_faces", simplify_faces)

    def GetSimplifyFaces(self) -> int | None:
        return self._settings["simplify_faces"]

    def SetPoses(self, poses: ArrayLike | None) -> None:
        """Wrap the `swept_volume` through these (n, 4, 4) poses; None for the input at rest."""
        self._set("poses", _frozen(poses, 3))

    def GetPoses(self) -> tuple[Any, ...]:
        return self._settings["poses"] or ()

    def SetGenerateStages(self, generate_stages: bool) -> None:
        """False leaves ports 1 and 2 empty, which saves their time and memory."""
        self._set("generate_stages", bool(generate_stages))

    def GetGenerateStages(self) -> bool:
        return self._settings["generate_stages"]


def _frozen(values: Any, dimensions: int) -> Any:
    """Nested tuples, which compare by value and do not follow the caller's array. None if empty."""
    if values is None:
        return None
    try:
        array = np.array(getattr(values, "points", values), np.float64, ndmin=dimensions)
    except (TypeError, ValueError):
        return repr(values)  # refused on update, like every other bad setting

    def nested(part: Any) -> Any:
        return tuple(map(nested, part)) if isinstance(part, list) else part

    return nested(array.tolist()) if array.size else None
