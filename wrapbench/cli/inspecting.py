"""`wrapbench check`, `wrapbench intersections` and `wrapbench leak`."""

from pathlib import Path
from typing import Any

import click

import wrapbench as wb
from wrapbench.cli import options
from wrapbench.cli.console import Outcome, check_outputs, run
from wrapbench.operations.registry import COMMAND_WORDS, OPERATIONS, LeakSettings
from wrapbench.runtime.progress import Callback, Progress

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
        from wrapbench.operations.check import checked
        from wrapbench.operations.warming import compiling_alongside

        with compiling_alongside(["enclosure"] if encloses or avoids else []):
            report = checked(inputs, encloses or None, avoids or None, COMMAND_WORDS, bar)
        return Outcome(report.to_dict(), str(report))

    return run(job, as_json)


@click.command()
@options.inputs
@options.output("Save the intersection curves here (.vtp or .obj).", required=False)
@options.frame
@options.as_json
def intersections(
    inputs: tuple[Path, ...], output: Path | None, as_json: bool, **given: Any
) -> int:
    """List the faces that meet each other. Exits 1 if there are any."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.io.paths import format_suffix
        from wrapbench.operations.base.sources import as_soup, frame_among
        from wrapbench.operations.jobs import save

        check_outputs([output], inputs)
        found = wb.find_self_intersections(as_soup(inputs, frame=frame_among(given)), progress=bar)
        listed = zip(found.pairs[:_PAIRS_IN_TEXT].tolist(), found.kinds, strict=False)
        lines = [f"{found}.", *(f"  cells {a} and {b}: {kind}" for (a, b), kind in listed)]
        if len(found) > _PAIRS_IN_TEXT:
            lines.append(f"  and {len(found) - _PAIRS_IN_TEXT:,} more; --json lists all")
        if output is not None and not len(found) and format_suffix(output) != ".vtp":
            lines.append(f"There are no curves, so {output} was not written.")
        elif output is not None:
            save(found.curves(), output, given)
            lines.append(f"Saved {len(found):,} segments to {output}.")
        data = {"ok": not len(found), "count": len(found), "counts": found.counts()}
        data |= {name: getattr(found, name).tolist() for name in ("pairs", "kinds", "degenerate")}
        return Outcome(data, "\n".join(lines))

    return run(job, as_json)


@click.command()
@options.inputs
@options.of(LeakSettings)
@options.output("Save the path here (.vtp or .obj).", required=False)
@options.frame
@options.as_json
def leak(inputs: tuple[Path, ...], output: Path | None, as_json: bool, **given: Any) -> int:
    """Find where a cavity is open, and which alpha seals it. Exits 1 if it leaks."""

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.operations.base.sources import as_soup, frame_among
        from wrapbench.operations.jobs import save

        check_outputs([output], inputs)
        soup = as_soup(inputs, frame=frame_among(given))
        result = OPERATIONS["leak"].run(soup, LeakSettings.among(given), Progress(bar))
        summary, saved = result.summarize(COMMAND_WORDS), ""
        if output is not None and not summary.ok:
            save(result.mesh, output, given)
            saved = f"\nSaved the path to {output}."
        return Outcome({"ok": summary.ok, **summary.facts}, summary.text + saved)

    return run(job, as_json)
