"""The launcher's first tab: the signal, or where to begin if there is none, and the run."""

from PyQt6.QtWidgets import QPlainTextEdit, QScrollArea, QStackedWidget, QVBoxLayout, QWidget

from speller.launcher import style
from speller.launcher.probe import Snapshot
from speller.launcher.progress import Progress
from speller.launcher.traces import Traces
from speller.launcher.welcome import Welcome


class Now(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.welcome, self.traces, self.progress = Welcome(), Traces(), Progress()
        self.notices = QPlainTextEdit(readOnly=True)
        self.notices.setMaximumHeight(76)
        self._heading = style.label(kind="heading")
        self._upper = QStackedWidget()
        self._guide = QScrollArea(widgetResizable=True)
        self._guide.setWidget(self.welcome)
        self._upper.addWidget(self._guide)
        self._upper.addWidget(self.traces)
        column = QVBoxLayout(self)
        column.addWidget(self._heading)
        column.addWidget(self._upper, 1)
        column.addWidget(style.label("Run", "heading"))
        column.addWidget(self.progress)
        column.addWidget(self.notices)
        self.clear_notices()

    def draw(self, snapshot: Snapshot | str) -> None:
        """Show the EEG, or why there is none; with no reason either, show where to begin."""
        self._heading.setText("Signal" if snapshot else "Where to begin")
        self._upper.setCurrentWidget(self.traces if snapshot else self._guide)
        if snapshot:
            self.traces.draw(snapshot)

    def add_notice(self, text: str) -> None:
        self.notices.appendPlainText(f"\u2022 {text}")
        self.notices.show()

    def clear_notices(self) -> None:
        self.notices.clear()
        self.notices.hide()
