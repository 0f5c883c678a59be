"""Turn broken geometry into a closed, manifold, intersection-free surface that encloses it.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wrapbench.errors import InputError, LimitError, WrapbenchError, WrapbenchWarning

if TYPE_CHECKING:
    from wrapbench.io.arrays import Label
    from wrapbench.mending.pieces import Origin
    from wrapbench.pipeline.check import CheckReport, Verdict, check
    from wrapbench.pipeline.detect import SelfIntersections, find_self_intersections
    from wrapbench.pipeline.leak import find_leak
    from wrapbench.pipeline.reading import read
    from wrapbench.pipeline.repair import repair
    from wrapbench.pipeline.resolve import resolve_self_intersections
    from wrapbench.pipeline.sample import sample_mesh
    from wrapbench.pipeline.sanitize import sanitize
    from wrapbench.pipeline.simplify import simplify
    from wrapbench.pipeline.sizes import LocalSize
    from wrapbench.pipeline.stages import WrapStages
    from wrapbench.pipeline.sweep import swept_volume
    from wrapbench.pipeline.wrap import alpha_wrap, wrap_stages
    from wrapbench.pipeline.writing import write
    from wrapbench.vtk_filters.alpha_wrap import AlphaWrapFilter
    from wrapbench.vtk_filters.repair import RepairFilter
    from wrapbench.vtk_filters.self_intersections import SelfIntersectionFilter
    from wrapbench.workbench.launch import show

__version__ = "0.2.0"

__all__ = [
    "AlphaWrapFilter",
    "CheckReport",
    "InputError",
    "Label",
    "LimitError",
    "LocalSize",
    "Origin",
    "RepairFilter",
    "SelfIntersectionFilter",
    "SelfIntersections",
    "Verdict",
    "WrapStages",
    "WrapbenchError",
    "WrapbenchWarning",
    "alpha_wrap",
    "check",
    "find_leak",
    "find_self_intersections",
    "read",
    "repair",
    "resolve_self_intersections",
    "sample_mesh",
    "sanitize",
    "show",
    "simplify",
    "swept_volume",
    "wrap_stages",
    "write",
]

# Loaded on first use, so that `import wrapbench` costs neither VTK, Numba nor Qt.
_HOMES = {
    "AlphaWrapFilter": "vtk_filters.alpha_wrap",
    "CheckReport": "pipeline.check",
    "Label": "io.arrays",
    "LocalSize": "pipeline.sizes",
    "Origin": "mending.pieces",
    "RepairFilter": "vtk_filters.repair",
    "SelfIntersectionFilter": "vtk_filters.self_intersections",
    "SelfIntersections": "pipeline.detect",
    "Verdict": "pipeline.check",
    "WrapStages": "pipeline.stages",
    "alpha_wrap": "pipeline.wrap",
    "check": "pipeline.check",
    "find_leak": "pipeline.leak",
    "find_self_intersections": "pipeline.detect",
    "read": "pipeline.reading",
    "repair": "pipeline.repair",
    "resolve_self_intersections": "pipeline.resolve",
    "sample_mesh": "pipeline.sample",
    "sanitize": "pipeline.sanitize",
    "show": "workbench.launch",
    "simplify": "pipeline.simplify",
    "swept_volume": "pipeline.sweep",
    "wrap_stages": "pipeline.wrap",
    "write": "pipeline.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wrapbench' has no attribute {name!r}")
    return getattr(import_module(f"wrapbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
