"""Cancellation checks for steps that know nothing of the job's progress, such as reading a file.

A step calls `check_cancelled` between pieces of its work. If the running job has been silent for a
while, that repeats its last report, which also gives its callback the chance to stop it.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")

INTERVAL = 0.1  # seconds
_ASIDE = "wrapbench aside"

_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


class _Stopped(BaseException):
    """Carries what a listener raised past the handlers that would blame it on a file."""


def check_cancelled() -> None:
    if (listener := _listener.get()) is not None:
        try:
            listener()
        except Exception as error:
            raise _Stopped(error) from None


@contextmanager
def listening(listener: Callable[[], None]) -> Iterator[None]:
    """`listener` gets this thread's checks. Whatever it raises comes out of the block."""
    token = _listener.set(listener)
    try:
        yield
    except _Stopped as stopped:
        raise stopped.args[0] from None
    finally:
        _listener.reset(token)


def aside(work: Callable[[], Result]) -> Result:
    """Stay open to cancellation during one long call into a library that releases the GIL.

    If the job is stopped, the call runs on to its end unheeded, so it must change nothing that
    others use. Python waits for that before it exits, since VTK would crash if it were unloaded.
    """
    return set_aside(work)()


def set_aside(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` as `aside` does, and give the function that waits for it."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    def wait() -> Result:
        while not outcome.done():
            thread.join(INTERVAL)
            check_cancelled()
        return outcome.result()

    (thread := threading.Thread(target=run, name=_ASIDE)).start()
    return wait


def is_anything_aside() -> bool:
    return any(thread.name == _ASIDE for thread in threading.enumerate())
