"""Past runs, and what can be done with each."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PyQt6.QtCore import QUrl, pyqtSignal
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from speller.errors import UserError
from speller.launcher import style
from speller.recording.folder import SETTINGS, read_settings

_COLUMNS = ("Started", "Subject", "Task", "EEG", "Ending", "Folder")


@dataclass(frozen=True)
class PastRun:
    folder: Path
    command: str  # the one that continues it; empty if there is nothing to continue
    cells: tuple[str, ...]


def past_runs(parent: Path) -> list[PastRun]:
    """The runs in the folders under `parent`, newest first. Other folders are passed over."""
    runs = []
    for path in parent.glob(f"*/{SETTINGS}"):
        try:
            settings = read_settings(path.parent)
            run, protocol = settings["run"], settings["protocol"]
            started: datetime = run["started"]
            ending = "failed" if "failure" in run else "stopped" if "ended" in run else "cut short"
            cells = (
                f"{started:%Y-%m-%d %H:%M:%S}",
                str(run["subject"]),
                protocol["title"] or protocol["mode"],
                "simulated" if run["simulated"] else "real",
                "finished" if run.get("finished") else ending,
                path.parent.name,
            )
            resumable = not (run.get("finished") or run["simulated"])
            runs.append(PastRun(path.parent, run["task"] if resumable else "", cells))
        except (UserError, KeyError, TypeError, ValueError):
            continue
    return sorted(runs, key=lambda run: run.cells, reverse=True)


def open_file(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve())))


class History(QWidget):
    report = pyqtSignal(Path)
    resume = pyqtSignal(str, Path)

    def __init__(self) -> None:
        super().__init__()
        self._parent, self._runs = Path("runs"), list[PastRun]()
        self._place = style.label(kind="hint")
        self.table = table = QTableWidget(0, len(_COLUMNS))
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setStretchLastSection(True)
        table.verticalHeader().hide()

        self.buttons = {
            name: QPushButton(name) for name in ("Open report", "Open folder", "Resume")
        }
        self.buttons["Open report"].clicked.connect(lambda: self.report.emit(self._run.folder))
        self.buttons["Open folder"].clicked.connect(lambda: open_file(self._run.folder))
        self.buttons["Resume"].clicked.connect(
            lambda: self.resume.emit(self._run.command, self._run.folder)
        )
        table.doubleClicked.connect(self.buttons["Open report"].click)
        table.itemSelectionChanged.connect(self._enable)
        elsewhere = QPushButton("Look elsewhere\u2026")
        elsewhere.clicked.connect(self._browse)

        row = QHBoxLayout()
        for button in self.buttons.values():
            row.addWidget(button)
        row.addStretch()
        row.addWidget(elsewhere)
        layout = QVBoxLayout(self)
        layout.addWidget(self._place)
        layout.addWidget(table)
        layout.addLayout(row)
        self.refresh()

    @property
    def _run(self) -> PastRun:
        return self._runs[self.table.currentRow()]

    def refresh(self) -> None:
        self._runs = past_runs(self._parent)
        self._place.setText(f"Runs in {self._parent.resolve()}")
        self.table.setRowCount(len(self._runs))
        for row, run in enumerate(self._runs):
            for column, cell in enumerate(run.cells):
                self.table.setItem(row, column, QTableWidgetItem(cell))
        self.table.selectRow(0)
        self._enable()

    def _enable(self) -> None:
        chosen = self.table.currentRow() >= 0
        for name, button in self.buttons.items():
            button.setEnabled(chosen and (name != "Resume" or bool(self._run.command)))

    def _browse(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "A folder that holds run folders"):
            self._parent = Path(path)
            self.refresh()
