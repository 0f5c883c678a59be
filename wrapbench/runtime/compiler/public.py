"""The last resort: kernels by Numba's documented interface alone. They are slower."""

import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from wrapbench.errors import tell_once
from wrapbench.runtime.caching import KernelFiles
from wrapbench.runtime.choice import NUMBAS

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_choosing_folder = threading.Lock()


def routine(function: Callable[..., Any], inline: bool) -> Any:
    """Unlike `njit`, this does not compile it anew for each constant that it is given."""
    return register_jitable(error_model="numpy")(function)


def kernel(function: Callable[..., Any], files: KernelFiles | None) -> Any:
    compiled: dict[tuple[Any, ...], Any] = {}

    def call(*arguments: Any) -> Any:
        signature = tuple(map(numba.typeof, arguments))
        if signature not in compiled:
            tell_once(
                f"wrapbench is using its fallback compiler with Numba {numba.__version__}, and is "
                f"slower for that. The newest Numba that it is tuned for is {NUMBAS[-1]}."
            )
            compiled[signature] = _cached(function, signature, files) or numba.njit(**_OPTIONS)(
                function
            )
        return compiled[signature](*arguments)

    return call


def _cached(
    function: Callable[..., Any], signature: tuple[Any, ...], files: KernelFiles | None
) -> Any:
    """Numba's cache gets a folder for each signature, so its unlocked index has nothing to mix up.
    The name of that folder also changes with the kernel's callees, which Numba does not watch."""
    if files is None or (folder := files.folder_for(signature)) is None:
        return None
    with files.turn(signature):
        was_stored = any(files.stored(signature))
        try:
            compiled = _caching_in(folder, function)
            compiled.compile(signature)
            is_loaded = bool(compiled.stats.cache_hits)
        except Exception as error:  # one that is not about the cache comes again without it
            files.complain(repr(error))
            shutil.rmtree(folder, ignore_errors=True)
            return None
        if not was_stored:
            files.store(signature, b"see the folder of this name")
        elif not is_loaded:
            files.complain("Numba does not take it")
    return compiled


def _caching_in(folder: Path, function: Callable[..., Any]) -> Any:
    with _choosing_folder:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return numba.njit(**_OPTIONS, cache=True)(function)
        finally:
            numba.config.CACHE_DIR = usual
