"""The verdict on the product, and the checks behind it."""

from html import escape

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QWidget

from wrapbench.errors import counted
from wrapbench.io.units import symbol
from wrapbench.operations.check import CheckReport
from wrapbench.workbench.controls import theme
from wrapbench.workbench.controls.charts import Histogram
from wrapbench.workbench.controls.widgets import button, column, holder, label, say
from wrapbench.workbench.work.session import Session
from wrapbench.workbench.work.verdicts import verdict_of


class VerdictPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.tone = session, ""
        self.headline, self.subject = label(), label("", "small", wrap=True)
        self.figures, self.notes = label("", "hint", wrap=True), label("", "hint", wrap=True)
        self.check = button("Check it", "Take up the check that was cancelled", session.resume)
        lines = self.headline, self.subject, self.figures
        self._card = holder(column(*lines, spacing=2, margins=(9, 7)), "verdict")
        self.setLayout(column(self._card, self.notes, self.check, spacing=5))
        session.changed.connect(self._display)

    def _display(self) -> None:
        session, verdict = self._session, verdict_of(self._session)
        sign, colour, ground = theme.TONES[verdict.tone]
        if verdict.tone != self.tone:
            self.tone = verdict.tone
            self._card.setStyleSheet(f"#verdict {{ background: {ground}; border-radius: 4px; }}")
            self.headline.setStyleSheet(f"color: {colour}; font-size: 14px; font-weight: bold;")
        self.headline.setText(f"{sign}  {verdict.headline}".strip())
        figures = []
        if (report := verdict.report) is not None:
            figures = [counted(report.n_faces, "triangle"), counted(report.components, "part")]
        if session.is_wrapping and session.result is not None:
            figures.append(f"{session.result.seconds:.1f} s")
        say(self.subject, verdict.subject)
        say(self.figures, ", ".join(figures))
        say(self.notes, "\n".join(verdict.notes))
        self.check.setVisible(verdict.headline == "Not checked")


class Checks(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._plotted: object = None
        self.subject, self.measures = label("", "hint", wrap=True), label("", "hint", wrap=True)
        self.rows = QLabel(objectName="small", textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.histogram, self.distances = Histogram(), label("", "hint", wrap=True)
        title = label("DISTANCE TO THE INPUT", "heading")
        self._of_wraps = holder(column(title, self.histogram, self.distances, spacing=4))
        self.setLayout(
            column(self.subject, self.rows, self.measures, self._of_wraps, None, spacing=5)
        )
        session.changed.connect(self._display)

    def _display(self) -> None:
        session, verdict = self._session, verdict_of(self._session)
        report, judgement = verdict.report, session.judgement if session.is_wrapping else None
        is_old = bool(session.outdated)
        self.subject.setText(
            verdict.subject + ", out of date" * is_old
            if report is not None
            else "Nothing is checked yet."
        )
        say(self.rows, "" if report is None else _rows(report, theme.DIM if is_old else theme.GOOD))
        say(self.measures, "" if report is None else _measures(report))
        self._of_wraps.setVisible(judgement is not None)
        if judgement is not None and judgement is not self._plotted:
            meshes, gap = judgement.meshes, judgement.report.distances
            assert gap is not None
            self.histogram.plot(
                meshes.distances, meshes.range[1], judgement.summary.facts["offset"]
            )
            spread = f"{gap.min:.3g} to {gap.max:.3g}, mean {gap.mean:.3g}"
            self.distances.setText(f"{spread} {symbol(judgement.report.units)}".rstrip())
        self._plotted = judgement


def _rows(report: CheckReport, good: str) -> str:
    return "<br>".join(
        f'<span style="color: {good}">✓</span>&nbsp; {title}'
        if verdict
        else f'<span style="color: {theme.BAD}">✗&nbsp; {title}: {escape(str(verdict))}</span>'
        for title, verdict in report.rows()
    )


def _measures(report: CheckReport) -> str:
    unit = symbol(report.units)
    sizes = (("Area", report.area, "²"), ("volume", report.volume if report.ok else None, "³"))
    return ", ".join(
        f"{name} {value:.4g}" + (f" {unit}{power}" if unit else "")
        for name, value, power in sizes
        if value is not None
    )
