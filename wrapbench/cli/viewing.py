"""`wrapbench view`."""

from pathlib import Path

import click

from wrapbench.cli import options


@click.command()
@click.argument("inputs", metavar="[FILE]...", nargs=-1, type=options.FILE)
@click.option("--alpha", metavar="LENGTH", help="The alpha to start with. [default: 2%]")
@click.option("--offset", metavar="LENGTH", help="The offset to start with. [default: alpha/30]")
@click.option(
    "--method",
    type=click.Choice(["delaunay", "octree"]),
    help="The method to start with. [default: the last one used, at first octree]",
)
@click.option(
    "--screenshot",
    type=options.FILE,
    metavar="PNG",
    help="Wait for the result, save a picture of the window, and exit.",
)
def view(inputs: tuple[Path, ...], screenshot: Path | None, **settings: str | None) -> int:
    """Open the workbench: input, cells, classification and wrap, side by side.

    Several files are one scene. With none, it opens a built-in sample.
    """
    from wrapbench.workbench.launch import run_command

    given = {name: value for name, value in settings.items() if value is not None}
    return run_command(inputs, given, screenshot)
