"""Finding the plugin's source, and writing a copy that knows this Python."""

import sys
from pathlib import Path

from wrapbench.errors import InputError
from wrapbench.io.paths import blaming, save

PLUGIN_NAME = "wrapbench_paraview.py"
_UNSET = 'PYTHON = ""\n'
_FIRST_WORDS = b'"""The wrapbench filters for ParaView'


def plugin_source() -> Path:
    """In a wheel `filters` is inside the package, and in a checkout it is beside it."""
    package = Path(__file__).parent.parent
    shipped = package / "filters" / PLUGIN_NAME
    return shipped if shipped.exists() else package.parent / "filters" / PLUGIN_NAME


def write_plugin(folder: Path) -> Path:
    source, target = plugin_source(), (folder / PLUGIN_NAME).absolute()
    with blaming("write", target):
        if target.exists() and target.samefile(source):
            raise InputError("it is the plugin's own source. Choose another folder.")
        if target.exists() and not target.read_bytes().startswith(_FIRST_WORDS):
            raise InputError("another file has that name. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
    # Not resolved: the link is what makes it the Python of a virtual environment.
    text = source.read_text("utf-8").replace(_UNSET, f"PYTHON = {sys.executable!a}\n", 1)
    save([text.encode()], target)
    return target
