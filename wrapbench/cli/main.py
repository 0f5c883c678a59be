"""The entry point: gathers the commands, and turns every outcome into an exit code."""

import atexit
import gc
import logging
import os
import sys
import warnings
from collections.abc import Sequence

import click

from wrapbench import __version__
from wrapbench.cli import compiling, inspecting, paraview, steps, viewing
from wrapbench.cli.batch import batch
from wrapbench.cli.console import printable
from wrapbench.errors import WrapbenchError, WrapbenchWarning, worded
from wrapbench.operations.registry import COMMAND_WORDS, STEPS
from wrapbench.runtime.cancellation import is_anything_aside
from wrapbench.runtime.reporting import Notices

USAGE_ERROR, INTERRUPTED = 2, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="wrapbench")
def commands() -> None:
    """Wrap, check and repair broken meshes.

    A LENGTH is a number in model units, or a share of the bounding-box diagonal such as 2%.
    Exit codes: 0 fine; 1 ran, and the verdict is negative; 2 bad usage or input.
    """


for _command in (
    *map(steps.command_of, STEPS.values()),
    steps.demo,
    inspecting.check,
    inspecting.intersections,
    inspecting.leak,
    batch,
    compiling.compile_kernels,
    paraview.paraview,
    viewing.view,
):
    commands.add_command(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours
        # Imports and the compiler make a great many lasting objects, which need no scanning.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    # `sys.stderr` is looked up each time, as a progress bar stands in for it while it is shown.
    logging.getLogger("wrapbench").handlers = [Notices(lambda words: print(words, file=sys.stderr))]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", WrapbenchWarning)
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            return commands.main(arguments, "wrapbench", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        _tell("error", error.format_message())
        print(f"See `{context.command_path if context else 'wrapbench'} --help`.", file=sys.stderr)
    except (WrapbenchError, OSError) as error:
        _tell("error", error)
    except click.Abort:
        print("Interrupted.", file=sys.stderr, flush=True)
        if is_anything_aside():  # a reader that Python would wait for, for seconds
            os._exit(INTERRUPTED)
        return INTERRUPTED
    return USAGE_ERROR


def _tell(kind: str, message: object) -> None:
    print(f"wrapbench: {kind}: {printable(worded(message, COMMAND_WORDS))}", file=sys.stderr)
