"""The Python and the shell commands that make a result again."""

import os
import shlex
import subprocess
import sys

from wrapbench.errors import InputError
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import bare_name
from wrapbench.workbench.records import Model, Origin, Settings


def as_python(model: Model, settings: Settings) -> str:
    lines = _reading(model.origin)
    for step in model.repairs:
        if step.command == "sanitize":
            lines.append(f"mesh = wb.sanitize(mesh, tolerance={_length(step.value)})")
        else:
            lines.append(f"mesh = wb.resolve_self_intersections(mesh, mode={step.value!r})")
    sizes = ", ".join(map(_size, settings.active_sizes))
    wrapping = _keywords(
        alpha=_length(settings.alpha),
        offset=_length(settings.offset),
        method=repr(settings.method),
        seeds=repr(list(settings.seeds)) if settings.seeds else None,
        max_iterations=settings.max_iterations,
        sizes=f"[{sizes}]" if sizes else None,
    )
    lines.append(f"wrap = wb.alpha_wrap(mesh, {wrapping})")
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
        own = ["--tolerance"] if step.command == "sanitize" else ["--no-check", "--mode"]
        commands.append(["wrapbench", step.command, *files, "-o", output, *own, step.value])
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


def _options(settings: Settings) -> list[str]:
    words = ["--method", settings.method, "--alpha", settings.alpha]
    optional = {
        "--offset": settings.offset,
        "--max-iterations": settings.max_iterations,
        "--simplify": settings.simplify_tolerance,
        "--faces": settings.simplify_faces,
    }
    for flag, value in optional.items():
        words += [] if value is None else [flag, str(value)]
    for seed in settings.seeds:
        words += ["--seed", *map(repr, seed)]
    for size in settings.active_sizes:
        if size.bounds is not None:
            words += ["--size-box", str(size.alpha), *map(repr, size.bounds)]
        for patch in size.patches or ():
            words += ["--size-patch", str(size.alpha), patch]
    return words


def _length(text: str | None) -> str | None:
    return text and repr(text if text.endswith("%") else float(text))


def _size(size: LocalSize) -> str:
    where = _keywords(bounds=size.bounds, patches=list(size.patches or ()) or None)
    return f"wb.LocalSize({_length(str(size.alpha))}, {where})"


def _keywords(**values: object) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items() if value is not None)
