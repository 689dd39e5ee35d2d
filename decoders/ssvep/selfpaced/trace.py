"""Running sums of the last few seconds of EEG, from which any window is one subtraction."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import Whitener, history


@dataclass(frozen=True, eq=False)
class Windows:
    """Stretches of whitened EEG, projected on the tones."""

    sums: Complex  # (windows, frequencies, harmonics, channels)
    seconds: Array  # (windows,): what each is worth, which an artefact makes less than its length


@dataclass(frozen=True, eq=False)
class _Total:
    sample: int  # how many samples it takes in
    sums: Complex
    seconds: float


class Trace:
    """One unbroken stretch of EEG. Time is counted in steps: `now` is how many have been added.

    Sample 0 is at `start` seconds on the decoder's clock. Steps from `oldest` on can be read.
    """

    def __init__(self, tones: Tones, channels: int, *, start: float, steps: int) -> None:
        self.now = 0
        self._tones, self._start = tones, start
        self._lead = history(tones.rate)
        self._eeg: Array = np.empty((channels, 0))
        self._whitener: Whitener | None = None
        nothing = np.zeros((*tones.hertz.shape, channels), dtype=np.complex128)
        self._totals = deque([_Total(0, nothing, 0.0)], maxlen=steps + 1)

    @property
    def oldest(self) -> int:
        return self.now + 1 - len(self._totals)

    def add(self, block: Array) -> None:
        """Take one step's (channels, samples)."""
        last = self._totals[-1]
        kept = last.sample - self._totals[0].sample + self._lead
        self._eeg = np.concatenate([self._eeg[:, -kept:], block], axis=1)
        self._extend(self._whiten(block.shape[1]))
        self.now += 1

    def rewhiten(self, whitener: Whitener) -> None:
        """Measure everything anew, so that a window never mixes two filters."""
        self._whitener = whitener
        edges = np.array([total.sample for total in self._totals]) - self._totals[0].sample
        while len(self._totals) > 1:
            self._totals.pop()
        for white in np.split(self._whiten(edges[-1]), edges[1:-1], axis=1):
            self._extend(white)

    def windows(self, firsts: Iterable[int], end: int) -> Windows:
        """From each of these steps up to `end`."""
        last, totals = self._at(end), [self._at(first) for first in firsts]
        return Windows(
            last.sums - np.array([total.sums for total in totals]),
            last.seconds - np.array([total.seconds for total in totals]),
        )

    def times(self, first: int, end: int) -> Array:
        """The time of each sample between two steps, on the decoder's clock."""
        samples = np.arange(self._at(first).sample, self._at(end).sample)
        return self._start + samples / self._tones.rate

    def _at(self, step: int) -> _Total:
        return self._totals[step - self.oldest]

    def _whiten(self, count: int) -> Array:
        """The newest samples; zero where there is no filter yet, or too little EEG before them."""
        white = np.zeros((len(self._eeg), count))
        if self._whitener is not None:
            ready = self._whitener.apply(self._eeg[:, -count - self._lead :])
            white[:, count - ready.shape[1] :] = ready
        return white

    def _extend(self, white: Array) -> None:
        """A step that is louder than the background counts for less, by the ratio of powers."""
        last, count = self._totals[-1], white.shape[1]
        rank = self._whitener.rank if self._whitener else 0
        energy = float(np.vdot(white, white))
        weight = min(1.0, rank * count / energy) if energy else 0.0
        sums = self._tones.project(weight * white, self._start + last.sample / self._tones.rate)
        seconds = weight * count / self._tones.rate
        self._totals.append(_Total(last.sample + count, last.sums + sums, last.seconds + seconds))
