"""BrainFlow's side of a board: its name, its channels, its connection, and why that failed."""

import difflib
import ipaddress
import re
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from brainflow import board_shim
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from decoders.setup import Array
from speller.acquisition.board import Board, plain_name
from speller.acquisition.discovery import MIN_RATE
from speller.errors import UserError

# BrainFlow looks for its library beside a module, which Python 3.11 can do only for a package. It
# then falls back on pkg_resources, which setuptools no longer has.
board_shim.files = lambda _: files("brainflow")

_BUFFER_SECONDS = 60
_UNUSED = ("", "-")
_BLUETOOTH = re.compile(  # an address, or the UUID that macOS gives in its place
    r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE
)
_PORT_REMEDY = (
    "Plug in its dongle, close any other program that uses it, and check --board-port. On Linux, "
    "you must belong to the group dialout."
)
_REMEDIES = {
    "INVALID_ARGUMENTS_ERROR": "Give its serial port with --board-port (such as COM3 or "
    "/dev/ttyUSB0), or its address with --board-address.",
    "UNABLE_TO_OPEN_PORT_ERROR": f"{_PORT_REMEDY} A wireless board needs Bluetooth switched on.",
    "PORT_ALREADY_OPEN_ERROR": _PORT_REMEDY,
    "SER_PORT_ERROR": _PORT_REMEDY,
    "UNSUPPORTED_BOARD_ERROR": "BrainFlow does not support it on this system. Use the maker's LSL "
    "program instead.",
}
REMEDY = (
    "Switch it on, charge it, bring it near, and close any other program that uses it. Check "
    "--board-port or --board-address."
)


class Device:
    """A board, or the playback of its recording. Nothing is opened before `connect`."""

    def __init__(self, board: Board) -> None:
        BoardShim.disable_board_logger()
        self._board, number = board, board_number(board.name)
        description = BoardShim.get_board_descr(number)
        self.rate = float(description["sampling_rate"])
        self.counter_row: int = description["package_num_channel"]
        self.simulated = number == BoardIds.SYNTHETIC_BOARD or board.file is not None
        self.channels = _channels(description, board)  # row -> label, type
        parameters = _parameters(board)
        if board.file is not None:
            _check_recording(board.file, board.name, description["num_rows"])
            parameters.file, parameters.master_board = str(board.file), number
            number = BoardIds.PLAYBACK_FILE_BOARD.value
        self._shim = BoardShim(number, parameters)

    def connect(self) -> None:
        try:
            self._shim.prepare_session()
            self._shim.start_stream(round(_BUFFER_SECONDS * self.rate))
        except BrainFlowError as error:
            self.release()
            raise UserError(explain_failure(self._board.name, error.exit_code)) from error

    def read(self) -> Array:
        """All rows of the samples that have come since the last call, as (rows, samples)."""
        try:
            return np.asarray(self._shim.get_board_data(), dtype=np.float64)
        except BrainFlowError:  # it is not connected
            return np.empty((0, 0))

    def release(self) -> None:
        with suppress(BrainFlowError):
            self._shim.release_session()


def explain_failure(name: str, code: int) -> str:
    """What to tell the user when BrainFlow ends a connection with this exit code."""
    cause = next((known.name for known in BrainFlowExitCodes if known == code), f"error {code}")
    remedy = _REMEDIES.get(cause, REMEDY)
    return f"The board {name} could not be connected. {remedy} (BrainFlow says {cause}.)"


def board_number(name: str) -> int:
    """BrainFlow's number for a board that has EEG."""
    known = {}
    for board in BoardIds:
        with suppress(BrainFlowError):
            description = BoardShim.get_board_descr(board)
            if description.get("eeg_channels") and description["sampling_rate"] >= MIN_RATE:
                known[plain_name(board.name)] = board.value
    wanted = plain_name(name)
    for plain, number in known.items():
        if wanted.replace("-", "") == plain.replace("-", "") or name.strip() == str(number):
            return int(number)
    if wanted.startswith("playback"):
        raise UserError(
            "To play a recording back, name the board that made it with --board, and the "
            "recording with --board-file."
        )
    close = [plain for plain in known if wanted and plain.startswith(wanted)]
    close = close or difflib.get_close_matches(wanted, known) or sorted(known)
    raise UserError(f"BrainFlow has no EEG board {name}. Give --board one of: {', '.join(close)}.")


def _channels(description: dict[str, Any], board: Board) -> dict[int, tuple[str, str]]:
    rows: list[int] = description["eeg_channels"]
    usual = description.get("eeg_names") or ",".join(str(n + 1) for n in range(len(rows)))
    given = usual if board.electrodes is None else board.electrodes
    names = re.split(r"\s*[,;]\s*|\s+", given.strip().rstrip(",;"))
    used = [name.casefold() for name in names if name not in _UNUSED]
    if len(names) > len(rows) or not used or len(set(used)) < len(used) or not given.isprintable():
        raise UserError(
            f"The board {board.name} has {len(rows)} EEG inputs. Give --electrodes up to "
            f"{len(rows)} different names in their order, with - for an unused input: O1,Oz,-,O2."
        )
    names += [""] * (len(rows) - len(names))
    channels = {
        row: (f"Unused{n + 1}", "Misc") if name in _UNUSED else (name, "EEG")
        for n, (row, name) in enumerate(zip(rows, names, strict=True))
    }
    others = [*description.get("analog_channels", []), *description.get("other_channels", [])]
    channels |= {row: (f"AUX{n + 1}", "Misc") for n, row in enumerate(others)}
    return channels | {description["package_num_channel"]: ("Packet", "Misc")}


def _parameters(board: Board) -> BrainFlowInputParams:
    """BrainFlow has a field for each kind of port and address; their form tells them apart."""
    parameters = BrainFlowInputParams()
    port, address = (board.port or "").strip(), (board.address or "").strip()
    if re.fullmatch("[0-9]{1,5}", port):
        parameters.ip_port = int(port)
    else:
        parameters.serial_port = port
    try:
        parameters.ip_address = str(ipaddress.ip_address(address))
    except ValueError:
        field = "mac_address" if _BLUETOOTH.fullmatch(address) else "serial_number"
        setattr(parameters, field, address)
    return parameters


def _check_recording(path: Path, name: str, columns: int) -> None:
    """BrainFlow would silently skip a line of another shape, and guess at a damaged number."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="\n") as file:
            counts = [_count_numbers(line) if line.strip() else None for line in file]
    except OSError as error:
        raise UserError(f"{path} cannot be read ({error.strerror}). Check --board-file.") from error
    whole = counts[:-1] if columns in counts else counts  # the last line may have been cut short
    wrong = (number for number, count in enumerate(whole, 1) if count not in (None, columns))
    if line_number := next(wrong, 0 if columns in counts else 1):
        raise UserError(
            f"Line {line_number} of {path} is not {columns} plain numbers, as in BrainFlow's "
            f"recordings of the board {name}. Name the board that made the file, and give the file "
            "as it was written. The OpenBCI GUI calls it BrainFlow-RAW_*.csv."
        )


def _count_numbers(line: str) -> int:
    """0 if the line holds anything else."""
    cells = line.strip().rstrip(",").split("\t" if "\t" in line else ",")
    try:
        return len([float(cell) for cell in cells]) if line.isascii() else 0
    except ValueError:
        return 0
