"""An operation from file to file, as the commands and the batch run it."""

import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from wrapbench.io.arrays import field
from wrapbench.io.formats.poses import read_poses
from wrapbench.io.units import frame_of, units_of
from wrapbench.io.writing import write
from wrapbench.operations.base.settings import Settings
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.operations.base.sources import Source, as_soup, frame_among
from wrapbench.operations.check import TITLES, check
from wrapbench.operations.convert import as_asked, describe_change
from wrapbench.operations.registry import COMMAND_WORDS, Operation
from wrapbench.runtime.cancellation import set_aside
from wrapbench.runtime.progress import Callback, thread_count
from wrapbench.runtime.reporting import reporting


class Done(NamedTuple):
    data: dict[str, Any]  # what --json prints
    text: str


def settings_of(operation: Operation, options: Mapping[str, Any]) -> Settings:
    """From the values of a command's options."""
    sizes = [LocalSize(alpha, bounds=bounds) for alpha, *bounds in options.get("size_boxes", ())]
    sizes += [LocalSize(alpha, patches=name) for alpha, name in options.get("size_patches", ())]
    poses = options.get("poses") and read_poses(Path(options["poses"]))
    return operation.settings.among({**options, "sizes": sizes, "poses": poses}).complete()


def save(mesh: Any, path: Path, options: Mapping[str, Any]) -> Any:
    """As a command's options ask. Gives the mesh as it was converted for that."""
    asked = frame_among(options)
    mesh = as_asked(mesh, asked) if any(asked) else mesh
    write(mesh, path, options.get("binary"), options.get("one_body"), asked)
    return mesh


def run_to_file(
    operation: Operation,
    source: Source,
    output: Path,
    options: Mapping[str, Any],
    progress: Callback | None = None,
) -> Done:
    """Read, operate, write and check. An option that is named like a port says where that goes."""
    settings = settings_of(operation, options)
    with reporting(progress, False, "reading") as tell:
        soup, start = as_soup(source, settings, frame_among(options)), time.perf_counter()
        result = operation.run(soup, settings, tell.part(0.03, 0.75, "preparing"))
        seconds, mesh = time.perf_counter() - start, result.mesh
        # The summary keeps only one core busy, and so does writing.
        summarized = set_aside(partial(result.summarize, COMMAND_WORDS))
        if thread_count() == 1:
            summarized()
        with reporting(tell.part(0.75, 0.8).as_callback, False, "writing"):
            frame = frame_of(save(mesh, output, options))
        for number, port in enumerate(operation.ports[1:]):
            if path := options.get(port.name.lower()):
                save(result.further[number](), path, frame_among(options)._asdict())
        judge = result.check or (lambda share: check(mesh, progress=share))
        del result  # frees a wrap's cells before the check
        is_checked = operation.checked and not options.get("no_check")
        report = judge(tell.part(0.8, 1).as_callback) if is_checked else None
        summary = summarized()
    verdict = report.verdicts[summary.only] if report is not None and summary.only else report
    data = {
        "ok": summary.ok and (verdict is None or verdict.ok),
        "output": str(output),
        "seconds": seconds,
        "status": field(mesh, "Status", "OK"),
        "faces": mesh.n_cells,
        "units": units_of(soup.mesh),
        "output_units": frame.unit,
        "output_up": frame.up,
        "input_cells": soup.mesh.n_cells,
        "input_diagonal": soup.diagonal,
        "notes": [*summary.notes, *summary.doubts],
        **summary.facts,
        "check": None if report is None else report.to_dict(),
    }
    lines = [summary.text, f"Took {seconds:.2f} s. Saved {mesh.n_cells:,} faces to {output}."]
    if frame != frame_of(mesh):
        lines[1] += f" {describe_change(frame_of(mesh), frame)}"
    lines += [f"Note: {note}" for note in (*summary.notes, *summary.doubts)]
    if verdict is not None:
        lines.append(
            f"{TITLES[summary.only].capitalize()}: {verdict}" if summary.only else str(report)
        )
    return Done(data, "\n".join(lines))
