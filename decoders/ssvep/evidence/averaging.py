"""Waveforms from labelled trials, and what they add to the tones on trials held out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize
from scipy.special import log_softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, power
from decoders.ssvep.evidence.channels import choose_projection
from decoders.ssvep.evidence.onset import shifted
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.waveforms import BEGIN, Waveforms, first_sample, level
from decoders.ssvep.evidence.whitening import fit_whitener

FEWEST = 3  # trials of every key, so that two remain when one is held out
FOLDS = 5
ROUNDS = 2  # in which each key's strength at each frequency is estimated anew
_TONES_ALONE = np.array([1.0, 0.0])  # the weights that are expected,
_LEEWAY = np.array([0.5, 0.2])  # and their standard deviations

Labelled = tuple[Array, float, int]  # EEG, the time of its start from flicker onset, the key
# For some trials, by index: the tones' log factors from the first so many samples of the EEG,
# given before the trial was learned from.
Forecasts = Mapping[int, Mapping[int, Array]]


def fit_waveforms(
    tones: Tones, trials: Sequence[Labelled], forecasts: Forecasts
) -> Waveforms | None:
    """One person's waveforms; None if the trials are too few, or the tones say as much."""
    # A channel that was flat in any trial is left out of all.
    live = np.all([np.isfinite(eeg).all(axis=1) for eeg, _, _ in trials], axis=0)[:, None]
    trials = [(np.where(live, eeg, 0), start, key) for eeg, start, key in trials]
    keys = np.array([key for _, _, key in trials])
    counts = np.bincount(keys, minlength=len(tones.of_key))
    if counts.min() < FEWEST or not live.any():
        return None
    projection = choose_projection([eeg for eeg, _, _ in trials], tones.rate, tones.parameters)
    whitener = fit_whitener(
        [projection @ eeg for eeg, _, _ in trials], tones.rate, tones.parameters
    )
    taps = np.einsum("lam,mc->acl", whitener.taps()[::-1], projection)
    levelled = [(level(taps, eeg), first_sample(taps, at, tones.rate)) for eeg, at, _ in trials]
    usual = np.median([first + each.shape[1] for each, first in levelled])
    length = int(min(usual, (tones.parameters.waveform_span - BEGIN) * tones.rate))
    eeg = np.array([shifted(each, first, length) for each, first in levelled])

    folds = np.zeros_like(keys)
    for key, count in enumerate(counts):
        folds[keys == key] = np.arange(count) * min(FOLDS, counts.min()) // count
    fits = [_average(tones, taps, eeg[folds != i], keys[folds != i]) for i in np.unique(folds)]
    factor_pairs, truths, shares = [], [], []
    for i, forecast in forecasts.items():
        each, first = levelled[i]
        for samples, factors in forecast.items():
            part = each[:, : samples - taps.shape[2] + 1]
            factor_pairs.append([factors, fits[folds[i]].score(part, first)])
            truths.append(keys[i])
            shares.append(1 / len(forecast))
    weights, gain = _stack(np.array(factor_pairs), np.array(truths), np.array(shares))
    return (
        replace(_average(tones, taps, eeg, keys), weights=weights)
        if gain > tones.parameters.waveform_gain
        else None
    )


def _average(tones: Tones, taps: Array, eeg: Array, keys: NDArray[np.int_]) -> Waveforms:
    """Wiener estimates from levelled (trials, components, samples), which are zero where absent.

    At each frequency, the directions in which the keys' means differ by more than noise are kept.
    """
    present, length = eeg.any(axis=1, keepdims=True), eeg.shape[-1]
    members = np.eye(len(tones.of_key))[keys].T
    common = eeg.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    eeg, counts = eeg - common * present, np.tensordot(members, present, 1)
    means = np.tensordot(members, eeg, 1) / np.maximum(counts, 1)
    error = (1 / np.maximum(counts, 1)).mean(axis=-1, keepdims=True)  # of a mean, in trials' noise
    spare = max(1.0, np.maximum(counts - 1, 0).sum() / length)  # degrees of freedom

    width = tones.parameters.waveform_smoothing * length / tones.rate
    spectra = _spectra(means)
    noise = _scatter(_spectra(eeg - means[keys] * present), width) / spare
    noise += tones.parameters.waveform_ridge * np.eye(noise.shape[-1])
    sphere = power(noise, -0.5)
    values, axes = np.linalg.eigh(sphere @ _scatter(spectra, width) @ sphere / (len(means) - 1))
    values, mixing = (
        np.maximum(values - tones.parameters.waveform_floor * error.mean(), 0),
        adjoint(axes) @ sphere,
    )
    seen = apply(mixing, spectra)

    gaps = fft.rfftfreq(length, 1 / tones.rate)[:, None] - tones.hertz[tones.of_key, None]
    strength = 1 + tones.parameters.waveform_peak * (np.sinc(gaps * length / tones.rate) ** 2).sum(
        axis=-1, keepdims=True
    )
    strength /= gaussian_filter1d(strength.mean(axis=0), width, axis=0)
    for _ in range(ROUNDS):
        total = strength * values + error
        gain = strength * values / total
        ratio = (gain * np.abs(seen) ** 2 + error) / total  # of the likely power to the expected
        strength *= (1 + (gain * ratio).sum(-1, keepdims=True)) / (1 + gain.sum(-1, keepdims=True))

    filters = apply(adjoint(mixing), seen * strength * values / (strength * values + error))
    filters, shapes = (
        fft.irfft(each.swapaxes(1, 2), length, norm="ortho")
        for each in (filters, apply(noise, filters))
    )
    costs = (filters * (shapes / 2 + common)).sum(axis=1)
    return Waveforms(taps=taps, filters=filters, costs=costs, weights=_TONES_ALONE)


def _spectra(signals: Array) -> Complex:
    """(n, components, samples) to (n, frequencies, components)."""
    return fft.rfft(signals, norm="ortho").swapaxes(1, 2)


def _scatter(spectra: Complex, width: float) -> Complex:
    """The sum of outer products at each frequency, smoothed over `width` frequencies."""
    by_frequency = spectra.transpose(1, 2, 0)
    return gaussian_filter1d(by_frequency @ adjoint(by_frequency), width, axis=0)


def _stack(factor_pairs: Array, truths: NDArray[np.int_], shares: Array) -> tuple[Array, float]:
    """The weights of two log factors (n, 2, keys) that predict the truths best, and the log
    likelihood that they gain over the first alone."""

    def loss(weights: Array) -> float:
        scores = log_softmax(weights @ factor_pairs, axis=1)[np.arange(len(truths)), truths]
        return float((((weights - _TONES_ALONE) / _LEEWAY) ** 2).sum() / 2 - shares @ scores)

    both, alone = (minimize(loss, _TONES_ALONE, bounds=[(0, 1), (0, most)]) for most in (1, 0))
    return both.x, alone.fun - both.fun
