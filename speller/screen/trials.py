"""The scenes that calibration shows, and the flips that come back."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from speller.errors import UserError
from stimuli.display import Display
from stimuli.images import ImageSet
from stimuli.scenes import Fixation, Flip, Keyboard, Message, Picture, Scene
from stimuli.stream import onset_frames, sequence
from stimuli.warning import ACCEPT_KEYS, SEIZURE_WARNING

IMAGE_RATE_HZ = 10.0
_IMAGES = 32  # shown over and over, so a long measurement needs no more memory
_MIN_FRAMES = 10  # however slow the screen, enough for every statistic
_SETTLE_SECONDS = 0.3
_READING_SECONDS = 8.0
_PATIENCE_SECONDS = 300.0
_FLASHES = 20
_FLASH_SECONDS = 0.2
_DARK_SECONDS = (0.4, 0.5)  # at random, so that flashes fall anywhere between two samples


class Trials:
    """Runs scenes on a display. Esc ends the calibration on any frame."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self._accepted = False

    def warn(self, *, attended: bool) -> None:
        """Show the seizure warning. If a script runs us, it goes on by itself in a few seconds."""
        if attended:
            self.ask(SEIZURE_WARNING)
        else:
            footer = f"The flicker starts in {_READING_SECONDS:g} seconds.      Esc: quit"
            self._await_key(replace(SEIZURE_WARNING, footer=footer), _READING_SECONDS)

    def ask(self, message: Message) -> None:
        if not self._await_key(message, _PATIENCE_SECONDS):
            raise UserError(
                f"Nobody pressed Space in the window for {_PATIENCE_SECONDS / 60:g} minutes, so "
                "nothing was measured. Add --yes to go on without asking."
            )

    def blank(self, seconds: float) -> list[Flip]:
        scene = Fixation(status="Measuring the blank screen")
        self._hold(scene, _SETTLE_SECONDS)
        return self._hold(scene, seconds)

    def keyboard(self, seconds: float, status: str) -> list[Flip]:
        self._hold(Keyboard(status=status), _SETTLE_SECONDS)
        flips = self._hold(Keyboard(flicker=True, status=status), seconds)
        self._show(Keyboard(status=status))  # lowers our priority, which new threads would inherit
        return flips

    def stream(self, seconds: float, images: ImageSet) -> list[Flip]:
        display = self._display
        order = sequence(images.labels, count=_IMAGES, rng=np.random.default_rng(0))
        cross = Fixation(upcoming=tuple(order), status="Measuring the image stream")
        self._hold(cross, _SETTLE_SECONDS)
        while display.loading:
            self._show(cross)
        count = round(seconds * IMAGE_RATE_HZ)
        onsets = onset_frames(count, rate_hz=IMAGE_RATE_HZ, refresh_hz=display.hz)
        flips, shown = [self._show(Picture(image=order[0], onset=True))], 0
        while len(flips) < _MIN_FRAMES or flips[-1].time < flips[0].time + seconds:
            due = bisect_right(onsets, display.upcoming() - flips[0].refresh) - 1
            flips.append(self._show(Picture(image=order[due % _IMAGES], onset=due != shown)))
            shown = due
        return flips

    def flashes(self, mark: Callable[[str, float], None]) -> list[float]:
        """Start and stop the flicker as a run does, markers included. Gives the starts' times."""
        onsets: list[float] = []
        for number, dark in enumerate(np.random.default_rng(0).uniform(*_DARK_SECONDS, _FLASHES)):
            rest = Keyboard(status=f"Timing the light: flash {number + 1} of {_FLASHES}")
            if not onsets:
                self._hold(rest, dark)
            for name, scene, seconds in (
                ("flicker/start", replace(rest, flicker=True), _FLASH_SECONDS),
                ("flicker/stop", rest, dark),
            ):
                time = self._show(scene).time
                mark(name, time)
                if scene.flicker:
                    onsets.append(time)
                self._hold(scene, seconds)
        return onsets

    def wait(self, done: Callable[[], bool], seconds: float) -> None:
        self._hold(Message(title="Waiting for the photodiode's samples"), seconds, until=done)

    def _await_key(self, message: Message, seconds: float) -> bool:
        self._accepted = False
        self._hold(message, seconds, until=lambda: self._accepted)
        return self._accepted

    def _hold(self, scene: Scene, seconds: float, until: Callable[[], bool] = bool) -> list[Flip]:
        flips: list[Flip] = []
        while not until():
            flips.append(self._show(scene))
            if len(flips) >= _MIN_FRAMES and flips[-1].time >= flips[0].time + seconds:
                break
        return flips

    def _show(self, scene: Scene) -> Flip:
        flip = self._display.show(scene)
        keys = self._display.keys()
        if "escape" in keys:
            raise UserError("Calibration was stopped with Esc. The screen's profile is unchanged.")
        self._accepted |= any(key in ACCEPT_KEYS for key in keys)
        return flip
