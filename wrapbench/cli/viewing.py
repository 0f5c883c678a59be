"""`wrapbench view`."""

from pathlib import Path

import click

from wrapbench.cli import options
from wrapbench.operations.registry import WrapSettings

_WRAP = WrapSettings.described()


@click.command()
@click.argument("inputs", metavar="[FILE]...", nargs=-1, type=options.FILE)
@options.option_of(_WRAP["alpha"])
@options.option_of(_WRAP["offset"])
@options.option_of(_WRAP["method"], default=None, help="By default the last used, at first octree.")
@click.option(
    "--screenshot",
    type=options.FILE,
    metavar="PNG",
    help="Wait for the result, save a picture of the window, and exit.",
)
@click.option("--empty", is_flag=True, help="Start with no model, in place of the sample.")
def view(
    inputs: tuple[Path, ...], screenshot: Path | None, empty: bool, **settings: str | None
) -> int:
    """Open the workbench: input, cells, classification and wrap, side by side.

    Several files are one scene. With none, it opens a built-in sample.
    """
    from wrapbench.workbench.launch import run_command

    if empty and (inputs or screenshot):
        raise click.UsageError("--empty goes with neither a file nor --screenshot.")
    given = {name: value for name, value in settings.items() if value is not None}
    return run_command(None if empty else inputs, given, screenshot)
