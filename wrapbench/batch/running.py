"""One run: skip what is done, have the rest made, and put each result in its place.

Workers write only into a staging folder. This process alone moves results out of it and writes the
report, so a worker that outlives its run can spoil nothing.
"""

import json
import secrets
import shutil
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from wrapbench.batch import planning, report
from wrapbench.batch.fingerprints import fingerprint
from wrapbench.batch.processes import Task
from wrapbench.errors import InputError, warn
from wrapbench.io.paths import blaming
from wrapbench.operations.registry import USUAL, Operation
from wrapbench.runtime.children import Message
from wrapbench.runtime.locks import locked

Executor = Callable[[dict[str, Task]], Generator[tuple[str, Message], None, None]]
_STAGING = ".partial-batch-"


def run_batch(
    in_dir: Path,
    out_dir: Path,
    suffix: str,
    operation: Operation,
    given: dict[str, Any],
    execute: Executor,
    tell: Callable[[report.Record, int, int], None],
) -> tuple[list[report.Record], int, Path]:
    """Every input's record, how many were skipped, and the report. `tell` hears of each file."""
    shown, in_dir, out_dir = out_dir / report.NAME, in_dir.resolve(), out_dir.resolve()
    others = operation.settings.files_among(given)
    inputs = planning.find_inputs(in_dir, out_dir, [Path(file) for file in others])
    path, own = out_dir / report.NAME, planning.options_for_each(operation, given, inputs)
    digest = cache(lambda file: fingerprint(Path(file))["sha256"])
    options = {name: _recorded(operation, own[name], suffix, digest) for name in inputs}
    defaults = vars(operation.settings())
    with _staging_in(out_dir) as staging:
        records = report.read_report(path)
        outputs = planning.name_outputs(inputs, suffix, records)
        others = [file for each in own.values() for file in operation.settings.files_among(each)]
        planning.refuse_overwriting(
            [*(in_dir / name for name in inputs), *others],
            [path, *(out_dir / output for output in outputs.values())],
        )
        tasks = {
            name: Task(str(in_dir / name), str(staging), suffix, operation.name, own[name])
            for name in inputs
            if not report.is_done(
                records.get(name), in_dir / name, out_dir / outputs[name], options[name], defaults
            )
        }
        report.write_report(path, records.values())
        if tasks:
            try:
                with closing(execute(tasks)) as results:
                    for count, (name, result) in enumerate(results, 1):
                        result = _placed(result, staging, outputs[name])
                        records[name] = report.record_of(name, result, options[name])
                        report.append(path, records[name])
                        tell(records[name], count, len(tasks))
            finally:
                report.write_report(path, records.values())
    return [records[name] for name in inputs], len(inputs) - len(tasks), shown


def _recorded(
    operation: Operation, given: dict[str, Any], suffix: str, digest: Callable[[str], str]
) -> dict[str, Any]:
    """What decides the result. Unused options are left out, so that adding one redoes nothing."""
    options = {
        name: value
        for name, value in json.loads(json.dumps(given)).items()
        if value not in (None, []) and (value is not False or name in ("binary", "sharp"))
    }
    for name in options:
        if files := operation.settings.files_among({name: options[name]}):
            with blaming("read", files[0]):
                options[name] = " ".join(map(digest, files))
    chosen = {} if operation.name == USUAL else {operation.name: True}
    return {**options, **chosen, "format": suffix.removeprefix(".")}


@contextmanager
def _staging_in(out_dir: Path) -> Iterator[Path]:
    with blaming("write to", out_dir):
        out_dir.mkdir(parents=True, exist_ok=True)
    obstacles: list[OSError] = []
    with locked(out_dir, wait=False, if_impossible=obstacles.append) as free:
        if not free:
            raise InputError(f"Another batch is writing to {out_dir}. Wait for it, or stop it.")
        if not obstacles:  # only the lock shows that these belong to no running batch
            for stale in out_dir.glob(f"{_STAGING}*"):
                shutil.rmtree(stale, ignore_errors=True)
        staging = out_dir / (_STAGING + secrets.token_hex(6))
        with blaming("write to", out_dir):
            staging.mkdir()
        try:
            if obstacles:
                warn(
                    f"{out_dir} cannot be locked ({obstacles[0].strerror}). See to it that no "
                    "other batch writes there meanwhile."
                )
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _placed(result: Message, staging: Path, output: str) -> Message:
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
