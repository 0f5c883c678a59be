"""The state of the work, and every request that changes it. The widgets only listen and ask."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyvista as pv
from qtpy.QtCore import QObject, QTimer, Signal

from wrapbench.errors import worded
from wrapbench.geometry.progress import Progress
from wrapbench.io.writing import write
from wrapbench.pipeline.leak import describe_leak, find_leak
from wrapbench.pipeline.settings import Point
from wrapbench.pipeline.wrap_steps.estimates import FaceEstimator
from wrapbench.plotting.defects import Defect
from wrapbench.workbench import tasks
from wrapbench.workbench.jobs import SAVING, Jobs
from wrapbench.workbench.records import (
    WORDS,
    Judgement,
    Model,
    Origin,
    Repair,
    Result,
    Settings,
    check_not_input,
)

OPENING, REPAIRING, INSPECTING = "Opening", "Repairing", "Inspecting the input"
WRAPPING, CHECKING, SEARCHING = "Wrapping", "Checking the wrap", "Finding the leak"


class Session(QObject):
    opened = Signal()  # another origin; `model_changed` follows
    model_changed = Signal()
    inspected = Signal()
    settings_changed = Signal()
    result_changed = Signal()
    judged = Signal()
    marks_changed = Signal()  # the point or the leak
    told = Signal(str, str)  # "error", "warning" or "info", and the words; both empty to clear

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.settings, self.live, self.last_error = Settings(method="octree"), False, ""
        self.history: list[Model] = []  # the last is the current one
        self.defects: list[Defect] | None = None
        self.estimator: FaceEstimator | None = None
        self.result: Result | None = None
        self.judgement: Judgement | None = None
        self.point: Point | None = None
        self.leak: pv.PolyData | None = None
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.fail)
        self.jobs.warned.connect(lambda words: self.told.emit("warning", worded(words, WORDS)))
        self._pause = QTimer(self, interval=250, singleShot=True)
        self._pause.timeout.connect(self.wrap)

    @property
    def model(self) -> Model | None:
        return self.history[-1] if self.history else None

    @property
    def busy(self) -> bool:
        return self.jobs.busy or self._pause.isActive()

    @property
    def is_stale(self) -> bool:
        """Whether the wrap on show was made with other settings than the present ones."""
        return self.result is not None and self.result.settings != self.settings

    def fail(self, error: object) -> None:
        self.last_error = worded(error, WORDS)
        self.told.emit("error", self.last_error)

    def open(self, origin: Origin) -> None:
        self._begin()
        self.jobs.submit(OPENING, partial(tasks.load, origin), self._opened, urgent=True)

    def change(self, **settings: Any) -> None:
        if (changed := replace(self.settings, **settings)) != self.settings:
            self.settings = changed
            self.settings_changed.emit()
            if self.live and self.model is not None:
                self._pause.start()

    def wrap(self) -> None:
        self._begin()
        self._submit_wrap()

    def cancel(self) -> None:
        self._pause.stop()
        self.jobs.cancel()

    def repair(self, step: Repair) -> None:
        if self.model is not None:
            self._begin()
            work = partial(tasks.repair, self.model, step)
            self.jobs.submit(REPAIRING, work, self._repaired, urgent=True)

    def undo(self) -> None:
        if len(self.history) > 1:
            self._begin()
            self.history.pop()
            self._model_replaced()

    def place(self, point: Point | None) -> None:
        self.point = point
        self.marks_changed.emit()

    def find_leak(self) -> None:
        if self.model is None or self.point is None:
            return
        soup, point, alpha = self.model.soup, self.point, self.settings.alpha

        def work(progress: Progress) -> pv.PolyData | None:
            return find_leak(soup, point, alpha=alpha, progress=progress.as_callback)

        def done(leak: pv.PolyData | None) -> None:
            self.leak = leak
            self.marks_changed.emit()
            words = describe_leak(leak, alpha, soup.diagonal, soup.symbol)
            self.told.emit("info", words.replace("\n", " "))

        self._begin()
        self.jobs.submit(SEARCHING, work, done)

    def clear_marks(self) -> None:
        self.jobs.cancel(SEARCHING)
        self.leak = None
        self.place(None)

    def export(self, mesh: Any, path: Path) -> None:
        assert self.model is not None
        origin, own = self.model.origin, mesh.copy(deep=False)

        def work(_: Progress) -> None:
            check_not_input(path, origin)
            write(own, path)

        self._begin()
        self.jobs.submit(SAVING, work, lambda _: self.told.emit("info", f"Saved {path}."))

    def close(self) -> None:
        self._pause.stop()
        self.jobs.shut_down()

    def _begin(self) -> None:
        self.last_error = ""
        self.told.emit("", "")

    def _opened(self, model: Model) -> None:
        if self.history:
            self.settings = self.settings.for_another_model()
        self.history, self.point = [model], None
        self._model_replaced(is_new=True)

    def _repaired(self, outcome: tuple[Model, str]) -> None:
        self.history.append(outcome[0])
        self._model_replaced()
        self.told.emit("info", outcome[1])

    def _model_replaced(self, is_new: bool = False) -> None:
        self.jobs.cancel(REPAIRING, INSPECTING, WRAPPING, CHECKING, SEARCHING)
        self.defects = self.estimator = self.result = self.judgement = self.leak = None
        if is_new:
            self.opened.emit()
        self._submit_wrap()
        for signal in (self.model_changed, self.inspected, self.settings_changed):
            signal.emit()
        self.result_changed.emit()
        self.marks_changed.emit()

    def _submit_wrap(self) -> None:
        self._pause.stop()
        if self.model is None:
            return
        if self.defects is None and not self.jobs.has(INSPECTING):
            self.jobs.submit(INSPECTING, partial(tasks.inspect, self.model), self._inspected)
        self.jobs.cancel(CHECKING)
        self.jobs.submit(WRAPPING, partial(tasks.wrap, self.model, self.settings), self._wrapped)

    def _inspected(self, found: tuple[list[Defect], FaceEstimator]) -> None:
        self.defects, self.estimator = found
        self.inspected.emit()

    def _wrapped(self, result: Result) -> None:
        self.result, self.judgement = result, None
        self.jobs.submit(CHECKING, partial(tasks.judge, result), self._judged)
        self.result_changed.emit()

    def _judged(self, judgement: Judgement) -> None:
        self.judgement = judgement
        self.judged.emit()
