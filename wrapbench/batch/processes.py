"""Starting, timing and replacing the worker processes, here or on a Dask worker."""

import json
import logging
import math
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from wrapbench.batch import worker

Result = dict[str, Any]
_IDLE_SECONDS = 30  # frees a cluster's processes after a run that was killed


class Task(NamedTuple):
    source: str
    staging: str  # the folder that the result is written to, under a name of the worker's choice
    suffix: str
    settings: dict[str, Any]


@cache
def _tell_once(notice: str) -> None:
    logging.getLogger("wrapbench").warning(notice)


class WorkerProcess:
    def __init__(self, threads: int) -> None:
        limits = ("WRAPBENCH_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", worker.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, **dict.fromkeys(limits, str(threads))},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._messages: queue.SimpleQueue[Result | None] = queue.SimpleQueue()
        self._last_words: deque[str] = deque(maxlen=1)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith(worker.MARK) and line.endswith(b"\n"):
                    self._messages.put(json.loads(line.removeprefix(worker.MARK)))
                elif text := line.decode(errors="replace").strip():
                    self._last_words.append(text)
        self._messages.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, task: Task, timeout: float | None) -> Result:
        """The clock runs only while the worker says so: not as it starts, nor as it compiles."""
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # its death is noticed below
            self._process.stdin.write(json.dumps(task._asdict()).encode() + b"\n")
            self._process.stdin.flush()
        seconds, running, limit = 0.0, False, timeout or math.inf
        while seconds < limit:
            start = time.monotonic()
            try:
                message = self._messages.get(timeout=min(limit - seconds, 60) if running else None)
            except queue.Empty:
                message = {}
            seconds += (time.monotonic() - start) * running
            if message is None:
                return {"ok": False, "error": self._cause_of_death(), "seconds": seconds}
            if "result" in message:
                return {**message["result"], "seconds": seconds}
            if "notice" in message:
                _tell_once(message["notice"])
            running = message.get("clock", running)
        self.stop()
        error = f"Timed out after {timeout:g} s. Raise --timeout, or use coarser settings."
        return {"ok": False, "error": error, "seconds": seconds}

    def _cause_of_death(self) -> str:
        code = self._process.wait()
        if code < 0:
            hint = " If memory ran out, use fewer --jobs." if code == -9 else ""
            return f"The worker was killed by signal {-code}.{hint}"
        return " ".join([f"The worker ended with exit code {code}.", *self._last_words])

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


class Pool:
    """A process for each thread that calls `run`, kept from file to file until it dies."""

    def __init__(self, threads: int) -> None:
        self._threads, self._lock, self._closed = threads, threading.Lock(), False
        self._idle: dict[WorkerProcess, threading.Timer] = {}
        self._busy: set[WorkerProcess] = set()

    def run(self, task: Task, timeout: float | None) -> Result:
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
                if process.alive:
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
