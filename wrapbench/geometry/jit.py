"""How kernels are compiled.

Kernels release the GIL and run without Numba's runtime. They pay for no reference counts, and so
can neither allocate nor return an array: the caller passes every buffer in.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
from numba.core import types

from wrapbench.errors import WrapbenchError
from wrapbench.geometry.caching import LAYERS, PACKAGE, KernelCache
from wrapbench.geometry.linking import KernelCompiler, RoutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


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
    pipeline = RoutineCompiler if options else KernelCompiler
    compiled = numba.njit(**_OPTIONS, **options, pipeline_class=pipeline)(function)
    template = compiled.get_call_template
    # Left alone, Numba compiles a callee anew for every constant that it is called with.
    compiled.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    if options:
        compiled._compile_for_args = _refuse_call_from_python
    return compiled


def _refuse_call_from_python(*_: object) -> None:
    raise TypeError("only a @kernel can be called from Python")


def _refuse_without_compiler(*_: object, **__: object) -> None:
    """Kernels are built on LLVM's intrinsics, so they cannot run as plain Python."""
    raise WrapbenchError(
        "NUMBA_DISABLE_JIT is set, and wrapbench cannot work without Numba's compiler. Unset it."
    )
