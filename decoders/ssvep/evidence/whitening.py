"""A filter that makes background EEG white in time and across channels (equation 3).

Offset, drift, mains and alpha are all predictable from the last few samples, so one
prediction-error filter removes them alike. It has no feedback, so an epoch needs no run-in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.parameters import Parameters

LOW_BAND, HIGH_BAND = (7.0, 12.0), (25.0, 45.0)  # Hz that every amplifier passes
_REDUNDANT = 1e-6  # share of the variance below which a mixture of channels holds only rounding
_GRID = 256  # frequencies at which a spectrum is worked out


def history(rate: float, parameters: Parameters) -> int:
    """How many samples the filter takes in before its first output."""
    return 1 + _lags(parameters.shared_span, rate) + _lags(parameters.cross_span, rate)


@dataclass(frozen=True, kw_only=True, eq=False)
class Whitener:
    """Three filters in a row: a first difference, `shared` on each channel, and `cross`."""

    rate: float
    shared: Array  # (lags + 1,)
    cross: Array  # (lags + 1, channels, channels)
    spectrum: Array  # (lags + 1,): a filter whose inverse gain is a typical channel's amplitude
    power: float  # of the output, summed over channels
    span: Array  # (channels, channels): projects on the directions in which there is any EEG
    rank: int  # how many channels are neither flat nor components of the others

    def apply(self, eeg: Array) -> Array:
        """(channels, samples) in, `history` samples fewer out."""
        if eeg.shape[1] < len(self.shared) + len(self.cross):
            return eeg[:, :0]
        flattened = _convolve(eeg[:, 1:] - eeg[:, :-1], self.shared)
        return self._stacked @ _lagged(flattened, len(self.cross) - 1)

    def taps(self) -> Array:
        """All three as one filter: (history + 1, channels, channels), latest sample first."""
        return np.apply_along_axis(np.convolve, 0, self.cross, np.convolve(self.shared, [1, -1]))

    def transfer(self, hertz: Array) -> Complex:
        """What becomes of a tone: (*hertz.shape, channels, channels)."""
        cycles = hertz / self.rate
        shared = _gain(np.convolve(self.shared, [1, -1]), cycles)
        return shared[..., None, None] * _gain(self.cross, cycles)

    def amplitude(self, hertz: Array) -> Array:
        """The background's amplitude spectrum in a typical channel, in the EEG's own units."""
        return 1 / np.abs(_gain(np.convolve(self.spectrum, [1, -1]), hertz / self.rate))

    @cached_property
    def _stacked(self) -> Array:
        return np.hstack(list(self.cross))


def fit_whitener(segments: Sequence[Array], rate: float, parameters: Parameters) -> Whitener:
    """Fit on unbroken (channels, samples) segments, of which one is longer than `history`.

    A long autoregression shared by the channels takes out the spectrum's shape with few
    parameters. A short vector autoregression, with a ridge, takes out the rest. Bands that the
    amplifier cut away are first filled in: trying to restore them would put ripples in the rest.
    """
    long, short = _lags(parameters.shared_span, rate), _lags(parameters.cross_span, rate)
    slopes = np.hstack([np.diff(segment) for segment in segments])
    whole = np.concatenate([np.arange(1, s.shape[1]) > long + short for s in segments])
    moments = _moments(slopes, _fit_weights(slopes, whole, long + short, parameters), long)
    spectrum, error = _predictor(moments)
    power = error / np.abs(np.fft.rfft(spectrum, 2 * _GRID)) ** 2
    filling = _filling(power, rate, parameters)
    shared, _ = _predictor(moments + _autocovariance(filling, long))

    flattened = _convolve(slopes, shared)
    trust = _fit_weights(flattened, whole[long:], short, parameters)
    cross, span, rank = _cross_filter(
        flattened, trust, _autocovariance(filling / (power + filling), short), parameters
    )
    white = np.hstack(list(cross)) @ _lagged(flattened, short)
    levels = np.sqrt(slopes[:, long:] ** 2 @ trust / trust.sum() * error)
    return Whitener(
        rate=rate,
        shared=shared,
        cross=cross,
        spectrum=spectrum / (np.median(levels[levels > 0]) if levels.any() else 1.0),
        power=float(np.average((white**2).sum(axis=0), weights=trust[short:])) or 1.0,
        span=span,
        rank=rank,
    )


def _lags(span: float, rate: float) -> int:
    return max(2, round(span * rate))


def _gain(taps: NDArray[np.floating], cycles: Array) -> Complex:
    """A filter's frequency response at `cycles` a sample."""
    return np.tensordot(np.exp(-2j * np.pi * cycles[..., None] * np.arange(len(taps))), taps, 1)


