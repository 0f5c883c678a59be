"""How kernels are compiled.

Kernels release the GIL and run without Numba's runtime. They pay for no reference counts, and so
can neither allocate nor return an array: the caller passes every buffer in.
"""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
from numba.core import types

from wrapbench.errors import WrapbenchError
from wrapbench.runtime.caching import LAYERS, PACKAGE, KernelCache
from wrapbench.runtime.compiler import plain
from wrapbench.runtime.compiler.choice import is_tuned

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls. Its machine code is cached on disk."""
    compiled = _compile(function)
    if numba.config.DISABLE_JIT:
        return compiled
    package, _, rest = function.__module__.partition(".")
    layer = rest.partition(".")[0]
    # What a closure holds is in no source file, so the cache could not tell two apart.
    if package == PACKAGE.name and layer in LAYERS and not function.__closure__:
        compiled._cache = KernelCache(function, layer)
        compiled.compile = partial(_in_turn, compiled._cache, compiled.compile)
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
    compiled = numba.njit(**_OPTIONS, **options, pipeline_class=_compiler)(function)
    if options:
        compiled.get_call_template = partial(_call_template, compiled.get_call_template)
        compiled._compile_for_args = _refuse_call_from_python
        compiled._insert = lambda *_: None  # into the table that Python's calls go by
    return compiled


def _compiler(*arguments: Any) -> Any:
    if is_tuned():
        from wrapbench.runtime.compiler.passes import Compiler

        return Compiler(*arguments)
    return plain.Compiler(*arguments)


def _in_turn(cache: KernelCache, compile_: Callable[[Any], Any], signature: Any) -> Any:
    """The wait is outside of Numba's lock, so other kernels can be compiled in the meantime."""
    with cache.turn(signature):
        return _with_room(compile_, signature)


def _with_room(compile_: Callable[[Any], Any], signature: Any) -> Any:
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects; scanning them is slow
    try:
        return compile_(signature)
    finally:
        if collecting:
            gc.enable()


# CPython keeps frames in blocks of 16 kB, and maps and unmaps one whenever a call crosses into it.
# The compiler's deep recursion loses a fifth of its time so. A huge frame gets a roomy block.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**16)


def _call_template(template: Callable[..., Any], arguments: Any, keywords: Any) -> Any:
    """Left alone, Numba compiles a callee anew for every constant and width of integer."""
    named = {name: _widened(kind) for name, kind in dict(keywords).items()}
    return template(tuple(map(_widened, arguments)), named)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _refuse_call_from_python(*_: object, **__: object) -> None:
    raise TypeError("only a @kernel can be called from Python")


def _refuse_without_compiler(*_: object, **__: object) -> None:
    """Kernels are built on LLVM's intrinsics, so they cannot run as plain Python."""
    raise WrapbenchError(
        "NUMBA_DISABLE_JIT is set, and wrapbench cannot work without Numba's compiler. Unset it."
    )
