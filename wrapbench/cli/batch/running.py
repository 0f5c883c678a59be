"""One run: skip what is done, have the rest made, and put each result in its place.

Workers write only into a staging folder. This process alone moves results out of it and writes the
report, so a worker that outlives its run can spoil nothing.
"""

import json
import secrets
import shutil
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from wrapbench.cli.batch import planning, report
from wrapbench.cli.batch.fingerprints import fingerprint
from wrapbench.cli.batch.locks import locked
from wrapbench.cli.batch.processes import Result, Task
from wrapbench.cli.console import Outcome
from wrapbench.errors import InputError
from wrapbench.geometry.progress import Callback
from wrapbench.io.paths import blaming

Executor = Callable[[dict[str, Task]], Generator[tuple[str, Result], None, None]]
_STAGING = ".partial-batch-"
_FAILURES_IN_TEXT = 10


def run_batch(
    in_dir: Path,
    out_dir: Path,
    suffix: str,
    settings: dict[str, Any],
    execute: Executor,
    progress: Callback | None,
) -> Outcome:
    shown, in_dir, out_dir = out_dir / report.NAME, in_dir.resolve(), out_dir.resolve()
    poses = settings.get("poses") and Path(settings["poses"])
    inputs = planning.find_inputs(in_dir, out_dir, poses)
    options, path = _options_of(settings, suffix), out_dir / report.NAME
    with _staging_in(out_dir) as staging:
        records = report.read_report(path)
        outputs = planning.name_outputs(inputs, suffix, records)
        planning.refuse_overwriting(
            [*(in_dir / name for name in inputs), *([poses] if poses else [])],
            [path, *(out_dir / output for output in outputs.values())],
        )
        tasks = {
            name: Task(str(in_dir / name), str(staging), suffix, settings)
            for name in inputs
            if not report.is_done(
                records.get(name), in_dir / name, out_dir / outputs[name], options
            )
        }
        report.write_report(path, records.values())
        if tasks:
            try:
                with closing(execute(tasks)) as results:
                    for count, (name, result) in enumerate(results, 1):
                        result = _placed(result, staging, outputs[name])
                        records[name] = report.record_of(name, result, options)
                        report.append(path, records[name])
                        _tell(records[name], count, len(tasks), progress)
            finally:
                report.write_report(path, records.values())
    return _outcome([records[name] for name in inputs], len(inputs) - len(tasks), shown)


def _options_of(settings: dict[str, Any], suffix: str) -> dict[str, Any]:
    """What decides the result. Unused options are left out, so that adding one redoes nothing."""
    options = {
        name: value
        for name, value in json.loads(json.dumps(settings)).items()
        if value not in (None, []) and (value is not False or name == "binary")
    }
    if "poses" in options:
        options["poses"] = fingerprint(Path(options["poses"]))["sha256"]
    return {**options, "format": suffix.removeprefix(".")}


@contextmanager
def _staging_in(out_dir: Path) -> Iterator[Path]:
    with blaming("write to", out_dir):
        out_dir.mkdir(parents=True, exist_ok=True)
    with locked(out_dir, wait=False) as free:
        if not free:
            raise InputError(f"Another batch is writing to {out_dir}. Wait for it, or stop it.")
        for stale in out_dir.glob(f"{_STAGING}*"):
            shutil.rmtree(stale, ignore_errors=True)
        staging = out_dir / (_STAGING + secrets.token_hex(6))
        with blaming("write to", out_dir):
            staging.mkdir()
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _placed(result: Result, staging: Path, output: str) -> Result:
    if "output" not in result:
        return result
    target = staging.parent / output
    try:
        with blaming("write", target):
            target.parent.mkdir(parents=True, exist_ok=True)
            (staging / result["output"]).replace(target)
    except InputError as error:
        return {"ok": False, "error": str(error), "seconds": result["seconds"]}
    return {**result, "output": output}


def _tell(record: report.Record, count: int, total: int, progress: Callback | None) -> None:
    if record["ok"]:
        text = f"{record['faces']:,} faces in {record['seconds']:.2f} s"
    else:
        text = f"FAILED: {_fault(record)}"
    remarks = [*record["warnings"], *record.get("notes", [])]
    print(f"[{count}/{total}] {record['file']}: {text}", *remarks, sep="\n    ", file=sys.stderr)
    if progress is not None:
        progress(count / total, f"{count:,} of {total:,} files")


def _fault(record: report.Record) -> str:
    if record["error"]:
        return record["error"]
    failed = [name for name, holds in (record["verdicts"] or {}).items() if not holds]
    return f"saved, but fails the check of {', '.join(failed)}." if failed else record["status"]


def _outcome(records: list[report.Record], skipped: int, path: Path) -> Outcome:
    failed = [record for record in records if not record["ok"]]
    done = len(records) - skipped - len(failed)
    lines = [f"{done:,} done, {skipped:,} skipped as done before, {len(failed):,} failed."]
    lines += [f"  {record['file']}: {_fault(record)}" for record in failed[:_FAILURES_IN_TEXT]]
    if len(failed) > _FAILURES_IN_TEXT:
        lines.append(f"  and {len(failed) - _FAILURES_IN_TEXT:,} more")
    data = {"ok": not failed, "done": done, "skipped": skipped, "failed": len(failed)}
    return Outcome({**data, "report": str(path)}, "\n".join([*lines, f"The report is {path}."]))
