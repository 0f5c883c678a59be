"""A point in a cavity, and the three things to do with it: fill it, keep it, or find its leak."""

from functools import partial

from qtpy.QtWidgets import QWidget

from wrapbench.operations.base.settings import Point
from wrapbench.workbench.controls.fields import Field, numbers
from wrapbench.workbench.controls.table import Row, Table
from wrapbench.workbench.controls.widgets import button, column, label, row
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session


class Cavities(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session = session
        self.point = Field("x y z", "A point in the cavity, in model units", self._typed)
        tip = (
            "Then click in a pane (P). In a cut pane the point goes on the section plane; in an "
            "uncut one, halfway between the first two walls."
        )
        self.pick = button("Pick", tip, lambda: views.set_picking(not views.is_picking))
        self.pick.setCheckable(True)
        tip = "Make the point a seed: the result is the fluid or air that fills its cavity"
        self.seed = button("Fluid volume", tip, partial(self._add, "seeds"))
        tip = "Cap the openings that lead to the point, so that it ends up inside the wrap"
        self.inside = button("Keep inside", tip, partial(self._add, "inside"))
        tip = "Draw a way from the point to the outside, and offer the gap that seals it (L)"
        self.leak = button("Find leak", tip, self.find_leak)
        self.clear = button("Clear all", "Remove every point and seed, and the leak", self._clear)
        self.points = Table(("", ""), "Untick a point to remove it")
        self.points.keep_short()
        hint = label("Pick a point in a cavity, then say what for.", "hint", wrap=True)
        buttons = row(self.seed, self.inside), row(self.leak, self.clear)
        self.setLayout(column(hint, row(self.point, self.pick), *buttons, self.points, spacing=5))
        self.points.ticked.connect(lambda number, _: self._remove(number))
        views.picking_changed.connect(self.pick.setChecked)
        session.changed.connect(self._display)

    def find_leak(self) -> None:
        if point := self._point():
            self._session.find_leak(point, self._session.settings.alpha)

    def _typed(self, text: str) -> None:
        if text:
            x, y, z = numbers(text, "x y z")
        self._session.place((x, y, z) if text else None)

    def _point(self) -> Point | None:
        if not self.point.commit():
            return None
        if self._session.point is None:
            self._session.fail("Place a point first: press Pick and click, or type its x y z.")
        return self._session.point

    def _add(self, kind: str) -> None:
        if point := self._point():
            self._session.use_point(kind, point)

    def _remove(self, number: int) -> None:
        kind = "seeds" if self._session.settings.seeds else "inside"
        points = list(getattr(self._session.settings, kind))
        del points[number]
        self._session.change(**{kind: tuple(points)})
        self._session.wrap()

    def _clear(self) -> None:
        session = self._session
        had_points = session.settings.seeds or session.settings.inside
        session.forget_search()
        session.place(None)
        self.point.revert()
        session.change(seeds=(), inside=())
        if had_points:
            session.wrap()

    def _display(self) -> None:
        session, settings, model = self._session, self._session.settings, self._session.model
        self.setEnabled(model is not None)
        self.point.display(" ".join(f"{value:.15g}" for value in session.point or ()))
        points, kind = settings.seeds or settings.inside, "seed" if settings.seeds else "inside"
        self.points.display(
            [Row((model.position(p), kind), ticked=True) for p in points] if model else []
        )
        self.points.setVisible(bool(points))
