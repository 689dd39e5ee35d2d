"""From a trial's EEG to the few sums that hold all it says about the keys (equation 4)."""

from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.noise import Noise, artefact_weights
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.tones import Tones


@dataclass(frozen=True, eq=False)
class Whitened:
    """Whitened EEG (components, samples), with each sample's time from flicker onset and weight."""

    signal: Array
    times: Array
    weights: Array

    def last(self, count: int) -> "Whitened":
        return Whitened(self.signal[:, -count:], self.times[-count:], self.weights[-count:])


@dataclass(frozen=True, eq=False)
class ToneSums:
    """Whitened EEG summed against each tone, and the seconds of full response that it is worth."""

    sums: Complex  # (frequencies, orders, components)
    seconds: Array  # (frequencies, orders)


@dataclass(frozen=True, eq=False)
class RawSums:
    """Sums that add up over time, but in which a sideband still holds part of a nearby harmonic."""

    sums: Complex  # (frequencies, orders, components)
    seconds: Array  # (orders,)
    overlaps: Complex  # (frequencies, sidebands), in seconds

    def __add__(self, other: "RawSums") -> "RawSums":
        return RawSums(
            self.sums + other.sums, self.seconds + other.seconds, self.overlaps + other.overlaps
        )

    def parted(self, tones: Tones) -> ToneSums:
        return ToneSums(*tones.parted(self.sums, self.seconds, self.overlaps))


@dataclass(frozen=True, kw_only=True, eq=False)
class Demodulator:
    """Measures trials under one fit of the noise, the onset and the clock."""

    tones: Tones
    noise: Noise
    onset: Onset

    def whiten(self, eeg: Array, start: float) -> Whitened:
        """`eeg` (channels, samples) begins `start` seconds after flicker onset."""
        tones, signal = self.tones, self.noise.whiten(eeg)
        times = start + np.arange(tones.history, eeg.shape[1]) / tones.rate
        return Whitened(
            signal, times, artefact_weights(signal, self.noise.whitener, tones.parameters)
        )

    def read(self, white: Whitened) -> ToneSums:
        return self.raw_sums(white).parted(self.tones)

    def raw_sums(self, white: Whitened) -> RawSums:
        tones, envelopes = self.tones, self.onset.envelopes(white.times)
        signal = white.signal
        slow, fast = envelopes * white.weights
        both = tones.project(np.concatenate([signal * slow, signal * fast]), white.times[0])
        sums = both[..., len(signal) :]
        sums[:, 0] = both[:, 0, : len(signal)]
        seconds = envelopes**2 @ white.weights / tones.rate
        overlaps = tones.overlaps(envelopes * fast / tones.rate, white.times[0])
        return RawSums(sums, seconds[tones.groups], overlaps)


class RunningSums:
    """The sums of a trial under way, at a cost that does not grow with its length."""

    def __init__(self, demodulator: Demodulator, start: float) -> None:
        self.demodulator, self._start, tones = demodulator, start, demodulator.tones
        self._done = tones.history
        self._context = self._done + round(tones.parameters.artefact_span * tones.rate)
        shape = demodulator.noise.readout.shape[:-1]
        self._total = RawSums(np.zeros(shape, complex), np.zeros(shape[1]), 0j * tones.nearest)

    def update(self, eeg: Array) -> ToneSums:
        """`eeg` is the whole trial so far."""
        if (fresh := eeg.shape[1] - self._done) > 0:
            skip = max(0, self._done - self._context)
            start = self._start + skip / self.demodulator.tones.rate
            white = self.demodulator.whiten(eeg[:, skip:], start)
            self._total += self.demodulator.raw_sums(white.last(fresh))
            self._done = eeg.shape[1]
        return self._total.parted(self.demodulator.tones)
