"""The input's defects: how many before and after a step, and where."""

import numpy as np
from qtpy.QtWidgets import QWidget

from wrapbench.errors import counted
from wrapbench.geometry.arrays import Floats
from wrapbench.io.patches import patch_names
from wrapbench.plotting.defects import Defect
from wrapbench.workbench.controls.table import Row, Table
from wrapbench.workbench.controls.widgets import column, label
from wrapbench.workbench.records import Model
from wrapbench.workbench.views.grid import Views
from wrapbench.workbench.work.session import Session
from wrapbench.workbench.work.verdicts import of_model


class Defects(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self._views = session, views
        self._listed: list[tuple[Defect, bool]] = []  # and whether it is still there
        self._key: object = None
        self.subject = label("", "hint", wrap=True)
        tip = "Click a defect to fly to it. Tick it to draw it; open it for its places."
        self.table = Table(("", ""), tip)
        self.setLayout(column(self.subject, self.table, spacing=5))
        self.table.visited.connect(self._visit)
        self.table.ticked.connect(self._tick)
        session.changed.connect(self._display)

    def _display(self) -> None:
        session, model = self._session, self._session.model
        words = ""
        if model is not None:
            words = f"{model.title}: {of_model(session, model).headline.lower()}"
            words += ".\nCounts before → after the last step." * (model.parent is not None)
        self.subject.setText(words)
        key = (
            model,
            model and model.inspection is None,
            session.names,
            dict(self._views.ticked_defects),
        )
        if key != self._key:
            self._key, self._listed = key, []
            self.table.display([] if model is None else self._rows(model))

    def _rows(self, model: Model) -> list[Row]:
        if model.inspection is None:
            return []
        earlier = model.parent.inspection if model.parent else None
        before = {defect.title: defect for defect in earlier.defects} if earlier else {}
        names = dict(enumerate(patch_names(model.soup.mesh))) | dict(self._session.names.patches)
        rows = []
        for defect, patches in zip(model.inspection.defects, model.inspection.patches, strict=True):
            was = before.pop(defect.title, None)
            amount = f"{was.count if was else 0:,} → " * (earlier is not None) + f"{defect.count:,}"
            owners = [names[patch] for patch in patches] or [""] * len(defect.places)
            places = [(_place(model, *each),) for each in zip(defect.places, owners, strict=True)]
            if more := defect.n_places - len(places):
                places.append((f"and {more:,} smaller",))
            tip = f"{defect.title}, in {counted(defect.n_places, 'place')}. Click to fly there."
            rows.append(self._row(defect, amount, True)._replace(tip=tip, children=tuple(places)))
        return rows + [self._row(gone, f"{gone.count:,} → 0", False) for gone in before.values()]

    def _row(self, defect: Defect, amount: str, is_there: bool) -> Row:
        self._listed.append((defect, is_there))
        return Row(
            (defect.title, amount), str(defect.layer.look.colour), self._views.is_ticked(defect)
        )

    def _tick(self, number: int, is_ticked: bool) -> None:
        self._views.ticked_defects[self._listed[number][0].title] = is_ticked
        self._views.refresh()
        self._display()

    def _visit(self, number: int, child: int) -> None:
        places = self._listed[number][0].places
        if child < len(places):
            self._views.spot(places[max(child, 0)], self._session.model)


def _place(model: Model, marks: Floats, patch: str) -> str:
    low, high = marks.min(axis=(0, 1)), marks.max(axis=(0, 1))
    width = float(np.max(high - low))
    size = f"{width:.3g} {model.soup.symbol}".rstrip() + " across" if width else "A point"
    return f"{size}{f', on {patch}' * bool(patch)}\nat {model.position((low + high) / 2)}"
