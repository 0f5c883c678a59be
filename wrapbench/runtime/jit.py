"""How functions are compiled.

Kernels release the GIL. They can neither allocate nor return an array: the caller passes every
buffer in.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import numba

from wrapbench.errors import WrapbenchError
from wrapbench.runtime.caching import KernelFiles
from wrapbench.runtime.choice import chosen

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls. Its machine code is cached on disk."""
    return _compiled("kernel", function, KernelFiles.of(function))


def routine(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compiled("routine", function, False)


def inline(function: Function) -> Function:
    """Compile a `routine` that is small or hot enough to be copied into each caller."""
    return _compiled("routine", function, True)


def _compiled(kind: str, *arguments: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return partial(_refuse_without_compiler)
    module = "public" if chosen() == "public" else "private"  # whose very imports may fail
    return getattr(import_module(f"wrapbench.runtime.compiler.{module}"), kind)(*arguments)


def _refuse_without_compiler(*_: object, **__: object) -> None:
    """Kernels are built on LLVM's intrinsics, so they cannot run as plain Python."""
    raise WrapbenchError(
        "NUMBA_DISABLE_JIT is set, and wrapbench cannot work without Numba's compiler. Unset it."
    )
