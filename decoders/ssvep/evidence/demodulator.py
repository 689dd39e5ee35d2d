"""From a trial's EEG to the few sums that hold all it says about the keys."""

from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.noise import Noise, artefact_weights
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import history


@dataclass(frozen=True, eq=False)
class Whitened:
    """Whitened EEG (channels, samples), with each sample's time from flicker onset and weight."""

    signal: Array
    times: Array
    weights: Array

    def last(self, count: int) -> "Whitened":
        return Whitened(self.signal[:, -count:], self.times[-count:], self.weights[-count:])


@dataclass(frozen=True, eq=False)
class ToneSums:
    """Projections (frequencies, orders, channels) on the tones, and the seconds they are worth."""

    sums: Complex
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Demodulator:
    """Measures trials under one fit of the noise and the onset."""

    tones: Tones
    noise: Noise
    onset: Onset

    def whiten(self, eeg: Array, start: float) -> Whitened:
        """`eeg` (channels, samples) begins `start` seconds after flicker onset."""
        signal = self.noise.whitener.apply(eeg)
        times = (
            start
            + np.arange(history(self.tones.rate, self.tones.parameters), eeg.shape[1])
            / self.tones.rate
        )
        return Whitened(
            signal, times, artefact_weights(signal, self.noise.whitener, self.tones.parameters)
        )

    def read(self, white: Whitened) -> ToneSums:
        envelope = self.onset.envelope(white.times)
        signal = self.onset.subtract(white.signal, round(white.times[0] * self.tones.rate))
        sums = self.tones.project(signal * (white.weights * envelope), white.times[0])
        return ToneSums(sums, float(white.weights @ envelope**2) / self.tones.rate)


class RunningSums:
    """The reading of a trial under way, at a cost that does not grow with its length."""

    def __init__(self, demodulator: Demodulator, projection: Array, start: float) -> None:
        self._demodulator, self._projection, self._start = demodulator, projection, start
        self._done = history(demodulator.tones.rate, demodulator.tones.parameters)
        self._context = self._done + round(
            demodulator.tones.parameters.artefact_span * demodulator.tones.rate
        )
        self.reading = ToneSums(
            np.zeros((*demodulator.tones.hertz.shape, len(projection)), complex), 0.0
        )

    def update(self, eeg: Array) -> ToneSums:
        """`eeg` is the whole trial so far."""
        if (fresh := eeg.shape[1] - self._done) > 0:
            skip = max(0, self._done - self._context)
            start = self._start + skip / self._demodulator.tones.rate
            white = self._demodulator.whiten(self._projection @ eeg[:, skip:], start)
            more, before = self._demodulator.read(white.last(fresh)), self.reading
            self.reading = ToneSums(before.sums + more.sums, before.seconds + more.seconds)
            self._done = eeg.shape[1]
        return self.reading
