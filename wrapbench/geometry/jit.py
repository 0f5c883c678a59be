"""How kernels are compiled and cached.

Kernels release the GIL and run without Numba's runtime. They pay for no reference counts, and so
can neither allocate nor return an array: the caller passes every buffer in.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import caching, types

from wrapbench.geometry.linking import KernelCompiler, RoutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parent.parent
LAYERS = ("geometry", "delaunay", "octree", "intersections", "surface", "io")
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls. Its machine code is cached on disk."""
    compiled = _compile(function)
    if _cache_folder(_layer(function)) is not None:
        compiled._cache = _Cache(function)
    return compiled


def routine(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _compile(function, no_cpython_wrapper=True, forceinline=False)


def inline(function: Function) -> Function:
    """Compile a `routine` that is small or hot enough to be copied into each caller."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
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


def _layer(function: Callable[..., Any]) -> str:
    package, _, rest = function.__module__.partition(".")
    return rest.partition(".")[0] if package == PACKAGE.name else ""


def source_digest(package: Path, layer: str) -> str:
    """A hash of every file that a kernel of `layer` may call into.

    Numba itself watches only the kernel's own file, and would run stale callees after an upgrade.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for name in LAYERS[: LAYERS.index(layer) + 1]:
        for path in sorted((package / name).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_folder(layer: str) -> Path | None:
    """The first writable place for the compiled kernels of `layer`, if there is one."""
    if layer not in LAYERS:
        return None
    name = f"{layer}-{source_digest(PACKAGE, layer)}"
    for root in (numba.config.CACHE_DIR, platformdirs.user_cache_dir(), PACKAGE / "__pycache__"):
        if not root:
            continue
        folder = Path(root, "wrapbench", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], path: str) -> None:
        self._py_file = path
        self._folder = _cache_folder(_layer(function))

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> int:
        return 0  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(function, path)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # a damaged cache file only costs a compilation
            self.flush()
            compiled = None
        if compiled is None:
            _announce_compilation()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            logging.getLogger("wrapbench").warning("Compiled kernels cannot be cached: %s", error)


@cache
def _announce_compilation() -> None:
    logging.getLogger("wrapbench").warning(
        "wrapbench is compiling its kernels. This happens once; later runs start from the cache."
    )
