"""Which compiler makes the kernels.

The tuned one replaces private parts of Numba, and reads what Numba makes of Python's bytecode. Any
release of either may change those without an error, so it runs only where it has been tested.
"""

import os
import sys

import numba

from wrapbench.errors import WrapbenchError

# Before adding one, run the tests and benchmarks/compilers.py with WRAPBENCH_COMPILER=tuned.
NUMBAS = (
    *("0.61.0", "0.61.2", "0.62.1", "0.63.1", "0.64.0"),
    *("0.65.1", "0.66.0", "0.67.0", "0.68.0", "0.68.1"),
)
PYTHONS = ("cpython-311", "cpython-312", "cpython-313", "cpython-314")


def is_tuned() -> bool:
    wish = os.environ.get("WRAPBENCH_COMPILER")
    if not wish:
        return numba.__version__ in NUMBAS and sys.implementation.cache_tag in PYTHONS
    if wish not in ("plain", "tuned"):
        raise WrapbenchError(f"WRAPBENCH_COMPILER must be plain or tuned, not {wish!r}.")
    return wish == "tuned"
