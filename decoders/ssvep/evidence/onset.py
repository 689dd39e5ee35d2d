"""How the response rises after flicker onset."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.parameters import Parameters

_STARTS = np.arange(0.04, 0.31, 0.02)  # seconds from flicker onset at which a response may begin
_RISES = np.geomspace(0.06, 1.5, 9)  # and how long it may take to grow


@dataclass(frozen=True, kw_only=True, eq=False)
class Onset:
    """When the response begins, and how long it takes to grow, in seconds."""

    start: float
    rises: tuple[float, float]  # of the fundamental, which builds up slowly, and of the overtones

    @classmethod
    def usual(cls, parameters: Parameters) -> "Onset":
        """What is expected of a stranger."""
        return cls(start=parameters.response_start, rises=parameters.response_rises)

    def envelopes(self, times: Array) -> Array:
        """(2, samples): both amplitudes, 0-1, at `times` from flicker onset (equation 2)."""
        return _envelope((times - self.start) / np.array(self.rises)[:, None])


def _envelope(progress: Array) -> Array:
    return -np.expm1(-2 * np.maximum(progress, 0))


def shifted(signal: Array, first: int, length: int) -> Array:
    """`length` samples of zeros, with `signal` (..., samples) laid in from index `first` on."""
    out = np.zeros((*signal.shape[:-1], length))
    part = signal[..., max(0, -first) : max(0, length - first)]
    out[..., max(0, first) : max(0, first) + part.shape[-1]] = part
    return out


def fit_rise(matches: Array, energies: Array, rate: float, usual: Onset) -> Onset:
    """The likeliest start and rises, from sums over trials: (2, samples from flicker onset).

    `matches` is whitened EEG times the expected steady response; `energies` is the latter squared.
    """
    times = np.arange(matches.shape[1]) / rate
    shapes = _envelope((times - _STARTS[:, None, None]) / _RISES[:, None])
    fit = np.maximum(shapes @ matches.T, 0) ** 2 / (2 * shapes**2 @ energies.T + 1e-9)
    scores = (fit - np.log(_RISES[:, None] / usual.rises) ** 2) / 2  # (starts, rises, 2)
    each_start = np.logaddexp.reduce(scores, axis=1).sum(axis=1)
    starts = softmax(each_start - ((_STARTS - usual.start) / 0.05) ** 2 / 2)
    slow, fast = np.exp(starts @ (np.log(_RISES) @ softmax(scores, axis=1)))
    return Onset(start=float(starts @ _STARTS), rises=(float(slow), float(fast)))
