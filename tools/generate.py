"""Write what follows from the registry: the plugin's filters, and the manual's tables.

python tools/generate.py           # or: make generate
"""

import re
import runpy
import tempfile
import textwrap
from pathlib import Path
from typing import Any

from wrapbench.operations.base.settings import Setting
from wrapbench.operations.registry import OPERATIONS, Operation

ROOT = Path(__file__).parents[1]
PLUGIN = ROOT / "filters" / "wrapbench_paraview.py"
PAGE = ROOT / "docs" / "operations.md"
_GENERATED = re.compile(r"(?s)(?<=# fmt: off\n).*(?=# fmt: on\n)")
_MOST_PORTS = 2  # the third of a wrap, its boundary before projection, is for the workbench


def class_name(operation: Operation) -> str:
    return operation.title.replace(" ", "")


def plugin_setting(setting: Setting, operation: Operation) -> str:
    values = [setting.name, setting.kind, setting.label, setting.default, setting.help]
    more: dict[str, Any] = {
        name: value
        for name in ("unset", "choices", "least", "required")
        if (value := getattr(setting, name)) != getattr(Setting, name)
    }
    if setting.only_if:
        other = operation.settings.described()[setting.only_if[0]]
        choices = sorted(other.choices, key=other.default.__ne__)
        more["only_if"] = other.label.title().replace(" ", ""), choices.index(setting.only_if[1])
    arguments = [*map(repr, values), *(f"{name}={value!r}" for name, value in more.items())]
    line = f"        Setting({', '.join(arguments)}),"
    return line + "  # noqa: E501" * (len(line) > 100)


def plugin_class(operation: Operation) -> str:
    text = f'"""{operation.purpose} {operation.details}'.strip() + '"""'
    settings = operation.settings.described().values()
    lines = [
        f"class {class_name(operation)}(Filter):",
        textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    "),
        "",
        f"    label, job = {operation.title!r}, {operation.name!r}",
        f"    ports = {tuple(map(tuple, operation.ports[:_MOST_PORTS]))!r}",
        *["    keeps_input = True"] * (not operation.done and not operation.filter),
        "    described = (",
        *(plugin_setting(setting, operation) for setting in settings),
        "    )",
    ]
    return "\n".join(lines) + "\n"


def plugin_text() -> str:
    shown = [each for each in OPERATIONS.values() if each.in_paraview]
    return _GENERATED.sub(
        lambda _: "\n\n".join(map(plugin_class, shown)), PLUGIN.read_text("utf-8")
    )


def table(titles: str, rows: list[list[str]]) -> str:
    heads = titles.split(", ")
    lines = [heads, *rows]
    head, *body = ("| " + " | ".join(line) + " |" for line in lines)
    return "\n".join([head, "|" + "---|" * len(heads), *body]).replace("|  |", "| |")


def code(*names: str) -> str:
    return ", ".join(f"`{name}`" for name in names if name)


def setting_row(setting: Setting, controls: dict[str, list[Any]]) -> list[str]:
    default = setting.unset or ("required" if setting.required else "")
    if setting.default is not None:
        default = f"{setting.default:,}" if setting.kind == "count" else str(setting.default)
    option = f"--no-{setting.option[2:]}" if setting.default is True else setting.option
    names = [
        item.name for item in controls.get(setting.name, ()) if not item.name.endswith("Units")
    ]
    if setting.kind == "source":
        names = [setting.label]
    meaning = setting.help + (f" One of {code(*setting.choices)}." if setting.choices else "")
    return [code(setting.name), code(*option.split(" or ")), code(*names), default, meaning]


def page_text(plugin: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, PLUGIN.name)).write_text(plugin, "utf-8")
        filters = runpy.run_path(str(path), run_name="wrapbench_wire")
    names, settings = [], []
    for operation in OPERATIONS.values():
        own = filters.get(class_name(operation))
        controls = {each.name: made[0] for each, made in own.controls.items()} if own else {}
        words = operation.name, operation.function, operation.filter, own.__name__ if own else ""
        names.append([*map(code, words), operation.purpose])
        rows = [setting_row(each, controls) for each in operation.settings.described().values()]
        if operation.name == "intersections":  # its command and its function only detect
            rows = [[row[0], "", *row[2:]] for row in rows]
        settings += [[code(operation.name) * (not k), *row] for k, row in enumerate(rows)]
    return f"""# Operations and their settings

<!-- Generated from wrapbench/operations/registry.py by `make generate`. -->

{table("command, function, VTK filter, ParaView, does", names)}

A setting is a keyword in Python and a pair such as `SetAlpha` and `GetAlpha` on a VTK filter. The
last three of `wrap` are no keywords of `alpha_wrap`: they add `simplify` and `swept_volume` to it.
Those of `intersections` are the filters' alone. [Choosing settings](choosing.md) says what to pick.

{table("of, keyword, option, ParaView, default, meaning", settings)}
"""


def generated() -> dict[Path, str]:
    return {PLUGIN: (plugin := plugin_text()), PAGE: page_text(plugin)}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, "utf-8")
