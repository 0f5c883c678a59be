"""Kernels by the tuned or the plain compiler, kept in a cache of our own.

They run without Numba's runtime, and so pay for no reference counts.
"""

import gc
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import caching, compiler, serialize, types

from wrapbench.runtime.caching import KernelFiles
from wrapbench.runtime.choice import chosen
from wrapbench.runtime.compiler import plain

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Cache(caching.NullCache):
    """In place of Numba's, whose unlocked index can pair one signature with another's code."""

    def __init__(self, files: KernelFiles) -> None:
        self._files = files

    def load_overload(self, signature: Any, context: Any) -> Any:
        if chosen() != "tuned":  # slow, and no tested Numba needs it for those kernels
            context.refresh()
        for content in self._files.stored(signature):
            try:
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
            except Exception as error:
                self._files.complain(repr(error))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            self._files.complain("it holds addresses in this process")
        else:
            self._files.store(signature, serialize.dumps(compiled._reduce()))


def kernel(function: Callable[..., Any], files: KernelFiles | None) -> Any:
    compiled = _compile(function)
    if files is not None:
        compiled._cache = _Cache(files)
        compiled.compile = partial(_in_turn, files, compiled.compile)
    return compiled


def routine(function: Callable[..., Any], inline: bool) -> Any:
    return _compile(function, no_cpython_wrapper=True, forceinline=inline)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(**_OPTIONS, **options, pipeline_class=_compiler)(function)
    if options:
        compiled.get_call_template = partial(_call_template, compiled.get_call_template)
        compiled._compile_for_args = _refuse_call_from_python
        compiled._insert = lambda *_: None  # into the table that Python's calls go by
    return compiled


def _compiler(*arguments: Any) -> Any:
    if chosen() == "tuned":
        from wrapbench.runtime.compiler.passes import Compiler

        return Compiler(*arguments)
    return plain.Compiler(*arguments)


def _in_turn(files: KernelFiles, compile_: Callable[[Any], Any], signature: Any) -> Any:
    """The wait is outside of Numba's lock, so other kernels can be compiled in the meantime."""
    with files.turn(signature):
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
