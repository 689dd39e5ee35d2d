"""The person's own rhythms: where their background comes in bursts that can pass for a response.

Gaussian noise gives a tone a log Bayes factor over x with a probability of at most exp(-x).
Rhythms wax and wane, so for them it is about exp(-x / tail), with a tail above 1. The tail is
estimated at every tone (equation 9), and the factors are discounted by it (equation 10).
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import adjoint
from decoders.ssvep.evidence.tones import Tones

_HIGHEST = 14.0  # Hz; faster rhythms come in bursts too short to pass for a response
_FLANK = 3.0  # Hz from a peak at which the spectrum is taken for its floor
_RIPPLE, _CLIFF = 0.2, 0.7  # log power: a peak that is no rhythm, and a slope that is a filter's
_BURST_WIDTH = 0.5  # Hz over which burstiness is smoothed
_MOST_BURSTY = 3.0


def fit_tails(raw: Sequence[Array], weighted: Sequence[Array], tones: Tones) -> Array:
    """(frequencies, orders), from unbroken (components, samples) of raw and whitened background."""
    parameters, hertz = tones.parameters, tones.hertz
    low, high = parameters.rhythm_band
    in_band = np.exp(-(np.maximum(0, np.maximum(low - hertz, hertz - high)) ** 2))
    peaks = parameters.peak_gain * np.clip(_prominence(raw, tones), 0, parameters.peak_limit)
    tails = np.where(np.isin(tones.orders, (1, 2)), parameters.usual_tail, parameters.overtone_tail)
    tails = tails + parameters.band_tail * in_band + peaks
    tails[:, 1] += parameters.harmonic_share * peaks[:, 0]  # a rhythm is no sinusoid either
    return tails + parameters.burst_gain * _burstiness(weighted, tones)


def discounts(factors: Array, tails: Array, knee: float) -> Array:
    """What to take off each tone's log Bayes factor, for the chance that a burst caused it."""
    return (1 - 1 / tails) * np.maximum(factors - knee, 0)


def ceilings(tails: Array, tones: Tones) -> Array:
    """The most that each key's fundamental can count by itself, from their (keys,) tails.

    Within a rhythm that is about even odds of a look, so the overtones must decide.
    """
    excess = (tails - tones.parameters.usual_tail) * (tones.keys.frequencies < _HIGHEST)
    return np.log(len(tails)) + tones.parameters.ceiling / np.maximum(excess, 1e-6)


def lone_excess(factors: Array, margin: float, axis: int = -1) -> Array:
    """How far one overtone above the second stands over all other tones, along `axis` of orders.

    No response looks like that, but a line of interference does, and so does a ringing filter.
    """
    factors = factors.swapaxes(axis, 0)
    excess = 2 * factors[2:].max(axis=0) - np.maximum(factors, 0).sum(axis=0) - margin
    return np.maximum(excess, 0)[None].swapaxes(0, axis).squeeze(axis)


def _prominence(raw: Sequence[Array], tones: Tones) -> Array:
    """How far the log power at each tone stands above that to either side."""
    size = round(tones.rate)
    pieces = [
        piece * np.hanning(piece.shape[1])
        for each in raw
        for piece in np.array_split(np.diff(each), -(-each.shape[1] // size), axis=1)
    ]
    spectra = np.array([fft.rfft(piece, size) for piece in pieces])[..., : size // 5]
    power = spectra.real**2 + spectra.imag**2
    power /= np.median(power, axis=2, keepdims=True) + 1e-100  # so artefacts and channels are alike
    usual = np.median(power.mean(axis=1), axis=0)  # a response fills only some of the pieces
    level = np.log(gaussian_filter1d(usual, 0.5) + 1e-100)
    hertz = np.arange(len(level)) * tones.rate / size
    at, below, above = (np.interp(tones.hertz + gap, hertz, level) for gap in (0, -_FLANK, _FLANK))
    floor = np.maximum((below + above) / 2, np.maximum(below, above) - _CLIFF)
    return (at - floor - _RIPPLE) * (tones.hertz < _HIGHEST)


def _burstiness(weighted: Sequence[Array], tones: Tones) -> Array:
    """How much more the power at each tone varies over time than that of Gaussian noise."""
    size = round(tones.parameters.burst_span * tones.rate)
    pieces = [
        sliding_window_view(each, size, axis=1)[:, :: size // 2]
        for each in weighted
        if each.shape[1] >= size
    ]
    if not pieces:
        return np.zeros_like(tones.hertz)
    spectra = fft.rfft(np.hstack(pieces)).transpose(2, 0, 1)
    power, count = (spectra.real**2 + spectra.imag**2).sum(axis=1), spectra.shape[-1]
    # For Gaussian noise, the variance of a bin's power is the squared norm of its cross-spectrum.
    gaussian = (np.abs(spectra @ adjoint(spectra)) ** 2).sum(axis=(1, 2)) / count**2
    gaussian -= (power**2).mean(axis=1) / count * (count > 2)  # the bias of so few pieces
    gaussian = np.maximum(gaussian, power.mean(axis=1) ** 2 / spectra.shape[1])
    ratio = gaussian_filter1d(
        power.var(axis=1) / (gaussian + 1e-100), _BURST_WIDTH * size / tones.rate
    )
    at_tones = np.interp(tones.hertz, fft.rfftfreq(size, 1 / tones.rate), ratio)
    return np.clip(at_tones - tones.parameters.burst_floor, 0, _MOST_BURSTY)
