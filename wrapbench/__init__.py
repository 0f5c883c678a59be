"""Turn broken geometry into a closed, manifold, intersection-free surface that encloses it.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wrapbench.errors import InputError, LimitError, WrapbenchError, WrapbenchWarning

if TYPE_CHECKING:
    from wrapbench.io.reading import read
    from wrapbench.io.writing import write

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LimitError",
    "WrapbenchError",
    "WrapbenchWarning",
    "read",
    "write",
]

# Loaded on first use, so that `import wrapbench` costs neither VTK, Numba nor Qt.
_HOMES = {
    "read": "io.reading",
    "write": "io.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wrapbench' has no attribute {name!r}")
    return getattr(import_module(f"wrapbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
