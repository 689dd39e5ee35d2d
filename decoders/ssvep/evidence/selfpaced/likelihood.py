"""Log Bayes factors of a look against idle EEG, for many windows at once.

In coordinates where the background is white, a tone's sum y over t seconds has covariance t I at
rest. During a look it has mean t m and covariance t (I + t V). With q0 and q1 the two quadratic
forms, a Gaussian background would give q0 - q1 - log det(I + t V). But real rhythms come in
bursts, which a search over keys and onsets is sure to find. So each window's noise level is left
uncertain, with the weight of n observations, and the factor is that of two Student distributions:

    (n + channels) log((n + q0) / (n + q1)) - log det(I + t V).

A burst at one frequency then counts for little, and several harmonics together for a lot.
"""

import numpy as np

from decoders.filters import MAINS
from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, root
from decoders.ssvep.evidence.selfpaced.rest import RestModel
from decoders.ssvep.evidence.selfpaced.sums import Windows
from decoders.ssvep.evidence.tones import Tones


class Likelihood:
    """A response u ~ CN(mean, spread) for each tone, diagonalised against the noise.

    `spread` is (frequencies, orders, channels, channels). Without a `mean`, any phase will do.
    """

    def __init__(
        self, tones: Tones, rest: RestModel, spread: Complex, mean: Complex | None = None
    ) -> None:
        noise = rest.noise
        self._tones, self._rank = tones, noise.whitener.rank
        factor = root(noise.precision)
        values, vectors = np.linalg.eigh(adjoint(factor) @ spread @ factor)
        axes = adjoint(vectors) * _clear_of_mains(tones)[..., None, None]
        self._values = np.maximum(values, 0) * _clear_of_mains(tones)[..., None]
        self._rows = axes @ np.linalg.solve(factor, noise.readout)
        self._mean = None if mean is None else apply(axes @ adjoint(factor), mean)
        self._weight = 1 / _burstiness(tones)[tones.of_key, :, None]

    def log_factors(self, windows: Windows, phasors: Complex | None = None) -> Array:
        """(keys, windows). `phasors`, (keys, orders), is the phase of each key's flicker."""
        of_key, seconds = self._tones.of_key, windows.seconds + 1e-9
        y = self._rows @ np.moveaxis(windows.sums, 0, -1)
        shrink = 1 / (1 + self._values[..., None] * seconds)
        cost = np.einsum("fhcw->fw", np.log(shrink))[of_key]
        squares = y.real**2 + y.imag**2
        idle = np.einsum("fhcw->fhw", squares)
        if self._mean is None or phasors is None:
            looking = np.einsum("fhcw,fhcw->fhw", squares, shrink)[of_key]
        else:
            miss = y[of_key] - (self._mean[of_key] * phasors[..., None])[..., None] * seconds
            looking = np.einsum("khcw,khcw->khw", miss.real**2 + miss.imag**2, shrink[of_key])
        expected = self._weight * seconds
        fit = (self._weight + self._rank) * np.log((expected + idle[of_key]) / (expected + looking))
        return fit.sum(axis=1) + cost

    def match(self, frequency: int, look: Windows, step: Windows) -> tuple[float, float]:
        """How a step's EEG follows the response m seen in the look so far: Re(m* y), and |m|^2."""
        rows, values = self._rows[frequency], self._values[frequency]
        y, seconds = apply(rows, look.sums[0, frequency]), look.seconds[0] + 1e-9
        # m is the posterior mean, or that of James and Stein (1961) if the look beats expectation.
        noise_share = self._rank * seconds / (np.vecdot(y, y).real[:, None] + 1e-100)
        seen = (
            y
            / seconds
            * (
                1
                - np.minimum(
                    1 / (1 + seconds * values), self._tones.parameters.template_floor * noise_share
                )
            )
        )
        now = apply(rows, step.sums[0, frequency])
        return float(np.vdot(seen, now).real), float(np.vdot(seen, seen).real)


def _burstiness(tones: Tones) -> Array:
    hertz = tones.hertz
    bands = [
        size * np.exp(-0.5 * ((hertz - at) / width) ** 2)
        for at, width, size in tones.parameters.rhythms
    ]
    return tones.parameters.level_variance + np.sum(bands, axis=0)


def _clear_of_mains(tones: Tones) -> Array:
    near = np.abs(tones.hertz[..., None] - MAINS).min(axis=-1) < tones.parameters.mains_guard
    return np.where(near & (tones.orders != 1), 0.0, 1.0)
