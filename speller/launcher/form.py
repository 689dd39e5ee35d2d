"""The operator's choices, and the command line that they amount to."""

import json
from collections.abc import Set
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QApplication, QFormLayout, QPushButton, QWidget

from speller.acquisition.board import Board
from speller.errors import UserError
from speller.launcher import style
from speller.launcher.activities import ACTIVITIES, BOARD_OPTIONS, Activity
from speller.launcher.fields import Field, FileMenu, Line, Menu, OpenMenu, Tick, Value
from speller.live.remote import Keys
from speller.paths import user_folder
from speller.recording.folder import replace_text
from speller.settings.layouts import load_layout, shipped_layouts
from speller.settings.protocols import load_protocol, shipped_protocols
from stimuli.errors import StimulusError

FORMAT_VERSION = 1  # of the remembered fields
# Choices that are not the value of their field's option. No stream or file has such a name.
BOARD, REHEARSAL, PHOTOMETER = "\nboard", "\nrehearsal", "\nphotometer"

_MODES = {"Free: type in trials": "free", "Cued: marked keys": "cued", "Self-paced": "async"}
_PREDICTORS = {"Default": "", "From the word so far": "words", "From the sentence": "context"}
_GAMMAS = {"As last measured": "", "Measure with a photometer": PHOTOMETER, "Assume 2.2": "2.2"}
_BOARDS = ("cyton", "cyton-daisy", "ganglion-native", "unicorn", "muse-2", "muse-s", "synthetic")
_SENDERS = {"A board: OpenBCI, Unicorn, Muse\u2026": BOARD, "A simulated person": REHEARSAL}


def _screens() -> dict[str, str]:
    """In the order of --screen: the primary screen, then the others from left to right."""
    primary = QApplication.primaryScreen()
    screens = sorted(
        QApplication.screens(), key=lambda s: (s is not primary, s.geometry().x(), s.geometry().y())
    )
    return {
        f"{n}: {screen.name()} {screen.size().width()}x{screen.size().height()}": str(n or "")
        for n, screen in enumerate(screens)
    }


def _main_rows() -> list[tuple[str, str, Field]]:
    """Each field with its option and its caption."""
    layouts = {"Default": ""} | {name: name for name in shipped_layouts()}
    return [
        ("subject", "Subject", Line("A code, such as S01")),
        ("session", "Session", Line("Optional, such as 1")),
        ("photodiode", "Photodiode", Line("Its channel, if you have one")),
        ("stream", "Amplifier", Menu({})),
        ("board", "Board", OpenMenu(_BOARDS)),
        ("board-port", "Port", Line("If it has one, such as COM3")),
        ("board-address", "Address", Line("Bluetooth, IP or serial number")),
        ("electrodes", "Electrodes", Line("If moved: O1,Oz,O2,\u2026 in order")),
        ("protocol", "Protocol", FileMenu({}, "Protocols (*.toml)")),
        ("mode", "Mode", Menu(_MODES)),
        ("text", "Text", Line("To be cued or copied")),
        ("layout", "Layout", FileMenu(layouts, "Layouts (*.csv)")),
        ("predictor", "Prediction", Menu(_PREDICTORS)),
        ("phrases", "Phrases", FileMenu({"Default": ""}, "Text (*.txt)")),
        ("images", "Images", FileMenu({"Street scenes": ""}, None)),
        ("gamma", "Gamma", FileMenu(_GAMMAS, "Photometer readings (*.csv)")),
        ("width-cm", "Width", Line("Of the picture, in cm; optional")),
        ("distance-cm", "Distance", Line("From the eyes, in cm; optional")),
        ("screen", "Screen", Menu(_screens())),
    ]


