"""How a command talks: a progress bar on a terminal, then the report as text or JSON."""

import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import click

from wrapbench.errors import InputError
from wrapbench.runtime.progress import Callback

# Control characters, line breaks, bytes that are no text, and what reverses the text's direction.
_UNPRINTABLE = re.compile(r"[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Outcome(NamedTuple):
    data: dict[str, Any]  # has at least "ok"
    text: str


def printable(line: str) -> str:
    """With all that a terminal would act on spelled out, as names from files can hold anything."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], line)


@contextmanager
def progress_bar() -> Iterator[Callback | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from wrapbench.runtime.reporting import terminal_bar

    with terminal_bar(transient=True) as bar:
        bar(0.0, "starting")
        yield bar


def run(job: Callable[[Callback | None], Outcome], as_json: bool) -> int:
    """Do the job, print its report, and return the exit code."""
    with progress_bar() as bar:
        outcome = job(bar)
    text = json.dumps(outcome.data, allow_nan=False) if as_json else outcome.text
    text = "\n".join(map(printable, text.split("\n")))
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0 if outcome.data["ok"] else 1


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    from wrapbench.io.paths import check_writable

    taken = [path for path in inputs if path is not None]
    for count, output in enumerate(path for path in outputs if path is not None):
        check_writable(output)
        for index, other in enumerate(taken):
            if output.resolve() == other.resolve() or (
                output.exists() and other.exists() and output.samefile(other)
            ):
                role = "an input" if index < len(taken) - count else "another output"
                raise InputError(
                    f"{output} is also {role}, and would overwrite it. Choose another name."
                )
        taken.append(output)
