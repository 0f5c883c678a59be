"""What `check` says about the wrap."""

from html import escape

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QWidget

from wrapbench.io.units import symbol
from wrapbench.pipeline.check import CheckReport
from wrapbench.pipeline.wrap_steps.notes import describe_caps
from wrapbench.workbench import theme
from wrapbench.workbench.charts import Histogram
from wrapbench.workbench.session import CHECKING, WRAPPING, Session
from wrapbench.workbench.widgets import button, column, label


class VerdictPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.headline, self.figures = label(), label("", "small", wrap=True)
        self.rows = QLabel(objectName="small", textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.notes = label("", "hint", wrap=True)
        tip = "Draw the way by which the wrap got in"
        self.show_leak = button("Show the hole", tip, self._find_leak)
        self.histogram, self.distances = Histogram(), label("", "hint")
        top = label("VERDICT", "heading"), self.headline, self.figures, self.rows
        bottom = label("DISTANCE TO THE INPUT", "heading"), self.histogram, self.distances
        self.setLayout(column(*top, self.notes, self.show_leak, 4, *bottom, spacing=5))
        for signal in (session.result_changed, session.judged, session.jobs.went_idle):
            signal.connect(self._display)
        self._display()

    def _find_leak(self) -> None:
        assert self._session.judgement is not None
        x, y, z = (float(f"{v:.9g}") for v in self._session.judgement.summary["got_inside"])
        self._session.place((x, y, z))
        self._session.find_leak()

    def _announce(self, words: str, colour: str, ground: str) -> None:
        self.headline.setText(words)
        self.headline.setStyleSheet(
            f"color: {colour}; background: {ground}; border-radius: 4px; padding: 7px 9px; "
            "font-size: 14px; font-weight: bold;"
        )

    def _display(self) -> None:
        session = self._session
        result, judgement = session.result, session.judgement
        figures = ""
        if result is not None:
            figures = f"{result.stages.wrap.n_cells:,} faces in {result.seconds:.2f} s"
        summary = {} if judgement is None else judgement.summary
        notes = [*summary.get("notes", ()), *describe_caps(summary, 3)]
        self.notes.setText("\n".join(notes))
        self.notes.setVisible(bool(notes))
        got_inside = summary.get("got_inside") is not None
        self.notes.setStyleSheet(f"color: {theme.WARNING if summary.get('doubts') else theme.DIM}")
        self.show_leak.setVisible(got_inside)
        if judgement is None:
            if result is None:
                words = "Wrapping…" if session.jobs.has(WRAPPING) else "No wrap"
            else:
                words = "Checking…" if session.jobs.has(CHECKING) else "Not checked"
            self._announce(words, theme.DIM, theme.RAISED)
            self.rows.setText("<br>" * 8)
            self.histogram.clear()
            self.distances.setText(" ")
        else:
            report, meshes = judgement.report, judgement.meshes
            if report.ok:
                self._announce("✓  Valid solid", theme.GOOD, "#163a33")
            else:
                self._announce("✗  Not a valid solid", theme.BAD, "#45261a")
            figures += f", {report.components:,} part{'s' * (report.components != 1)}"
            self.rows.setText(_rows(report))
            self.rows.setToolTip(f"<pre>{escape(str(report))}</pre>")
            self.histogram.plot(meshes.distances, meshes.range[1], summary["offset"])
            gap = report.distances
            assert gap is not None
            spread = f"min {gap.min:.3g}   mean {gap.mean:.3g}   max {gap.max:.3g}"
            self.distances.setText(f"{spread} {symbol(report.units)}".rstrip())
        self.figures.setText(figures or " ")


def _rows(report: CheckReport) -> str:
    return "<br>".join(
        f'<span style="color: {theme.GOOD}">✓</span>&nbsp; {title}'
        if verdict
        else f'<span style="color: {theme.BAD}">✗&nbsp; {title}: {escape(str(verdict))}</span>'
        for title, verdict in report.rows()
    )
