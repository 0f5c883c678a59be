"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from wrapbench.operations.base.settings import Setting, Settings
from wrapbench.operations.registry import ConvertSettings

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
encoding = together(
    click.option(
        "--binary/--text",
        default=None,
        help="The form of the saved file. By default binary, unless that loses names or precision.",
    ),
    click.option(
        "--one-body/--by-patch",
        default=None,
        help="Save one closed body for printing, which loses the names of patches; or, by default, "
        "an STL with an open solid for each patch, as OpenFOAM wants.",
    ),
)

_FORMS: dict[str, dict[str, Any]] = {
    "length": {"type": str, "metavar": "LENGTH"},
    "count": {"type": int, "metavar": "N"},
    "arrays": {"type": str, "metavar": "ARRAY"},
    **{kind: {"type": POINT, "metavar": "X Y Z"} for kind in ("point", "points")},
    **{kind: {"type": FILE, "metavar": "FILE"} for kind in ("poses", "source")},
}


def also_saved(name: str) -> Decorator:
    return click.option(
        f"--{name}", type=FILE, metavar="FILE", help=f"Also save the {name} (.vtu)."
    )


def option_of(setting: Setting, **changes: Any) -> Decorator:
    kind, words = setting.kind, setting.tip
    if kind == "sizes":
        box = {"type": (str, *POINT, *POINT), "metavar": "LENGTH X0 X1 Y0 Y1 Z0 Z1"}
        patch = {"type": (str, str), "metavar": "LENGTH NAME"}
        return together(
            repeated("--size-box", "size_boxes", f"{words[:-1]} inside a box.", **box),
            repeated("--size-patch", "size_patches", f"{words[:-1]} near a patch.", **patch),
        )
    if kind == "flag":
        both = f"{setting.option}/--no-{setting.option[2:]}" if setting.default else setting.option
        return click.option(both, setting.name, is_flag=True, default=setting.default, help=words)
    form = _FORMS.get(kind, {"type": click.Choice(setting.choices)})
    if setting.spelled is not Setting.spelled:  # click would know only one word for each choice
        shown = "UNIT" if setting.name == "unit" else f"[{'|'.join(setting.choices)}]"
        form = {"metavar": shown, "callback": lambda _, __, word: setting.checked(word)}
    form = {**form, "required": setting.required}
    if kind in ("points", "arrays", "source"):
        return repeated(setting.option, setting.name, words, **form)
    if setting.default is not None:
        default = str(setting.default) if kind == "length" else setting.default
        form |= {"default": default, "show_default": True}
    form |= {"help": words, **changes}
    return click.option(setting.option, setting.name, **form)


def repeated(option: str, name: str, words: str, **form: Any) -> Decorator:
    return click.option(option, name, multiple=True, help=f"{words} Repeatable.", **form)


def of(kind: type[Settings]) -> Decorator:
    """An option for each setting of an operation."""
    return together(*map(option_of, kind.described().values()))


frame = of(ConvertSettings)


def own(kind: type[Settings]) -> Decorator:
    """As `of`, for a command that also has the options of `frame`."""
    return together() if kind is ConvertSettings else of(kind)
