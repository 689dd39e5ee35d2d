"""How a trial begins: a transient that all keys share, and the rise of the steady response."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from decoders.setup import Array
from decoders.ssvep.evidence.parameters import Parameters

_STARTS = np.arange(0.04, 0.31, 0.02)  # seconds from flicker onset at which a response may begin
_RISES = np.array([0.1, 0.15, 0.2, 0.3, 0.45, 0.6])  # and how long it may take to grow


@dataclass(frozen=True, kw_only=True, eq=False)
class Onset:
    """The start of a trial, as it appears in whitened EEG."""

    start: float
    rise: float
    transient: Array | None = None  # (channels, samples from flicker onset)

    @classmethod
    def usual(cls, parameters: Parameters) -> "Onset":
        """What is expected of a stranger."""
        return cls(start=parameters.response_start, rise=parameters.response_rise)

    def envelope(self, times: Array) -> Array:
        """The response's amplitude, 0-1, at `times` seconds from flicker onset."""
        return _ramp((times - self.start) / self.rise)

    def subtract(self, white: Array, first: int) -> Array:
        """Take the transient out of EEG that begins `first` samples after flicker onset."""
        if self.transient is None or first >= self.transient.shape[1]:
            return white
        return white - shifted(self.transient, -first, white.shape[1])


def _ramp(progress: Array) -> Array:
    return np.minimum(np.maximum(progress, 0), 1)


def shifted(signal: Array, first: int, length: int) -> Array:
    """`length` samples of zeros, with `signal` (..., samples) laid in from index `first` on."""
    out = np.zeros((*signal.shape[:-1], length))
    part = signal[..., max(0, -first) : max(0, length - first)]
    out[..., max(0, first) : max(0, first) + part.shape[-1]] = part
    return out


def fit_rise(
    matches: Array, energies: Array, rate: float, parameters: Parameters
) -> tuple[float, float]:
    """The likeliest start and rise, from sums over trials at each sample from flicker onset.

    `matches` is whitened EEG times the expected steady response; `energies` is the latter squared.
    """
    starts, rises = (grid.ravel() for grid in np.meshgrid(_STARTS, _RISES))
    shapes = _ramp((np.arange(len(matches)) / rate - starts[:, None]) / rises[:, None])
    fit = np.maximum(shapes @ matches, 0) ** 2 / (2 * shapes**2 @ energies + 1e-9)
    usual = ((starts - parameters.response_start) / 0.05) ** 2 + np.log(
        rises / parameters.response_rise
    ) ** 2
    weights = np.exp(0.5 * (fit - usual) - np.max(0.5 * (fit - usual)))
    return float(np.average(starts, weights=weights)), float(np.average(rises, weights=weights))


def fit_transient(sums: Array, counts: Array, parameters: Parameters) -> Array:
    """A Wiener estimate from whitened residuals (channels, samples) summed over `counts` trials."""
    taper = np.minimum(1, np.linspace(3, 0, len(counts)))
    counts = np.maximum(counts, 1)
    spectrum = fft.dct(sums / np.sqrt(counts) * taper, norm="ortho")  # noise: at most unit variance
    directions = np.linalg.svd(spectrum[:, : len(counts) // 3], full_matrices=False)[0]
    spectrum = directions.T @ spectrum
    power = gaussian_filter1d(spectrum**2, 3.0)
    spectrum *= 1 - parameters.transient_floor / np.maximum(power, parameters.transient_floor)
    return fft.idct(directions @ spectrum, norm="ortho") / np.sqrt(counts)
