"""`wrapbench batch`. Its options are checked once, before any file is touched."""

import copy
import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from wrapbench.cli import options
from wrapbench.cli.console import Outcome, printable, run
from wrapbench.operations.registry import STEPS, USUAL, Operation
from wrapbench.runtime.progress import Callback

_FAILURES_IN_TEXT = 10
_SHORTHANDS = "repair", "resolve"
_SHARED = "unit", "up", "binary", "one_body", "no_check"  # the options of every operation
# The options of each operation's own command.
_OWN = {
    name: click.command()(options.own(each.settings)(lambda: None)).params
    for name, each in STEPS.items()
}


def _options_of_all() -> list[click.Parameter]:
    """One for each flag. The help lists those of the usual operation."""
    found: dict[str, click.Parameter] = {}
    for name, own in _OWN.items():
        for option in map(copy.copy, own):
            option.required, option.hidden = False, name != USUAL  # type: ignore[attr-defined]
            found.setdefault(option.opts[0], option)
    return list(found.values())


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
@click.option(
    "--do",
    type=click.Choice(list(STEPS)),
    help=f"The operation, which takes the options of its own command. [default: {USUAL}]",
)
@options.together(
    *(
        click.option(f"--{name}", is_flag=True, help=f"Short for --do {name}.")
        for name in _SHORTHANDS
    )
)
@options.frame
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
    """Wrap every mesh below a folder, or --do something else. Exits 1 if any fails.

    OUT_DIR/report.jsonl gets a line for each. A rerun skips what is done with the same options.
    """
    if timeout is not None and not 0 < timeout < math.inf:
        raise click.UsageError(f"--timeout is {timeout:g}; give a positive number of seconds.")
    operation, values = _chosen(given)

    def job(bar: Callback | None) -> Outcome:
        from wrapbench.batch.cluster import run_on_cluster
        from wrapbench.batch.local import run_locally
        from wrapbench.batch.running import run_batch
        from wrapbench.operations.jobs import settings_of

        settings_of(operation, values)  # refuses what would fail for every file
        where = run_locally if scheduler is None else partial(run_on_cluster, scheduler)
        execute = partial(where, jobs=jobs, timeout=timeout)
        tell = partial(_tell, bar)
        return _outcome(
            *run_batch(in_dir, out_dir, f".{file_format}", operation, values, execute, tell)
        )

    return run(job, as_json)


batch.params += _options_of_all()


def _chosen(given: dict[str, Any]) -> tuple[Operation, dict[str, Any]]:
    """The operation, and its options as plain values. An option of another one is a mistake."""
    context = click.get_current_context()
    asked = {name: f"--{name}" for name in _SHORTHANDS if given[name]}
    asked |= {given["do"]: f"--do {given['do']}"} if given["do"] else {}
    if len(asked) > 1:
        raise click.UsageError(" does not go with ".join(asked.values()) + ".")
    name = next(iter(asked), USUAL)
    values, usual = (
        {key: given[key] for key in _SHARED},
        STEPS[name].settings.described(),
    )
    for option in _options_of_all():
        flag, key = option.opts[0], str(option.name)
        owners = {
            other: each for other, own in _OWN.items() for each in own if each.opts[0] == flag
        }
        is_given = context.get_parameter_source(key) is not ParameterSource.DEFAULT
        if name in owners:
            own = str(owners[name].name)
            is_first = next(iter(owners)) == name
            values[own] = _plain(given[key]) if is_given or is_first else usual[own].default
        elif is_given and asked:
            raise click.UsageError(f"{flag} does not go with {asked[name]}.")
        elif is_given:
            owner = next(iter(owners))
            raise click.UsageError(f"{flag} needs --{'do ' * (owner not in _SHORTHANDS)}{owner}.")
    return STEPS[name], values


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    return str(value.resolve()) if isinstance(value, Path) else value


def _tell(progress: Callback | None, record: dict[str, Any], count: int, total: int) -> None:
    if record["ok"]:
        text = f"{record['faces']:,} faces in {record['seconds']:.2f} s"
    else:
        text = f"FAILED: {_fault(record)}"
    remarks = [*record["warnings"], *record.get("notes", [])]
    lines = f"[{count}/{total}] {record['file']}: {text}", *remarks
    print(*map(printable, lines), sep="\n    ", file=sys.stderr)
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
    lines.append(f"The report is {path}.")
    return Outcome({**data, "report": str(path)}, "\n".join(map(printable, lines)))
