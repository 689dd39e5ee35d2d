"""Passes keys that are pressed in the launcher on to the stimulus window."""

import sys

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication

from speller.launcher.job import Job

_NAMES = {
    Qt.Key.Key_Escape: "escape",
    Qt.Key.Key_Space: "space",
    Qt.Key.Key_Return: "return",
    Qt.Key.Key_Enter: "return",  # on the keypad
    Qt.Key.Key_P: "p",
    # For a photometer's readings:
    Qt.Key.Key_Backspace: "backspace",
    Qt.Key.Key_Period: ".",
    Qt.Key.Key_Comma: ".",
    **{Qt.Key.Key_0 + digit: str(digit) for digit in range(10)},
}
PLACE_OF_P = {"win32": 25, "darwin": 35}.get(sys.platform, 33)  # the system's code for that key


def key_name(event: QKeyEvent) -> str | None:
    """The window's name for a key. On a layout with no Latin letters, P is where it usually is."""
    place = event.nativeVirtualKey() if sys.platform == "darwin" else event.nativeScanCode()
    if place == PLACE_OF_P and not (event.key() < 128 and chr(event.key()).isalpha()):
        return "p"
    return _NAMES.get(event.key())


class KeyRelay(QObject):
    """While a job has a stimulus window, takes those keys from all of the launcher's widgets."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._job = job
        job.started.connect(lambda: QApplication.instance().installEventFilter(self))
        job.ended.connect(lambda: QApplication.instance().removeEventFilter(self))

    def eventFilter(self, _: QObject | None, event: QEvent | None) -> bool:
        if not (isinstance(event, QKeyEvent) and self._job.controlled):
            return False
        name, in_dialog = key_name(event), QApplication.activeModalWidget() is not None
        if name is None or (in_dialog and name != "escape"):
            return False
        # A key that is held down, perhaps since it started the run, must not accept the warning.
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            self._job.press(name)
        return not in_dialog
