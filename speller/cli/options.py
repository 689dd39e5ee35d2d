"""Options that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from decoders.errors import DecoderError
from decoders.tasks import task_named
from speller.errors import UserError

if TYPE_CHECKING:
    from speller.acquisition.board import Board

Stream = Annotated[
    str | None,
    Option(metavar="NAME", help="The amplifier's LSL stream. Needed only if there are several."),
]
Channels = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="Channels to decode, by label or by number from 1: O1,Oz,O2 or 1-8. "
        "Default: chosen by label.",
    ),
]
Network = Annotated[
    bool, Option("--network", help="Look for streams on the lab's network, not only this computer.")
]
Private = Annotated[
    bool, Option("--private", help="Publish neither the markers nor the typed text over LSL.")
]
BoardName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Connect to this BrainFlow board, not to a stream: cyton, cyton-daisy, ganglion, "
        "unicorn, muse-2, synthetic, ...",
    ),
]
BoardPort = Annotated[
    str | None,
    Option(metavar="PORT", help="The board's serial port, such as COM3, or its network port."),
]
BoardAddress = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="The board's Bluetooth or IP address, or its serial number."),
]
BoardFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Play back this BrainFlow recording of the board instead."),
]
Electrodes = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="Where the board's electrodes are, in order, with - for an unused one: O1,Oz,-,O2.",
    ),
]
Control = Annotated[
    bool,
    Option(
        "--control",
        help="For programs: print the status as JSON lines, and read pause, resume, stop or "
        "key NAME.",
    ),
]
LayoutName = Annotated[
    str | None,
    Option(
        metavar="NAME|CSV",
        help="The keyboard: alphabetical (default), qwerty, talk, yes-no, or your CSV.",
    ),
]
ModelFile = Annotated[
    Path | None, Option(metavar="FILE", help="Start from a model made by `speller train`.")
]
Seed = Annotated[
    int | None,
    Option(metavar="N", min=0, help="Fixes all that is random, so a run can be repeated."),
]
Json = Annotated[bool, Option("--json", help="Print only JSON, for scripts.")]
Yes = Annotated[
    bool, Option("--yes", help="Accept the seizure warning, and skip all waits for a key.")
]
Windowed = Annotated[bool, Option("--windowed", help="Use a window, not the full screen.")]
Size = Annotated[str | None, Option(metavar="WxH", help="The window's size, such as 1280x720.")]
Screen = Annotated[int, Option(metavar="N", min=0, help="Which screen to use; the first is 0.")]
Gamma = Annotated[
    str | None,
    Option(
        metavar="NUMBER|CSV",
        help="The screen's gamma, or photometer readings. Default: the screen's saved profile.",
    ),
]


def task_option(help: str) -> Any:
    """--task, which every command reads in the same way."""

    def parse(name: str) -> str:
        try:
            return task_named(name)
        except DecoderError as error:
            raise BadParameter(str(error)) from error

    return Option(parser=parse, metavar="ssvep|async|rsvp", help=help)


def parse_board(
    name: str | None,
    *,
    port: str | None,
    address: str | None,
    file: Path | None,
    electrodes: str | None,
    stream: str | None,
) -> "Board | None":
    """The board that --board and its options describe, if any."""
    from speller.acquisition.board import Board

    if name is None:
        details = {"board-port": port, "board-address": address, "board-file": file}
        for option, value in (details | {"electrodes": electrodes}).items():
            if value is not None:
                raise UserError(f"--{option} describes a board. Name the board with --board.")
        return None
    if stream is not None:
        raise UserError("--board and --stream both name the amplifier. Leave out one.")
    return Board(name=name, port=port, address=address, file=file, electrodes=electrodes)


def parse_size(text: str | None) -> tuple[int, int] | None:
    """The value of --size as (width, height)."""
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,5})\s*[x\u00d7]\s*(\d{1,5})\s*", text, re.IGNORECASE)
    if match is None or not (320 <= int(match[1]) <= 8192 and 240 <= int(match[2]) <= 8192):
        raise UserError(
            f"--size {text} is no window size. Write it like 1280x720, from 320x240 to 8192x8192."
        )
    return int(match[1]), int(match[2])