def _convolve(signal: Array, taps: Array) -> Array:
    """Filter each row where it has enough history, all in one call."""
    joined = np.asarray(np.convolve(signal.ravel(), taps), dtype=np.float64)[: signal.size]
    return joined.reshape(signal.shape)[:, len(taps) - 1 :]


def _lagged(signal: Array, lags: int) -> Array:
    """The signal on top of its own past: ((lags + 1) x rows, samples - lags)."""
    end = signal.shape[1]
    return np.concatenate([signal[:, lags - lag : end - lag] for lag in range(lags + 1)])


def _inverse(levels: Array) -> Array:
    """1 / levels, and 0 for a flat channel."""
    return np.divide(1, levels, out=np.zeros_like(levels), where=levels > 0)


def _fit_weights(
    signal: Array, whole: NDArray[np.bool_], lags: int, parameters: Parameters
) -> Array:
    """A weight for each sample: 0 unless it has its `whole` history, and small near an artefact."""
    squares = signal**2 * whole
    power = _inverse(np.quantile(squares[:, whole][:, ::3], 0.8, axis=1)) @ squares
    power = maximum_filter1d(uniform_filter1d(power, 25), 2 * lags + 1)
    bound = parameters.outlier_power * np.median(power[whole]) + 1e-12
    return whole * bound / np.maximum(power, bound)


def _moments(signal: Array, trust: Array, lags: int) -> Array:
    """(lags + 1, lags + 1): a channel's covariance with its own past, at unit variance."""
    scales = _inverse(np.sqrt(signal**2 @ trust))
    weights = np.sqrt(trust[lags:])
    moments = 1e-9 * np.eye(lags + 1)
    for row in signal * scales[:, None]:
        past = _lagged(row[None], lags)
        past *= weights
        moments += past @ past.T
    return moments / max(1, int(np.count_nonzero(scales)))


def _predictor(moments: Array) -> tuple[Array, float]:
    """The prediction-error filter for these moments, and the variance that it leaves."""
    taps = np.append(1.0, -np.linalg.solve(moments[1:, 1:], moments[1:, 0]))
    return taps, float(taps @ moments @ taps)


def _filling(power: Array, rate: float, parameters: Parameters) -> Array:
    """The power to add to a spectrum so that it does not fall away at either end."""
    hertz = np.linspace(0, rate / 2, len(power))
    low, high = (np.median(np.interp(np.linspace(*b), hertz, power)) for b in (LOW_BAND, HIGH_BAND))
    floor = low * (hertz < LOW_BAND[0]) + parameters.high_floor * high * (
        hertz > np.mean(HIGH_BAND)
    )
    return np.maximum(floor - power, 0)


def _autocovariance(power: Array, lags: int) -> Array:
    return toeplitz(np.fft.irfft(power)[: lags + 1])


def _cross_filter(
    signal: Array, trust: Array, filling: Array, parameters: Parameters
) -> tuple[Array, Array, int]:
    """The vector prediction-error filter (lags + 1, channels, channels), the span and the rank."""
    channels, count, lags = len(signal), trust.sum(), len(filling) - 1
    covariance = (signal * trust) @ signal.T / count
    sphere = _sphere(covariance)
    span, sphere = covariance @ sphere.T @ sphere, sphere * np.sqrt(1 - filling[0, 0])
    rank = len(sphere)
    past = _lagged(sphere @ signal, lags) * np.sqrt(trust[lags:])
    prior = parameters.cross_ridge * rank
    moments = past @ past.T + count * np.kron(filling, np.eye(rank)) + prior * np.eye(len(past))
    moments /= count + prior
    weights = np.linalg.solve(moments[rank:, rank:], moments[rank:, :rank]).T
    error = np.hstack([np.eye(rank), -weights])
    error = np.linalg.solve(np.linalg.cholesky(error @ moments @ error.T), error)
    taps = np.zeros((lags + 1, channels, channels))
    taps[:, :rank] = error.reshape(rank, lags + 1, rank).swapaxes(0, 1) @ sphere
    return taps, span, rank


def _sphere(covariance: Array) -> Array:
    """(rank, channels): mixes the channels into uncorrelated ones of unit variance."""
    scales = _inverse(np.sqrt(np.diag(covariance)))
    values, vectors = np.linalg.eigh(covariance * np.outer(scales, scales))
    kept = values > _REDUNDANT * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T * scales
