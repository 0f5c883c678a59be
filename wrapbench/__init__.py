"""Turn broken geometry into a closed, manifold, intersection-free surface that encloses it.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wrapbench.errors import InputError, LimitError, WrapbenchError, WrapbenchWarning

if TYPE_CHECKING:
    from wrapbench.io.reading import read
    from wrapbench.io.writing import write
    from wrapbench.pipeline.checking import check
    from wrapbench.pipeline.detecting import SelfIntersections, find_self_intersections
    from wrapbench.pipeline.intersection_filter import SelfIntersectionFilter
    from wrapbench.pipeline.leaks import find_leak
    from wrapbench.pipeline.report import CheckReport, Verdict
    from wrapbench.pipeline.resolving import resolve_self_intersections
    from wrapbench.pipeline.sample import sample_mesh
    from wrapbench.pipeline.sanitizing import sanitize
    from wrapbench.pipeline.simplifying import simplify
    from wrapbench.pipeline.sizes import LocalSize
    from wrapbench.pipeline.stages import Label, WrapStages
    from wrapbench.pipeline.sweeping import swept_volume
    from wrapbench.pipeline.wrap_filter import AlphaWrapFilter
    from wrapbench.pipeline.wrapping import alpha_wrap, wrap_stages
    from wrapbench.workbench.launch import show

__version__ = "0.1.0"

__all__ = [
    "AlphaWrapFilter",
    "CheckReport",
    "InputError",
    "Label",
    "LimitError",
    "LocalSize",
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
    "AlphaWrapFilter": "pipeline.wrap_filter",
    "CheckReport": "pipeline.report",
    "Label": "pipeline.stages",
    "LocalSize": "pipeline.sizes",
    "SelfIntersectionFilter": "pipeline.intersection_filter",
    "SelfIntersections": "pipeline.detecting",
    "Verdict": "pipeline.report",
    "WrapStages": "pipeline.stages",
    "alpha_wrap": "pipeline.wrapping",
    "check": "pipeline.checking",
    "find_leak": "pipeline.leaks",
    "find_self_intersections": "pipeline.detecting",
    "read": "io.reading",
    "resolve_self_intersections": "pipeline.resolving",
    "sample_mesh": "pipeline.sample",
    "sanitize": "pipeline.sanitizing",
    "show": "workbench.launch",
    "simplify": "pipeline.simplifying",
    "swept_volume": "pipeline.sweeping",
    "wrap_stages": "pipeline.wrapping",
    "write": "io.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wrapbench' has no attribute {name!r}")
    return getattr(import_module(f"wrapbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
