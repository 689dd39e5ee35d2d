"""From a trial's EEG to the few sums that hold all it says about the keys."""

from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.noise import BURST_SPAN, Noise, calm
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import history


@dataclass(frozen=True, eq=False)
class White:
    """Whitened EEG (channels, samples), with each sample's time from flicker onset and weight."""

    signal: Array
    times: Array
    weights: Array

    def last(self, count: int) -> "White":
        return White(self.signal[:, -count:], self.times[-count:], self.weights[-count:])


@dataclass(frozen=True, eq=False)
class Reading:
    """Projections (frequencies, orders, channels) on the tones, and the seconds they are worth."""

    sums: Complex
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Meter:
    """Measures trials under one fit of the noise and the onset."""

    tones: Tones
    noise: Noise
    onset: Onset

    def whiten(self, eeg: Array, start: float) -> White:
        """`eeg` (channels, samples) begins `start` seconds after flicker onset."""
        signal = self.noise.whitener.apply(eeg)
        times = start + np.arange(history(self.tones.rate), eeg.shape[1]) / self.tones.rate
        return White(signal, times, calm(signal, self.noise.whitener))

    def read(self, white: White) -> Reading:
        envelope = self.onset.envelope(white.times)
        signal = self.onset.subtract(white.signal, round(white.times[0] * self.tones.rate))
        sums = self.tones.project(signal * (white.weights * envelope), white.times[0])
        return Reading(sums, float(white.weights @ envelope**2) / self.tones.rate)


class Tally:
    """The reading of a trial under way, at a cost that does not grow with its length."""

    def __init__(self, meter: Meter, montage: Array, start: float) -> None:
        self._meter, self._montage, self._start = meter, montage, start
        self._done = history(meter.tones.rate)
        self._context = self._done + round(BURST_SPAN * meter.tones.rate)
        self.reading = Reading(np.zeros((*meter.tones.hertz.shape, len(montage)), complex), 0.0)

    def update(self, eeg: Array) -> Reading:
        """`eeg` is the whole trial so far."""
        if (fresh := eeg.shape[1] - self._done) > 0:
            skip = max(0, self._done - self._context)
            start = self._start + skip / self._meter.tones.rate
            white = self._meter.whiten(self._montage @ eeg[:, skip:], start)
            more, before = self._meter.read(white.last(fresh)), self.reading
            self.reading = Reading(before.sums + more.sums, before.seconds + more.seconds)
            self._done = eeg.shape[1]
        return self.reading
