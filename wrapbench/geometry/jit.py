"""How kernels are compiled.

Kernels release the GIL and run without Numba's runtime. They pay for no reference counts, and so
can neither allocate nor return an array: the caller passes every buffer in.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import numba
from numba.core import registry, types, typing

from wrapbench.errors import WrapbenchError
from wrapbench.geometry.caching import LAYERS, PACKAGE, KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls. Its machine code is cached on disk."""
    compiled = _compile(function)
    package, _, rest = function.__module__.partition(".")
    layer = rest.partition(".")[0]
    # What a closure holds is in no source file, so the cache could not tell two apart.
    if package == PACKAGE.name and layer in LAYERS and not function.__closure__:
        compiled._cache = KernelCache(function, layer)
    return compiled


def routine(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compile(function, no_cpython_wrapper=True, forceinline=False)


def inline(function: Function) -> Function:
    """Compile a `routine` that is small or hot enough to be copied into each caller."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return partial(_refuse_without_compiler)
    dispatcher = _Routine if options else _Kernel
    return dispatcher(function, {}, _OPTIONS | options, pipeline_class=_compiler)


def _compiler(*arguments: Any) -> Any:
    from wrapbench.geometry.compiler.passes import Compiler

    return Compiler(*arguments)


class _Kernel(registry.CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        """The wait is outside of Numba's lock, so other kernels can be compiled in the meantime."""
        is_cached = isinstance(self._cache, KernelCache)
        with self._cache.turn(signature) if is_cached else nullcontext():
            return super().compile(signature)


class _Routine(registry.CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Left alone, Numba compiles a callee anew for every constant and width of integer."""
        parameters, given = self._compiler.fold_argument_types(arguments, keywords)
        kinds = tuple(map(_widened, given))
        self.compile(kinds)
        signature = self.overloads[kinds].signature
        return (
            typing.make_concrete_template(self.__name__, self, [signature]),
            parameters,
            kinds,
            {},
        )

    def add_overload(self, compiled: Any) -> None:
        """Kept from the table that Python's calls go by, as it has no machine code of its own."""
        self.overloads[compiled.signature.args] = compiled

    def _compile_for_args(self, *_: object, **__: object) -> None:
        raise TypeError("only a @kernel can be called from Python")


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _refuse_without_compiler(*_: object, **__: object) -> None:
    """Kernels are built on LLVM's intrinsics, so they cannot run as plain Python."""
    raise WrapbenchError(
        "NUMBA_DISABLE_JIT is set, and wrapbench cannot work without Numba's compiler. Unset it."
    )
