"""Past trials, and what they show of the noise and of the onset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.demodulator import Demodulator, ToneSums, Whitened
from decoders.ssvep.evidence.onset import (
    Onset,
    fit_rise,
    fit_transient,
    shifted,
)


@dataclass(kw_only=True, eq=False)
class PastTrial:
    """One trial's EEG, and what is currently believed about it."""

    eeg: Array  # (components, samples)
    start: float  # the time of its first sample, in seconds from flicker onset
    reading: ToneSums
    key: int
    weight: float  # the probability that `key` is right
    expected: Complex  # (orders, components): u for `key`, going by the other trials alone
    certain: bool = False  # `key` is a label, never to be revised


def background(trial: PastTrial, demodulator: Demodulator) -> Array:
    """The trial's EEG less its response.

    Only what other trials predict is taken out. Fitting the trial itself would take out an alpha
    burst that was mistaken for a key, and so make the next such burst look surer still.
    """
    tones = demodulator.tones
    times = trial.start + np.arange(trial.eeg.shape[1]) / tones.rate
    amplitudes = demodulator.noise.unit[tones.of_key[trial.key], :, None] * trial.expected
    steady = tones.wave(trial.key, trial.weight * amplitudes, times)
    return trial.eeg - steady * demodulator.onset.envelope(times)


def fit_onset(
    trials: Sequence[PastTrial], whites: Sequence[Whitened], demodulator: Demodulator
) -> Onset:
    """The transient and the rise that best explain how these trials begin."""
    tones, onset = demodulator.tones, demodulator.onset
    span, short = (
        round(tones.parameters.rise_span * tones.rate),
        round(tones.parameters.transient_span * tones.rate),
    )
    matches, energies = np.zeros((2, span))
    residuals, counts = np.zeros((len(whites[0].signal), short)), np.zeros(short)
    for trial, white in zip(trials, whites, strict=True):
        signal, times, weights = white.signal[:, :span], white.times[:span], white.weights[:span]
        first = round(times[0] * tones.rate)
        amplitudes = apply(demodulator.noise.gain[tones.of_key[trial.key]], trial.expected)
        steady = tones.wave(trial.key, amplitudes, times)
        weighted = steady * weights * trial.weight
        matches += shifted((weighted * signal).sum(axis=0), first, span)
        energies += shifted((weighted * steady).sum(axis=0), first, span)
        residuals += shifted(signal * weights - weighted * onset.envelope(times), first, short)
        counts += shifted(weights, first, short)
    start, rise = fit_rise(matches, energies, tones.rate, tones.parameters)
    return Onset(
        start=start, rise=rise, transient=fit_transient(residuals, counts, tones.parameters)
    )
