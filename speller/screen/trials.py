"""What calibration shows, as scripts for the frame loop. Most return the flips to be measured."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from speller.errors import UserError
from speller.live.loop import ScriptLoop
from speller.tasks.stage import CONTINUE_KEYS, Script
from stimuli.display import Display
from stimuli.images import ImageSet
from stimuli.scenes import Fixation, Flip, Keyboard, Message, Picture, Scene
from stimuli.stream import onset_frames, sequence

IMAGE_RATE_HZ = 10.0
PATIENCE_SECONDS = 300.0  # for a key or a reading
_IMAGES = 32  # shown over and over, so a long measurement needs no more memory
_MIN_FRAMES = 10  # however slow the screen, enough for every statistic
_SETTLE_SECONDS = 0.3
_READING_SECONDS = 8.0
_FLASHES = 20
_FLASH_SECONDS = 0.2
_DARK_SECONDS = (0.4, 0.5)  # at random, so that flashes fall anywhere between two samples


def warn(loop: ScriptLoop, warning: Message, *, attended: bool) -> Script[None]:
    """Show the seizure warning. With nobody at the keyboard, go on after a few seconds."""
    if attended:
        yield from ask(loop, warning)
    else:
        footer = f"The flicker starts in {_READING_SECONDS:g} seconds.      Esc: quit"
        yield from _await_key(loop, replace(warning, footer=footer), _READING_SECONDS)


def ask(loop: ScriptLoop, page: Message) -> Script[None]:
    """Show a page until Space or Enter is pressed."""
    if not (yield from _await_key(loop, page, PATIENCE_SECONDS)):
        raise UserError(
            f"Nobody pressed Space in the window for {PATIENCE_SECONDS / 60:g} minutes, so "
            "nothing was measured. Add --yes to go on without asking."
        )


def blank(seconds: float) -> Script[list[Flip]]:
    scene = Fixation(status="Measuring the blank screen")
    yield from hold(scene, _SETTLE_SECONDS)
    return (yield from hold(scene, seconds))


def keyboard(seconds: float, status: str) -> Script[list[Flip]]:
    yield from hold(Keyboard(status=status), _SETTLE_SECONDS)
    flips = yield from hold(Keyboard(flicker=True, status=status), seconds)
    # A still frame lowers this thread's priority, so that a thread started next does not get it.
    yield Keyboard(status=status)
    return flips


def stream(display: Display, seconds: float, images: ImageSet) -> Script[list[Flip]]:
    order = sequence(images.labels, count=_IMAGES, rng=np.random.default_rng(0))
    cross = Fixation(upcoming=tuple(order), status="Measuring the image stream")
    yield from hold(cross, _SETTLE_SECONDS)
    while display.loading:
        yield cross
    count = round(seconds * IMAGE_RATE_HZ)
    onsets = onset_frames(count, rate_hz=IMAGE_RATE_HZ, refresh_hz=display.hz)
    flips, shown = [(yield Picture(image=order[0], onset=True))], 0
    while len(flips) < _MIN_FRAMES or flips[-1].time < flips[0].time + seconds:
        due = bisect_right(onsets, display.upcoming() - flips[0].refresh) - 1
        flips.append((yield Picture(image=order[due % _IMAGES], onset=due != shown)))
        shown = due
    return flips


def flashes() -> Script[list[float]]:
    """Start and stop the flicker as a run does. Returns the time of each start."""
    onsets: list[float] = []
    for number, dark in enumerate(np.random.default_rng(0).uniform(*_DARK_SECONDS, _FLASHES)):
        rest = Keyboard(status=f"Timing the light: flash {number + 1} of {_FLASHES}")
        flash = replace(rest, flicker=True)
        if not onsets:
            yield from hold(rest, dark)
        onsets.append((yield flash).time)
        yield from hold(flash, _FLASH_SECONDS)
        yield rest
        yield from hold(rest, dark)
    return onsets


def hold(scene: Scene, seconds: float, until: Callable[[], bool] = bool) -> Script[list[Flip]]:
    """Show a scene for `seconds`, or until `until()` is true."""
    flips: list[Flip] = []
    while not until():
        flips.append((yield scene))
        if len(flips) >= _MIN_FRAMES and flips[-1].time >= flips[0].time + seconds:
            break
    return flips


def _await_key(loop: ScriptLoop, page: Message, seconds: float) -> Script[bool]:
    def accepted() -> bool:
        return any(key in CONTINUE_KEYS for key in loop.keys)

    yield page  # until now, `loop.keys` held the answer to the page before
    yield from hold(page, seconds, until=accepted)
    return accepted()
