"""Groups of controls that are folded away, of which one at a time is open."""

from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QPushButton, QWidget

from wrapbench.workbench.controls.widgets import column, label, row


class Folds(QWidget):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self._titles = {page: title for title, page in pages.items()}
        self.headers = {page: QPushButton(objectName="fold") for page in self._titles}
        self.remarks = {page: label("", "remark") for page in self._titles}
        self.setLayout(column(spacing=0))
        for page, header in self.headers.items():
            header.setLayout(row(None, self.remarks[page], margins=(4, 0)))
            header.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            header.clicked.connect(partial(self._toggle, page))
            page.layout().setContentsMargins(0, 2, 0, 8)
            self.layout().addWidget(header)
            self.layout().addWidget(page)
        self.open(None)

    def open(self, wanted: QWidget | None) -> None:
        for page, title in self._titles.items():
            page.setVisible(page is wanted)
            self.headers[page].setText(f"{'▾' if page is wanted else '▸'}  {title}")

    def remark(self, page: QWidget, words: str) -> None:
        """Say on its header what is in force within."""
        self.remarks[page].setText(words)

    def _toggle(self, page: QWidget, *_: object) -> None:
        self.open(page if page.isHidden() else None)
