"""The Python and the shell commands that make a result again."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from wrapbench.errors import InputError
from wrapbench.pipeline.settings import Setting, WrapSettings
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import bare_name
from wrapbench.workbench.records import Model, Origin, Settings

_STEP_OPTIONS = {
    "sanitize": ["--tolerance"],
    "resolve": ["--no-check", "--mode"],
    "repair": ["--thickness"],
}


def as_python(model: Model, settings: Settings) -> str:
    lines = _reading(model.origin)
    for step in model.repairs:
        if step.command == "sanitize":
            lines.append(f"mesh = wb.sanitize(mesh, tolerance={_length(step.value)})")
        elif step.command == "repair":
            thickness = f", thickness={_length(step.value)}" if step.value else ""
            lines.append(f"mesh = wb.repair(mesh{thickness})")
        else:
            lines.append(f"mesh = wb.resolve_self_intersections(mesh, mode={step.value!r})")
    own = WrapSettings.described()
    wrapping = {
        each.name: _code(each, value) for each, value in _given(settings) if each.name in own
    }
    lines.append(f"wrap = wb.alpha_wrap(mesh, {_keywords(**wrapping)})")
    tolerance = _length(settings.simplify_tolerance)
    if goals := _keywords(tolerance=tolerance, n_faces=settings.simplify_faces):
        lines.append(f"wrap = wb.simplify(wrap, encloses=mesh, {goals})")
    lines.append(f"wb.write(wrap, {model.origin.name_for('wrap', '.stl')!r})")
    return "\n".join(lines) + "\n"


def as_command(model: Model, settings: Settings) -> str:
    origin = model.origin
    if origin.mesh is not None:
        raise InputError(
            "This mesh came from Python, so no command can read it. Export the input and open "
            "that file, or use Copy as Python."
        )
    commands, files = [], [str(file) for file in origin.files]
    if model.repairs and not files:
        files = [origin.name_for("input", ".vtp")]
        code = f"import wrapbench as wb; wb.write(wb.sample_mesh(), {files[0]!r})"
        commands.append([sys.executable, "-c", code])
    for number, step in enumerate(model.repairs, 1):
        output = origin.name_for(f"step{number}", ".vtp")
        own = [*_STEP_OPTIONS[step.command], step.value] if step.value else []
        commands.append(["wrapbench", step.command, *files, "-o", output, *own])
        files = [output]
    start = ["wrapbench", "wrap", *files] if files else ["wrapbench", "demo"]
    commands.append([*start, "-o", origin.name_for("wrap", ".stl"), *_options(settings)])
    # On lines of their own: a repair that leaves faults exits 1, and the wrap is still wanted.
    return "\n".join(map(subprocess.list2cmdline if os.name == "nt" else shlex.join, commands))


def _reading(origin: Origin) -> list[str]:
    start = ["import wrapbench as wb", ""]
    if origin.mesh is not None:
        return [*start, "# `mesh` is what was passed to wb.show."]
    if not origin.files:
        return [*start, "mesh = wb.sample_mesh()"]
    if len(origin.files) == 1:
        return [*start, f"mesh = wb.read({str(origin.files[0])!r})"]
    parts = [f"mesh.append(wb.read({str(file)!r}), {bare_name(file)!r})" for file in origin.files]
    return ["import pyvista as pv", *start, "mesh = pv.MultiBlock()", *parts]


def _given(settings: Settings) -> list[tuple[Setting, Any]]:
    """Alpha, and the settings that are not at their defaults."""
    values, usual = vars(settings.in_force), vars(Settings())
    described = settings.described().items()
    return [
        (s, values[name]) for name, s in described if name == "alpha" or values[name] != usual[name]
    ]


def _code(setting: Setting, value: Any) -> str | None:
    if setting.kind == "sizes":
        return f"[{', '.join(map(_size, value))}]"
    return _length(value) if setting.kind == "length" else repr(value)


def _options(settings: Settings) -> Iterator[str]:
    for setting, value in _given(settings):
        if setting.kind == "flag":
            yield setting.option if value else f"--no-{setting.option[2:]}"
        elif setting.kind == "points":
            yield from (word for point in value for word in (setting.option, *map(repr, point)))
        elif setting.kind == "sizes":
            for size in value:
                if size.bounds is not None:
                    yield from ("--size-box", str(size.alpha), *map(repr, size.bounds))
                for patch in size.patches or ():
                    yield from ("--size-patch", str(size.alpha), patch)
        else:
            yield from (setting.option, str(value))


def _length(text: str | None) -> str | None:
    return text and repr(text if text.endswith("%") else float(text))


def _size(size: LocalSize) -> str:
    where = _keywords(bounds=size.bounds, patches=list(size.patches or ()) or None)
    return f"wb.LocalSize({_length(str(size.alpha))}, {where})"


def _keywords(**values: object) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items() if value is not None)
