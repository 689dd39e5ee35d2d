"""The errors that the command line reports without a traceback."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Literal

from decoders.errors import Choice, DecoderError

Extra = Literal["board", "context", "deep", "moabb"]

_NEEDS: dict[Extra, str] = {
    "board": "Connecting to a board needs BrainFlow",
    "moabb": "Fetching a public data set needs MOABB",
}
_HOW: dict[Choice, str] = {
    "align": "--no-align turns alignment off",
    "channels": "--channels chooses the channels",
    "decoder": "--decoder chooses the decoder",
    "events": "--events says what event names mean, as in --events 1=A,9=background",
    "layout": "--layout chooses the keyboard",
    "model": "--model names the model",
    "training": "`speller train RECORDING... --task TASK --decoder NAME --out MODEL` makes a model",
}


class UserError(Exception):
    """Bad input or set-up (exit status 2). The message names the cause and the remedy."""


class RunError(Exception):
    """A run that had begun could not go on (exit status 1). What it recorded is saved."""


def explain(error: BaseException) -> str:
    """An error's message; for a decoder's, with the options that carry out its remedy."""
    if isinstance(error, DecoderError) and "deep" in error.about:
        return f"{error} Install it with: {install_command('deep')}"
    if isinstance(error, DecoderError) and error.about:
        return f"{error} ({'; '.join(_HOW[choice] for choice in error.about)}.)"
    return str(error)


def install_command(extra: Extra) -> str:
    """The command that adds an extra to this very installation, from any folder."""
    source = Path(__file__).parents[1]
    if (source / "pyproject.toml").is_file():
        target = ["-e", f"{source}[{extra}]"]
    else:  # pip keeps the installed speller, and fetches only what its extra lists
        target = [f"speller[{extra}]"]
    return command_line([sys.executable, "-m", "pip", "install", *target])


def missing_extra(extra: Extra) -> UserError:
    """The error to raise when an extra's library cannot be imported."""
    return UserError(
        f"{_NEEDS[extra]}, from the extra `{extra}`. Install it with: {install_command(extra)}"
    )


def command_line(words: list[str]) -> str:
    """A command as it is typed on this system."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
