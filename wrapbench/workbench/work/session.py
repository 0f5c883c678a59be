"""The state of the work, and every request that changes it. The widgets only listen and ask."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyvista as pv
from qtpy.QtCore import QObject, QTimer, Signal

from wrapbench.errors import InputError, worded
from wrapbench.geometry.lengths import parse_length
from wrapbench.io.units import NO_FRAME
from wrapbench.io.writing import write
from wrapbench.operations.base.settings import Point
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.runtime.progress import Progress
from wrapbench.workbench.records import (
    STEP_KINDS,
    WORDS,
    Judgement,
    Model,
    Origin,
    Result,
    Settings,
    Step,
    check_not_input,
)
from wrapbench.workbench.work import leaks, tasks
from wrapbench.workbench.work.jobs import SAVING, Jobs
from wrapbench.workbench.work.naming import Names

OPENING, MENDING, INSPECTING = "Opening", "Mending", "Inspecting the input"
WRAPPING, CHECKING = "Wrapping", "Checking the wrap"
SEARCHING, RETESTING = "Finding the leak", "Testing the leak"
ESTIMATING = "Estimating the faces"
_ON_A_MODEL = MENDING, INSPECTING, ESTIMATING, WRAPPING, CHECKING, SEARCHING, RETESTING


class Session(QObject):
    """The `way` is "wrap", whose product is a `result`, or "repair" or "resolve".

    The product of those two is the `model` itself, which a wrap then takes as its input.
    """

    opened = Signal()  # another origin, or none; `changed` follows
    changed = Signal()
    told = Signal(str, str)  # "error", "warning" or "info", and the words; both empty to clear

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.settings, self.live, self.last_error = Settings(method="octree"), False, ""
        self.way = "wrap"
        self.steps: dict[str, Step] = {each.name: kind() for kind, each in STEP_KINDS.items()}
        self.history: list[Model] = []  # the last is the current one
        self.undone: list[Model] = []
        self.result: Result | None = None
        self.judgement: Judgement | None = None
        self.point: Point | None = None
        self.search: leaks.Search | None = None
        self.names = Names()
        self._frame = NO_FRAME  # in which the settings' lengths and points were given
        self._said = ""  # what the banner was last given
        self._sought: tuple[Point, str] = (0, 0, 0), ""  # the last search's point and alpha
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self.fail)
        self.jobs.warned.connect(self._warn)
        self.told.connect(self._heard)
        self.jobs.ended.connect(self.changed)
        self._pause = QTimer(self, interval=250, singleShot=True)
        self._pause.timeout.connect(self.wrap)

    @property
    def model(self) -> Model | None:
        return self.history[-1] if self.history else None

    @property
    def is_wrapping(self) -> bool:
        return self.way == "wrap"

    @property
    def product(self) -> pv.PolyData | None:
        """What the present way has to export."""
        if self.is_wrapping:
            return None if self.result is None else self.result.stages.wrap
        return None if self.model is None else self.model.soup.mesh

    @property
    def product_name(self) -> str:
        if self.is_wrapping:
            return "fluid" if self.result and self.result.settings.seeds else "wrap"
        return f"{self.model.role} model" if self.model and self.model.step else "input"

    @property
    def busy(self) -> bool:
        return self.jobs.busy or self._pause.isActive()

    @property
    def outdated(self) -> list[str]:
        """The names of the settings that have changed since the product was made."""
        if self.is_wrapping:
            return [] if self.result is None else self.settings.differences(self.result.settings)
        step, wanted = self.model and self.model.step, self.steps[self.way]
        if type(step) is not type(wanted):
            return []
        return [name for name, value in vars(wanted).items() if value != getattr(step, name)]

    @property
    def leak(self) -> pv.PolyData | None:
        """The path that is on show."""
        return self.search.path if self.search and self.search.is_drawn else None

    def fail(self, error: object) -> None:
        self.last_error = worded(error, WORDS)
        self.told.emit("error", self.last_error)

    @contextmanager
    def telling_refusals(self) -> Iterator[None]:
        """An InputError ends the block, and is shown to the user."""
        try:
            yield
        except InputError as error:
            self.fail(error)

    def open(self, origin: Origin) -> None:
        self._begin()
        self.jobs.submit(OPENING, partial(tasks.load, origin), self._opened, urgent=True)
        self.changed.emit()

    def retessellate(self, tolerance: str | None) -> None:
        """Read the same STEP files again, keeping the settings and the names."""
        assert self.model is not None
        if tolerance is not None:
            parse_length(tolerance, "tolerance")
        self._begin()
        work = partial(tasks.load, replace(self.model.origin, tolerance=tolerance))
        self.jobs.submit(OPENING, work, self._push, urgent=True)

    def close_model(self) -> None:
        self._begin()
        self.jobs.cancel(OPENING)
        self._opened(None)

    def choose_way(self, way: str) -> None:
        if way != self.way:
            self.way = way
            self._begin()
            self._pause.stop()
            self.jobs.cancel(WRAPPING, CHECKING, ESTIMATING)
            self.resume()

    def change(self, **settings: Any) -> None:
        if (changed := replace(self.settings, **settings)) != self.settings:
            is_felt, self.settings = bool(changed.differences(self.settings)), changed
            if is_felt and self.live and self.is_wrapping and self.model is not None:
                self._pause.start()
            elif "alpha" in settings:
                self._estimate()
            self.changed.emit()

    def set_sizes(self, sizes: tuple[LocalSize, ...]) -> None:
        """And take the method that can follow them."""
        was_octree = self.settings.method == "octree"
        self.change(sizes=sizes, method="delaunay")
        if was_octree:
            self.told.emit("info", "The method is now Delaunay, as the octree has one leaf size.")

    def use_point(self, kind: str, point: Point) -> None:
        """Add the point to the "seeds" or to those "inside", in place of the other kind; wrap."""
        other = "inside" if kind == "seeds" else "seeds"
        points, dropped = getattr(self.settings, kind), getattr(self.settings, other)
        self.change(**{kind: tuple(dict.fromkeys([*points, point])), other: ()})
        self.wrap()
        if dropped:
            gone = "seeds" if other == "seeds" else "inside points"
            self.told.emit(
                "info", f"The {gone} are removed: a result is a fluid or a wrap, not both."
            )

    def change_step(self, command: str, **settings: Any) -> None:
        self.steps[command] = replace(self.steps[command], **settings)
        self.changed.emit()

    def rename(self, names: Names) -> None:
        """Raises InputError for names that clash."""
        if (mesh := self.product) is not None:
            names.renaming(mesh, self.is_wrapping)
        elif self.model is not None:
            names.renaming(self.model.soup.mesh, False)
        self.names = names
        self._begin()
        self.changed.emit()

    def wrap(self) -> None:
        self._begin()
        self._pause.stop()
        if self.model is not None:
            self.way = "wrap"
            self.jobs.cancel(CHECKING, ESTIMATING)
            work = partial(tasks.wrap, self.model, self.settings)
            self._inspect()
            self.jobs.submit(WRAPPING, work, self._wrapped)
            self.changed.emit()

    def mend(self, command: str) -> None:
        """A step takes the place of a last one of its kind: a solid cannot be repaired twice.

        Conversions follow each other, as the first may only declare what the second starts from.
        """
        if (model := self.model) is None:
            return
        step = self.steps[command]
        is_rerun = type(model.step) is type(step) and command != "convert"
        parent = model.parent if model.parent and is_rerun else model

        def done(made: Model) -> None:
            if made is not model:
                self._push(made)
            idle = f"{command.capitalize()} found nothing to change."
            idle += f" {made.title}, is on show." * (made is not model)
            self.told.emit("info", idle if made is parent else made.outcome)

        self._begin()
        if step == model.step and not step.files_among(vars(step)):  # a file may have changed
            self.told.emit(
                "info", f"{model.title} with these settings: there is nothing to change."
            )
        else:
            self.jobs.submit(MENDING, partial(tasks.mend, parent, step), done, urgent=True)
            self.changed.emit()

    def resume(self) -> None:
        """Start whatever the product and its verdict still lack."""
        self._inspect()
        if self.is_wrapping and self.model is not None and not self.jobs.has(WRAPPING):
            if self.result is None:
                work = partial(tasks.wrap, self.model, self.settings)
                self.jobs.submit(WRAPPING, work, self._wrapped)
            elif self.judgement is None:
                self.jobs.submit(CHECKING, partial(tasks.judge, self.result), self._judged)
        self.changed.emit()

    def cancel(self) -> None:
        stopped = [*self.jobs.cancel(), *[WRAPPING] * self._pause.isActive()]
        self._pause.stop()
        if stopped:
            kind, kept = WRAPPING if WRAPPING in stopped else stopped[0], ""
            if kind == WRAPPING:
                kept = (
                    f"{self.result.title} is still on show." if self.result else "There is no wrap."
                )
            elif kind in (OPENING, MENDING) and self.model is not None:
                kept = "The input is as it was."
            self.told.emit("info", f"{kind} was cancelled. {kept}".strip())
            self.changed.emit()

    def undo(self) -> None:
        if len(self.history) > 1:
            self.undone.append(self.history.pop())
            self._stepped("Undone")

    def redo(self) -> None:
        if self.undone:
            self.history.append(self.undone.pop())
            self._stepped("Redone")

    def place(self, point: Point | None) -> None:
        self.point = point
        self.changed.emit()

    def find_leak(self, point: Point, alpha: str) -> None:
        if self.model is not None:
            self._begin()
            self.jobs.cancel(RETESTING)
            self._sought = point, alpha
            work = partial(leaks.search, self.model, point, alpha, self.result)
            self.jobs.submit(SEARCHING, work, self._searched)
            self.changed.emit()

    def forget_search(self) -> None:
        self.jobs.cancel(SEARCHING, RETESTING)
        self.search = None
        self.changed.emit()

    def export(
        self, mesh: Any, path: Path, kind: str = "info", words: str = "", **options: Any
    ) -> None:
        """Save it, and say so with these further `words`. The `options` are those of `write`."""
        assert self.model is not None
        model, own = self.model, mesh.copy(deep=False)

        def work(_: Progress) -> None:
            check_not_input(path, model.origin, model.steps)
            write(own, path, asked=model.asked, **options)

        self._begin()
        self.jobs.submit(
            SAVING, work, lambda _: self.told.emit(kind, f"Saved {path}. {words}".strip())
        )

    def close(self) -> None:
        self._pause.stop()
        self.jobs.shut_down()

    def _begin(self) -> None:
        self.last_error = ""
        self.told.emit("", "")

    def _heard(self, _: str, words: str) -> None:
        self._said = words

    def _warn(self, note: str) -> None:
        """After what has been said since the request, such as the verdict on a saved file."""
        note = worded(note, WORDS)
        self.told.emit(
            "warning", self._said if note in self._said else f"{self._said} {note}".strip()
        )

    def _opened(self, model: Model | None) -> None:
        if self.history:
            self.settings = self.settings.for_another_model()
            self.steps = {command: type(step)() for command, step in self.steps.items()}
        self.history, self.undone = [] if model is None else [model], []
        self.point, self.names = None, Names()
        self._drop_results()
        self.opened.emit()
        self.resume()

    def _push(self, model: Model) -> None:
        self.history.append(model)
        self.undone = []
        self._drop_results()
        self.resume()

    def _stepped(self, words: str) -> None:
        model = self.history[-1]
        if model.step is not None:
            self.steps[STEP_KINDS[type(model.step)].name] = model.step
        self._begin()
        self._drop_results()
        self.resume()
        self.told.emit("info", f"{words}. {model.title}, is on show.")

    def _drop_results(self) -> None:
        self._pause.stop()
        self.jobs.cancel(*_ON_A_MODEL)
        former, self._frame = self._frame, self.model.frame if self.model else NO_FRAME
        if len(self.history) + len(self.undone) > 1 and former != self._frame:
            self.settings, self.point = self.settings.for_another_model(), None
        self.result = self.judgement = self.search = None

    def _inspect(self) -> None:
        if (model := self.model) and model.inspection is None and not self.jobs.has(INSPECTING):
            keep = partial(setattr, model, "inspection")
            self.jobs.submit(INSPECTING, partial(tasks.inspect, model), keep)

    def _estimate(self) -> None:
        """Only once alpha is being chosen, as it takes longer than many a wrap."""
        if (model := self.model) and model.estimator is None and not self.jobs.has(ESTIMATING):
            keep = partial(setattr, model, "estimator")
            self.jobs.submit(ESTIMATING, partial(tasks.estimator_of, model), keep)

    def _wrapped(self, made: Result | leaks.Search) -> None:
        if isinstance(made, leaks.Search):
            self.search = made
            words = "There is no new result yet: the cavity is open. Seal it, in the Leak panel."
            self.told.emit("warning", words)
            return
        self.result, self.judgement = made, None
        if self.jobs.has(SEARCHING):  # it would be held against the last wrap
            self.find_leak(*self._sought)
        elif self.search is not None:
            self.search = replace(self.search, is_sealed=False)
            self.jobs.submit(RETESTING, partial(leaks.tested, self.search, made), self._searched)
        self.resume()

    def _searched(self, search: leaks.Search) -> None:
        self.search = search

    def _judged(self, judgement: Judgement) -> None:
        self.judgement = judgement
