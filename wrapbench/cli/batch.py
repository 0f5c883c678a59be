"""`wrapbench batch`. Its options are checked once, before any file is touched."""

import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, run
from wrapbench.geometry.progress import Callback
from wrapbench.pipeline.settings import RepairSettings, ResolveSettings, WrapRequest

_FAILURES_IN_TEXT = 10
_SHARED = ("resolve", "binary", "no_check")
_JOBS = {"resolve": ResolveSettings.described(), "repair": RepairSettings.described()}
_REPAIR_ONLY = [
    each for name, each in _JOBS["repair"].items() if name not in WrapRequest.described()
]


@click.command()
@click.argument("in_dir", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("out_dir", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many files are done at once. [default: one for each core]",
)
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up on a file after this long.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(
        ["stl", "obj", "ply", "off", "glb", "3mf", "vtp", "vtu", "vtk"], case_sensitive=False
    ),
    default="stl",
    show_default=True,
    help="The format of the results.",
)
@options.of(WrapRequest)
@click.option("--resolve", is_flag=True, help="Remove self-intersections instead of wrapping.")
@options.of(ResolveSettings)
@click.option("--repair", is_flag=True, help="Make valid solids by repair instead of wrapping.")
@options.together(*map(options.option_of, _REPAIR_ONLY))
@options.encoding
@options.no_check
@options.as_json
def batch(
    in_dir: Path,
    out_dir: Path,
    jobs: int | None,
    timeout: float | None,
    scheduler: str | None,
    file_format: str,
    as_json: bool,
    **given: Any,
) -> int:
    """Wrap, repair or resolve every mesh below a folder. Exits 1 if any fails.

    OUT_DIR/report.jsonl gets a line for each. A rerun skips what is done with the same options.
    """
    if timeout is not None and not 0 < timeout < math.inf:
        raise click.UsageError(f"--timeout is {timeout:g}; give a positive number of seconds.")
    settings = _settings_of(given)

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.batch.cluster import run_on_cluster
        from wrapbench.batch.local import run_locally
        from wrapbench.batch.running import run_batch
        from wrapbench.pipeline.jobs import request_of

        if "repair" in settings:  # each of these refuses what would fail for every file
            RepairSettings.among(settings)
        elif not settings["resolve"]:
            request_of(settings)
        where = run_locally if scheduler is None else partial(run_on_cluster, scheduler)
        execute = partial(where, jobs=jobs, timeout=timeout)
        tell = partial(_tell, bar)
        return _outcome(*run_batch(in_dir, out_dir, f".{file_format}", settings, execute, tell))

    return run(job, as_json)


def _settings_of(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the chosen job, as plain values. An option of another job is a mistake."""
    context, settings = click.get_current_context(), {}
    if given["resolve"] and given["repair"]:
        raise click.UsageError("--repair does not go with --resolve.")
    chosen = next((job for job in _JOBS if given[job]), None)
    for option in context.command.params:
        if (name := option.name or "") not in given:
            continue
        owner = next((job for job, own in _JOBS.items() if name == job or name in own), None)
        of_wrap = owner is None or name in WrapRequest.described()
        if name in _SHARED or (owner == chosen if chosen else of_wrap):
            value = given[name]
            settings[name] = str(value.resolve()) if isinstance(value, Path) else value
        elif context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            relation = f"does not go with --{chosen}" if chosen else f"needs --{owner}"
            raise click.UsageError(f"{option.opts[0]} {relation}.")
    return settings


def _tell(progress: Callback | None, record: dict[str, Any], count: int, total: int) -> None:
    if record["ok"]:
        text = f"{record['faces']:,} faces in {record['seconds']:.2f} s"
    else:
        text = f"FAILED: {_fault(record)}"
    remarks = [*record["warnings"], *record.get("notes", [])]
    print(f"[{count}/{total}] {record['file']}: {text}", *remarks, sep="\n    ", file=sys.stderr)
    if progress is not None:
        progress(count / total, f"{count:,} of {total:,} files")


def _fault(record: dict[str, Any]) -> str:
    if record["error"]:
        return record["error"]
    failed = [name for name, holds in (record["verdicts"] or {}).items() if not holds]
    return f"saved, but fails the check of {', '.join(failed)}." if failed else record["status"]


def _outcome(records: list[dict[str, Any]], skipped: int, path: Path) -> Outcome:
    failed = [record for record in records if not record["ok"]]
    done = len(records) - skipped - len(failed)
    lines = [f"{done:,} done, {skipped:,} skipped as done before, {len(failed):,} failed."]
    lines += [f"  {record['file']}: {_fault(record)}" for record in failed[:_FAILURES_IN_TEXT]]
    if len(failed) > _FAILURES_IN_TEXT:
        lines.append(f"  and {len(failed) - _FAILURES_IN_TEXT:,} more")
    data = {"ok": not failed, "done": done, "skipped": skipped, "failed": len(failed)}
    return Outcome({**data, "report": str(path)}, "\n".join([*lines, f"The report is {path}."]))
