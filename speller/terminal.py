"""Tells the user what a command is waiting for, and what it has noticed."""

import sys
from collections.abc import Callable
from contextlib import suppress

Progress = Callable[[str], None]

ELLIPSIS = "..."  # ends each line of progress, which is how the launcher knows one


def progress(text: str) -> None:
    """Say what is about to take a second or more, as in `progress("Opening the window")`."""
    _say(text + ELLIPSIS)


def loading() -> None:
    """Announce a command's slow imports, but only to a person: scripts may read its output."""
    if sys.stderr.isatty():
        progress("Loading")


def note(text: str) -> None:
    """Tell the operator something that does not stop the command."""
    _say(f"Note: {text}")


def quiet(text: str) -> None:
    """A `Progress` that shows nothing."""


def _say(line: str) -> None:
    with suppress(OSError):  # the work goes on even if its terminal has gone
        print(line, file=sys.stderr, flush=True)
