"""What a series of flips says about a screen's timing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from stimuli.flicker import dropped_frames
from stimuli.layout import Layout
from stimuli.scenes import Flip


@dataclass(frozen=True, eq=False)
class Series:
    """Two or more successive frames, shown under one load."""

    flips: Sequence[Flip]

    @property
    def intervals(self) -> Array:
        """Seconds from the return of each flip to that of the next."""
        return np.diff([flip.time + flip.wobble for flip in self.flips])

    @property
    def refreshes(self) -> int:
        return self.flips[-1].refresh - self.flips[0].refresh

    @property
    def hz(self) -> float:
        refreshes, times = zip(*((flip.refresh, flip.time) for flip in self.flips), strict=True)
        return float(1 / np.polyfit(refreshes, times, 1)[0])

    @property
    def dropped(self) -> int:
        return dropped_frames(self.flips)

    @property
    def uncertain(self) -> int:
        """The frames whose refresh the driver did not confirm."""
        return sum(flip.uncertain for flip in self.flips[1:])

    @property
    def jitter(self) -> float:
        """The standard deviation of the intervals in seconds, without the refreshes missed."""
        steps = np.diff([flip.refresh for flip in self.flips])
        return float(np.std(self.intervals - steps / self.hz))


@dataclass(frozen=True, eq=False)
class KeyErrors:
    """How the light that each key really gave differs from its ideal sinusoid."""

    hz: Array
    degrees: Array  # negative if the light lags
    amplitude: Array  # the share of the ideal amplitude that is left


def key_errors(layout: Layout, flips: Sequence[Flip]) -> KeyErrors:
    """Compare, on every refresh, the phase on the screen with the phase that was due.

    A frame stays up through any refreshes missed after it. With z = exp(2 pi i f (shown - due)),
    the mean of z gives phase and amplitude, and its turn between the two halves the frequency.
    """
    refreshes = np.array([flip.refresh for flip in flips])
    every = np.arange(refreshes[0], refreshes[-1] + 1)
    due = np.interp(every, refreshes, [flip.time - flips[0].time for flip in flips])
    drawn_for = np.array([flip.flicker_time for flip in flips], dtype=np.float64)
    shown = drawn_for[np.searchsorted(refreshes, every, side="right") - 1]
    phasors = np.exp(2j * np.pi * np.outer(shown - due, layout.frequencies))
    half = len(every) // 2
    turn = np.angle(phasors[half:].mean(axis=0) / phasors[:half].mean(axis=0))
    mean = phasors.mean(axis=0)
    return KeyErrors(
        hz=turn / (2 * np.pi * (due[half:].mean() - due[:half].mean())),
        degrees=np.degrees(np.angle(mean)),
        amplitude=np.abs(mean),
    )
