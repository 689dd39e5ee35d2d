"""The launcher's look, in the colours of the stimulus window."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QLabel

from stimuli import theme

BACKDROP, PANEL, TEXT, MUTED, ACCENT, GOOD, DOUBTFUL, BAD = (
    QColor(*colour).name()
    for colour in (
        *(theme.BACKDROP, theme.PANEL, theme.TEXT, theme.MUTED),
        *(theme.ACCENT, theme.RIGHT, theme.CUE, theme.WRONG),
    )
)

SHEET = f"""
QLabel#heading {{ color: {ACCENT}; font-weight: bold; padding-top: 6px; }}
QLabel#hint {{ color: #9aa5b8; }}
QLabel#typed {{ background: {PANEL}; border-radius: 6px; padding: 8px; font-size: 18px; }}
QPushButton {{ padding: 6px 14px; }}
QPushButton#start {{ background: {ACCENT}; color: {BACKDROP}; border-radius: 5px;
    font-weight: bold; padding: 10px; }}
QPushButton#start:disabled {{ background: {PANEL}; color: {MUTED}; }}
QPlainTextEdit, QTableWidget {{ border: none; }}
QTableWidget::item {{ padding: 0 10px; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {MUTED}; border-radius: 2px; }}
"""


def apply() -> None:
    QApplication.setStyle("Fusion")
    palette = QPalette(QColor(PANEL).lighter(150), QColor(BACKDROP).lighter(130))
    palette.setColor(QPalette.ColorRole.Base, QColor(PANEL))
    palette.setColor(QPalette.ColorRole.Highlight, QColor(ACCENT).darker(170))
    palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(MUTED))
    for role in (QPalette.ColorRole.Text, QPalette.ColorRole.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(MUTED))
    QApplication.setPalette(palette)


def label(text: str = "", kind: str = "") -> QLabel:
    """A label that never reads its text as markup. `kind` names a style in SHEET."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(kind)
    widget.setWordWrap(kind in ("hint", "typed"))
    return widget
