"""What a task asks the window to show, and what the window reports back. Plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Message:
    """A page of text: the warning, instructions, a break, a fault."""

    title: str
    body: str = ""
    footer: str = ""
    alarm: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Keyboard:
    """The keyboard. Flicker time is zero on the first of a series of frames with `flicker`."""

    flicker: bool = False
    cue: int | None = None  # the key to look at
    selected: int | None = None  # the key just chosen
    wrong: bool = False  # `selected` is not the key that was cued
    text: str = ""  # typed so far
    goal: str = ""  # the text to copy, if any
    status: str = ""  # a short line of guidance
    captions: Mapping[int, str] = field(default_factory=dict)  # words shown in place of labels
    belief: NDArray[np.float64] | None = None  # 0-1 a key, drawn outside the flickering area
    page: str = ""  # "signs" or "phrases" while the captions are those of that page
    wake: int | None = None  # while the keyboard sleeps: the only key that shows
    calling: bool = False  # the user has called for help, and nobody has answered


@dataclass(frozen=True, kw_only=True)
class Fixation:
    """The cross before an image stream. `upcoming` are loaded, a few a frame, while it shows."""

    upcoming: tuple[int, ...] = ()
    status: str = ""


@dataclass(frozen=True, kw_only=True)
class Picture:
    """One image of the stream, by its index in the image set."""

    image: int
    onset: bool = False  # the first frame of this image


@dataclass(frozen=True, kw_only=True)
class Gallery:
    """The images that the decoder flagged in a trial, best first, and the targets it missed."""

    title: str
    flagged: tuple[tuple[int, str], ...]  # image index and caption
    false_alarms: frozenset[int] = frozenset()  # the flagged images that are no targets
    missed: tuple[tuple[int, str], ...] = ()  # like `flagged`
    footer: str = ""


Scene = Message | Keyboard | Fixation | Picture | Gallery


@dataclass(frozen=True, kw_only=True, eq=False)
class Flip:
    """One frame as it reached the screen."""

    time: float  # seconds on the injected clock
    refresh: int  # the refresh it appeared on, counted since the window opened
    dropped: int = 0  # refreshes missed between the frame before and this one
    flicker_time: float | None = None  # the t for which its luminances were computed
    luminance: NDArray[np.float64] | None = None  # 0-1 a key, while the keys flicker
    patch: bool = False  # the photodiode patch was lit
    wobble: float = 0.0  # seconds from `time`, which is on the screen's grid, to the flip's return
    uncertain: bool = False  # the driver did not confirm that it appeared on `refresh`
