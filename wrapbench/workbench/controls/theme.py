"""The window's colours and style sheet."""

from qtpy.QtGui import QColor, QPalette
from qtpy.QtWidgets import QWidget

from wrapbench.plotting.colours import SKY, TEXT

BASE, PANEL, RAISED, LINE = "#14171c", "#20242c", "#2e343f", "#434b59"
DIM, ACCENT = "#9aa4b3", "#1673b8"
GOOD, BAD = "#5fd3b0", "#ff9a66"
# Of a verdict: its sign, its colour and its ground.
TONES = {
    "good": ("✓", GOOD, "#163a33"),
    "doubtful": ("!", "#f2c14e", "#43360f"),
    "bad": ("✗", BAD, "#45261a"),
    "none": ("", DIM, RAISED),
}

_SHEET = f"""
QWidget {{ color: {TEXT}; font-size: 12px; }}
QWidget:disabled {{ color: #6b7482; }}
QMainWindow, QDialog {{ background: {BASE}; }}
QMenuBar, QToolBar, QStatusBar, #panel, #strip {{ background: {PANEL}; border: none; }}
QMenuBar::item:selected, QMenu::item:selected {{ background: {ACCENT}; }}
QMenu {{ background: {RAISED}; border: 1px solid {LINE}; padding: 4px; }}
QToolBar {{ padding: 3px 6px; spacing: 3px; border-bottom: 1px solid {BASE}; }}
QToolBar::separator {{ background: {LINE}; width: 1px; margin: 4px 6px; }}
QStatusBar::item {{ border: none; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QScrollArea {{ border: none; background: {PANEL}; }}
QScrollBar:vertical {{ background: {PANEL}; width: 9px; }}
QScrollBar:horizontal {{ background: {PANEL}; height: 9px; }}
QScrollBar::handle {{ background: {LINE}; border-radius: 4px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; width: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QSplitter::handle {{ background: {BASE}; }}
#heading {{ color: {DIM}; font-size: 11px; font-weight: bold; }}
#title {{ font-weight: bold; }}
#hint {{ color: {DIM}; font-size: 11px; }}
#remark {{ color: {SKY}; font-size: 11px; }}
#card {{ background: {RAISED}; border-radius: 4px; }}
#card QPushButton {{ background: {PANEL}; }}
#card QPushButton:hover {{ background: {LINE}; }}
#notice {{ background: rgba(20, 23, 28, 215); border-radius: 4px; padding: 4px 8px; }}
#strip QCheckBox, #small {{ font-size: 11px; }}
QPushButton, QToolButton {{ border-radius: 4px; padding: 4px 8px; border: 1px solid transparent; }}
QPushButton {{ background: {RAISED}; border-color: {LINE}; }}
QPushButton:hover, QToolButton:hover {{ background: {LINE}; }}
QPushButton:focus {{ border-color: {SKY}; }}
QPushButton:checked, QToolButton:checked, #primary {{ background: {ACCENT}; color: white; }}
QToolButton::menu-indicator {{ image: none; }}
#strip QToolButton {{ padding: 1px 4px; }}
#primary {{ font-weight: bold; padding: 7px; }}
#card #primary {{ background: {ACCENT}; padding: 5px; }}
#fold {{
    background: none; border: none; border-top: 1px solid {RAISED}; border-radius: 0;
    padding: 5px 0; text-align: left;
}}
#fold:hover, #fold:focus {{ color: {SKY}; }}
#way {{ background: none; border-color: transparent; border-radius: 0; border-left-width: 3px; }}
#way:hover {{ background: {RAISED}; }}
#way:checked {{ background: {RAISED}; border-left-color: {SKY}; }}
#primary:hover, #card #primary:hover {{ background: #1f8ad8; }}
#primary:disabled {{ background: {RAISED}; color: #6b7482; }}
QHeaderView {{ background: {RAISED}; }}
QHeaderView::section {{ background: {RAISED}; border: none; padding: 3px; color: {DIM}; }}
QFileDialog QToolButton {{ background: {DIM}; padding: 2px; }}
QLineEdit, QListView, QTreeView {{
    background: {BASE}; border: 1px solid {LINE}; border-radius: 4px; padding: 3px;
    selection-background-color: {ACCENT};
}}
QLineEdit:focus {{ border-color: {SKY}; }}
QTreeWidget::item {{ padding: 2px 0; }}
QTreeWidget::item:selected, QListWidget::item:selected {{ background: {ACCENT}; }}
QComboBox {{ background: {RAISED}; padding: 2px 6px; combobox-popup: 0; }}
QComboBox QAbstractItemView {{ background: {RAISED}; selection-background-color: {ACCENT}; }}
QCheckBox::indicator, QTreeWidget::indicator {{
    width: 10px; height: 10px; border: 1px solid {DIM}; border-radius: 3px; background: none;
}}
QCheckBox::indicator:checked {{ background: {SKY}; border-color: {SKY}; }}
QTreeWidget::indicator:checked {{ background: {SKY}; border-color: {SKY}; }}
QSlider::groove:horizontal {{ height: 4px; background: {LINE}; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {SKY}; width: 14px; margin: -5px 0; border-radius: 7px; }}
QSlider::handle:horizontal:disabled {{ background: #6b7482; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {LINE}; }}
QTabBar::tab {{ padding: 6px 6px; color: {DIM}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-color: {SKY}; }}
QProgressBar {{ background: {BASE}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {SKY}; border-radius: 3px; }}
"""


def apply(window: QWidget) -> None:
    """Style this window only: the application may be somebody else's."""
    palette, roles = QPalette(QColor(RAISED), QColor(PANEL)), QPalette.ColorRole
    palette.setColor(roles.Base, QColor(BASE))
    palette.setColor(roles.Highlight, QColor(ACCENT))
    palette.setColor(roles.PlaceholderText, QColor(DIM))
    window.setPalette(palette)
    window.setStyleSheet(_SHEET)
