"""Filling the kernel cache on several cores, by tiny jobs in helper processes.

Nobody hands the work out. Each process goes through its warm_ups, and puts one off when it needs
a kernel that another has claimed. The cache's files appear whole, so a helper may be killed at any
time, and it ends by itself if its parent does.
"""

import gc
import logging
import os
import queue
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psutil

from wrapbench.errors import WrapbenchError
from wrapbench.operations.registry import Operation
from wrapbench.operations.warm_ups import WARM_UPS
from wrapbench.runtime import caching
from wrapbench.runtime.children import Child, Message, Parent
from wrapbench.runtime.memory import available_memory
from wrapbench.runtime.progress import Progress, thread_count

_MOST_HELPERS = 8  # by then the longest kernel alone decides the time
_HELPER_BYTES = 700 * 2**20
_PAUSE = 0.1  # seconds


def warm_ups_for(operation: Operation, options: Mapping[str, Any]) -> list[str]:
    """What a job with a command's options needs later than at its start, the longest first."""
    given = operation.settings.described().values()
    names = [each.warm_up for each in given if each.warm_up and options.get(each.name)]
    names = list(dict.fromkeys([*names, *operation.warm_ups, "detection"]))
    is_checked = operation.checked and not options.get("no_check")
    return [name for name in names if is_checked or name not in ("enclosure", "detection")]


class _Claimed(BaseException):
    """Ends a warm-up job. It is no `Exception`, so that nothing takes it for a failure."""


class _Warmer(caching.Watcher):
    def __init__(self, names: Sequence[str]) -> None:
        self.pending, self._runner = deque(names), threading.Lock()
        self._own = threading.local()

    def step(self) -> str | None:
        """Try the next warm-up job. Gives its name if it came to its end."""
        name, self._own.busy = self.pending.popleft(), True
        try:
            WARM_UPS[name]()
        except _Claimed:
            self.pending.append(name)
            return None
        finally:
            self._own.busy = False
        return name

    def on_wait(self) -> None:
        if getattr(self._own, "busy", False):
            raise _Claimed
        if self._runner.acquire(blocking=False):
            try:
                if self.pending:
                    with suppress(WrapbenchError, OSError):  # the real job will say so if it must
                        self.step()
            finally:
                self._runner.release()


@contextmanager
def _helpers(
    names: Sequence[str], count: int, humble: bool = False
) -> Iterator["queue.SimpleQueue[Message]"]:
    """Processes that all run the same jobs, each starting at another place; and what they say."""
    messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
    room = max(1, available_memory() // _HELPER_BYTES)
    with ExitStack() as stack:
        for first in range(min(count, len(names), room, _MOST_HELPERS)):
            child = Child([__name__, *names[first:], *names[:first]], 1, messages)
            stack.callback(child.stop)
            if humble:
                with suppress(psutil.Error):
                    low = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)
                    psutil.Process(child.process.pid).nice(low)
        yield messages


class _Alongside(_Warmer):
    def __init__(self, names: Sequence[str], count: int, tell: Callable[[bool], object]) -> None:
        super().__init__(names)
        self.helpers = ExitStack()
        self._count, self._tell, self._depth, self._lock = count, tell, 0, threading.Lock()

    def start_helpers(self) -> None:
        count, self._count = self._count, 0
        if count and caching.cache_folders(caching.LAYERS[0]).write:
            with suppress(OSError):  # then this process compiles it all
                self.helpers.enter_context(_helpers(list(self.pending), count))

    def on_start(self) -> None:
        with self._lock:
            self.start_helpers()
            self._depth += 1
            if self._depth == 1:
                self._tell(True)

    def on_end(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._tell(False)


def _spare_collector(is_compiling: bool) -> None:
    """For a process that ends with its job, which need never scan what the compiler has made."""
    if is_compiling:
        gc.disable()
    else:
        gc.freeze()
        gc.enable()


@contextmanager
def compiling_alongside(
    names: Sequence[str],
    helpers: int | None = None,
    tell: Callable[[bool], object] = _spare_collector,
) -> Iterator[None]:
    """Once the job within lacks a kernel, helpers on the other cores compile what is to come.

    So does the job itself while it waits for another process. `tell` gets True when it starts to
    wait or compile, and False when it is back at its own work.
    """
    watcher = _Alongside(names, thread_count() - 1 if helpers is None else helpers, tell)
    caching.watchers.append(watcher)
    try:
        if caching.is_empty():  # they can then start while the job still imports and reads
            watcher.start_helpers()
        yield
    finally:
        caching.watchers.remove(watcher)
        watcher.helpers.close()


def compile_all(progress: Progress, *, in_background: bool = False) -> int:
    """Gives how many kernels the cache lacked. In the background it has a low priority."""
    caching.require_folder()
    left, compiled = list(WARM_UPS), 0
    with _helpers(left, thread_count(), in_background) as messages:
        while left:
            progress.part(0, 1, f"compiling: {left[0]}")(1 - len(left) / len(WARM_UPS))
            with suppress(queue.Empty):
                message = messages.get(timeout=_PAUSE)
                if code := message.get("exit"):
                    how = f"failed: {message['last_words']}"
                    how = f"was killed by signal {-code}." if code < 0 else how
                    raise WrapbenchError(f"A process that was compiling {how}")
                if "error" in message:
                    raise WrapbenchError(message["error"])
                compiled += message.get("compiled", 0)
                left = [name for name in left if name != message.get("done")]
    caching.mark_complete()
    return compiled


@contextmanager
def compiling_in_background() -> Iterator[None]:
    """Unless that has been done before. What is left at the end waits for the next time.

    Meanwhile jobs wait for their kernels: a compiler in this process would stall its window.
    """
    is_over = threading.Event()

    def watch(*_: object) -> None:
        if is_over.is_set():
            raise InterruptedError

    def work() -> None:
        with suppress(WrapbenchError, OSError):  # then each job compiles what it needs
            if not caching.is_complete():
                compile_all(Progress(watch), in_background=True)

    class Waiter(caching.Watcher):
        def is_coming(self) -> bool:
            return thread.is_alive()

    (thread := threading.Thread(target=work, daemon=True)).start()
    caching.watchers.append(waiter := Waiter())
    try:
        yield
    finally:
        caching.watchers.remove(waiter)
        is_over.set()
        thread.join()


def _help(names: Sequence[str]) -> None:
    say = Parent().say

    class Reporter(_Warmer):
        def on_saved(self, error: str | None) -> None:
            say(**{"compiled": 1} if error is None else {"error": error})

    logging.getLogger("wrapbench").handlers = [logging.NullHandler()]
    warnings.simplefilter("ignore")
    gc.disable()  # its jobs are tiny, and the compiler's objects last
    caching.watchers.append(warmer := Reporter(names))
    while warmer.pending:
        try:
            if (name := warmer.step()) is not None:
                say(done=name)
            else:
                time.sleep(_PAUSE)
        except (WrapbenchError, OSError) as error:
            say(error=str(error))
    os._exit(0)


if __name__ == "__main__":
    _help(sys.argv[1:])