def _further_rows() -> list[tuple[str, str, Field]]:
    ticks = {
        "remember": "Remember this subject",
        "speak": "Speak each sentence",
        "private": "Keep markers and text off LSL",
        "windowed": "In a window",
        "allow-unsynced": "Allow unreliable timing",
    }
    return [
        *((option, caption, Tick(caption)) for option, caption in ticks.items()),
        ("channels", "Channels", Line("By label; or O1,Oz,O2 or 1-8")),
        ("decoder", "Decoder", Line("Default; or a name such as fbcca")),
        ("model", "Model", FileMenu({"None": ""}, "Models (*.npz)")),
        ("words", "Own words", FileMenu({"None": ""}, "Text (*.txt)")),
    ]


class Form(QWidget):
    """Shows the options of the chosen activity. Each field is one command-line option."""

    changed = pyqtSignal()
    pointed_out = pyqtSignal(QWidget)

    def __init__(self, *, network: bool) -> None:
        super().__init__()
        self._network = network
        self._streams: dict[str, str] | None = None  # as last offered
        self._last_stream: Value = ""  # of the launcher's last use, to be chosen when it appears
        self.activity = Menu({name: name for name in ACTIVITIES})
        self.preview = QPushButton("Connect and show the signal")
        self.more = style.link_button(checkable=True)
        self._hint = style.label(kind="hint")
        main, further = _main_rows(), _further_rows()
        self.fields = {option: field for option, _, field in main + further}
        self.captions = {option: caption for option, caption, _ in main + further}
        self.ticks = {option for option, field in self.fields.items() if isinstance(field, Tick)}
        self._further = {option for option, _, _ in further}

        self._rows = rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 4, 0)
        rows.addRow(self.activity)
        rows.addRow(self._hint)
        for option, caption, field in main + further:
            if field is further[0][2]:
                rows.addRow(self.more)
            rows.addRow("" if isinstance(field, Tick) else caption, field)
            if option == "electrodes":
                rows.addRow("", self.preview)
        self.offer_streams({})
        self._recall()
        for field in self.fields.values():
            field.changed.connect(self._update)
        self.more.toggled.connect(self._update)
        self.activity.changed.connect(self._change_activity)
        self._update()

    @property
    def chosen(self) -> Activity:
        return ACTIVITIES[self.activity.currentText()]

    def value(self, option: str) -> Value:
        """What a field holds; empty if it is unset or does not apply."""
        return self.fields[option].value() if option in self._options() else ""

    def choose(self, activity: str, amplifier: str = "") -> None:
        """Switch to an activity and, if given, to BOARD or REHEARSAL."""
        self.activity.set_value(activity)
        if amplifier or self.value("stream") == REHEARSAL:
            self.fields["stream"].set_value(amplifier)
        if "subject" in self._options():
            self.fields["subject"].setFocus()

    def stream(self) -> str:
        """The LSL stream that is chosen, if one is."""
        value = str(self.value("stream"))
        return "" if value in _SENDERS.values() else value

    def layout_name(self) -> str:
        """The value of --layout that gives the run's keyboard; empty for the default one."""
        name = str(self.value("layout")) or self.chosen.layout or ""
        if not name and (protocol := str(self.value("protocol"))):
            with suppress(UserError):  # Start will say what is wrong with it
                return load_protocol(protocol).layout or ""
        return name

    def keyboard(self) -> Keys:
        """The keys that the run will show, if that can be told."""
        if self.chosen.layout is not None:
            with suppress(UserError, StimulusError):
                keys = load_layout(self.layout_name() or None).keys
                return [
                    ("\u2026" if k.action == "offer" else k.label, k.row, k.column) for k in keys
                ]
        return []

    def board(self) -> Board | None:
        if self.value("stream") != BOARD:
            return None
        port, address, electrodes = (
            str(self.value(option)) or None
            for option in ("board-port", "board-address", "electrodes")
        )
        name = str(self.value("board"))
        return Board(name=name, port=port, address=address, electrodes=electrodes)

    def arguments(self, only: Set[str] | None = None) -> list[str]:
        """For `speller`: the command with its options, or `only` those options.

        A rehearsal's --stream is missing, since the simulator is yet to be started.
        """
        options = []
        for option in self.fields:
            value = self.value(option) if only is None or option in only else ""
            if value == PHOTOMETER:
                options.append("--photometer")
            elif value is True:
                options.append(f"--{option}")
            elif value and value not in (BOARD, REHEARSAL):
                options.append(f"--{option}={value}")
        options += ["--network"] * (self._network and "stream" in self._options())
        return options if only else [*self.chosen.arguments, *options]

    def offer_streams(self, streams: dict[str, str]) -> None:
        """List the streams: descriptions, with values of --stream. Of several, none is guessed."""
        if streams == self._streams:
            return
        self._streams, menu = streams, self.fields["stream"]
        chosen = str(menu.value() or self._last_stream)
        choices = streams | ({} if self.chosen.command == "calibrate" else _SENDERS)
        if menu.value() and chosen not in (*streams.values(), *_SENDERS.values()):
            choices = {f"{chosen} (gone)": chosen} | choices
        elif len(streams) != 1:
            choices = {"Choose one" if streams else "No stream found yet": ""} | choices
        assert isinstance(menu, Menu)
        menu.offer(choices)
        menu.set_value(chosen)
        if menu.value():
            self._last_stream = ""
        self._update()

    def point_out(self, options: Set[str]) -> None:
        """Mark the fields that an error names, and no others."""
        for option, field in self.fields.items():
            style.set_kind(field, "faulty" if option in options else "")
        if options & self._further & self._options():
            self.more.setChecked(True)
        for option in options & self._options():
            self.pointed_out.emit(self.fields[option])

    def remember(self) -> None:
        """Keep the fields for the launcher's next use, if that is possible."""
        values = {option: field.value() for option, field in self.fields.items()}
        content = {"format_version": FORMAT_VERSION, "activity": self.activity.value(), **values}
        with suppress(OSError, UserError):
            replace_text(_memory(), json.dumps(content, indent=1))

    def _recall(self) -> None:
        values = {}
        with suppress(OSError, UserError, ValueError, KeyError, TypeError):
            if (stored := json.loads(_memory().read_bytes()))["format_version"] == FORMAT_VERSION:
                values = {name: v for name, v in stored.items() if isinstance(v, Value)}
        self.activity.set_value(values.get("activity", ""))
        self._change_activity()
        for option, field in self.fields.items():
            if option in values:
                field.set_value(values[option])
        self._last_stream = "" if self.fields["stream"].value() else values.get("stream", "")
        self.more.setChecked(any(self.value(option) for option in self._further))

    def _options(self) -> set[str]:
        """Those of the activity that the other fields leave open."""
        options = set(self.chosen.options)
        if "protocol" in options and self.fields["protocol"].value():
            options -= {"mode", "text"}
        if "mode" in options and self.fields["mode"].value() == "cued":
            options -= {"predictor", "phrases", "words"}
        if "mode" in options and not self.fields["layout"].value():
            options.discard("phrases")  # the default keyboard has no keys for them
        if "photodiode" in options and not self.fields["photodiode"].value():
            options.remove("stream")
        if self.fields["stream"].value() != BOARD:
            options -= BOARD_OPTIONS
        return options

    def _change_activity(self) -> None:
        rsvp, menu = self.chosen.command == "rsvp", self.fields["protocol"]
        names = [n for n in shipped_protocols() if (load_protocol(n).mode == "rsvp") == rsvp]
        assert isinstance(menu, Menu)
        menu.offer({"None": ""} | {name: name for name in names})
        streams, self._streams = self._streams or {}, None
        self.offer_streams(streams)

    def _update(self) -> None:
        self._hint.setText(self.chosen.hint)
        options = self._options()
        further = options & self._further
        folded = len(further) > 1 and not self.more.isChecked()
        for option, field in self.fields.items():
            self._rows.setRowVisible(
                field, option in options and not (folded and option in further)
            )
        self._rows.setRowVisible(self.preview, "board" in options)
        self._rows.setRowVisible(self.more, len(further) > 1)
        self.more.setText("More options" if folded else "Fewer options")
        self.changed.emit()


def _memory() -> Path:
    return user_folder("launcher") / "fields.json"
