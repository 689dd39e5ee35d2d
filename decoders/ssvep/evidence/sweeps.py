"""Past trials, and what they show of the noise and of the onset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.meter import Meter, Reading, White
from decoders.ssvep.evidence.onset import (
    RISE_SEEN,
    TRANSIENT,
    Onset,
    fit_rise,
    fit_transient,
    shifted,
)


@dataclass(kw_only=True, eq=False)
class Sweep:
    """One trial's EEG, and what is currently believed about it."""

    eeg: Array  # (mixtures, samples)
    start: float  # the time of its first sample, in seconds from flicker onset
    reading: Reading
    key: int
    weight: float  # the probability that `key` is right
    expected: Complex  # (orders, mixtures): u for `key`, going by the other trials alone
    certain: bool = False  # `key` is a label, never to be revised


def background(sweep: Sweep, meter: Meter) -> Array:
    """The trial's EEG less its response.

    Only what other trials predict is taken out. Fitting the trial itself would take out an alpha
    burst that was mistaken for a key, and so make the next such burst look surer still.
    """
    tones = meter.tones
    times = sweep.start + np.arange(sweep.eeg.shape[1]) / tones.rate
    amplitudes = meter.noise.unit[tones.of_key[sweep.key], :, None] * sweep.expected
    steady = tones.wave(sweep.key, sweep.weight * amplitudes, times)
    return sweep.eeg - steady * meter.onset.envelope(times)


def fit_onset(sweeps: Sequence[Sweep], whites: Sequence[White], meter: Meter) -> Onset:
    """The transient and the rise that best explain how these trials begin."""
    tones, onset = meter.tones, meter.onset
    span, short = round(RISE_SEEN * tones.rate), round(TRANSIENT * tones.rate)
    matches, energies = np.zeros((2, span))
    residuals, counts = np.zeros((len(whites[0].signal), short)), np.zeros(short)
    for sweep, white in zip(sweeps, whites, strict=True):
        signal, times, weights = white.signal[:, :span], white.times[:span], white.weights[:span]
        first = round(times[0] * tones.rate)
        amplitudes = apply(meter.noise.gain[tones.of_key[sweep.key]], sweep.expected)
        steady = tones.wave(sweep.key, amplitudes, times)
        weighted = steady * weights * sweep.weight
        matches += shifted((weighted * signal).sum(axis=0), first, span)
        energies += shifted((weighted * steady).sum(axis=0), first, span)
        residuals += shifted(signal * weights - weighted * onset.envelope(times), first, short)
        counts += shifted(weights, first, short)
    start, rise = fit_rise(matches, energies, tones.rate)
    return Onset(start=start, rise=rise, transient=fit_transient(residuals, counts))
