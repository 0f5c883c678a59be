"""The reader that `pyvista.read` finds for OFF files, through an entry point."""

from typing import Any

import pyvista as pv

from wrapbench.io.reading import read_as


def read_off(path: str, /, **_: Any) -> pv.PolyData:
    if "://" in str(path):
        from pyvista.core.utilities.reader_registry import LocalFileRequiredError

        raise LocalFileRequiredError  # PyVista then fetches the file and calls again
    return read_as(path, ".off")
