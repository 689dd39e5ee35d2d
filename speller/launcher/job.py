"""One `speller` command in a process of its own, so that the launcher can never cost a frame."""

import json
import sys
from contextlib import suppress

from PyQt6.QtCore import QObject, QProcess, QProcessEnvironment, pyqtSignal

_CONTROLLED = ("demo", "spell", "rsvp")
STOP_TIMEOUT_MS = 60_000  # for saving the run and writing its report


class Job(QObject):
    """Runs one command at a time. Live runs are followed and steered through `--control`."""

    began = pyqtSignal(dict)  # the run's folder, stream and keys
    status = pyqtSignal(dict)
    said = pyqtSignal(str)
    ended = pyqtSignal(int)  # the exit status

    def __init__(self) -> None:
        super().__init__()
        self.controlled = False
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

    def start(self, arguments: list[str]) -> None:
        self.controlled = arguments[0] in _CONTROLLED
        control = ["--control"] * self.controlled
        self._process.start(sys.executable, ["-P", "-m", "speller", *arguments, *control])

    def pause(self, paused: bool) -> None:
        self._process.write(b"pause\n" if paused else b"resume\n")

    def stop(self, *, wait: bool = False) -> None:
        """Ask the command to save what it has and end."""
        if not self.running:
            return
        if self.controlled:
            self._process.write(b"stop\n")
        elif sys.platform == "win32":  # there, terminate() does not reach a console program
            self._process.kill()
        else:
            self._process.terminate()
        if wait and not self._process.waitForFinished(STOP_TIMEOUT_MS):
            self._process.kill()

    def _read_output(self) -> None:
        while self._process.canReadLine():
            line = self._process.readLine().data().decode(errors="replace").rstrip()
            message = None
            with suppress(ValueError):
                message = json.loads(line)
            if not isinstance(message, dict):
                self.said.emit(line)
            else:
                (self.began if "folder" in message else self.status).emit(message)

    def _read_errors(self) -> None:
        if text := self._process.readAllStandardError().data().decode(errors="replace").strip():
            self.said.emit(text)

    def _finish(self, status: int, how: QProcess.ExitStatus) -> None:
        self.ended.emit(status if how == QProcess.ExitStatus.NormalExit else 1)

    def _fail(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self.said.emit(f"speller could not be started: {self._process.errorString()}")
            self.ended.emit(1)
