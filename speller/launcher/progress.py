"""What a run is doing: the decoder's evidence on each key, the text, accuracy, dropped frames."""

from typing import Any

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from speller.launcher import style
from speller.live.remote import Keys

_GLYPHS = {"space": "\u2423", "comma": ",", "dot": ".", "question": "?", "backspace": "\u232b"}
_TEXT_SHOWN = 120  # characters


class _Evidence(QWidget):
    """The keyboard, each key filling from below with the decoder's belief in it."""

    def __init__(self) -> None:
        super().__init__()
        self.keys: Keys = []
        self.belief: list[float] = []
        self.captions: dict[str, str] = {}  # by the key's index
        self.setMinimumSize(300, 150)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(style.TEXT))
        if not self.keys:
            return
        width = self.width() / (1 + max(column for _, _, column in self.keys))
        height = self.height() / (1 + max(row for _, row, _ in self.keys))
        belief = self.belief if len(self.belief) == len(self.keys) else [0] * len(self.keys)
        for index, (label, row, column) in enumerate(self.keys):
            box = QRectF(column * width, row * height, width - 3, height - 3)
            empty = box.height() * (1 - belief[index])
            painter.fillRect(box, QColor(style.PANEL))
            painter.fillRect(box.adjusted(0, empty, 0, 0), QColor(style.ACCENT).darker(130))
            caption = self.captions.get(str(index), _GLYPHS.get(label, label))
            caption = self.fontMetrics().elidedText(
                caption, Qt.TextElideMode.ElideRight, int(width)
            )
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, caption)


def accuracy(status: dict[str, Any]) -> str:
    """Of the trials so far that had a known target; empty if there were none."""
    if not (scored := status.get("scored")):
        return ""
    return f"{status['right']} of {scored} right ({100 * status['right'] / scored:.0f} %)"


class Progress(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._evidence = _Evidence()
        self.typed = style.label(kind="typed")
        self.showing = style.label(kind="body")
        self.accuracy = style.label(kind="title")
        self.keys, self.frames = style.label(kind="hint"), style.label(kind="hint")
        words = QVBoxLayout()
        for widget in (self.typed, self.accuracy, self.showing, self.keys, self.frames):
            words.addWidget(widget)
        words.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._evidence, 4)
        layout.addLayout(words, 3)
        self.rest([])

    def rest(self, keys: Keys) -> None:
        """Show a keyboard, and nothing of any run."""
        self.show_keys(keys)
        for label in (self.typed, self.accuracy, self.frames):
            label.clear()
            label.hide()
        self.showing.setText("No run is under way.")
        self.keys.setText(
            "Start opens the subject's window with a warning, and nothing flickers until Space is "
            "pressed. Space, P (pause) and Esc (stop) work from here too."
        )

    def show_keys(self, keys: Keys) -> None:
        self._evidence.keys, self._evidence.belief, self._evidence.captions = keys, [], {}
        self._evidence.setVisible(bool(keys))
        self._evidence.update()

    def follow(self, status: dict[str, Any]) -> None:
        """Show a line of status: a run's, or a calibration's, which has only `showing`."""
        if "keys" in status:
            self.show_keys(status["keys"])
        block = f"Block {status['block']}. " if status.get("block") else ""
        asleep = "The keyboard is asleep. " if status.get("asleep") else ""
        self.showing.setText(block + asleep + status["showing"])
        if "frames" not in status:
            self.keys.setText(status.get("footer") or "Esc stops.")
            return
        self.keys.setText(status["footer"] or "P pauses. Esc saves the run and ends it.")
        self._evidence.belief, self._evidence.captions = status["belief"] or [], status["captions"]
        self._evidence.update()
        self.typed.setText(status["text"].rpartition("\n")[2][-_TEXT_SHOWN:] + "_")
        self.typed.setVisible(bool(self._evidence.keys))
        self.accuracy.setText(accuracy(status))
        self.accuracy.setVisible(bool(status["scored"]))
        self.frames.setText(f"Dropped frames: {status['dropped']} of {status['frames']}")
        self.frames.show()
