"""What the operating system says about a screen."""

import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_XRANDR_TIMEOUT = 5.0
_OUTPUT = re.compile(
    r"^(?P<name>\S+) connected [^\n]*?\d+x\d+\+(?P<x>-?\d+)\+(?P<y>-?\d+)[^\n]*\n"
    r"(?:[ \t][^\n]*\n)*?[ \t][^\n]*?(?P<hz>\d+\.\d+)\*",
    re.MULTILINE,
)


@dataclass(frozen=True, kw_only=True)
class Monitor:
    name: str
    hz: float | None  # None if the system does not say


def system_index(corners: Sequence[tuple[int, int]], number: int, system: str) -> int:
    """Where screen `number` is in the system's list of screens, given their top left corners.

    Screen 0 is the primary one, and the others follow from left to right, as in the launcher.
    X11 lists the primary screen first. Windows may not, but like macOS it puts it at (0, 0).
    """
    primary = corners.index((0, 0)) if system != "linux" and (0, 0) in corners else 0
    return sorted(range(len(corners)), key=lambda i: (i != primary, corners[i]))[number]


def describe(screen: Any, index: int) -> Monitor:
    """Ask about a pyglet screen. On Linux pyglet gives the pixel clock as rate, so ask xrandr."""
    name = f"screen {index}"  # by the system's order, under which profiles have been saved
    if sys.platform != "linux":
        rate = getattr(screen.get_mode(), "rate", None)
        # Windows reports 0 or 1 for "the hardware's default", macOS 0 for some built-in screens.
        return Monitor(name=name, hz=float(rate) if rate and rate > 1 else None)
    try:
        listing = subprocess.run(
            ["xrandr", "--current"],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_XRANDR_TIMEOUT,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        listing = ""
    return parse_xrandr(listing, (screen.x, screen.y)) or Monitor(name=name, hz=None)


def parse_xrandr(listing: str, corner: tuple[int, int]) -> Monitor | None:
    """The output whose top left corner lies at `corner` of the desktop."""
    for output in _OUTPUT.finditer(listing):
        if (int(output["x"]), int(output["y"])) == corner:
            return Monitor(name=output["name"], hz=float(output["hz"]) or None)
    return None
