"""`mesh.wrapbench`, which PyVista loads through an entry point on first use."""

from collections.abc import Sequence
from inspect import Parameter, Signature
from typing import Any

import pyvista as pv

import wrapbench
from wrapbench.operations.registry import OPERATIONS


@pv.register_dataset_accessor("wrapbench", pv.MultiBlock)
@pv.register_dataset_accessor("wrapbench", pv.DataSet)
class WrapbenchAccessor:
    """The functions of wrapbench, with this mesh as their first argument."""

    def __init__(self, mesh: pv.DataObject) -> None:
        self._mesh = mesh


def _add_method(name: str, positional: Sequence[str] = ()) -> None:
    def method(self: WrapbenchAccessor, *given: Any, **options: Any) -> Any:
        return getattr(wrapbench, name)(self._mesh, *given, **options)

    places = [Parameter(each, Parameter.POSITIONAL_OR_KEYWORD) for each in ("self", *positional)]
    signature = Signature([*places, Parameter("options", Parameter.VAR_KEYWORD)])
    method.__name__, method.__doc__ = name, f"See `wrapbench.{name}`."
    method.__signature__ = signature  # type: ignore[attr-defined]
    setattr(WrapbenchAccessor, name, method)


_add_method("check")
_add_method("wrap_stages")
for _operation in OPERATIONS.values():
    _settings = _operation.settings.described().values()
    _add_method(_operation.function, [each.name for each in _settings if each.positional])
