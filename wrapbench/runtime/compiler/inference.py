"""Type inference that remembers its answers.

Numba looks through dozens of templates for each `+` and `[]`, in every round of every function.
"""

from collections.abc import Callable
from functools import cache
from types import BuiltinFunctionType
from typing import Any

from numba.core import types, typing

_NUMBERS = (types.Integer, types.Float)


def builtin_of(function: Any, arguments: tuple[Any, ...]) -> Any:
    """`min`, `max` or `int`, if the call is one of them on numbers. Else None.

    Each would be a function that Numba compiles for every mix of types. We emit them in place.
    """
    key = function.typing_key if isinstance(function, types.Function) else None
    fits = len(arguments) == 1 if key is int else (key is min or key is max) and len(arguments) > 1
    return key if fits and all(isinstance(item, _NUMBERS) for item in arguments) else None


class _Remembering(typing.Context):
    _answers: dict[tuple[Any, ...], tuple[Any, Any]]

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return super().resolve_function_type(function, arguments, keywords)
        return self._recall(self._resolve, "call", function, *arguments)

    def _resolve(self, function: Any, *arguments: Any) -> Any:
        if (builtin := builtin_of(function, arguments)) is None:
            return super().resolve_function_type(function, arguments, {})
        plain = [types.unliteral(item) for item in arguments]
        is_rounded = builtin is int and isinstance(plain[0], types.Float)
        return typing.signature(types.intp if is_rounded else self.unify_types(*plain), *plain)

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self._recall(super().resolve_setitem, "setitem", target, index, value)

    def resolve_static_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self._recall(super().resolve_static_setitem, "static_setitem", target, index, value)

    def resolve_value_type(self, value: Any) -> Any:
        known = isinstance(value, BuiltinFunctionType) and self._get_global_type(value)
        return known or super().resolve_value_type(value)

    def _recall(self, resolve: Callable[..., Any], topic: str, *question: Any) -> Any:
        # Types are interned, and slow to hash. The answer holds on to them, so no id is reused.
        key = topic, *map(id, question)
        if key not in self._answers:
            self._answers[key] = resolve(*question), question
        return self._answers[key][0]

    def refresh(self) -> None:
        """Nothing: the context whose tables this shares does it before each compilation."""


@cache
def remembering(context: Any) -> Any:
    """The same typing context, but faster. Other users of Numba in the process keep their own."""
    twin = object.__new__(_Remembering)
    twin.__dict__.update(context.__dict__, _answers={})
    return twin
