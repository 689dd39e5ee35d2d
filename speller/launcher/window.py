"""The launcher's window. It starts commands and shows what they report; it decodes nothing."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import (
    QHBoxLayout,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from speller.launcher import style
from speller.launcher.form import Form
from speller.launcher.history import History, open_file
from speller.launcher.job import Job
from speller.launcher.probe import Probe, Subscription
from speller.launcher.progress import Progress
from speller.launcher.traces import Traces

REDRAW_MS = 100
_RIG_OPTIONS = {"stream", "screen", "windowed", "allow-unsynced"}  # a resumed run takes these anew
_ENDINGS = {0: "Done.", 2: "It could not start. The reason and the remedy are below."}


class Launcher(QWidget):
    def __init__(self, *, network: bool = False) -> None:
        super().__init__()
        style.apply()
        self.setStyleSheet(style.SHEET)
        self.setWindowTitle("speller")
        self.resize(1180, 700)
        self.form, self.history = Form(network=network), History()
        self.traces, self.progress = Traces(), Progress()
        self.start, self.pause, self.stop = (QPushButton(t) for t in ("Start", "Pause", "Stop"))
        self.log = QPlainTextEdit()
        self.job, self._probe = Job(), Probe()
        self._command = style.label(kind="hint")
        self._tabs = QTabWidget()
        self._to_open: Path | None = None  # when the job is done
        self._arrange()
        self._connect()
        self._refresh()

    def quit(self) -> None:
        """Save the run under way, and close."""
        self.job.stop(wait=True)
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        question = "A run is under way. Save it and quit?"
        if self.job.running and event is not None:
            if QMessageBox.question(self, "speller", question) != QMessageBox.StandardButton.Yes:
                event.ignore()
                return
            self.job.stop(wait=True)
        self._probe.close()

    def _arrange(self) -> None:
        self.start.setObjectName("start")
        self.pause.setCheckable(True)
        self.log.setReadOnly(True)
        self.log.setMaximumHeight(110)
        self.log.setPlaceholderText("Notices appear here.")
        self._command.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        side, live = QWidget(), QWidget()
        side.setFixedWidth(350)
        steering = QHBoxLayout()
        steering.addWidget(self.pause)
        steering.addWidget(self.stop)

        left = QVBoxLayout(side)
        left.addWidget(style.label("What to run", "heading"))
        left.addWidget(self.form)
        left.addStretch()
        left.addWidget(self._command)
        left.addWidget(self.start)
        left.addLayout(steering)
        right = QVBoxLayout(live)
        right.addWidget(style.label("Signal", "heading"))
        right.addWidget(self.traces, 1)
        right.addWidget(style.label("Run", "heading"))
        right.addWidget(self.progress)
        right.addWidget(self.log)
        self._tabs.addTab(live, "Now")
        self._tabs.addTab(self.history, "Past runs")
        whole = QHBoxLayout(self)
        whole.addWidget(side)
        whole.addWidget(self._tabs)

    def _connect(self) -> None:
        self.form.changed.connect(self._refresh)
        self.start.clicked.connect(lambda: self._run(self.form.arguments()))
        self.pause.clicked.connect(self.job.pause)
        self.stop.clicked.connect(lambda: self.job.stop())
        self.history.report.connect(self._open_report)
        self.history.resume.connect(self._resume)
        self.job.began.connect(self._began)
        self.job.status.connect(self._follow)
        self.job.said.connect(self.log.appendPlainText)
        self.job.ended.connect(self._ended)
        timer = QTimer(self)
        timer.timeout.connect(self._redraw)
        timer.start(REDRAW_MS)

    def _run(self, arguments: list[str]) -> None:
        if self.job.running:
            self.log.appendPlainText("Wait for the current run to end, or stop it.")
        else:
            self.log.setPlainText(_command_line(arguments))
            self.progress.showing.setText("Starting\u2026")
            self.job.start(arguments)
        self._tabs.setCurrentIndex(0)
        self._refresh()

    def _open_report(self, folder: Path) -> None:
        report = folder / "report.html"
        if report.is_file():
            open_file(report)
        else:
            self._to_open = None if self.job.running else report
            self._run(["report", str(folder.resolve())])

    def _resume(self, command: str, folder: Path) -> None:
        self._run([command, f"--resume={folder}", *self.form.arguments(_RIG_OPTIONS)])

    def _began(self, facts: dict[str, Any]) -> None:
        self.progress.begin(facts)
        self._listen_to(facts["stream"], images=not facts["keys"])

    def _follow(self, status: dict[str, Any]) -> None:
        self.progress.follow(status)
        self.pause.setChecked(status["paused"])
        self.pause.setText("Resume" if status["paused"] else "Pause")

    def _ended(self, status: int) -> None:
        self.progress.showing.setText(_ENDINGS.get(status, "It ended early. See below."))
        self.pause.setChecked(False)
        self.pause.setText("Pause")
        if self._to_open is not None and status == 0:
            open_file(self._to_open)
        self._to_open = None
        self.history.refresh()
        self._refresh()

    def _refresh(self) -> None:
        running = self.job.running
        self.form.setEnabled(not running)
        self.start.setEnabled(not running)
        self.pause.setEnabled(running and self.job.controlled)
        self.stop.setEnabled(running)
        self._command.setText(_command_line(self.form.arguments()))
        self._probe.searching = not running
        if not running:
            self._listen_to(str(self.form.value("stream")), images=self.form.command == "rsvp")

    def _listen_to(self, stream: str, *, images: bool) -> None:
        channels = str(self.form.value("channels")) or None
        self._probe.subscription = (
            Subscription(stream, "rsvp" if images else "ssvep", channels) if stream else None
        )

    def _redraw(self) -> None:
        self.traces.draw(self._probe.latest)
        if not self.job.running:
            self.form.offer_streams(self._probe.streams)


def _command_line(arguments: list[str]) -> str:
    """As it would be typed on this system."""
    return "speller " + (subprocess.list2cmdline if os.name == "nt" else shlex.join)(arguments)
