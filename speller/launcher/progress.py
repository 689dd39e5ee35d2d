"""What a run is doing: the decoder's evidence on each key, the text, and dropped frames."""

from typing import Any

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from speller.launcher import style

_GLYPHS = {"space": "\u2423", "comma": ",", "dot": ".", "backspace": "\u232b"}
_TEXT_SHOWN = 120  # characters


class _Evidence(QWidget):
    """The keyboard, each key filling from below with the decoder's belief in it."""

    def __init__(self) -> None:
        super().__init__()
        self.keys: list[tuple[str, int, int]] = []  # label, row, column
        self.belief: list[float] | None = None
        self.setMinimumSize(300, 150)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(style.TEXT))
        if not self.keys:
            return
        width = self.width() / (1 + max(column for _, _, column in self.keys))
        height = self.height() / (1 + max(row for _, row, _ in self.keys))
        for index, (label, row, column) in enumerate(self.keys):
            box = QRectF(column * width, row * height, width - 3, height - 3)
            empty = box.height() * (1 - (self.belief[index] if self.belief else 0))
            painter.fillRect(box, QColor(style.PANEL))
            painter.fillRect(box.adjusted(0, empty, 0, 0), QColor(style.ACCENT).darker(130))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, _GLYPHS.get(label, label))


class Progress(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._evidence = _Evidence()
        self.typed = style.label(kind="typed")
        self.showing = style.label("No run is under way.", "hint")
        self.frames = style.label(kind="hint")
        words = QVBoxLayout()
        for widget in (self.typed, self.showing, self.frames):
            words.addWidget(widget)
        words.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._evidence, 1)
        layout.addLayout(words, 1)
        self.begin({"keys": []})

    def begin(self, facts: dict[str, Any]) -> None:
        self._evidence.keys, self._evidence.belief = facts["keys"], None
        for widget in (self._evidence, self.typed):
            widget.setVisible(bool(facts["keys"]))

    def follow(self, status: dict[str, Any]) -> None:
        self._evidence.belief = status["belief"]
        self._evidence.update()
        self.typed.setText(status["text"].rpartition("\n")[2][-_TEXT_SHOWN:] + "_")
        block = f"Block {status['block']}. " if status["block"] else ""
        self.showing.setText(block + status["showing"])
        self.frames.setText(f"Dropped frames: {status['dropped']} of {status['frames']}")
