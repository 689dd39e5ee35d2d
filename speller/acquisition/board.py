"""An amplifier with no LSL program, connected through BrainFlow by a process of its own.

That process (`board_process`) publishes an ordinary LSL stream, so nothing else knows of boards.
"""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path

from speller.child import Child, ChildError
from speller.errors import UserError, missing_extra
from speller.terminal import Progress, note, quiet

CONNECT_TIMEOUT = 90.0  # seconds to load BrainFlow, search by Bluetooth and get the first sample


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board as the user described it; see `speller check --help`."""

    name: str
    port: str | None = None
    address: str | None = None
    file: Path | None = None  # a recording of this board, played back in its place
    electrodes: str | None = None


def plain_name(name: str) -> str:
    """One spelling for `CYTON_DAISY_BOARD`, `Cyton Daisy` and `cyton-daisy`."""
    return "-".join(word for word in re.findall("[a-z0-9]+", name.lower()) if word != "board")


@contextmanager
def published(board: Board, progress: Progress = quiet) -> Iterator[str]:
    """The name of an LSL stream that carries the board's samples while the context is open."""
    if find_spec("brainflow") is None:
        raise missing_extra("board")
    stream = f"BrainFlow-{plain_name(board.name)}-{uuid.uuid4().hex[:8]}"
    progress(f"Connecting to the board {board.name}")
    description = json.dumps(asdict(board), default=str)
    with Child("speller.acquisition.board_process", stream, description) as child:
        try:
            problem = child.receive(CONNECT_TIMEOUT)["problem"]
        except ChildError as error:
            problem = (
                f"The board {board.name} could not be connected: {error}. Switch it off and on, "
                "close any other program that uses it, and try again."
            )
        if problem:
            raise UserError(problem)
        yield stream
        if lost := sum(message["lost"] for message in child.messages()):
            note(
                f"By its packet counter, the board lost {lost} samples, which are marked as NaN. "
                "Bring its dongle nearer, away from other radios, and check the battery."
            )


@contextmanager
def stream_of(board: Board | None, stream: str | None, progress: Progress) -> Iterator[str | None]:
    """The stream to look for: that of the board if there is one, and otherwise `stream`."""
    if board is None:
        yield stream
    else:
        with published(board, progress) as name:
            yield name
