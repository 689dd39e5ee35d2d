"""The operator's choices, and the command line that they amount to."""

from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from speller.launcher import style
from speller.settings.layouts import shipped_layouts
from speller.settings.protocols import load_protocol, shipped_protocols

_LIVE = {"subject", "protocol", "screen", "windowed"}
_REAL = {"stream", "channels", "model", "remember", "allow-unsynced"}
_KEYS = {"mode", "text", "layout", "speak"}

# What each activity runs, the options that it takes, and a word of explanation.
ACTIVITIES: dict[str, tuple[list[str], set[str], str]] = {
    "Demo: spelling": (
        ["demo"],
        _KEYS | {"screen"},
        "A simulated person types the text. With no text, your mouse pointer is their gaze.",
    ),
    "Demo: image stream": (
        ["demo", "--task=rsvp"],
        {"screen", "images"},
        "A simulated person looks for cars and people among ten images a second.",
    ),
    "Spelling": (["spell"], _LIVE | _REAL | _KEYS, "A real subject types on the keyboard."),
    "Image stream (RSVP)": (
        ["rsvp"],
        _LIVE | _REAL | {"images"},
        "A real subject looks for targets. With no model, the first block is learned from.",
    ),
    "Calibrate the screen": (
        ["calibrate"],
        {"screen", "windowed"},
        "Measures the screen's timing. Do this once for each screen. The keys will flicker.",
    ),
}
_MODES = {"Free: type in trials": "free", "Cued: marked keys": "cued", "Self-paced": "async"}


class _FileChoice(QComboBox):
    """Fixed choices, and a last entry that adds a file or folder of the user's."""

    def __init__(self, choices: dict[str, str], pattern: str | None) -> None:
        super().__init__()
        self._pattern = pattern  # None for a folder
        self.offer(choices)
        self.activated.connect(self._browse)

    def offer(self, choices: dict[str, str]) -> None:
        self.clear()
        for text, value in choices.items():
            self.addItem(text, value)
        self.addItem("Choose a file\u2026" if self._pattern else "Choose a folder\u2026")

    def _browse(self, index: int) -> None:
        if index < self.count() - 1:
            return
        if self._pattern is None:
            path = QFileDialog.getExistingDirectory(self)
        else:
            path = QFileDialog.getOpenFileName(self, filter=f"{self._pattern};;All files (*)")[0]
        if path:
            self.insertItem(index, Path(path).name, path)
        self.setCurrentIndex(index if path else 0)


def _choice(choices: dict[str, str]) -> QComboBox:
    box = QComboBox()
    for text, value in choices.items():
        box.addItem(text, value)
    return box


def _line(hint: str) -> QLineEdit:
    line = QLineEdit()
    line.setPlaceholderText(hint)
    return line


class Form(QWidget):
    """Shows the options of the chosen activity. Each field is one command-line option."""

    changed = pyqtSignal()

    def __init__(self, *, network: bool) -> None:
        super().__init__()
        self._network = network
        self.activity = _choice({name: name for name in ACTIVITIES})
        self._hint = style.label(kind="hint")
        self._protocols = _FileChoice({}, "Protocols (*.toml)")
        self._streams = _choice({"Searching\u2026": ""})
        screens = {
            f"{n}: {screen.name()} {screen.size().width()}x{screen.size().height()}": str(n or "")
            for n, screen in enumerate(QApplication.screens())
        }
        layouts = {name: name for name in shipped_layouts()}
        rows: list[tuple[str, str, QComboBox | QLineEdit | QCheckBox]] = [
            ("subject", "Subject", _line("A code, such as S01")),
            ("stream", "Stream", self._streams),
            ("channels", "Channels", _line("By label; or O1,Oz,O2 or 1-8")),
            ("protocol", "Protocol", self._protocols),
            ("mode", "Mode", _choice(_MODES)),
            ("text", "Text", _line("To be cued or copied")),
            ("layout", "Layout", _FileChoice({"Default": ""} | layouts, "Layouts (*.csv)")),
            ("images", "Images", _FileChoice({"Street scenes": ""}, None)),
            ("model", "Model", _FileChoice({"None": ""}, "Models (*.npz)")),
            ("screen", "Screen", _choice(screens)),
            ("windowed", "", QCheckBox("In a window")),
            ("allow-unsynced", "", QCheckBox("Allow unreliable timing")),
            ("remember", "", QCheckBox("Remember this subject")),
            ("speak", "", QCheckBox("Speak each sentence")),
        ]
        self.fields = {option: field for option, _, field in rows}
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.addRow(self.activity)
        self._rows.addRow(self._hint)
        for _, caption, field in rows:
            self._rows.addRow(caption, field)
            if isinstance(field, QComboBox):
                field.currentIndexChanged.connect(self._update)
            elif isinstance(field, QLineEdit):
                field.editingFinished.connect(self._update)
            else:
                field.toggled.connect(self._update)
        self.activity.currentIndexChanged.connect(self._offer_protocols)
        self._offer_protocols()

    @property
    def command(self) -> str:
        return ACTIVITIES[self.activity.currentText()][0][0]

    def value(self, option: str) -> str | bool:
        """What a field holds; empty if it is unset or does not apply."""
        field = self.fields[option]
        if option not in self._options():
            return ""
        if isinstance(field, QComboBox):
            return field.currentData() or ""
        return field.text().strip() if isinstance(field, QLineEdit) else field.isChecked()

    def arguments(self, only: set[str] | None = None) -> list[str]:
        """For `speller`: the command with its options, or `only` those options."""
        values = {
            option: self.value(option) for option in self.fields if option in (only or {option})
        }
        options = [f"--{o}" if v is True else f"--{o}={v}" for o, v in values.items() if v]
        options += ["--network"] * (self._network and "stream" in self._options())
        return options if only else [*ACTIVITIES[self.activity.currentText()][0], *options]

    def offer_streams(self, streams: dict[str, str]) -> None:
        """List the streams: descriptions, with values of --stream. Of several, none is guessed."""
        chosen = self._streams.currentData()
        if chosen and chosen not in streams.values():
            streams = {f"{chosen} (gone)": chosen} | streams
        elif len(streams) != 1:
            streams = {"Choose one" if streams else "None found yet": ""} | streams
        if [*streams] != [self._streams.itemText(i) for i in range(self._streams.count())]:
            self._streams.blockSignals(True)
            self._streams.clear()
            for text, value in streams.items():
                self._streams.addItem(text, value)
            self._streams.setCurrentIndex(max(0, self._streams.findData(chosen)))
            self._streams.blockSignals(False)
            self._update()

    def _options(self) -> set[str]:
        options = ACTIVITIES[self.activity.currentText()][1]
        by_protocol = "protocol" in options and self._protocols.currentData()
        return options - {"mode", "text"} if by_protocol else options

    def _offer_protocols(self) -> None:
        rsvp = self.command == "rsvp"
        names = [n for n in shipped_protocols() if (load_protocol(n).mode == "rsvp") == rsvp]
        self._protocols.offer({"None": ""} | {name: name for name in names})

    def _update(self) -> None:
        self._hint.setText(ACTIVITIES[self.activity.currentText()][2])
        for option, field in self.fields.items():
            self._rows.setRowVisible(field, option in self._options())
        self.changed.emit()
