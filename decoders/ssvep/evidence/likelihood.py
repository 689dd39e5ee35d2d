"""Log Bayes factors of a key's response against background EEG alone.

For one tone, with evidence b, information J = seconds x precision and u ~ CN(m, V), it is

    2 Re(m* b) - m* J m + d* V (I + J V)^-1 d - log det(I + J V),    d = b - J m.

The first two terms match the EEG to a template; the last two detect any response at the
frequency, as canonical correlation does. As V shrinks with learning, the first take over.
"""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, root
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.tones import Tones


def log_factor(evidence: Complex, information: Complex, mean: Complex, spread: Complex) -> Array:
    """The formula above for (..., harmonics, channels), summed over the harmonics."""
    surprise = evidence - apply(information, mean)
    widened = np.eye(mean.shape[-1]) + information @ spread
    explained = apply(spread, np.linalg.solve(widened, surprise[..., None])[..., 0])
    fit = mean.conj() * (evidence + surprise) + surprise.conj() * explained
    return (fit.real.sum(axis=-1) - np.linalg.slogdet(widened)[1]).sum(axis=-1)


class Scorer:
    """The same for all keys, diagonalised in advance so that a step is one batched product.

    `mean` is (frequencies, harmonics, channels) and `spread` its covariance in one trial.
    """

    def __init__(self, tones: Tones, noise: Noise, mean: Complex, spread: Complex) -> None:
        self._tones = tones
        factor = root(spread)
        values, vectors = np.linalg.eigh(adjoint(factor) @ noise.precision @ factor)
        axes = adjoint(factor @ vectors)
        pull = apply(noise.precision, mean)
        self._values = np.maximum(values, 0)
        self._expected = apply(axes, pull)
        self._energy = (mean.conj() * pull).real.sum(axis=(1, 2))
        self._rows = np.concatenate([axes, mean.conj()[..., None, :]], axis=-2) @ noise.readout

    def log_factors(self, sums: Complex, seconds: float) -> Array:
        """(keys,) from `Tones.project` of `seconds` of whitened EEG."""
        read = apply(self._rows, sums)
        seen, expected = read[..., :-1], seconds * self._expected
        shrink = 1 / (1 + seconds * self._values)
        squares = seen.real**2 + seen.imag**2 + expected.real**2 + expected.imag**2
        any_phase = (squares * shrink + np.log(shrink)).sum(axis=(1, 2)) - seconds * self._energy
        locked = read[..., -1] - (expected.conj() * seen * shrink).sum(axis=-1)
        of_key, turns = self._tones.of_key, self._tones.turns
        return any_phase[of_key] + 2 * (locked[of_key] * turns.conj()).real.sum(axis=1)
