"""The tabs under the wrap's settings: gaps, seeds and leaks, simplifying, and local sizes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QListWidget, QTabWidget, QWidget

from wrapbench.errors import InputError
from wrapbench.io.patches import patch_names
from wrapbench.pipeline.lengths import describe, in_model_units, parse_length
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.workbench.session import Session
from wrapbench.workbench.views import Views
from wrapbench.workbench.widgets import button, column, field, label, numbers, row, yielding

_BOUNDS = "xmin xmax ymin ymax zmin zmax"


class Tabs(QTabWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__(usesScrollButtons=False)
        self._session = session
        self.points, self.simplify = PointTab(session, views), SimplifyTab(session)
        self.sizes = SizesTab(session)
        for tab in (self.points, self.simplify, self.sizes):
            self.addTab(tab, "")
            tab.layout().setContentsMargins(0, 8, 0, 0)
        views.picking_changed.connect(lambda _: self.setCurrentWidget(self.points))
        session.settings_changed.connect(self._name_tabs)
        self._name_tabs()

    def _name_tabs(self) -> None:
        """A dot marks a tab whose settings are in force."""
        settings = self._session.settings
        in_force = {
            "Gap, seed": settings.seeds or settings.inside or settings.gap,
            "Simplify": settings.simplify_tolerance or settings.simplify_faces,
            "Sizes": settings.active_sizes,
        }
        for index, (name, value) in enumerate(in_force.items()):
            self.setTabText(index, f"{name} •" if value else name)


@contextmanager
def _refusing(session: Session) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        session.fail(error)


def _short_list(tip: str) -> QListWidget:
    made = QListWidget(toolTip=tip)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    made.setFixedHeight(56)
    return made


class PointTab(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session = session
        self.point = field("x y z", "The point, in model units")
        tip = (
            "Then click in a pane (P). In a cut pane the point goes on the section plane; in an "
            "uncut one, halfway between the first two walls."
        )
        self.pick = button("Pick", tip, lambda: views.set_picking(not views.is_picking))
        self.pick.setCheckable(True)
        tip = "Draw a way from the point to the outside, and say which alpha seals it (L)"
        self.leak = button("Find leak", tip, self.find_leak)
        tip = "Fill the cavity round the point, instead of wrapping from outside"
        self.seed = button("Add seed", tip, self._add_seed)
        tip = "Cap the openings that lead to the point, so that it ends up in the solid"
        self.inside = button("Seal", tip, self._add_inside)
        tip = "Cap openings up to this diameter that have a wider space behind. Empty for none."
        self.gap = field("none, or such as 5%", tip)
        self.seeds = _short_list("The seeds, or the points that are kept inside")
        self.remove = button("Remove", "Remove the selected or last point", self._remove_seed)
        clear = button("Clear", "Remove the point and the leak's path", session.clear_marks)
        hint = label(
            "Place a point in a cavity, to fill it, seal it or see where it is open.", "hint"
        )
        hint.setWordWrap(True)
        rows = (
            row(self.point, self.pick, clear, spacing=4),
            row(self.leak, self.seed, self.inside, spacing=4),
        )
        self.setLayout(
            column(row(label("Gap"), self.gap), hint, *rows, self.seeds, self.remove, None)
        )
        self.gap.editingFinished.connect(self._take_gap)
        self.gap.returnPressed.connect(lambda: session.wrap() if self._take_gap() else None)
        self.point.editingFinished.connect(lambda: self.point.isModified() and self._commit())
        views.picking_changed.connect(self.pick.setChecked)
        session.marks_changed.connect(self._display_point)
        session.settings_changed.connect(self._display_seeds)
        self._display_seeds()

    def find_leak(self) -> None:
        if self._commit():
            self._session.find_leak()

    def _commit(self) -> bool:
        self.point.setModified(False)
        with _refusing(self._session):
            if not self.point.text().strip():
                raise InputError("Place a point first: press Pick and click, or type its x y z.")
            x, y, z = numbers(self.point.text(), "x y z")
            self._session.place((x, y, z))
            return True
        return False

    def _add_seed(self) -> None:
        if self._commit():
            seeds = dict.fromkeys([*self._session.settings.seeds, self._session.point])
            self._session.change(seeds=tuple(seeds), inside=())
            self._session.wrap()

    def _add_inside(self) -> None:
        if self._commit():
            points = dict.fromkeys([*self._session.settings.inside, self._session.point])
            self._session.change(inside=tuple(points), seeds=())
            self._session.wrap()

    def _take_gap(self) -> bool:
        if not self.gap.isModified():
            return True
        self.gap.setModified(False)
        with _refusing(self._session):
            self._session.change(gap=self.gap.text().strip() or None)
            return True
        self._display_seeds()
        return False

    def _remove_seed(self) -> None:
        name = "seeds" if self._session.settings.seeds else "inside"
        points = list(getattr(self._session.settings, name))
        del points[self.seeds.currentRow()]
        self._session.change(**{name: tuple(points)})
        self._session.wrap()

    def _display_point(self) -> None:
        self.point.setText(" ".join(f"{value:.15g}" for value in self._session.point or ()))
        self.point.setCursorPosition(0)

    def _display_seeds(self) -> None:
        seeds = self._session.settings.seeds or self._session.settings.inside
        self.gap.setText(self._session.settings.gap or "")
        self.seeds.clear()
        self.seeds.addItems([", ".join(f"{value:.6g}" for value in seed) for seed in seeds])
        self.seeds.setVisible(bool(seeds))
        self.remove.setVisible(bool(seeds))


class SimplifyTab(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        tip = "How far the result may stray from the wrap: model units, or a percentage"
        self.tolerance = field("such as 0.25%", tip)
        self.faces = field("such as 5000", "Stop at this many faces")
        self._units = label("", "hint")
        self.apply = button("Simplify", "Wrap, and simplify to these goals", self._apply)
        self.off = button("Off", "Go back to the full wrap", self._turn_off)
        words = "Fewer faces, and still a valid solid round the input. Give either goal, or both."
        names = label("Tolerance"), label("Faces")
        for name in names:
            name.setMinimumWidth(64)
        rows = row(names[0], self.tolerance), self._units, row(names[1], self.faces)
        hint = label(words, "hint", wrap=True)
        self.setLayout(column(hint, *rows, row(self.apply, self.off), None))
        for box in (self.tolerance, self.faces):
            box.returnPressed.connect(self._apply)
        session.settings_changed.connect(self._display)
        session.opened.connect(self._fill)
        self._display()

    def _apply(self) -> None:
        tolerance, faces = self.tolerance.text().strip(), self.faces.text().strip().replace(",", "")
        with _refusing(self._session):
            count: Any = int(faces) if faces.isdecimal() else faces or None
            self._set(tolerance or (None if faces else "0.25%"), count)

    def _turn_off(self) -> None:
        self._set(None, None)

    def _set(self, tolerance: str | None, faces: int | None) -> None:
        self._session.change(simplify_tolerance=tolerance, simplify_faces=faces)
        self._fill()
        self._session.wrap()

    def _fill(self) -> None:
        self.tolerance.setText(self._session.settings.simplify_tolerance or "")
        self.faces.setText(str(self._session.settings.simplify_faces or ""))

    def _display(self) -> None:
        settings, model = self._session.settings, self._session.model
        self.off.setEnabled(bool(settings.simplify_tolerance or settings.simplify_faces))
        self._units.hide()
        if settings.simplify_tolerance and model is not None and (diagonal := model.soup.diagonal):
            with _refusing(self._session):
                length = in_model_units(settings.simplify_tolerance, "simplify_tolerance", diagonal)
                self._units.setText(f"Within {describe(length, diagonal, model.soup.symbol)}")
                self._units.show()


class SizesTab(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._hint = label("", "hint", wrap=True)
        self.alpha = field("0.5%", "The finer alpha: model units, or a percentage")
        self.alpha.setFixedWidth(60)
        self.where = yielding(QComboBox(toolTip="Where the finer alpha holds"))
        self.bounds = field(_BOUNDS, f"The box: {_BOUNDS}")
        self.add = button("Add", "Add this local size, and wrap", self._add)
        self.remove = button("Remove", "Remove the selected or last size", self._remove)
        self.sizes = _short_list("The local sizes")
        first, buttons = row(self.alpha, self.where), row(self.add, self.remove)
        first.setStretch(1, 1)
        self.setLayout(column(self._hint, first, self.bounds, buttons, self.sizes, None))
        self.where.currentIndexChanged.connect(lambda index: self.bounds.setVisible(index == 0))
        session.opened.connect(self._list_patches)
        session.settings_changed.connect(self._display)
        self._display()

    def _list_patches(self) -> None:
        assert self._session.model is not None
        self.where.clear()
        self.where.addItem("in a box")
        for name in patch_names(self._session.model.soup.mesh):
            self.where.addItem(f"near {name}", name)

    def _add(self) -> None:
        alpha, patch = self.alpha.text().strip() or "0.5%", self.where.currentData()
        with _refusing(self._session):
            bounds = numbers(self.bounds.text(), _BOUNDS) if patch is None else None
            size = LocalSize(alpha, bounds=bounds, patches=patch)
            self._session.change(sizes=(*self._session.settings.sizes, size))
            self._session.wrap()

    def _remove(self) -> None:
        sizes = list(self._session.settings.sizes)
        del sizes[self.sizes.currentRow()]
        self._session.change(sizes=tuple(sizes))
        self._session.wrap()

    def _display(self) -> None:
        settings, model = self._session.settings, self._session.model
        usable = settings.method == "delaunay"
        self._hint.setText(
            "A finer alpha in a box or near a patch."
            if usable
            else "The octree has one leaf size. Switch to Delaunay for local sizes."
        )
        for widget in (self.alpha, self.where, self.bounds, self.add, self.sizes):
            widget.setEnabled(usable)
        self.remove.setEnabled(usable and bool(settings.sizes))
        self.sizes.setVisible(bool(settings.sizes))
        self.sizes.clear()
        diagonal, unit = (0.0, "") if model is None else (model.soup.diagonal, model.soup.symbol)
        for size in settings.sizes:
            value, relative = parse_length(size.alpha, "alpha")
            length = describe(value * diagonal / 100 if relative else value, diagonal, unit)
            where = f"near {size.patches[0]}" if size.patches else f"in {size.bounds}"
            self.sizes.addItem(f"{length} {where}")
