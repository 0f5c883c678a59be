"""The process that does the files: it reads a task, and answers, as lines of JSON."""

import logging
import secrets
import warnings
from pathlib import Path

import wrapbench
from wrapbench.batch.fingerprints import fingerprint
from wrapbench.errors import InputError, WrapbenchError, WrapbenchWarning, worded
from wrapbench.operations.registry import COMMAND_WORDS, STEPS, Operation
from wrapbench.runtime.children import Message, Parent
from wrapbench.runtime.reporting import Notices


def main() -> None:
    say = (parent := Parent()).say
    logging.getLogger("wrapbench").handlers = [Notices(lambda words: say(notice=words))]
    # Imported before any file's clock runs.
    from wrapbench.operations import jobs  # noqa: F401
    from wrapbench.operations.warming import compiling_alongside, warm_ups_for

    while True:
        task = parent.messages.get()
        operation = task["operation"] = STEPS[task["operation"]]
        getattr(wrapbench, operation.function)
        say(clock=True)
        names = warm_ups_for(operation, task["options"])
        with compiling_alongside(names, helpers=0, tell=lambda busy: say(clock=not busy)):
            result = _attempt(**task)
        say(result=result)


def _attempt(
    source: str, staging: str, suffix: str, operation: Operation, options: Message
) -> Message:
    staged = Path(staging, secrets.token_hex(8) + suffix)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", WrapbenchWarning)
        try:
            result = _do(operation, Path(source), staged, options)
        except (WrapbenchError, OSError) as error:
            result = {"ok": False, "error": worded(error, COMMAND_WORDS)}
        except Exception as error:
            result = {"ok": False, "error": f"Internal error: {error!r}"}
    result["warnings"] = [
        worded(note.message, COMMAND_WORDS).removeprefix(f"{staged}: ") for note in caught
    ]
    return result


def _do(operation: Operation, source: Path, staged: Path, options: Message) -> Message:
    from wrapbench.io.paths import blaming, check_readable
    from wrapbench.operations.jobs import run_to_file

    if not staged.parent.is_dir():
        raise InputError(
            f"The worker cannot see {staged.parent}. All workers need both folders at these paths."
        )
    with blaming("read", source):
        if source.is_dir():
            raise InputError("it is a folder that cannot be listed.")
        check_readable(source)
        before = fingerprint(source)
    data = run_to_file(operation, source, staged, options).data
    check = data.pop("check")
    verdicts = check and {name: verdict["ok"] for name, verdict in check["verdicts"].items()}
    files = {"input": before, "output": fingerprint(staged)}
    return {**data, "output": staged.name, "verdicts": verdicts, "fingerprints": files}


if __name__ == "__main__":
    main()
