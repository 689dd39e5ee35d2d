"""Log Bayes factors of a key's response against background EEG alone.

For one tone, with evidence b, information J = seconds x precision and u ~ CN(m, V), it is

    2 Re(m* b) - m* J m + d* V (I + J V)^-1 d - log det(I + J V),    d = b - J m.

The first two terms match the EEG to a template; the last two detect any response at the
frequency, as canonical correlation does. As V shrinks with learning, the first take over.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0e

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, root
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.tones import Tones


def temper(seconds: float, parameters: Parameters) -> float:
    """By how much to multiply a log factor that rests on `seconds` of response."""
    return parameters.temper * seconds / (seconds + parameters.settling)


def log_factor(evidence: Complex, information: Complex, mean: Complex, spread: Complex) -> Array:
    """The formula above for (..., orders, channels), one value for each order."""
    surprise = evidence - apply(information, mean)
    widened = np.eye(mean.shape[-1]) + information @ spread
    explained = apply(spread, np.linalg.solve(widened, surprise[..., None])[..., 0])
    fit = mean.conj() * (evidence + surprise) + surprise.conj() * explained
    return fit.real.sum(axis=-1) - np.linalg.slogdet(widened)[1]


class BayesFactors:
    """The same for all keys, diagonalised in advance so that a step is a few array operations.

    `mean` is (frequencies, orders, channels) and `spread` its covariance in one trial.
    """

    def __init__(self, tones: Tones, noise: Noise, mean: Complex, spread: Complex) -> None:
        self._parameters = tones.parameters
        self._of_key, self._shape = tones.of_key, tones.hertz.shape
        self._conjugates = tones.phasors.conj()
        alpha = np.exp(
            -(
                (
                    (tones.frequencies - self._parameters.alpha_band[0])
                    / self._parameters.alpha_band[1]
                )
                ** 4
            )
        )
        self._loudest = (
            self._parameters.burst_limits[0]
            + (self._parameters.burst_limits[1] - self._parameters.burst_limits[0]) * alpha
        )
        factor = root(spread)
        values, vectors = np.linalg.eigh(adjoint(factor) @ noise.precision @ factor)
        values, axes = (
            values[..., -self._parameters.spatial_rank :],
            adjoint(factor @ vectors[..., -self._parameters.spatial_rank :]),
        )
        pull = apply(noise.precision, mean)
        rows = np.concatenate([axes, mean.conj()[..., None, :]], axis=-2) @ noise.readout
        self._rows = _by_tone(rows)
        self._values = _by_tone(np.maximum(values, 0))
        self._expected = _by_tone(apply(axes, pull).conj())
        self._expected_squares = np.abs(self._expected) ** 2
        self._energy = _by_tone((mean.conj() * pull).real.sum(axis=-1))

    def log_factors(self, sums: Complex, seconds: float) -> Array:
        """(keys + 1,) from `Tones.project` of `seconds` of whitened EEG.

        The last is for no response. That includes a burst of the brain's own rhythm, which looks
        like some key's fundamental at a random phase and with no overtones.
        """
        read = (self._rows * _by_tone(sums)).sum(axis=1)
        seen = read[:-1]
        shrink = 1 / (1 + seconds * self._values)
        squares = seen.real**2 + seen.imag**2 + seconds**2 * self._expected_squares
        level = (squares * shrink).sum(axis=0) + np.log(shrink.prod(axis=0))
        level -= seconds * self._energy
        swing = 2 * (read[-1] - seconds * (self._expected * seen * shrink).sum(axis=0))
        level, swing = level.reshape(self._shape), swing.reshape(self._shape)
        tones = level[self._of_key] + (swing[self._of_key] * self._conjugates).real
        keys, size = tones.sum(axis=1), np.abs(swing[:, 0])
        bursts = level[:, 0] + size + np.log(i0e(size))  # averaged over the phase
        bursts = np.minimum(bursts, self._loudest)[self._of_key]
        bursts += np.minimum(0, keys - tones[:, 0] + self._parameters.lone_penalty)
        burst = np.logaddexp.reduce(bursts) + math.log(self._parameters.burst_share / len(bursts))
        return np.append(keys, np.logaddexp(burst, math.log(1 - self._parameters.burst_share)))


def _by_tone(array: NDArray[Any]) -> NDArray[Any]:
    """(frequencies, orders, ...) to (..., tones): single precision along a long axis is fastest."""
    flat = array.reshape(-1, *array.shape[2:])
    single = np.complex64 if array.dtype.kind == "c" else np.float32
    return np.ascontiguousarray(flat.transpose(*range(1, flat.ndim), 0), dtype=single)
