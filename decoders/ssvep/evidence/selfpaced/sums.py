"""Running sums of the last few seconds of EEG, from which any window is one subtraction."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.selfpaced.background import loudness
from decoders.ssvep.evidence.tones import Tones

_WEIGHT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Windows:
    """Stretches of whitened EEG, projected on the tones."""

    sums: Complex  # (windows, frequencies, orders, channels)
    seconds: Array  # (windows,): what each is worth, which an artefact makes less than its length
    overlaps: Complex  # (windows, frequencies, sidebands), in seconds

    def parted(self, tones: Tones) -> tuple[Complex, Array]:
        """As `Tones.parted`."""
        return tones.parted(
            self.sums, np.repeat(self.seconds[:, None], len(tones.orders), axis=1), self.overlaps
        )


@dataclass(frozen=True, eq=False)
class _Total:
    sums: Complex
    seconds: float
    overlaps: Complex


class CumulativeSums:
    """One unbroken stretch of EEG. Time is counted in steps: `now` is how many have been added.

    Sample 0 is at `start` seconds on the decoder's clock. Steps from `oldest` on can be read.
    """

    def __init__(self, tones: Tones, channels: int, *, start: float, steps: int) -> None:
        self.now = 0
        self._tones, self._start = tones, start
        self._lead = tones.history
        self._eeg: Array = np.empty((channels, 0))
        self._edges = deque([0], maxlen=steps + 1)  # the samples at which steps meet
        self._totals: deque[_Total] = deque(maxlen=steps + 1)  # up to each edge, once measured
        self._noise: Noise | None = None
        self._usual = 0.0  # loudness
        self.weight = 1.0  # of the latest steps, which artefacts lower

    @property
    def oldest(self) -> int:
        return self.now + 1 - len(self._edges)

    def add(self, block: Array) -> None:
        """Take one step's (channels, samples)."""
        first = self._edges[-1]
        kept = first - self._edges[0] + self._lead
        self._eeg = np.concatenate([self._eeg[:, -kept:], block], axis=1)
        self._edges.append(first + block.shape[1])
        self.now += 1
        if self._noise is not None:
            self._extend(self._whiten(self._noise, block.shape[1]), first)

    def measure(self, noise: Noise, usual: float) -> None:
        """Measure against this background, the past too, so that no window mixes two filters.

        A step that is louder than `usual` counts for less, and a silent one for nothing.
        """
        self._noise, self._usual, edges = noise, usual, self._edges
        white = self._whiten(noise, edges[-1] - edges[0])
        self._totals.clear()
        nothing = np.zeros((*self._tones.hertz.shape, len(white)), complex)
        self._totals.append(_Total(nothing, 0.0, 0j * self._tones.nearest))
        for first, end in pairwise(edges):
            self._extend(white[:, first - edges[0] : end - edges[0]], first)

    def windows(self, firsts: Iterable[int], end: int) -> Windows:
        """From each of these steps up to `end`."""
        last = self._totals[end - self.oldest]
        totals = [self._totals[first - self.oldest] for first in firsts]
        return Windows(
            last.sums - np.array([total.sums for total in totals]),
            last.seconds - np.array([total.seconds for total in totals]),
            last.overlaps - np.array([total.overlaps for total in totals]),
        )

    def times(self, first: int, end: int) -> Array:
        """The time of each sample between two steps, on the decoder's clock."""
        samples = np.arange(self._edges[first - self.oldest], self._edges[end - self.oldest])
        return self._start + samples / self._tones.rate

    def _whiten(self, noise: Noise, count: int) -> Array:
        """The newest samples; zero where there is too little EEG before them."""
        white = np.zeros((len(noise.projection), count))
        ready = noise.whiten(self._eeg[:, -count - self._lead :])
        white[:, count - ready.shape[1] :] = ready
        return white

    def _extend(self, white: Array, first: int) -> None:
        last, rate = self._totals[-1], self._tones.rate
        loud = float(loudness(white))
        weight = min(1.0, self._usual / loud) if loud else 0.0
        self.weight += (weight - self.weight) / _WEIGHT_STEPS
        start, each = self._start + first / rate, np.full((1, white.shape[1]), weight / rate)
        self._totals.append(
            _Total(
                last.sums + self._tones.project(weight * white, start),
                last.seconds + each.sum(),
                last.overlaps + self._tones.overlaps(each, start),
            )
        )
