"""Measures gamma: shows grey patches, and asks for the photometer's reading of each."""

import math
from pathlib import Path

from speller.errors import UserError
from speller.live.loop import ScriptLoop
from speller.screen.trials import PATIENCE_SECONDS, ask
from speller.tasks.stage import Script
from speller.terminal import note
from stimuli.errors import StimulusError
from stimuli.gamma import WHITE, Gamma
from stimuli.scenes import Message
from stimuli.views.grey import GreyPatch

LEVELS = (*range(0, WHITE, 32), WHITE)
_MAX_DIGITS = 10
_INTRODUCTION = Message(
    title="Measuring gamma",
    body=f"Aim the photometer at the middle of the screen. It will show {len(LEVELS)} greys, from "
    "black to white. Type the reading of each, in any one unit, and press Enter.\n\n"
    "Switch off automatic brightness and night light, and keep the room's light steady.",
    footer="Space: go on      Esc: quit",
)


def measure_gamma(loop: ScriptLoop, record: Path) -> Script[Gamma]:
    """Ask until the readings make a curve. They are saved in `record`, as --gamma reads them."""
    yield from ask(loop, _INTRODUCTION)
    readings = [""] * len(LEVELS)
    while True:
        at = 0
        while at < len(LEVELS):
            at = max(0, at + (yield from _read(loop, readings, at)))
        _save(readings, record)
        try:
            return Gamma.measured(LEVELS, [float(reading) for reading in readings])
        except StimulusError as error:
            footer = "Space: go through the readings again      Esc: quit"
            title = "These readings cannot be right"
            yield from ask(loop, Message(title=title, body=str(error), footer=footer, alarm=True))


def _read(loop: ScriptLoop, readings: list[str], at: int) -> Script[int]:
    """Edit one reading. Returns 1 to go on to the next grey, or -1 to go back."""
    deadline = math.inf
    while True:
        flip = yield GreyPatch(
            level=LEVELS[at],
            title=f"Grey {at + 1} of {len(LEVELS)}: level {LEVELS[at]}",
            body=f"Reading: {readings[at]}_",
            footer="Enter: next      Backspace: correct, or go back      Esc: quit",
        )
        deadline = min(deadline, flip.time + PATIENCE_SECONDS)
        if flip.time > deadline:
            raise UserError(
                f"No reading was typed for {PATIENCE_SECONDS / 60:g} minutes. Without a "
                "photometer, leave out --photometer or give --gamma 2.2."
            )
        for key in loop.keys:
            typed = readings[at]
            if key == "return" and typed.strip("."):
                return 1
            if key == "backspace" and not typed:
                return -1
            if key == "backspace":
                readings[at] = typed[:-1]
            elif (key.isdecimal() or (key == "." and key not in typed)) and len(
                typed
            ) < _MAX_DIGITS:
                readings[at] += key


def _save(readings: list[str], record: Path) -> None:
    rows = [f"{level},{reading}\n" for level, reading in zip(LEVELS, readings, strict=True)]
    try:
        record.write_text("".join(["level,luminance\n", *rows]), encoding="utf-8")
    except OSError as error:
        note(f"The readings ({', '.join(readings)}) cannot be saved: {error.strerror}.")
    else:
        note(f"The photometer's readings are saved in {record}")
