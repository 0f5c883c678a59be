"""The method, alpha and offset, and the button that wraps."""

import math

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QSlider, QWidget

from wrapbench.pipeline.lengths import parse_length
from wrapbench.pipeline.settings import ALPHAS_PER_OFFSET, DEFAULT_ITERATIONS, WrapSettings
from wrapbench.workbench.length_control import LengthControl
from wrapbench.workbench.session import Session
from wrapbench.workbench.widgets import Choice, button, column, holder, label, row

METHODS = {
    "octree": ("Octree", "Flood the leaves of an octree, then pull their boundary in (M)"),
    "delaunay": ("Delaunay", "Carve tetrahedra: fewer and better-shaped faces (M)"),
}


class WrapPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.method = Choice(METHODS, "prominent")
        tips = {name: setting.help for name, setting in WrapSettings.described().items()}
        self.alpha = LengthControl("Alpha", tips["alpha"], (0.1, 20))
        self.automatic = QCheckBox(f"alpha / {ALPHAS_PER_OFFSET}", toolTip="Follow alpha")
        self.offset = LengthControl("Offset", tips["offset"], (0.002, 5), self.automatic)
        self.sharp = QCheckBox("Sharp creases and patch borders", toolTip=tips["sharp"])
        self.iterations = QSlider(Qt.Orientation.Horizontal, maximum=12, pageStep=1)
        self.iterations.setValue(DEFAULT_ITERATIONS)
        self._count = label()
        self._count.setMinimumWidth(16)
        self._octree_only = holder(row(label("Iterations", "title"), self.iterations, self._count))
        self._octree_only.setToolTip("Rounds of refinement that pull the boundary to the input")
        self.estimate = label("", "hint")
        self.estimate.setToolTip(
            "A guess from the outer area, before local sizes and simplifying. A wrap that gets "
            "inside the model has several times as many."
        )
        self.run = button("Wrap", "Wrap with these settings (F5)", self.wrap, "primary")
        self.live = QCheckBox("Live", toolTip="Wrap again whenever a setting changes")
        last = row(self.run, self.live, spacing=10)
        last.setStretch(0, 1)
        method = column(label("METHOD", "heading"), self.method)
        lengths = self.alpha, self.offset, self.sharp, self._octree_only
        self.setLayout(column(method, *lengths, self.estimate, last, spacing=12))

        self.method.chosen.connect(self._switch)
        self.alpha.edited.connect(lambda length: session.change(alpha=length))
        self.offset.edited.connect(lambda length: session.change(offset=length))
        self.iterations.valueChanged.connect(lambda count: session.change(max_iterations=count))
        self.automatic.clicked.connect(self._automate)
        self.sharp.clicked.connect(lambda: session.change(sharp=self.sharp.isChecked()))
        self.live.toggled.connect(self._go_live)
        for control in (self.alpha, self.offset):
            control.refused.connect(session.fail)
            control.entered.connect(session.wrap)
        session.settings_changed.connect(self._display)
        session.inspected.connect(self._estimate)
        self._display()

    def wrap(self) -> None:
        if self.alpha.commit() and self.offset.commit():
            self._session.wrap()

    def switch_method(self) -> None:
        self._switch(next(name for name in METHODS if name != self._session.settings.method))

    def _switch(self, method: str) -> None:
        if method != self._session.settings.method:
            self._session.change(method=method)
            self.wrap()

    def _go_live(self, live: bool) -> None:
        self._session.live = live
        if live and self._session.is_stale:
            self._session.wrap()

    def _automate(self) -> None:
        self._session.change(offset=None if self.automatic.isChecked() else self._usual_offset())

    def _diagonal(self) -> float:
        return 0.0 if self._session.model is None else self._session.model.soup.diagonal

    def _in_units(self, length: str) -> float:
        value, relative = parse_length(length, "alpha")
        return value * self._diagonal() / 100 if relative else value

    def _usual_offset(self) -> str:
        settings = self._session.settings
        alphas = [settings.alpha, *(str(size.alpha) for size in settings.active_sizes)]
        value, relative = parse_length(min(alphas, key=self._in_units), "alpha")
        return f"{value / ALPHAS_PER_OFFSET or value:.6g}{'%' * relative}"

    def _display(self) -> None:
        settings = self._session.settings
        self.method.choose(settings.method)
        for control in (self.alpha, self.offset):
            control.symbol.setText(
                (self._session.model and self._session.model.soup.symbol) or "units"
            )
        self.alpha.display(settings.alpha, self._diagonal())
        self.offset.display(settings.offset or self._usual_offset(), self._diagonal())
        self.automatic.setChecked(settings.offset is None)
        self.sharp.setChecked(settings.sharp)
        self._count.setText(str(self.iterations.value()))
        self._octree_only.setEnabled(settings.method == "octree")
        self.run.setEnabled(self._session.model is not None)
        self._estimate()

    def _estimate(self) -> None:
        settings, estimator = self._session.settings, self._session.estimator
        alpha, faces = self._in_units(settings.alpha), 0.0
        if estimator is not None and alpha > 1e-12 * self._diagonal() and not settings.seeds:
            faces = float(f"{estimator.usual(alpha, settings.method):.2g}")
        known = 0 < faces < math.inf
        self.estimate.setText(f"Roughly {max(faces, 10):,.0f} faces, or more" if known else " ")
