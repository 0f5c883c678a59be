"""`wrapbench check`, `wrapbench intersections` and `wrapbench leak`."""

import math
from pathlib import Path
from typing import Any

import click

import wrapbench as wb
from wrapbench.cli import options
from wrapbench.cli.console import Outcome, check_outputs, run
from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.settings import LeakSettings

_PAIRS_IN_TEXT = 10
_PLACED = "Also check that this geometry lies strictly {}."
_FILES = {"type": options.FILE, "metavar": "FILE"}


@click.command()
@options.inputs
@options.repeated("--encloses", "encloses", _PLACED.format("inside"), **_FILES)
@options.repeated("--avoids", "avoids", _PLACED.format("outside"), **_FILES)
@options.as_json
def check(
    inputs: tuple[Path, ...], encloses: tuple[Path, ...], avoids: tuple[Path, ...], as_json: bool
) -> int:
    """Say whether a mesh is a valid solid. Exits 1 if it is not."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.pipeline.check import checked
        from wrapbench.pipeline.settings import COMMAND_WORDS
        from wrapbench.pipeline.sources import read_scene
        from wrapbench.pipeline.warming import compiling_alongside

        mesh, inner, outer = (
            read_scene(paths) if paths else None for paths in (inputs, encloses, avoids)
        )
        with compiling_alongside(["enclosure"] if encloses or avoids else []):
            report = checked(mesh, inner, outer, COMMAND_WORDS, bar)
        return Outcome(report.to_dict(), str(report))

    return run(job, as_json)


@click.command()
@options.inputs
@options.output("Save the intersection curves here (.vtp or .obj).", required=False)
@options.as_json
def intersections(inputs: tuple[Path, ...], output: Path | None, as_json: bool) -> int:
    """List the faces that meet each other. Exits 1 if there are any."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.io.paths import format_suffix
        from wrapbench.pipeline.sources import read_scene

        check_outputs([output], inputs)
        found = wb.find_self_intersections(read_scene(inputs), progress=bar)
        listed = zip(found.pairs[:_PAIRS_IN_TEXT].tolist(), found.kinds, strict=False)
        lines = [f"{found}.", *(f"  cells {a} and {b}: {kind}" for (a, b), kind in listed)]
        if len(found) > _PAIRS_IN_TEXT:
            lines.append(f"  and {len(found) - _PAIRS_IN_TEXT:,} more; --json lists all")
        if output is not None and not len(found) and format_suffix(output) != ".vtp":
            lines.append(f"There are no curves, so {output} was not written.")
        elif output is not None:
            wb.write(found.curves(), output)
            lines.append(f"Saved {len(found):,} segments to {output}.")
        data = {"ok": not len(found), "count": len(found), "counts": found.counts()}
        data |= {name: getattr(found, name).tolist() for name in ("pairs", "kinds", "degenerate")}
        return Outcome(data, "\n".join(lines))

    return run(job, as_json)


@click.command()
@options.inputs
@options.of(LeakSettings)
@options.output("Save the path here (.vtp or .obj).", required=False)
@options.as_json
def leak(inputs: tuple[Path, ...], output: Path | None, as_json: bool, **given: Any) -> int:
    """Find where a cavity is open, and which alpha seals it. Exits 1 if it leaks."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.io.arrays import field
        from wrapbench.pipeline.leak import describe_leak
        from wrapbench.pipeline.sources import as_soup, read_scene

        check_outputs([output], inputs)
        soup = as_soup(read_scene(inputs))
        path = wb.find_leak(soup, **given, progress=bar)
        text = describe_leak(path, given["alpha"], soup.diagonal, soup.symbol)
        if path is None:
            return Outcome({"ok": True}, text)
        if output is not None:
            wb.write(path, output)
            text += f"\nSaved the path to {output}."
        alphas = {
            name.lower(): field(path, f"SealingAlpha{name}") for name in ("Delaunay", "Octree")
        }
        data = {
            "ok": False,
            "narrowest_point": path.field_data["NarrowestPoint"][0].tolist(),
            "narrowest_width": field(path, "NarrowestWidth"),
            "sealing_gap": None if math.isnan(gap := field(path, "SealingGap")) else gap,
            "sealing_alpha": {name: None if math.isnan(a) else a for name, a in alphas.items()},
            "path": path.points.tolist(),
        }
        return Outcome(data, text)

    return run(job, as_json)
