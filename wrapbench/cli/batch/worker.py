"""The process that does the files: it reads a task, and answers, as lines of JSON."""

import json
import logging
import os
import queue
import secrets
import threading
import warnings
from pathlib import Path
from typing import Any, BinaryIO

from wrapbench.cli.batch.fingerprints import fingerprint
from wrapbench.cli.batch.pipes import private_pipes
from wrapbench.errors import InputError, WrapbenchError, WrapbenchWarning

MARK = b"wrapbench-batch "  # begins each answer, as Python's start-up may print too


def main() -> None:
    incoming, outgoing = private_pipes()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, tasks), daemon=True).start()

    def say(**message: Any) -> None:
        outgoing.write(b"\n" + MARK + json.dumps(message).encode() + b"\n")
        outgoing.flush()

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(notice=record.getMessage())

    logging.getLogger("wrapbench").handlers = [Notices()]
    # Imported before any file's clock runs.
    from wrapbench.cli import jobs  # noqa: F401
    from wrapbench.cli.batch.compiling import take_turns

    take_turns(lambda compiling: say(clock=not compiling))
    while True:
        task = json.loads(tasks.get())
        say(clock=True)
        say(result=_attempt(**task))


def _listen(incoming: BinaryIO, tasks: queue.SimpleQueue[bytes]) -> None:
    for line in incoming:
        tasks.put(line)
    os._exit(0)  # the parent is done, or was killed


def _attempt(source: str, staging: str, suffix: str, settings: dict[str, Any]) -> dict[str, Any]:
    staged = Path(staging, secrets.token_hex(8) + suffix)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", WrapbenchWarning)
        try:
            result = _do(Path(source), staged, settings)
        except (WrapbenchError, OSError) as error:
            result = {"ok": False, "error": str(error)}
        except Exception as error:
            result = {"ok": False, "error": f"Internal error: {error!r}"}
    result["warnings"] = [str(note.message).removeprefix(f"{staged}: ") for note in caught]
    return result


def _do(source: Path, staged: Path, settings: dict[str, Any]) -> dict[str, Any]:
    from wrapbench.cli.jobs import recipe_of, resolve_job, wrap_job
    from wrapbench.io.paths import blaming, check_readable

    if not staged.parent.is_dir():
        raise InputError(
            f"The worker cannot see {staged.parent}. All workers need both folders at these paths."
        )
    with blaming("read", source):
        if source.is_dir():
            raise InputError("it is a folder that cannot be listed.")
        check_readable(source)
        before = fingerprint(source)
    saving = {name: settings.pop(name) for name in ("binary", "no_check")}
    if settings.pop("resolve"):
        data = resolve_job([source], staged, **saving, **settings).data
    else:
        settings["poses"] = settings["poses"] and Path(settings["poses"])
        data = wrap_job([source], staged, recipe_of(**settings), **saving).data
    check = data.pop("check")
    verdicts = check and {name: verdict["ok"] for name, verdict in check["verdicts"].items()}
    files = {"input": before, "output": fingerprint(staged)}
    return {**data, "output": staged.name, "verdicts": verdicts, "fingerprints": files}


if __name__ == "__main__":
    main()
