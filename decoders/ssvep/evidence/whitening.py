"""A short filter that makes background EEG white in time and across channels.

It has no feedback, so it is exact from its first output on and an epoch needs no run-in. Offset,
drift, mains and alpha are all predictable from the last few samples, so it removes them alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import RANK_TOLERANCE, Complex

SHARED_SPAN = 0.064  # seconds of past in the filter that all channels share
CROSS_SPAN = 0.024  # seconds of past from which channels then predict each other
CROSS_PRIOR = 30.0  # samples a channel that say they do not; keeps a fit on little EEG sane
OUTLIER = 3.0  # EEG of more than this times the median power counts for less


def history(rate: float) -> int:
    """How many samples the filter takes in before its first output."""
    return 1 + _lags(SHARED_SPAN, rate) + _lags(CROSS_SPAN, rate)


@dataclass(frozen=True, kw_only=True, eq=False)
class Whitener:
    """e(t) = sum over j of taps[j] (x(t - j) - x(t - j - 1)), of unit variance."""

    rate: float
    taps: Array  # (lags, channels, channels)
    shared: Array  # (lags,): the part that all channels share, scaled to unit output
    rank: int  # how many channels are neither flat nor mixtures of the others

    def apply(self, eeg: Array) -> Array:
        """(channels, samples) in, `history` samples fewer out."""
        count = eeg.shape[1] - len(self.taps)
        if count <= 0:
            return eeg[:, :0]
        windows = sliding_window_view(np.diff(eeg), count, axis=1)
        return (self.taps[::-1] @ windows.swapaxes(0, 1)).sum(axis=0)

    def transfer(self, hertz: Array) -> Complex:
        """What becomes of a tone: (*hertz.shape, channels, channels)."""
        return np.tensordot(self._delays(hertz, len(self.taps)), self.taps, 1)

    def amplitude(self, hertz: Array) -> Array:
        """The background's amplitude spectrum in a typical channel, in the EEG's own units."""
        return 1 / np.maximum(np.abs(self._delays(hertz, len(self.shared)) @ self.shared), 1e-100)

    def _delays(self, hertz: Array, count: int) -> Complex:
        angles = 2 * np.pi * hertz[..., None] * np.arange(count + 1) / self.rate
        return -np.diff(np.exp(-1j * angles))


def fit_whitener(segments: Sequence[Array], rate: float) -> Whitener:
    """Fit on unbroken (channels, samples) segments, each longer than `history`.

    A long autoregression shared by the channels takes out the spectrum's shape with few
    parameters. A short vector autoregression, with a ridge, takes out the rest.
    """
    long, short = _lags(SHARED_SPAN, rate), _lags(CROSS_SPAN, rate)
    slopes = np.concatenate([np.diff(segment) for segment in segments], axis=1)
    whole = np.concatenate([np.arange(1, s.shape[1]) > long + short for s in segments])
    shared = _shared_filter(slopes, _trust(slopes, whole, long + short), long)
    flattened = np.array([np.convolve(row, shared)[: len(row)] for row in slopes]) * whole
    trust = _trust(flattened, whole, short)
    flattened = np.array([np.convolve(row, shared)[: len(row)] for row in slopes])
    cross, rank = _cross_filter(flattened, trust, short)
    taps = np.zeros((long + short + 1, len(slopes), len(slopes)))
    for lag, matrix in enumerate(cross):
        taps[lag : lag + long + 1] += shared[:, None, None] * matrix
    levels = np.sqrt(flattened**2 @ trust / trust.sum())
    typical = np.median(levels[levels > 0]) if levels.any() else 1.0
    return Whitener(rate=rate, taps=taps, shared=shared / typical, rank=rank)


def _lags(span: float, rate: float) -> int:
    return max(2, round(span * rate))


def _unit(levels: Array) -> Array:
    """1 / levels, and 0 for a flat channel."""
    return np.divide(1, levels, out=np.zeros_like(levels), where=levels > 0)


def _trust(signal: Array, whole: Array, lags: int) -> Array:
    """A weight for each sample: 0 unless it is `whole`, and small near an artefact."""
    squares = signal**2
    power = uniform_filter1d(_unit(np.quantile(squares[:, whole], 0.8, axis=1)) @ squares, 25)
    power = maximum_filter1d(power, 2 * lags + 1)
    bound = OUTLIER * np.median(power[whole]) + 1e-12
    return whole * bound / np.maximum(power, bound)


def _shared_filter(signal: Array, trust: Array, lags: int) -> Array:
    """The prediction-error filter (lags + 1,) that suits all channels best."""
    scaled = signal * _unit(np.sqrt(signal**2 @ trust))[:, None]
    weights = np.sqrt(trust[lags:])
    moments = np.zeros((lags + 1, lags + 1))
    for row in scaled:
        past = sliding_window_view(row, len(weights))[::-1] * weights
        moments += past @ past.T
    ridge = 1e-9 * (moments[0, 0] + 1) * np.eye(lags)
    return np.append(1.0, -np.linalg.solve(moments[1:, 1:] + ridge, moments[1:, 0]))


def _cross_filter(signal: Array, trust: Array, lags: int) -> tuple[Array, int]:
    """The vector prediction-error filter (lags + 1, channels, channels), and the signal's rank."""
    channels, count = len(signal), trust.sum()
    sphere = _sphere((signal * trust) @ signal.T / count)
    rank = len(sphere)
    past = sliding_window_view(sphere @ signal, signal.shape[1] - lags, axis=1)[:, ::-1]
    past = (past.swapaxes(0, 1) * np.sqrt(trust[lags:])).reshape((lags + 1) * rank, past.shape[2])
    prior = CROSS_PRIOR * rank
    moments = (past @ past.T + prior * np.eye(len(past))) / (count + prior)
    weights = np.linalg.solve(moments[rank:, rank:], moments[rank:, :rank]).T
    error = np.hstack([np.eye(rank), -weights])
    error = np.linalg.solve(np.linalg.cholesky(error @ moments @ error.T), error)
    taps = np.zeros((lags + 1, channels, channels))
    taps[:, :rank] = error.reshape(rank, lags + 1, rank).swapaxes(0, 1) @ sphere
    return taps, rank


def _sphere(covariance: Array) -> Array:
    """(rank, channels): mixes the channels into uncorrelated ones of unit variance."""
    scales = _unit(np.sqrt(np.diag(covariance)))
    values, vectors = np.linalg.eigh(covariance * np.outer(scales, scales))
    kept = values > 1e4 * RANK_TOLERANCE * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T * scales
