"""A filter for each operation that names one."""

from collections.abc import Sequence
from typing import Any

from wrapbench.operations.base.results import Result
from wrapbench.operations.registry import OPERATIONS
from wrapbench.vtk_filters.base import Filter, snake_property


class AlphaWrapFilter(Filter, operation=OPERATIONS["wrap"]):
    """`alpha_wrap` in a VTK pipeline. It can also `simplify`, and wrap a motion.

    Port 0 has the wrap, port 1 the labelled cells, and port 2 the boundary before projection.
    """

    _generates_stages = True
    generate_stages = snake_property("SetGenerateStages", "GetGenerateStages")

    def _datasets(self, result: Result) -> Sequence[Any]:
        return super()._datasets(result) if self.GetGenerateStages() else [result.mesh]

    def AddSeed(self, x: float, y: float, z: float) -> None:
        self.SetSeeds([*self.GetSeeds(), (x, y, z)])

    def RemoveAllSeeds(self) -> None:
        self.SetSeeds(None)

    def SetGenerateStages(self, generate_stages: bool) -> None:
        """False leaves ports 1 and 2 empty, which saves their time and memory."""
        if bool(generate_stages) != self._generates_stages:
            self._generates_stages = bool(generate_stages)
            self.Modified()

    def GetGenerateStages(self) -> bool:
        return self._generates_stages


def __getattr__(name: str) -> Any:
    for operation in OPERATIONS.values():
        if operation.filter == name:
            text = f"`{operation.function}` in a VTK pipeline. {operation.details}"
            members = {"__doc__": text, "__module__": __name__}
            return globals().setdefault(name, type(name, (Filter,), members, operation=operation))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
