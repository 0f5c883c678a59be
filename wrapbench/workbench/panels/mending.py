"""The settings of Repair and Resolve, and Sanitize, which can go before any of the three ways."""

from functools import partial

from qtpy.QtWidgets import QCheckBox, QWidget

from wrapbench.pipeline.settings import RepairSettings, ResolveSettings, SanitizeSettings
from wrapbench.workbench.controls.fields import Field, decimal
from wrapbench.workbench.controls.folds import Folds
from wrapbench.workbench.controls.widgets import Choice, button, column, form, holder, label, row
from wrapbench.workbench.work.session import Session

_MODES = {
    "solid": ("Outer solid", "Split the faces where they meet, and keep only the outer surface"),
    "cut": ("All faces", "Split the faces where they meet, and keep the inner walls too"),
}
_LENGTH = "in model units, or as a percentage"


class MendingPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        tip = f"The widest hole that is filled, {_LENGTH}. A part with a wider one is thickened."
        self.gap = Field("fill holes of any width", tip, partial(self._type, "repair", "gap"))
        tip = f"That of sheets, lines and points, {_LENGTH}"
        self.thickness = Field("0.1%", tip, partial(self._type, "repair", "thickness"))
        words = "Stitches cracks, fills holes, unites parts, and thickens what bounds no volume."
        fields = form(("Gap", self.gap), ("Thickness", self.thickness))
        self._repair = holder(column(label(words, "hint", wrap=True), fields))

        self.mode = Choice(_MODES)
        self.cavities = QCheckBox("Keep cavities", toolTip="Keep the walls of real voids")
        words = "Splits the faces where they meet. Closed parts become one solid. What to keep:"
        self._resolve = holder(column(label(words, "hint", wrap=True), self.mode, self.cavities))

        tip = f"Weld points that are this near each other, {_LENGTH}"
        self.tolerance = Field("0", tip, partial(self._type, "sanitize", "tolerance"))
        words = "Welds points, drops degenerate and duplicate faces, and orients each part."
        self.sanitize = button("Sanitize", words, self.run_sanitize)
        fields = form(("Tolerance", row(self.tolerance, self.sanitize)))
        self.tidying = holder(column(label(words, "hint", wrap=True), fields))
        self.folds = Folds({"Sanitize first": self.tidying})
        self.setLayout(column(self._repair, self._resolve, self.folds, spacing=10))
        self.mode.chosen.connect(lambda mode: session.change_step("resolve", mode=mode))
        self.cavities.clicked.connect(
            lambda: session.change_step("resolve", keep_cavities=self.cavities.isChecked())
        )
        self.tolerance.entered.connect(self.run_sanitize)
        session.changed.connect(self._display)
        self._display()

    def run_sanitize(self) -> None:
        if self.tolerance.commit():
            self._session.mend("sanitize")

    def _type(self, command: str, name: str, text: str) -> None:
        usual = getattr(type(self._session.steps[command]), name)
        self._session.change_step(command, **{name: decimal(text) or usual})

    def _display(self) -> None:
        session = self._session
        self._repair.setVisible(session.way == "repair")
        self._resolve.setVisible(session.way == "resolve")
        self.sanitize.setEnabled(session.model is not None)
        for step in session.steps.values():
            if isinstance(step, RepairSettings):
                self.gap.display(str(step.gap or ""))
                self.thickness.display(str(step.thickness or ""))
            elif isinstance(step, ResolveSettings):
                self.mode.choose(step.mode)
                self.cavities.setChecked(step.keep_cavities)
                self.cavities.setEnabled(step.mode == "solid")
            elif isinstance(step, SanitizeSettings):
                self.tolerance.display(str(step.tolerance or ""))
