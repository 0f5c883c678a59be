"""The settings of a wrap: the common ones, and folds with the rest."""

import math
from dataclasses import replace
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QSlider, QWidget

from wrapbench.errors import counted
from wrapbench.geometry.lengths import ALPHAS_PER_OFFSET, parse_length
from wrapbench.operations.registry import DEFAULT_ITERATIONS
from wrapbench.workbench.controls.folds import Folds
from wrapbench.workbench.controls.forms import Form
from wrapbench.workbench.controls.length_control import LengthControl
from wrapbench.workbench.controls.widgets import Choice, column, form, holder, label, row
from wrapbench.workbench.panels.cavities import Cavities
from wrapbench.workbench.panels.sizes import Sizes
from wrapbench.workbench.records import WORDS, Settings
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session

METHODS = {
    "octree": ("Octree", "Flood the leaves of an octree, then pull their boundary in (M)"),
    "delaunay": ("Delaunay", "Carve tetrahedra: fewer and better-shaped faces (M)"),
}
_DESCRIBED = Settings.described()
_TIPS = {name: setting.tip for name, setting in _DESCRIBED.items()}
_FIRST_GAP = "5%"


class WrapPage(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views = session, views
        self._last_gap = _FIRST_GAP
        self.method = Choice(METHODS)
        title = label("Alpha", "title")
        self.alpha = LengthControl(title, _TIPS["alpha"], (0.1, 20), partial(self._scale, "alpha"))
        self.capping = QCheckBox("Gap", objectName="title")
        self.gap = LengthControl(self.capping, _TIPS["gap"], (0.5, 80), partial(self._scale, "gap"))
        self.cavities, self.sizes = Cavities(session, views), Sizes(session, views)
        self.simplify, self.more = _simplify_form(session), More(session)
        self.folds = Folds(
            {
                "Fluid volume and leaks": self.cavities,
                "Local sizes": self.sizes,
                "Simplify": self.simplify,
                "Offset and more": self.more,
            }
        )
        self.setLayout(column(self.method, self.alpha, self.gap, self.folds, spacing=7))
        self.method.chosen.connect(self._switch)
        self.capping.clicked.connect(self._cap)
        for control in (self.alpha, self.gap):
            control.slider.sliderPressed.connect(views.show_balls)
        views.picking_changed.connect(lambda on: self.folds.open(self.cavities) if on else None)
        session.opened.connect(lambda: setattr(self, "_last_gap", _FIRST_GAP))
        session.changed.connect(self._display)

    def switch_method(self) -> None:
        self._switch(next(name for name in METHODS if name != self._session.settings.method))

    def find_leak(self) -> None:
        self.folds.open(self.cavities)
        self.cavities.find_leak()

    def estimate(self) -> str:
        """For a wrap that has not been made yet."""
        session, settings, model = self._session, self._session.settings, self._session.model
        is_made = session.result is not None and not session.outdated
        if model is None or model.estimator is None or settings.seeds or is_made:
            return ""
        if (alpha := model.in_units(settings.alpha)) <= 1e-12 * model.soup.diagonal:
            return ""
        faces = float(f"{model.estimator.usual(alpha, settings.method):.2g}")
        more = ", before local sizes" * bool(settings.active_sizes)
        return f"Roughly {max(faces, 10):,.0f} faces{more}" if 0 < faces < math.inf else ""

    def _scale(self, name: str, length: str | None) -> None:
        self._session.change(**{name: length or ("" if name == "alpha" else None)})
        self._views.show_balls()

    def _cap(self, *_: object) -> None:
        self._last_gap = self._session.settings.gap or self._last_gap
        self._scale("gap", self._last_gap if self.capping.isChecked() else None)

    def _switch(self, method: str) -> None:
        if method != self._session.settings.method:
            self._session.change(method=method)
            self._session.wrap()

    def _display(self) -> None:
        settings, scale = self._session.settings, _scale_of(self._session)
        self.method.choose(settings.method)
        self.alpha.display(settings.alpha, *scale)
        self.gap.display(settings.gap, *scale)
        self.capping.setChecked(settings.gap is not None)
        self.simplify.display(settings)
        points, sizes = len(settings.seeds or settings.inside), len(settings.sizes)
        changed = {*settings.differences(Settings(method=settings.method))}
        remarks = {
            self.cavities: points and counted(points, "seed" if settings.seeds else "point"),
            self.sizes: sizes and counted(sizes, "size") + ", unused" * (not settings.active_sizes),
            self.simplify: changed & {"simplify_tolerance", "simplify_faces"} and "on",
            self.more: changed & {"offset", "sharp", "max_iterations", "max_faces"} and "changed",
        }
        for page, words in remarks.items():
            self.folds.remark(page, str(words or ""))


def _simplify_form(session: Session) -> Form:
    examples = {"simplify_tolerance": "0.25%", "simplify_faces": "5000"}
    hint = "Fewer faces, and still a valid solid round the input. Give either goal, or both."
    goals = [replace(_DESCRIBED[name], title=WORDS[name]) for name in examples]
    made = Form(goals, session.change, hint)
    for name, example in examples.items():
        made.controls[name].setPlaceholderText(f"off, or such as {example}")
    return made


class More(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.offset = LengthControl(
            label("Offset", "title"),
            _TIPS["offset"],
            (0.002, 5),
            lambda length: session.change(offset=length),
        )
        self.automatic = QCheckBox(f"Offset follows alpha / {ALPHAS_PER_OFFSET}")
        self.iterations = QSlider(Qt.Orientation.Horizontal, maximum=12, pageStep=1)
        self.iterations.setValue(DEFAULT_ITERATIONS)
        self._count = label()
        self._count.setMinimumWidth(16)
        self._octree_only = holder(form(("Iterations", row(self.iterations, self._count))))
        self._octree_only.setToolTip("Rounds of refinement that pull the boundary to the input")
        sharp = replace(_DESCRIBED["sharp"], title="Sharp creases and patch borders")
        limit = replace(_DESCRIBED["max_faces"], title=WORDS["max_faces"])
        self.form = Form((sharp, limit), session.change)
        self.setLayout(column(self.offset, self.automatic, self.form, self._octree_only))
        self.iterations.valueChanged.connect(lambda rounds: session.change(max_iterations=rounds))
        self.automatic.clicked.connect(self._automate)
        session.changed.connect(self._display)

    def _automate(self) -> None:
        self._session.change(offset=None if self.automatic.isChecked() else self._usual_offset())

    def _usual_offset(self) -> str:
        settings, model = self._session.settings, self._session.model
        alphas = [settings.alpha, *(str(size.alpha) for size in settings.active_sizes)]
        value, relative = parse_length(
            min(alphas, key=model.in_units) if model else alphas[0], "alpha"
        )
        return f"{value / ALPHAS_PER_OFFSET or value:.4g}{'%' * relative}"

    def _display(self) -> None:
        settings = self._session.settings
        self.offset.display(settings.offset or self._usual_offset(), *_scale_of(self._session))
        self.automatic.setChecked(settings.offset is None)
        self.form.display(settings)
        self._count.setText(str(self.iterations.value()))
        self._octree_only.setVisible(settings.method == "octree")


def _scale_of(session: Session) -> tuple[float, str]:
    """The model's diagonal and the symbol of its unit."""
    model = session.model
    return (0.0, "") if model is None else (model.soup.diagonal, model.soup.symbol)
