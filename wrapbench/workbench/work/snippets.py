"""The Python and the shell commands that make a product again."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from wrapbench.errors import InputError
from wrapbench.operations.base.settings import Setting
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.operations.base.sources import bare_name
from wrapbench.operations.registry import WrapSettings
from wrapbench.workbench.records import STEP_KINDS, Model, Origin, Settings, Step
from wrapbench.workbench.work.naming import WALLS, Renaming

_IMPORT = "import wrapbench as wb"


class Recipe(NamedTuple):
    model: Model
    settings: Settings | None  # None if the model is the product, and is not wrapped
    renaming: Renaming

    @property
    def role(self) -> str:
        if self.settings is None:
            return self.model.role
        return "fluid" if self.settings.seeds else "wrap"

    @property
    def output(self) -> str:
        return self.model.origin.name_for(self.role, ".stl")


def as_python(recipe: Recipe) -> str:
    model, settings, renaming = recipe
    lines, name = _reading(model.origin), "mesh" if settings is None else "wrap"
    for step in model.steps:
        given = (f", {each.name}={_code(each, value)}" for each, value in _given(step))
        lines.append(f"mesh = wb.{STEP_KINDS[type(step)].function}(mesh{''.join(given)})")
    if settings is not None:
        own = WrapSettings.described()
        wrapping = {s.name: _code(s, value) for s, value in _given(settings) if s.name in own}
        lines.append(f"wrap = wb.alpha_wrap(mesh, {_keywords(**wrapping)})")
        tolerance = _length(settings.simplify_tolerance)
        if goals := _keywords(tolerance=tolerance, n_faces=settings.simplify_faces):
            lines.append(f"wrap = wb.simplify(wrap, encloses=mesh, {goals})")
    lines += [*_naming(name, renaming), f"wb.write({name}, {recipe.output!r})"]
    return "\n".join(lines) + "\n"


def as_command(recipe: Recipe) -> str:
    (model, settings, renaming), origin = recipe, recipe.model.origin
    if origin.mesh is not None:
        raise InputError(
            "This mesh came from Python, so no command can read it. Export the input and open "
            "that file, or use Copy as Python."
        )
    stages = [[STEP_KINDS[type(step)].name, *_options(step)] for step in model.steps]
    stages += [] if settings is None else [["wrap", *_options(settings)]]
    commands, files = [], [str(file) for file in origin.files]
    # `wrap` would tessellate STEP to suit its own offset.
    if origin.has_step or not stages or (model.steps and not files):
        files = [origin.name_for("read", ".vtp") if stages or renaming.names else recipe.output]
        commands.append(_python(*_reading(origin), f"wb.write(mesh, {files[0]!r})"))
    for number, (command, *options) in enumerate(stages, 1):
        is_last = number == len(stages) and not renaming.names
        output = recipe.output if is_last else origin.name_for(f"step{number}", ".vtp")
        commands.append(["wrapbench", command if files else "demo", *files, "-o", output, *options])
        files = [output]
    if renaming.names:
        lines = f"mesh = wb.read({files[0]!r})", *_naming("mesh", renaming)
        commands.append(_python(_IMPORT, *lines, f"wb.write(mesh, {recipe.output!r})"))
    # On lines of their own: a step that leaves faults exits 1, and the next is still wanted.
    return "\n".join(map(subprocess.list2cmdline if os.name == "nt" else shlex.join, commands))


def _python(*lines: str) -> list[str]:
    return [sys.executable, "-c", "; ".join(filter(None, lines))]


def _reading(origin: Origin) -> list[str]:
    start = [_IMPORT, ""]
    if origin.mesh is not None:
        return [*start, "# `mesh` is what was passed to wb.show."]
    if not origin.files:
        return [*start, "mesh = wb.sample_mesh()"]
    finely = f", tolerance={_length(origin.tolerance)}" if origin.tolerance else ""
    reads = {file: f"wb.read({str(file)!r}{finely})" for file in origin.files}
    if len(origin.files) == 1:
        return [*start, f"mesh = {reads[origin.files[0]]}"]
    parts = [f"mesh.append({reads[file]}, {bare_name(file)!r})" for file in origin.files]
    return ["import pyvista as pv", *start, "mesh = pv.MultiBlock()", *parts]


def _naming(mesh: str, renaming: Renaming) -> Iterator[str]:
    """What `naming.renamed` does, in statements of one line each."""
    if renaming.needs_walls:
        yield f"{mesh}.field_data['PatchNames'] = [{WALLS!r}]"
        yield f"{mesh}.cell_data['PatchId'] = 0 * {mesh}['CapId']"
    if renaming.names:  # PyVista would take only ASCII
        yield f"names = {mesh}.GetFieldData().GetAbstractArray('PatchNames')"
    for number, name in sorted(renaming.names.items()):
        yield f"names.InsertValue({number}, {name!r})"
    for cap, patch in renaming.new_patches.items():
        yield f"{mesh}['PatchId'][{mesh}['CapId'] == {cap}] = {patch}"
    if renaming.new_patches:
        yield f"order = {mesh}['PatchId'].argsort(kind='stable')"
        yield f"{mesh}.regular_faces = {mesh}.regular_faces[order]"
        yield f"{mesh}.cell_data.update({{k: v[order] for k, v in {mesh}.cell_data.items()}})"


def _given(settings: Settings | Step) -> list[tuple[Setting, Any]]:
    """Alpha, and the settings that are not at their defaults."""
    values = vars(settings.in_force if isinstance(settings, Settings) else settings)
    described, usual = settings.described().items(), vars(type(settings)())
    return [
        (s, values[name]) for name, s in described if name == "alpha" or values[name] != usual[name]
    ]


def _code(setting: Setting, value: Any) -> str | None:
    if setting.kind == "sizes":
        return f"[{', '.join(map(_size, value))}]"
    return _length(value) if setting.kind == "length" else repr(value)


def _options(settings: Settings | Step) -> Iterator[str]:
    for setting, value in _given(settings):
        if setting.kind == "flag":
            yield setting.option if value else f"--no-{setting.option[2:]}"
        elif setting.kind == "points":
            yield from (word for point in value for word in (setting.option, *map(repr, point)))
        elif setting.kind == "point":
            yield from (setting.option, *map(repr, value))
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
