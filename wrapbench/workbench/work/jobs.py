"""A queue of jobs that run one at a time, off the GUI thread."""

import logging
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from wrapbench.errors import WrapbenchError, WrapbenchWarning, worded
from wrapbench.runtime.progress import Progress
from wrapbench.runtime.reporting import Notices
from wrapbench.workbench.records import WORDS

SAVING = "Saving"  # jobs of this kind are all carried out, even after the window has closed


class Cancelled(Exception):
    """Raised by the progress callback of a job that is no longer wanted."""


class Job(threading.Thread):
    """It only sets its own fields, so it can safely outlive the window."""

    def __init__(
        self, kind: str, work: Callable[[Progress], Any], done: Callable[..., Any]
    ) -> None:
        super().__init__(name=f"wrapbench: {kind}")
        self.kind, self.done, self.work = kind, done, work
        self.cancelled = False
        self.fraction, self.stage, self.error = 0.0, "", ""
        self.value: Any = None
        self.notes: list[str] = []

    def run(self) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WrapbenchWarning)
            try:
                self.value = self.work(Progress(self._report))
            except Cancelled:
                self.cancelled = True
            except (WrapbenchError, OSError) as error:
                self.error = worded(error, WORDS)
            except Exception as error:
                traceback.print_exc()
                self.error = f"{self.kind} failed: {type(error).__name__}: {error}"
        self.notes = [str(each.message) for each in caught if each.category is WrapbenchWarning]

    def _report(self, fraction: float, stage: str) -> None:
        if self.cancelled:
            raise Cancelled
        self.fraction, self.stage = max(self.fraction, fraction), stage


class Jobs(QObject):
    progressed = Signal(float, str)
    ended = Signal()  # a job, in whatever way, and after its `done`
    went_idle = Signal()
    failed = Signal(str)
    warned = Signal(str)  # straight after the job's `done`
    announced = Signal(str)  # holds until the queue is empty

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._running: Job | None = None
        self._waiting: list[Job] = []
        self._unread: list[str] = []
        self._notices = Notices(self._unread.append)
        logging.getLogger("wrapbench").addHandler(self._notices)
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._timer.isActive()

    def has(self, kind: str) -> bool:
        return any(job.kind == kind and not job.cancelled for job in self._all())

    def submit(
        self,
        kind: str,
        work: Callable[[Progress], Any],
        done: Callable[..., Any],
        *,
        urgent: bool = False,
    ) -> None:
        """Queue `work` in place of older jobs of its kind. `done` gets its value on this thread.

        An urgent job interrupts the running one, which starts again after it.
        """
        self.cancel(kind)
        running = self._running
        if urgent and running is not None and not running.cancelled and running.kind != SAVING:
            running.cancelled = True
            self._waiting.insert(0, Job(running.kind, running.work, running.done))
        self._waiting.insert(0 if urgent else len(self._waiting), Job(kind, work, done))
        if not self.busy:
            self._timer.start()

    def cancel(self, *kinds: str) -> list[str]:
        """Cancel the jobs of these kinds, or of all, and return the kinds of those that were."""
        hit = [
            job
            for job in self._all()
            if not job.cancelled and job.kind != SAVING and (not kinds or job.kind in kinds)
        ]
        for job in hit:
            job.cancelled = True
        self._waiting = [job for job in self._waiting if not job.cancelled]
        return [job.kind for job in hit]

    def shut_down(self) -> None:
        self.cancel()
        self._timer.stop()
        logging.getLogger("wrapbench").removeHandler(self._notices)
        for job in self._all():
            if job.kind == SAVING:
                if job is not self._running:
                    job.start()
                job.join()
                if job.error:
                    logging.getLogger("wrapbench").error(job.error)
        self._waiting = []

    def wait(self, seconds: float) -> bool:
        """Whether the running job ends in this time."""
        if self._running is not None:
            self._running.join(seconds)
        return self._running is None or not self._running.is_alive()

    def _all(self) -> list[Job]:
        return [job for job in (self._running, *self._waiting) if job is not None]

    def _poll(self) -> None:
        while self._unread:
            self.announced.emit(self._unread.pop(0))
        if (job := self._running) is not None and not job.is_alive():
            self._running = None
            if not job.cancelled:
                self._deliver(job)
            self.ended.emit()
        if self._running is None and self._waiting:
            self._running = self._waiting.pop(0)
            self._running.start()
        if (job := self._running) is None:
            self._timer.stop()
            self.went_idle.emit()
        elif job.cancelled:
            self.progressed.emit(job.fraction, "Stopping")
        else:
            self.progressed.emit(job.fraction, f"{job.kind}: {job.stage}".removesuffix(": "))

    def _deliver(self, job: Job) -> None:
        if job.error:
            self.failed.emit(job.error)
            return
        job.done(job.value)
        if job.notes:
            self.warned.emit(" ".join(job.notes))
