"""Starting, timing and replacing the worker processes, here or on a Dask worker."""

import math
import queue
import threading
import time
from typing import Any, NamedTuple

from wrapbench.batch import worker
from wrapbench.errors import tell_once
from wrapbench.runtime.children import Child, Message

_IDLE_SECONDS = 30  # frees a cluster's processes after a run that was killed


class Task(NamedTuple):
    source: str
    staging: str  # the folder that the result is written to, under a name of the worker's choice
    suffix: str
    operation: str
    options: dict[str, Any]  # the values of its command's options


class WorkerProcess(Child):
    def __init__(self, threads: int) -> None:
        super().__init__([worker.__name__], threads, queue.SimpleQueue())

    def run(self, task: Task, timeout: float | None) -> Message:
        """The clock runs only while the worker says so: not as it starts, nor as it compiles."""
        self.send(task._asdict())
        seconds, running, limit = 0.0, False, timeout or math.inf
        while seconds < limit:
            start = time.monotonic()
            try:
                message = self.messages.get(timeout=min(limit - seconds, 60) if running else None)
            except queue.Empty:
                message = {}
            seconds += (time.monotonic() - start) * running
            if "exit" in message:
                error = _cause_of_death(message["exit"], message["last_words"])
                return {"ok": False, "error": error, "seconds": seconds}
            if "result" in message:
                return {**message["result"], "seconds": seconds}
            if "notice" in message:
                tell_once(message["notice"])
            running = message.get("clock", running)
        self.stop()
        error = f"Timed out after {timeout:g} s. Raise --timeout, or use coarser settings."
        return {"ok": False, "error": error, "seconds": seconds}


def _cause_of_death(code: int, last_words: str) -> str:
    if code < 0:
        hint = " If memory ran out, use fewer --jobs." if code == -9 else ""
        return f"The worker was killed by signal {-code}.{hint}"
    return f"The worker ended with exit code {code}. {last_words}".strip()


class Pool:
    """A process for each thread that calls `run`, kept from file to file until it dies."""

    def __init__(self, threads: int) -> None:
        self._threads, self._lock, self._closed = threads, threading.Lock(), False
        self._idle: dict[WorkerProcess, threading.Timer] = {}
        self._busy: set[WorkerProcess] = set()

    def run(self, task: Task, timeout: float | None) -> Message:
        try:
            process = self._take()
        except OSError as error:
            return {"ok": False, "error": f"No worker could be started: {error}"}
        result = process.run(task, timeout)
        with self._lock:
            self._busy.discard(process)
            self._idle[process] = timer = threading.Timer(_IDLE_SECONDS, self._retire, [process])
            timer.daemon = True
            timer.start()
        return result

    def _take(self) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise OSError("the run is over")
            while self._idle:
                process, timer = self._idle.popitem()
                timer.cancel()
                if process.process.poll() is None:
                    break
                process.stop()
            else:
                process = WorkerProcess(self._threads)
            self._busy.add(process)
            return process

    def _retire(self, process: WorkerProcess) -> None:
        with self._lock:
            if self._idle.pop(process, None):
                process.stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for timer in self._idle.values():
                timer.cancel()
            for process in [*self._idle, *self._busy]:
                process.stop()
