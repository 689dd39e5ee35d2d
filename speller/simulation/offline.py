"""Whole simulated recordings, made faster than real time."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from decoders.setup import Setup
from speller.recording.recording import IDLE, Mark, Recording
from speller.simulation.gaze import light_seen
from speller.simulation.subject import Subject
from stimuli.flicker import luminance
from stimuli.layout import Layout

REFRESH_HZ = Setup.refresh
_LEAD_IN = 3.0  # seconds of EEG before the first cue

# The self-paced contest (WRC2022): cue, flicker and feedback, then a rest that is sometimes long.
_CUE, _FLICKER, _FEEDBACK = 1.0, 4.0, 1.0
_REST, _LONG_REST, _LONG_SHARE = 4.0, 12.0, 0.1


def ssvep_recording(
    layout: Layout,
    subject: Subject | int,
    *,
    trials: int = 40,
    flicker: float = 4.0,
    pause: float = 1.0,
    refresh_hz: float = REFRESH_HZ,
    drop_rate: float = 0.0,
) -> Recording:
    """Cued trials in blocks that hold each key once, `pause` seconds apart.

    `subject` is a fresh Subject or a seed. `drop_rate` is the share of frames that are dropped.
    """
    screen = _VirtualScreen(layout, subject, refresh_hz=refresh_hz, drop_rate=drop_rate)
    for block, key in screen.keys(trials):
        screen.wait(pause)
        screen.flicker(key, flicker, block=block)
    screen.wait(pause)
    return screen.recording()


def contest_recording(
    layout: Layout,
    subject: Subject | int,
    *,
    trials: int = 40,
    idle_share: float = 0.25,
    refresh_hz: float = REFRESH_HZ,
) -> Recording:
    """The self-paced contest: `trials` cued trials, with idle trials and rests between them.

    In an idle trial the subject looks away from the keys. `idle_share` of all trials are idle.
    """
    screen = _VirtualScreen(layout, subject, refresh_hz=refresh_hz)
    idle = round(trials * idle_share / (1 - idle_share))
    idle_before = np.bincount(screen.rng.integers(trials, size=idle), minlength=trials)
    for (block, key), count in zip(screen.keys(trials), idle_before, strict=True):
        for looked_at in [*[None] * count, key]:
            screen.wait(_CUE)
            screen.flicker(looked_at, _FLICKER, block=block)
            longest = _LONG_REST if screen.rng.random() < _LONG_SHARE else _REST
            screen.wait(_FEEDBACK + screen.rng.uniform(0, longest))
    return screen.recording()


def rest_recording(layout: Layout, subject: Subject | int, *, seconds: float = 60.0) -> Recording:
    """A subject who looks at no key, marked as one idle trial."""
    screen = _VirtualScreen(layout, subject, refresh_hz=REFRESH_HZ)
    screen.flicker(None, seconds, block=0)
    return screen.recording()


class _VirtualScreen:
    """A screen on a virtual clock, with a subject in front of it."""

    def __init__(
        self, layout: Layout, subject: Subject | int, *, refresh_hz: float, drop_rate: float = 0.0
    ) -> None:
        self._subject = subject if isinstance(subject, Subject) else Subject(subject)
        self._layout, self._hz, self._drop_rate = layout, refresh_hz, drop_rate
        self.rng = np.random.default_rng(self._subject.seed)
        self._refresh = round(_LEAD_IN * refresh_hz)
        self._marks: list[Mark] = []

    def keys(self, count: int) -> Iterator[tuple[int, int]]:
        """Block and key of each trial."""
        size = len(self._layout.keys)
        for block, done in enumerate(range(0, count, size)):
            for key in self.rng.permutation(size)[: count - done]:
                yield block, int(key)

    def wait(self, seconds: float) -> None:
        self._refresh += round(seconds * self._hz)

    def flicker(self, key: int | None, seconds: float, *, block: int) -> None:
        """A trial in which the subject looks at `key`, or away."""
        layout, rate, onset = self._layout, self._subject.rate, self._refresh / self._hz
        frames = np.arange(round(seconds * self._hz))
        self._refresh += len(frames)
        if key is not None:
            shown = frames[(self.rng.random(len(frames)) >= self._drop_rate) | (frames == 0)]
            times = shown / self._hz
            self._subject.see(onset + times, light_seen(layout, luminance(layout, times), key))
            self._subject.see(self._refresh / self._hz, None)
        sample = math.ceil(onset * rate - 1e-6)
        self._marks.append(
            Mark(
                sample=sample,
                time=onset,
                label=IDLE if key is None else layout.labels[key],
                offset=max(0.0, sample / rate - onset),
                seconds=len(frames) / self._hz,
                block=block,
            )
        )

    def recording(self) -> Recording:
        subject = self._subject
        return Recording(
            path=Path(f"simulated-{subject.seed}"),
            rate=subject.rate,
            channels=subject.channels,
            data=subject.read(math.ceil(self._refresh / self._hz * subject.rate)),
            marks=tuple(self._marks),
            subject=f"simulated-{subject.seed}",
            layout=self._layout,
            simulated=True,
            refresh=self._hz,
        )
