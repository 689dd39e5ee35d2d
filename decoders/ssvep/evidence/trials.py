"""Past trials: their labels, and what they show of the response, the background and the onset.

Whatever is concluded about a trial comes from the other trials alone, so that no mistake can
confirm itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.demodulator import Demodulator, ToneSums, Whitened
from decoders.ssvep.evidence.likelihood import log_factor, temper
from decoders.ssvep.evidence.onset import Onset, fit_rise, shifted
from decoders.ssvep.evidence.response import Indices, Response, SufficientStatistics
from decoders.ssvep.evidence.rhythms import discounts


@dataclass(kw_only=True, eq=False)
class PastTrial:
    """One trial's EEG, and what is currently believed about it."""

    eeg: Array  # (channels, samples)
    start: float  # the time of its first sample, in seconds from flicker onset
    reading: ToneSums
    key: int
    weight: float  # the probability that `key` is right
    expected: Complex  # (orders, components): its likely u
    by_frequency: Array  # (frequencies,): its log factors at any phase, before it was learned
    certain: bool = False  # `key` is a label or has been audited, and is never to be revised


def statistics_of(
    trials: Sequence[PastTrial], demodulator: Demodulator, keys: Indices
) -> SufficientStatistics:
    """Those of each trial, were it of its key among `keys`."""
    noise, at = demodulator.noise, demodulator.tones.of_key[keys]
    sums = np.array([trial.reading.sums[row] for trial, row in zip(trials, at, strict=True)])
    evidence = apply(noise.readout[at], sums) * demodulator.tones.phasors[keys].conj()[..., None]
    seconds = np.array([trial.reading.seconds[row] for trial, row in zip(trials, at, strict=True)])
    return SufficientStatistics(evidence, seconds[..., None, None] * noise.precision[at])


def reweigh(
    trials: Sequence[PastTrial],
    demodulator: Demodulator,
    response: Response,
    statistics: SufficientStatistics,
    factors: Array,
) -> None:
    """Weigh each trial's label anew, as if the trial had never been learned from.

    `response` has counted their `statistics`. `factors` (trials, keys) stand for the other keys.
    No prior enters, so a language model that guesses wrong teaches nothing wrong.
    """
    parameters, keys = demodulator.tones.parameters, np.array([trial.key for trial in trials])
    own, rows = demodulator.tones.of_key[keys], np.arange(len(trials))
    mean, covariance = response.without(statistics, own)
    seen = statistics_of(trials, demodulator, keys)
    tones = log_factor(seen, mean, covariance + response.usual_variation(mean))
    tones *= np.array([[temper(trial.reading, parameters)] for trial in trials])
    tones -= discounts(tones, demodulator.noise.tails[own], parameters.burst_knee)
    factors = factors.copy()
    factors[rows, keys] = tones.sum(axis=1)
    weights = label_weights(factors, parameters.silent_odds)[rows, keys]
    for trial, expected, weight in zip(trials, mean, weights, strict=True):
        trial.expected, trial.weight = expected, 1.0 if trial.certain else float(weight)


def label_weights(factors: Array, silent_odds: float) -> Array:
    """The probability of each key, from log factors (..., keys) and the odds of no response."""
    silent = np.full((*factors.shape[:-1], 1), np.log(silent_odds * factors.shape[-1]))
    return softmax(np.concatenate([factors, silent], axis=-1), axis=-1)[..., :-1]


def residual(trial: PastTrial, demodulator: Demodulator) -> Array:
    """The trial's EEG less its expected response."""
    tones = demodulator.tones
    times = trial.start + np.arange(trial.eeg.shape[1]) / tones.rate
    amplitudes = demodulator.noise.on_channels(tones.of_key[trial.key], trial.expected)
    waves = tones.carriers(trial.key, times) * demodulator.onset.envelopes(times)[tones.groups]
    return trial.eeg - trial.weight * (amplitudes.T @ waves).real


def fit_onset(
    trials: Sequence[PastTrial], whites: Sequence[Whitened], demodulator: Demodulator, usual: Onset
) -> Onset:
    """The rise that best explains how these trials begin."""
    tones = demodulator.tones
    span = round(tones.parameters.rise_span * tones.rate)
    matches, energies = np.zeros((2, 2, span))
    for trial, white in zip(trials, whites, strict=True):
        signal, times, weights = white.signal[:, :span], white.times[:span], white.weights[:span]
        first = round(times[0] * tones.rate)
        amplitudes = apply(demodulator.noise.gain[tones.of_key[trial.key]], trial.expected).T
        carriers = tones.carriers(trial.key, times)
        steady = np.array([amplitudes[:, :1] @ carriers[:1], amplitudes[:, 1:] @ carriers[1:]]).real
        weighted = steady * (weights * trial.weight)
        matches += shifted((weighted * signal).sum(axis=1), first, span)
        energies += shifted((weighted * steady).sum(axis=1), first, span)
    return fit_rise(matches, energies, tones.rate, usual)
