"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
FILE = click.Path(path_type=Path, readable=False)
POINT = (float, float, float)


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def output(purpose: str, *, required: bool = True) -> Decorator:
    return click.option("-o", "--output", type=FILE, metavar="OUT", required=required, help=purpose)


inputs = click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=FILE)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
no_check = click.option("--no-check", is_flag=True, help="Skip the closing check of the result.")
encoding = click.option(
    "--binary/--text",
    default=None,
    help="The form of the saved file. By default binary, unless that loses names or precision.",
)

wrapping = together(
    click.option(
        "--alpha",
        metavar="LENGTH",
        default="2%",
        show_default=True,
        help="The size of the detail that is kept. Smaller gaps and holes are sealed.",
    ),
    click.option(
        "--offset", metavar="LENGTH", help="The distance to the input. [default: alpha/30]"
    ),
    click.option(
        "--method", type=click.Choice(["delaunay", "octree"]), default="delaunay", show_default=True
    ),
    click.option(
        "--seed",
        "seeds",
        type=POINT,
        multiple=True,
        metavar="X Y Z",
        help="Fill the cavity round this point, instead of wrapping from outside. Repeatable.",
    ),
    click.option(
        "--size-box",
        "size_boxes",
        type=(str, *POINT, *POINT),
        multiple=True,
        metavar="LENGTH X0 X1 Y0 Y1 Z0 Z1",
        help="A finer alpha inside a box. Repeatable.",
    ),
    click.option(
        "--size-patch",
        "size_patches",
        type=(str, str),
        multiple=True,
        metavar="LENGTH NAME",
        help="A finer alpha near a patch. Repeatable.",
    ),
    click.option(
        "--simplify",
        "simplify_tolerance",
        metavar="LENGTH",
        help="Simplify the wrap, staying within this length of it.",
    ),
    click.option("--faces", "simplify_faces", type=int, metavar="N", help="Simplify to N faces."),
    click.option(
        "--poses",
        type=FILE,
        metavar="FILE",
        help="Wrap the motion through these 4 x 4 matrices: a .npy file, or text, row by row.",
    ),
    click.option(
        "--carry",
        multiple=True,
        metavar="ARRAY",
        help="Carry this array onto the wrap. Repeatable.",
    ),
    click.option(
        "--max-iterations",
        type=int,
        metavar="N",
        help="Rounds of refinement of the octree method. [default: 5]",
    ),
    click.option(
        "--max-faces",
        type=int,
        metavar="N",
        default=20_000_000,
        show_default=True,
        help="Refuse a wrap that needs more faces.",
    ),
)

resolving = together(
    click.option(
        "--mode",
        type=click.Choice(["solid", "cut"]),
        default="solid",
        show_default=True,
        help="Keep only the outer surface, or split all faces where they meet.",
    ),
    click.option("--keep-cavities", is_flag=True, help="Keep the walls of real voids."),
)
