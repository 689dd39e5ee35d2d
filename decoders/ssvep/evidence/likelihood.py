"""Log Bayes factors of a key's response against background EEG alone.

For one tone, with evidence b, information J = seconds x precision and u ~ CN(m, V), it is

    2 Re(m* b) - m* J m + d* V (I + J V)^-1 d - log det(I + J V),    d = b - J m.

The first two terms match the EEG to a template; the last two detect any response at the
frequency, as canonical correlation does. As V shrinks with learning, the first take over.
"""

import math

import numpy as np
from scipy.special import i0e

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, root
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.tones import Tones

BURSTS = 0.5  # share of trials with no response that hold a burst, of alpha above all


def log_factor(evidence: Complex, information: Complex, mean: Complex, spread: Complex) -> Array:
    """The formula above for (..., orders, channels), summed over the orders."""
    surprise = evidence - apply(information, mean)
    widened = np.eye(mean.shape[-1]) + information @ spread
    explained = apply(spread, np.linalg.solve(widened, surprise[..., None])[..., 0])
    fit = mean.conj() * (evidence + surprise) + surprise.conj() * explained
    return (fit.real.sum(axis=-1) - np.linalg.slogdet(widened)[1]).sum(axis=-1)


class Scorer:
    """The same for all keys, diagonalised in advance so that a step is one batched product.

    `mean` is (frequencies, orders, channels) and `spread` its covariance in one trial.
    """

    def __init__(self, tones: Tones, noise: Noise, mean: Complex, spread: Complex) -> None:
        self._tones = tones
        factor = root(spread)
        values, vectors = np.linalg.eigh(adjoint(factor) @ noise.precision @ factor)
        axes = adjoint(factor @ vectors)
        pull = apply(noise.precision, mean)
        self._values = np.maximum(values, 0)
        self._expected = apply(axes, pull)
        self._energy = (mean.conj() * pull).real.sum(axis=-1)
        self._expected_squares = np.abs(self._expected) ** 2
        self._rows = np.concatenate([axes, mean.conj()[..., None, :]], axis=-2) @ noise.readout

    def log_factors(self, sums: Complex, seconds: float) -> Array:
        """(keys + 1,) from `Tones.project` of `seconds` of whitened EEG.

        The last is for no response. That includes a burst of the brain's own rhythm, which looks
        like some key's fundamental at a random phase and with no overtones.
        """
        read = apply(self._rows, sums)
        seen, expected = read[..., :-1], seconds * self._expected
        shrink = 1 / (1 + seconds * self._values)
        squares = seen.real**2 + seen.imag**2 + seconds**2 * self._expected_squares
        any_phase = (squares * shrink).sum(axis=-1) + np.log(shrink.prod(axis=-1))
        any_phase -= seconds * self._energy
        locked = 2 * (read[..., -1] - (expected.conj() * seen * shrink).sum(axis=-1))
        of_key, turns = self._tones.of_key, self._tones.turns
        keys = (any_phase[of_key] + (locked[of_key] * turns.conj()).real).sum(axis=1)
        size = np.abs(locked[:, 0])
        bursts = any_phase[:, 0] + size + np.log(i0e(size))  # averaged over the phase
        burst = np.logaddexp.reduce(bursts) + math.log(BURSTS / len(bursts))
        return np.append(keys, np.logaddexp(burst, math.log(1 - BURSTS)))
