"""A model of graphics drivers on a virtual clock, which knows when each frame truly appears."""

import math
from dataclasses import dataclass, field
from itertools import cycle
from random import Random
from types import SimpleNamespace

import numpy as np

from stimuli.display import Display
from stimuli.flicker import unfit_to_learn
from stimuli.gamma import Gamma
from stimuli.refresh import measure_refresh
from stimuli.scenes import Keyboard

TRIALS = 16


@dataclass
class Driver:
    """Any field may be changed between flips.

    A frame appears on the first refresh after both its flip and the frame before it. Without `hz`
    there is no vsync, and it appears at once.
    """

    hz: float | None = None
    queue: int = 0  # the flip returns this many refreshes before its frame appears
    variable: bool = False  # the screen refreshes when a frame comes, but at most at `hz`
    # Flips return two at a time: with "early", every other one at once; with "late", only on every
    # other refresh; with "skipping", the first frame of each pair is replaced before it is shown.
    pairs: str | None = None
    jitter: float = 0.0  # every stamp is up to this many seconds late
    late: tuple[float, float] = (0.0, 0.0)  # a share of the stamps, and the most that they add
    missed: float = 0.0  # the share of frames that the desktop shows one refresh late
    flip_seconds: float = 0.0004
    seed: int = 0
    now: float = 1000.0
    shown: list[float] = field(default_factory=list)  # when each frame appeared

    def __post_init__(self):
        self.rng = Random(self.seed)
        self._logged = cycle([0.0])

    def replay(self, intervals):
        """Make the stamps wobble as those of a real log with no drop did. Takes seconds."""
        times = np.cumsum(intervals)
        lateness = times - np.arange(len(times)) / self.hz
        self._logged = cycle(lateness - lateness.min())
        return self

    @property
    def refresh(self):
        """On which the last frame appeared."""
        return round(self.shown[-1] * self.hz)

    def clock(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def flip(self):
        self.now += self.flip_seconds
        appears, returns = self._schedule() if self.hz else (self.now, self.now)
        self.shown.append(appears)
        share, most = self.late
        self.now = max(self.now, returns) + next(self._logged) + self.jitter * self.rng.random()
        self.now += most * self.rng.random() * (self.rng.random() < share)

    def _schedule(self):
        hz, odd = self.hz, len(self.shown) % 2
        if self.variable:
            appears = max([self.now, *(time + 1 / hz for time in self.shown[-1:])])
            return appears, appears - self.queue / hz
        refresh = math.floor(self.now * hz + 1e-9) + 1
        if self.shown:
            refresh = max(refresh, self.refresh + (self.pairs != "skipping" or odd))
        refresh += self.rng.random() < self.missed
        returns = refresh - self.queue
        if self.pairs == "late":
            returns += returns % 2
        elif self.pairs and odd:
            returns = 0
        return refresh / hz, returns / hz


@dataclass
class Trial:
    degrees: float  # by which the light of the worst key is out of phase with the onset's stamp
    flagged: bool
    flips: list


def run_trial(display, driver, layout, *, delay, seconds=0.5, disturb=lambda frame: None):
    """Cue and flicker. `delay` is the usual time from stamp to light, which a decoder allows for.

    `disturb` is called before each frame with its number, which is 0 at the flicker's onset.
    """
    for frame in range(-12, 0):
        disturb(frame)
        display.show(Keyboard())
    first, flips = len(driver.shown), []
    while not flips or display.upcoming() < flips[0].refresh + seconds * display.hz:
        disturb(len(flips))
        flips.append(display.show(Keyboard(flicker=True)))
    display.show(Keyboard())

    edges = np.array(driver.shown[first:])
    drawn_for = np.array([flip.flicker_time for flip in flips])
    # Each frame's share of the light, against a sinusoid held for one refresh at a time.
    turn = 2j * np.pi * layout.frequencies[:, None]
    since_onset = edges - delay - flips[0].time
    light = -np.diff(np.exp(-turn * since_onset), axis=1) * np.exp(turn * drawn_for)
    phasors = light.sum(axis=1) / (1 - np.exp(-turn[:, 0] / display.hz))
    degrees = np.degrees(np.abs(np.angle(phasors))).max()
    return Trial(degrees, unfit_to_learn(flips, display.hz), flips)


def _nothing(*_, **__):
    return None


def _display_on(driver, layout):
    """Measure the driver as a run does, and give a display on it that draws nothing."""
    timing = {"clock": driver.clock, "sleep": driver.sleep}
    found = measure_refresh(driver.flip, reported_hz=driver.hz, **timing)
    assert found.usable
    window = SimpleNamespace(flip=driver.flip, priority=SimpleNamespace(set=_nothing))
    canvas = SimpleNamespace(draw=lambda _: driver.sleep(0.0004))
    painter = SimpleNamespace(
        layout=layout, keyboards=[layout], patch=False, compose=_nothing, canvas=canvas
    )
    return Display(
        window, painter, hz=found.hz, vsync=True, queue=found.queue, gamma=Gamma.power(1), **timing
    )


def trials(driver, layout, *, stalls=True, change=None, seconds=0.5, count=TRIALS):
    """Each has a stall of up to 90 ms near its onset. `change` alters the driver in the third."""
    display, delay, rng = _display_on(driver, layout), driver.queue / driver.hz, driver.rng
    for number in range(count):
        stalled, changed = rng.randint(-3, 2), rng.randrange(round(seconds * display.hz))

        def disturb(frame, number=number, stalled=stalled, changed=changed):
            if stalls and frame == stalled:
                driver.sleep(rng.uniform(0, 0.09 if frame <= 0 else 0.03))
            if change and (number, frame) == (2, changed):
                vars(driver).update(change)

        yield run_trial(display, driver, layout, delay=delay, seconds=seconds, disturb=disturb)
