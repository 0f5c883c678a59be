"""`wrapbench paraview`."""

import sys
from pathlib import Path

import click

from wrapbench.errors import InputError

PLUGIN_NAME = "wrapbench_paraview.py"
_UNSET = 'PYTHON = ""\n'
_FIRST_WORDS = b'"""The wrapbench filters for ParaView'


def plugin_source() -> Path:
    """In a wheel `filters` is inside the package, and in a checkout it is beside it."""
    package = Path(__file__).parent.parent
    shipped = package / "filters" / PLUGIN_NAME
    return shipped if shipped.exists() else package.parent / "filters" / PLUGIN_NAME


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def paraview(folder: Path) -> int:
    """Write the ParaView plugin into a folder, and say how to load it."""
    from wrapbench.io.paths import blaming, save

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
    click.echo(
        f"Wrote {click.format_filename(target)}\n\n"
        "In ParaView 5.11 or later: Tools > Manage Plugins > Load New, and choose that file.\n"
        "The filters are then under Filters > Wrapbench. Tick Auto Load to keep them.\n"
        f"In pvpython: LoadPlugin({str(target)!a}, ns=globals())\n\n"
        "If ParaView cannot import 'getargspec', as on Debian 12, first run this in its Python "
        "Shell:\n  import inspect; inspect.getargspec = inspect.getfullargspec"
    )
    return 0
