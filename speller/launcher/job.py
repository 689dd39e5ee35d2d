"""One `speller` command in a process of its own, so that the launcher can never cost a frame."""

import json
import sys
from contextlib import suppress
from typing import Any

from PyQt6.QtCore import QObject, QProcess, QProcessEnvironment, pyqtSignal

from speller.terminal import ELLIPSIS

_CONTROLLED = ("demo", "spell", "rsvp", "calibrate")  # these open a stimulus window
STOP_TIMEOUT_MS = 60_000  # for saving the run and writing its report
_LAST_LINES = 5  # that are shown if a command dies with no message


class Job(QObject):
    """Runs one command at a time. Those with a window are followed and steered by `--control`."""

    started = pyqtSignal()
    waiting = pyqtSignal(str)  # what for
    noted = pyqtSignal(str)
    began = pyqtSignal(dict)  # a run's folder, stream and keys
    status = pyqtSignal(dict)
    ended = pyqtSignal(int)  # the exit status

    showing: bool  # the command's window is open
    stopped: bool  # by the operator

    def __init__(self) -> None:
        super().__init__()
        self._reset("")
        self._process = process = QProcess(self)
        environment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONIOENCODING", "utf-8")
        process.setProcessEnvironment(environment)
        process.readyReadStandardOutput.connect(self._read_output)
        process.readyReadStandardError.connect(self._read_errors)
        process.finished.connect(self._finish)
        process.errorOccurred.connect(self._fail)

    @property
    def running(self) -> bool:
        return self._process.state() != QProcess.ProcessState.NotRunning

    @property
    def controlled(self) -> bool:
        return self.command in _CONTROLLED

    @property
    def error(self) -> str:
        """Why the command failed, as far as it said."""
        return "\n".join(self._error or self._other[-_LAST_LINES:])

    def start(self, arguments: list[str]) -> None:
        self._reset(arguments[0])
        control = ["--control"] * self.controlled
        self.started.emit()
        self._process.start(sys.executable, ["-P", "-m", "speller", *arguments, *control])

    def press(self, key: str) -> None:
        """Until the window shows a page, there is nothing to answer, and only Esc counts."""
        if key == "escape":
            self.stop()
        elif self.showing:
            self._process.write(f"key {key}\n".encode())

    def pause(self, paused: bool) -> None:
        self._process.write(b"pause\n" if paused else b"resume\n")

    def stop(self, *, wait: bool = False) -> None:
        """Ask the command to save what it has and end."""
        if not self.running:
            return
        if self.controlled:
            self._process.write(b"stop\n")
            self._process.waitForBytesWritten(100)
        if not (self.showing or self.stopped):  # it reads no commands yet
            if sys.platform != "win32":
                self._process.terminate()
            elif not self.controlled:  # there, terminate() does not reach a console program
                self._process.kill()
        self.stopped = True
        self.waiting.emit("Stopping")
        if wait and not self._process.waitForFinished(STOP_TIMEOUT_MS):
            self._process.kill()

    def _reset(self, command: str) -> None:
        self.command = command
        self.showing = False
        self.stopped = False
        self.result: dict[str, Any] = {}  # of a calibration
        self._error: list[str] = []
        self._other: list[str] = []
        self._unread = b""

    def _read_output(self) -> None:
        while self._process.canReadLine():
            message: Any = None
            with suppress(ValueError):
                message = json.loads(self._process.readLine().data())
            match message:
                case {"verdict": _}:
                    self.result = message
                case {"folder": _}:
                    self.began.emit(message)
                case {"showing": _}:
                    self.showing = True
                    self.status.emit(message)

    def _read_errors(self) -> None:
        received = self._unread + self._process.readAllStandardError().data()
        *lines, self._unread = received.split(b"\n")
        for line in (raw.decode(errors="replace").rstrip() for raw in lines):
            if self._error or line.startswith("Error: "):  # an error is the last thing said
                self._error.append(line.removeprefix("Error: "))
            elif line.startswith("Note: "):
                self.noted.emit(line.removeprefix("Note: "))
            elif _is_progress(line):
                self.waiting.emit(line.removesuffix(ELLIPSIS))
            else:
                self._other.append(line)

    def _finish(self, status: int, how: QProcess.ExitStatus) -> None:
        self.ended.emit(status if how == QProcess.ExitStatus.NormalExit else 1)

    def _fail(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._error = [f"speller could not be started: {self._process.errorString()}"]
            self.ended.emit(1)


def _is_progress(line: str) -> bool:
    """Typed text can end like progress, and so can liblsl's log, whose lines begin with a date."""
    return line.endswith(ELLIPSIS) and line[:1].isalpha() and not line.startswith("Typed: ")
