"""The one place where a leak is told of, with the button that seals it."""

import math
from typing import NamedTuple

from qtpy.QtWidgets import QToolButton, QWidget

from wrapbench.io.arrays import field
from wrapbench.operations.base.settings import Point
from wrapbench.workbench.controls.widgets import button, column, holder, label, row
from wrapbench.workbench.work.leaks import as_percent
from wrapbench.workbench.work.session import SEARCHING, Session


class _Leak(NamedTuple):
    words: str
    point: Point | None = None  # in the cavity, while that is open
    gap: str | None = None
    is_drawn: bool = True
    alpha: float = math.nan  # one that seals it too, with the present method


class LeakPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.words = label("", "small", wrap=True)
        self.seal = button("", "", self._seal, "primary")
        self.trace = button("Show the hole", "Draw the way by which the wrap got in", self._trace)
        tip = "Make the fluid or air that fills the cavity, in place of a skin round the model"
        self.fill = button("Fluid volume", tip, self._fill)
        self.dismiss = QToolButton(text="✕", toolTip="Forget this search, and its path")
        self.dismiss.clicked.connect(lambda *_: session.forget_search())
        top = row(label("LEAK", "heading"), None, self.dismiss)
        self.dismiss.setFixedHeight(16)
        self.dismiss.setStyleSheet("padding: 0 2px;")
        parts = top, self.words, self.seal, row(self.trace, self.fill)
        self.setLayout(column(holder(column(*parts, spacing=4, margins=(9, 7)), "card")))
        session.changed.connect(self._display)

    def _leak(self) -> _Leak | None:
        """That of a search while it is open, or else that of the wrap's warning."""
        session, model, search = self._session, self._session.model, self._session.search
        if model is None or not session.is_wrapping:
            return None
        said = ""
        if search is not None and search.path is None:
            start, width = model.position(search.point), model.describe(search.resolution)
            said = f"From {start} there is no way out that is {width} wide."
        elif search is not None and search.path is not None:
            neck = model.position(search.path.field_data["NarrowestPoint"][0])
            if not search.is_sealed:
                width = f"{field(search.path, 'NarrowestWidth'):.3g} {model.soup.symbol}".rstrip()
                gap = search.gap(model, bool(session.settings.seeds))
                tried = session.result and session.result.settings
                if gap and tried and not tried.seeds and not session.settings.seeds:
                    gap = gap if model.in_units(gap) > model.in_units(tried.gap or 0) else None
                alpha = field(search.path, f"SealingAlpha{session.settings.method.title()}")
                words = f"The pink path gets out by an opening {width} wide, at {neck}."
                return _Leak(words, search.point, gap, alpha=alpha)
            said = f"The {session.product_name} on show seals the opening at {neck}."
        summary = {} if session.judgement is None else session.judgement.summary.facts
        if summary.get("got_inside") is None:
            return _Leak(said) if said else None
        x, y, z = model.rounded(summary["got_inside"], 6)
        gap = summary["sealing_gap"] and as_percent(summary["sealing_gap"], model)
        words = "The wrap got in through a hole, and lines the walls on both sides."
        return _Leak(f"{said} {words}".strip(), (x, y, z), gap, is_drawn=False)

    def _seal(self) -> None:
        leak = self._leak()
        assert leak is not None and leak.point is not None
        if leak.gap is None:
            self._session.use_point("inside", leak.point)
        else:
            self._session.change(gap=leak.gap)
            self._session.wrap()

    def _trace(self) -> None:
        leak, result = self._leak(), self._session.result
        assert leak is not None and leak.point is not None and result is not None
        self._session.find_leak(leak.point, result.settings.alpha)

    def _fill(self) -> None:
        leak = self._leak()
        assert leak is not None and leak.point is not None
        self._session.use_point("seeds", leak.point)

    def _display(self) -> None:
        session, leak = self._session, self._leak()
        self.setVisible(leak is not None)
        if leak is None:
            return
        self.words.setText(leak.words)
        self.seal.setText(f"Seal it with a gap of {leak.gap}" if leak.gap else "Cap its openings")
        tip = "No gap caps this opening. Keep a point of the cavity inside the wrap, which does."
        tip = "Set the gap, and wrap again. The detail is kept." if leak.gap else tip
        if session.model is not None and not math.isnan(leak.alpha):
            tip += f" Alpha {session.model.describe(leak.alpha)} would seal it, without the detail."
        self.seal.setToolTip(tip)
        self.seal.setVisible(leak.point is not None)
        self.trace.setVisible(not leak.is_drawn)
        self.fill.setVisible(leak.point is not None and not session.settings.seeds)
        self.trace.setEnabled(not session.jobs.has(SEARCHING))
        self.dismiss.setVisible(session.search is not None)
