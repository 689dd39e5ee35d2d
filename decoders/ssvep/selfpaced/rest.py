"""What a person's EEG does at rest: its usual level, and how wildly that level varies.

An onset-locked decoder only compares keys, so the usual level is all it needs. Staying silent for
minutes on end depends on the rare moments instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import adjoint
from decoders.ssvep.evidence.noise import Noise, fit_noise
from decoders.ssvep.evidence.tones import Tones

LEAST = 1 / 60  # the variance of the log level that is granted at any frequency,
AT_ALPHA = 1 / 12  # and more in the alpha band, where rhythms may begin at any moment
ALPHA, ALPHA_WIDTH = 10.2, 2.0  # Hz: that band's centre and standard deviation
FOCUS = 1.0  # a burst fills few spatial directions, so the level over all of them understates it
UNKNOWN, UNKNOWN_SECONDS = 0.05, 8.0  # the variance assumed at first, and the EEG that is worth
SHRINK = 0.1
NEIGHBOURS = 5  # 1 Hz bins; their median passes over looks that went unnoticed


@dataclass(frozen=True, kw_only=True, eq=False)
class Rest:
    """The background, fitted on EEG that holds no known response."""

    montage: Array  # (mixtures, channels): the rest of it is on these mixtures
    noise: Noise
    loudness: float  # of a typical step
    burstiness: Array  # (frequencies, harmonics): the variance over time of each tone's log level

    def whiten(self, eeg: Array) -> Array:
        """(channels, samples) in; (mixtures, samples) out, less the whitener's history."""
        return self.noise.whitener.apply(self.montage @ eeg)


def fit_rest(stretches: Sequence[Array], tones: Tones, *, montage: Array, step: int) -> Rest:
    """Fit on unbroken (channels, samples), over a second in all. `step` is in samples."""
    mixed = [montage @ stretch for stretch in stretches]
    noise = fit_noise(mixed, tones)
    white = np.hstack([noise.whitener.apply(stretch) for stretch in mixed])
    steps = white[:, : white.shape[1] // step * step].reshape(len(white), -1, step)
    loud = loudness(steps.swapaxes(0, 1))
    usual = float(np.median(loud))
    calmed = (steps * np.sqrt(trust(loud, usual))[:, None]).reshape(len(white), -1)
    alpha = np.exp(-0.5 * ((tones.hertz - ALPHA) / ALPHA_WIDTH) ** 2)
    burstiness = LEAST + AT_ALPHA * alpha + FOCUS * _burstiness(calmed, tones, noise.whitener.rank)
    return Rest(montage=montage, noise=noise, loudness=usual, burstiness=burstiness)


def loudness(white: Array) -> Array:
    """The power of (..., channels, samples) in its strong spatial directions: tr(C^2) / tr(C).

    Unlike the mean power, it rises in full when one muscle or electrode disturbs a single one.
    """
    products = white @ white.mT
    energy = np.einsum("...ii", products)
    return np.einsum("...ij,...ij", products, products) / (energy * white.shape[-1] + 1e-100)


def trust(loud: Array, usual: float) -> Array:
    """0-1: a step that is louder than usual counts for less, and a silent one for nothing."""
    return (loud > 0) * usual / np.maximum(loud, usual + 1e-100)


def _burstiness(white: Array, tones: Tones, rank: int) -> Array:
    """The variance of each second's log power at each tone, beyond that of a steady background."""
    size = round(tones.rate)
    pieces = sliding_window_view(white, size, axis=1)[:, :: size // 2]
    bins = fft.rfft(pieces * np.hanning(size)).transpose(2, 0, 1)
    spectra = bins @ adjoint(bins)
    ridge = SHRINK * np.einsum("fii->f", spectra).real / len(white) + 1e-100
    spectra += ridge[:, None, None] * np.eye(len(white))
    power = (bins.conj() * (np.linalg.inv(spectra) @ bins)).real.sum(axis=1).T
    levels = np.log(np.maximum(power, 0.1 * power.mean(axis=0)) + 1e-100)
    excess = ndimage.median_filter(levels.var(axis=0), NEIGHBOURS) - special.polygamma(1, rank or 1)
    seen = np.interp(tones.hertz, fft.rfftfreq(size, 1 / tones.rate), np.maximum(excess, 0))
    seconds = white.shape[1] / tones.rate
    return (seconds * seen + UNKNOWN_SECONDS * UNKNOWN) / (seconds + UNKNOWN_SECONDS)
