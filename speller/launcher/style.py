"""The launcher's look, in the colours of the stimulus window."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QLabel, QPushButton, QWidget

from stimuli import theme

BACKDROP, PANEL, TEXT, MUTED, ACCENT, GOOD, DOUBTFUL, BAD = (
    QColor(*colour).name()
    for colour in (
        *(theme.BACKDROP, theme.PANEL, theme.TEXT, theme.MUTED),
        *(theme.ACCENT, theme.RIGHT, theme.CUE, theme.WRONG),
    )
)

HINT = "#9aa5b8"

SHEET = f"""
QLabel#heading {{ color: {ACCENT}; font-weight: bold; padding-top: 6px; }}
QLabel#title {{ font-size: 16px; font-weight: bold; }}
QLabel#hint {{ color: {HINT}; }}
QLabel#reason {{ background: {PANEL}; color: {HINT}; padding: 40px; font-size: 14px; }}
QLabel#typed {{ background: {PANEL}; border-radius: 6px; padding: 8px; font-size: 18px; }}
QPushButton {{ padding: 6px 14px; }}
QPushButton#start {{ background: {ACCENT}; color: {BACKDROP}; border-radius: 5px;
    font-weight: bold; padding: 10px; }}
QPushButton#start:disabled {{ background: {PANEL}; color: {MUTED}; }}
QPushButton#link {{ border: none; color: {ACCENT}; padding: 4px 0; text-align: left; }}
QPushButton#link:focus {{ text-decoration: underline; }}
QPushButton#link:disabled {{ color: {MUTED}; }}
QPlainTextEdit, QTableWidget, QScrollArea {{ border: none; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {PANEL}; }}
QTableWidget::item {{ padding: 0 8px; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {MUTED}; border-radius: 2px; }}
QLineEdit#faulty, QComboBox#faulty {{ border: 1px solid {BAD}; border-radius: 2px; padding: 2px; }}
QCheckBox#faulty {{ color: {BAD}; }}
QProgressBar {{ border: none; background: {BACKDROP}; max-height: 4px; }}
QProgressBar::chunk {{ background: {ACCENT}; }}
QFrame#card {{ background: {PANEL}; border-radius: 8px; }}
QFrame#waiting, QFrame#good, QFrame#doubtful, QFrame#bad {{ background: {PANEL}; }}
QFrame#waiting {{ border-left: 5px solid {ACCENT}; }}
QFrame#good {{ border-left: 5px solid {GOOD}; }}
QFrame#doubtful {{ border-left: 5px solid {DOUBTFUL}; }}
QFrame#bad {{ border-left: 5px solid {BAD}; background: #331a20; }}
QFrame#call {{ background: #c01c28; }}
QFrame#call QLabel#title {{ font-size: 28px; }}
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
    widget.setWordWrap(kind in ("hint", "typed", "body", "reason"))
    return widget


def link_button(text: str = "", *, checkable: bool = False) -> QPushButton:
    button = QPushButton(text)
    button.setObjectName("link")
    button.setCheckable(checkable)
    button.setCursor(Qt.CursorShape.PointingHandCursor)
    return button


def set_kind(widget: QWidget, kind: str) -> None:
    """Give a widget another of the styles in SHEET."""
    if widget.objectName() != kind:
        widget.setObjectName(kind)
        for part in (widget, *widget.findChildren(QLabel)):
            part.style().unpolish(part)
            part.style().polish(part)
