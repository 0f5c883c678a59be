"""Which compiler makes the kernels.

The tuned one replaces private parts of Numba, reads what Numba makes of Python's bytecode, and has
its own calling convention. Any release or platform may break those without an error, so it runs
only where it has been tested. The plain one needs a few private parts, and so a tested Numba.
"""

import os
import platform
import sys

import numba

from wrapbench.errors import WrapbenchError

# Before adding one, run the tests and benchmarks/compilers.py with WRAPBENCH_COMPILER=tuned.
NUMBAS = (
    *("0.61.0", "0.61.2", "0.62.1", "0.63.1", "0.64.0"),
    *("0.65.1", "0.66.0", "0.67.0", "0.68.0", "0.68.1"),
)
PYTHONS = ("cpython-311", "cpython-312", "cpython-313", "cpython-314")
PLATFORMS = (("linux", "x86_64"),)
COMPILERS = "tuned", "plain", "public"


def chosen() -> str:
    if wish := os.environ.get("WRAPBENCH_COMPILER"):
        if wish not in COMPILERS:
            raise WrapbenchError(
                f"WRAPBENCH_COMPILER must be tuned, plain or public, not {wish!r}."
            )
        return wish
    if numba.__version__ not in NUMBAS:
        return "public"
    is_tested = (sys.platform, platform.machine()) in PLATFORMS and sys.maxsize > 2**32
    return "tuned" if is_tested and sys.implementation.cache_tag in PYTHONS else "plain"
