"""`wrapbench repair`, `wrapbench resolve` and `wrapbench sanitize`."""

from pathlib import Path
from typing import Any

import click

import wrapbench as wb
from wrapbench.cli import options
from wrapbench.cli.console import Outcome, check_outputs, run
from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.settings import RepairSettings, ResolveSettings, SanitizeSettings


@click.command()
@options.inputs
@options.output("Where to save the result. The suffix gives the format.")
@options.of(RepairSettings)
@options.encoding
@options.no_check
@options.as_json
def repair(inputs: tuple[Path, ...], output: Path, as_json: bool, **given: Any) -> int:
    """Make a valid solid, keeping the surface where it is sound."""

    def job(bar: Callback | None) -> Outcome:
        check_outputs([output], inputs)
        from wrapbench.pipeline.jobs import repair_to_file
        from wrapbench.pipeline.warming import compiling_alongside, rehearsals_for

        with compiling_alongside(rehearsals_for("repair", given)):
            data, report = repair_to_file(inputs, output, given, bar)
        saved = f"Took {data['seconds']:.2f} s. Saved {data['faces']:,} faces to {output}."
        lines = [*data["notes"], saved, *([] if report is None else [str(report)])]
        return Outcome(data, "\n".join(lines))

    return run(job, as_json)


@click.command()
@options.inputs
@options.output("Where to save the result. The suffix gives the format.")
@options.of(ResolveSettings)
@options.encoding
@options.no_check
@options.as_json
def resolve(inputs: tuple[Path, ...], output: Path, as_json: bool, **given: Any) -> int:
    """Remove self-intersections, keeping the original surface."""

    def job(bar: Callback | None) -> Outcome:
        check_outputs([output], inputs)
        from wrapbench.pipeline.jobs import resolve_to_file
        from wrapbench.pipeline.warming import compiling_alongside, rehearsals_for

        with compiling_alongside(rehearsals_for("resolve", given)):
            data, report = resolve_to_file(inputs, output, given, bar)
        lines = [
            f"Resolved {data['pairs']:,} intersecting pairs in {data['seconds']:.2f} s, mode "
            f"{data['mode']}; {data['pairs_left']:,} left.",
            f"Saved {data['faces']:,} faces to {output}.",
            *(f"Note: {note}" for note in data["notes"]),
        ]
        if report is not None:
            cut = f"No self-intersections: {report.intersection_free}"
            lines.append(str(report) if data["mode"] == "solid" else cut)
        return Outcome(data, "\n".join(lines))

    return run(job, as_json)


@click.command()
@options.inputs
@options.output("Where to save the result. The suffix gives the format.")
@options.of(SanitizeSettings)
@options.encoding
@options.as_json
def sanitize(
    inputs: tuple[Path, ...], output: Path, tolerance: str, binary: bool | None, as_json: bool
) -> int:
    """Weld points, drop degenerate and duplicate faces, and orient each part."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.io.arrays import field
        from wrapbench.pipeline.lengths import describe, in_model_units
        from wrapbench.pipeline.sanitize import CHANGES, describe_changes
        from wrapbench.pipeline.sources import as_soup, read_scene

        check_outputs([output], inputs)
        soup = as_soup(read_scene(inputs))
        length = in_model_units(tolerance, "tolerance", soup.diagonal, zero_allowed=True)
        mesh = wb.sanitize(soup, tolerance=length, progress=bar)
        wb.write(mesh, output, binary=binary)
        data = {"ok": True, "output": str(output), "faces": mesh.n_cells, "tolerance": length}
        return Outcome(
            {**data, "changes": {name: field(mesh, name) for name in CHANGES}},
            f"Sanitized at a tolerance of {describe(length, soup.diagonal, soup.symbol)}: "
            f"{describe_changes(mesh)}.\nSaved {mesh.n_cells:,} cells to {output}.",
        )

    return run(job, as_json)
