"""The `progress` and `progress_bar` arguments of the public functions."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from wrapbench.errors import InputError, LimitError
from wrapbench.runtime.cancellation import INTERVAL, check_cancelled, listening
from wrapbench.runtime.progress import Callback, Progress, keeping_threads


@contextmanager
def reporting(callback: Callback | None, bar: bool, stage: str) -> Iterator[Progress]:
    """The progress of one public call. It never falls, and reaches 1 when the call succeeds."""
    if callback is not None and not callable(callback):
        raise InputError(f"progress is {callback!r}; pass a function of (fraction, stage).")
    with ExitStack() as stack:
        listeners = [callback] if callback else []
        if bar:
            listeners.append(stack.enter_context(terminal_bar()))
        reached, current, due = 0.0, stage, 0.0

        def tell(fraction: float, stage: str) -> None:
            nonlocal reached, current, due
            # No check is due while a listener runs, as that may itself call the package.
            reached, current, due = max(reached, fraction), stage, math.inf
            for listener in listeners:
                listener(reached, stage)
            due = time.monotonic() + INTERVAL
            if not listeners:
                check_cancelled()  # for a job that this call is a part of

        def repeat() -> None:
            if time.monotonic() >= due:
                tell(reached, current)

        tell(0.0, stage)
        stack.enter_context(keeping_threads())
        if listeners:
            stack.enter_context(listening(repeat))
        try:
            yield Progress(tell, stage)
        except MemoryError:
            raise LimitError(f"Memory ran out while {current}. Use coarser settings.") from None
        tell(1.0, current)


@contextmanager
def terminal_bar(*, transient: bool = False) -> Iterator[Callback]:
    """A progress bar on standard error."""
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=transient, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda fraction, stage: bar.update(task, completed=fraction, description=stage)


class Notices(logging.Handler):
    """Passes on what the package logs, such as that it is compiling."""

    def __init__(self, tell: Callable[[str], object]) -> None:
        super().__init__(logging.WARNING)
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell(record.getMessage())
