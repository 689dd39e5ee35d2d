"""The launcher's left side: the form, its command line, and the buttons that steer a run."""

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from speller.errors import command_line
from speller.launcher import style
from speller.launcher.form import Form

_WIDTH = 370
_LONGEST_COMMAND = 200  # characters that are shown


class Sidebar(QWidget):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        self.start, self.pause, self.stop = (QPushButton(t) for t in ("Start", "Pause", "Stop"))
        self.start.setObjectName("start")
        self.pause.setCheckable(True)
        self._command = style.label(kind="hint")
        self._command.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(form)
        form.pointed_out.connect(  # once the form has its new size
            lambda field: QTimer.singleShot(50, lambda: scroll.ensureWidgetVisible(field))
        )
        steering = QHBoxLayout()
        steering.addWidget(self.pause)
        steering.addWidget(self.stop)
        self.setFixedWidth(_WIDTH)
        column = QVBoxLayout(self)
        column.addWidget(style.label("What to run", "heading"))
        column.addWidget(scroll, 1)
        column.addWidget(self._command)
        column.addWidget(self.start)
        column.addLayout(steering)
        self.show_paused(None)

    def show_state(self, *, busy: bool) -> None:
        self._form.setEnabled(not busy)
        self.start.setEnabled(not busy)
        self.stop.setEnabled(busy)
        line = command_line(["speller", *self._form.arguments()])
        self._command.setText(line[:_LONGEST_COMMAND] + "\u2026" * (len(line) > _LONGEST_COMMAND))

    def show_paused(self, paused: bool | None) -> None:
        """None if there is nothing that could be paused."""
        self.pause.setEnabled(paused is not None)
        self.pause.setChecked(bool(paused))
        self.pause.setText("Resume" if paused else "Pause")
