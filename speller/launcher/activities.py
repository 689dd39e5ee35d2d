"""What the launcher can start: for each activity, its command and the options that it takes."""

from dataclasses import dataclass

BOARD_OPTIONS = frozenset({"board", "board-port", "board-address", "electrodes"})
# A resumed run takes these from the form, and all else from the run that it continues.
RIG_OPTIONS = BOARD_OPTIONS | {"stream", "screen", "windowed", "allow-unsynced"}

_RUN = RIG_OPTIONS | {
    *("subject", "session", "protocol", "channels"),
    *("model", "decoder", "remember", "private"),
}
_TALK = frozenset({"text", "predictor", "phrases", "words", "speak"})
_KEYBOARD = _TALK | {"mode", "layout"}
_MEASURES = frozenset({"gamma", "photodiode", "stream", "width-cm", "distance-cm"})


@dataclass(frozen=True)
class Activity:
    arguments: tuple[str, ...]  # the command, and the options that are fixed
    options: frozenset[str]  # those that the form offers, without their dashes
    hint: str
    layout: str | None = ""  # of its keyboard, unless the form names one; None if it has none

    @property
    def command(self) -> str:
        return self.arguments[0]


DEMO, TALKING_DEMO, IMAGE_DEMO = "Demo: spelling", "Demo: talking", "Demo: image stream"
SPELLING, IMAGE_STREAM, CALIBRATION = "Spelling", "Image stream (RSVP)", "Calibrate the screen"

ACTIVITIES = {
    DEMO: Activity(
        ("demo",),
        _KEYBOARD | {"screen"},
        "A simulated person types the text. With no text, your mouse pointer is their gaze.",
    ),
    TALKING_DEMO: Activity(
        ("demo", "--layout=talk"),
        _TALK | {"screen"},
        "The keyboard for talking offers words and phrases, speaks, and sleeps. With no text, "
        "your mouse pointer is the gaze.",
        layout="talk",
    ),
    IMAGE_DEMO: Activity(
        ("demo", "--task=rsvp"),
        frozenset({"screen", "images"}),
        "A simulated person looks for cars and people among ten images a second.",
        layout=None,
    ),
    SPELLING: Activity(("spell",), _RUN | _KEYBOARD, "A subject types on the keyboard."),
    IMAGE_STREAM: Activity(
        ("rsvp",),
        _RUN | {"images"},
        "A subject looks for targets. With no model, the first block is learned from.",
        layout=None,
    ),
    CALIBRATION: Activity(
        ("calibrate",),
        _MEASURES | {"screen", "windowed"},
        "Measures the screen's timing. Do this once for each screen. The keys will flicker.",
    ),
}


def by_command(command: str) -> str:
    """The name of the first activity that runs `command`."""
    return next(name for name, activity in ACTIVITIES.items() if activity.command == command)
