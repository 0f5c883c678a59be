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

from wrapbench.batch.fingerprints import fingerprint
from wrapbench.errors import InputError, WrapbenchError, WrapbenchWarning, worded
from wrapbench.pipeline.pipes import private_pipes
from wrapbench.pipeline.progress import Notices
from wrapbench.pipeline.settings import COMMAND_WORDS

MARK = b"wrapbench-batch "  # begins each answer, as Python's start-up may print too


def main() -> None:
    incoming, outgoing = private_pipes()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, tasks), daemon=True).start()

    def say(**message: Any) -> None:
        outgoing.write(b"\n" + MARK + json.dumps(message).encode() + b"\n")
        outgoing.flush()

    logging.getLogger("wrapbench").handlers = [Notices(lambda words: say(notice=words))]
    # Imported before any file's clock runs.
    from wrapbench.pipeline import jobs  # noqa: F401
    from wrapbench.pipeline.warming import compiling_alongside, rehearsals_for

    while True:
        task = json.loads(tasks.get())
        say(clock=True)
        names = rehearsals_for(_operation(task["settings"]), task["settings"])
        with compiling_alongside(names, helpers=0, tell=lambda busy: say(clock=not busy)):
            result = _attempt(**task)
        say(result=result)


def _operation(settings: dict[str, Any]) -> str:
    return "repair" if "repair" in settings else "resolve" if settings["resolve"] else "wrap"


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
            result = {"ok": False, "error": worded(error, COMMAND_WORDS)}
        except Exception as error:
            result = {"ok": False, "error": f"Internal error: {error!r}"}
    result["warnings"] = [
        worded(note.message, COMMAND_WORDS).removeprefix(f"{staged}: ") for note in caught
    ]
    return result


def _do(source: Path, staged: Path, settings: dict[str, Any]) -> dict[str, Any]:
    from wrapbench.io.paths import blaming, check_readable
    from wrapbench.pipeline.jobs import repair_to_file, resolve_to_file, wrap_to_file

    if not staged.parent.is_dir():
        raise InputError(
            f"The worker cannot see {staged.parent}. All workers need both folders at these paths."
        )
    with blaming("read", source):
        if source.is_dir():
            raise InputError("it is a folder that cannot be listed.")
        check_readable(source)
        before = fingerprint(source)
    jobs = {"wrap": wrap_to_file, "repair": repair_to_file, "resolve": resolve_to_file}
    data = jobs[_operation(settings)]([source], staged, settings)[0]
    check = data.pop("check")
    verdicts = check and {name: verdict["ok"] for name, verdict in check["verdicts"].items()}
    files = {"input": before, "output": fingerprint(staged)}
    return {**data, "output": staged.name, "verdicts": verdicts, "fingerprints": files}


if __name__ == "__main__":
    main()
