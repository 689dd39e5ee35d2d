"""Past runs, and what can be done with them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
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
from speller.live.resume import resume_command
from speller.paths import recorded_runs
from speller.recording.folder import SETTINGS, read_settings

_COLUMNS = ("Started", "Subject", "Session", "Task", "EEG", "Ending", "Folder")
_MODES = {"async": "self-paced", "rsvp": "image stream"}


@dataclass(frozen=True, kw_only=True)
class PastRun:
    folder: Path
    started: str
    subject: str
    session: str
    title: str
    task: str  # "spell" or "rsvp"
    layout: str
    simulated: bool
    ending: str
    resumes: Path | None
    command: str | None  # the one that continues it, if there is something to continue

    @property
    def cells(self) -> tuple[str, ...]:
        eeg = "simulated" if self.simulated else "real"
        described = (self.started, self.subject, self.session, self.title, eeg, self.ending)
        return (*described, self.folder.name)


def read_run(folder: Path) -> PastRun | None:
    """None if the folder holds no run that began."""
    try:
        settings = read_settings(folder)
        run, protocol = settings["run"], settings["protocol"]
        ending = "failed" if "failure" in run else "stopped" if "ended" in run else "cut short"
        return PastRun(
            folder=folder,
            started=f"{run['started']:%Y-%m-%d %H:%M:%S}",
            subject=str(run["subject"]),
            session=str(run.get("session", "")),
            title=str(protocol["title"] or _MODES.get(protocol["mode"], protocol["mode"])),
            task=str(run["task"]),
            layout=str(protocol.get("layout", "")),
            simulated=bool(run["simulated"]),
            ending="finished" if run.get("finished") else ending,
            resumes=Path(run["resumes"]) if "resumes" in run else None,
            command=resume_command(settings),
        )
    except (UserError, OSError, KeyError, TypeError, ValueError, AttributeError):
        return None


def past_runs(folders: Iterable[Path]) -> list[PastRun]:
    """The runs among `folders`, each once, newest first."""
    runs = [run for folder in {f.resolve() for f in folders} if (run := read_run(folder))]
    resumed = {run.resumes for run in runs}
    runs = [replace(r, ending="resumed", command=None) if r.folder in resumed else r for r in runs]
    return sorted(runs, key=lambda run: run.cells, reverse=True)


def open_file(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve())))


class History(QWidget):
    report = pyqtSignal(Path)
    resume = pyqtSignal(PastRun)
    study = pyqtSignal(list)  # of folders

    def __init__(self) -> None:
        super().__init__()
        self._parents, self._runs = [Path("runs")], list[PastRun]()
        self._hint = style.label(kind="hint")
        self.table = table = QTableWidget(0, len(_COLUMNS))
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableWidget.SelectionMode.ExtendedSelection)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setHighlightSections(False)
        table.verticalHeader().hide()

        actions = {
            "Open report": lambda: self.report.emit(self._selected[0].folder),
            "Open folder": lambda: open_file(self._selected[0].folder),
            "Resume": lambda: self.resume.emit(self._selected[0]),
            "Make a study": lambda: self.study.emit([run.folder for run in self._selected]),
        }
        self.buttons = {name: QPushButton(name) for name in actions}
        row = QHBoxLayout()
        for name, button in self.buttons.items():
            button.clicked.connect(actions[name])
            row.addWidget(button)
        table.doubleClicked.connect(self.buttons["Open report"].click)
        table.itemSelectionChanged.connect(self._enable)
        elsewhere = QPushButton("Add a folder of runs\u2026")
        elsewhere.clicked.connect(self._browse)
        row.addStretch()
        row.addWidget(elsewhere)
        layout = QVBoxLayout(self)
        layout.addWidget(self._hint)
        layout.addWidget(table)
        layout.addLayout(row)
        self._enable()

    @property
    def _selected(self) -> list[PastRun]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._runs[row] for row in rows]

    def refresh(self) -> None:
        """List this user's runs, wherever they were made, and those in the added folders."""
        found = [path.parent for parent in self._parents for path in parent.glob(f"*/{SETTINGS}")]
        runs = past_runs([*recorded_runs(), *found])
        self._hint.setText(
            "Select several runs, with Ctrl or Shift, to make a study of them."
            if runs
            else "There are no runs yet. Those made here or in a terminal will be listed."
        )
        if runs == self._runs:
            return
        self.table.clearSelection()
        self._runs = runs
        self.table.setRowCount(len(runs))
        for row, run in enumerate(runs):
            for column, cell in enumerate(run.cells):
                self.table.setItem(row, column, QTableWidgetItem(cell))
        self.table.selectRow(0)

    def _enable(self) -> None:
        runs = self._selected
        for button in self.buttons.values():
            button.setEnabled(len(runs) == 1)
        self.buttons["Resume"].setEnabled(len(runs) == 1 and runs[0].command is not None)
        self.buttons["Make a study"].setEnabled(bool(runs))

    def _browse(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "A folder that holds run folders"):
            self._parents.append(Path(path))
            self.refresh()
