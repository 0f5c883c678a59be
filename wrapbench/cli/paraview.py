"""`wrapbench paraview`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def paraview(folder: Path) -> int:
    """Write the ParaView plugin into a folder, and say how to load it."""
    from wrapbench.paraview.plugin import write_plugin

    target = write_plugin(folder)
    click.echo(
        f"Wrote {click.format_filename(target)}\n\n"
        "In ParaView 5.11 or later: Tools > Manage Plugins > Load New, and choose that file.\n"
        "The filters are then under Filters > Wrapbench. Tick Auto Load to keep them.\n"
        f"In pvpython: LoadPlugin({str(target)!a}, ns=globals())\n\n"
        "If ParaView cannot import 'getargspec', as 5.11.0 cannot, first run this in its Python "
        "Shell:\n  import inspect; inspect.getargspec = inspect.getfullargspec"
    )
    return 0
