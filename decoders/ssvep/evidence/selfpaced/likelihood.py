"""Log Bayes factors of a look against idle EEG, for many windows at once (equation 13).

In coordinates where the background is white, a tone's sum y over t seconds has covariance t I at
rest. During a look it has mean t m and covariance t (I + t V). With q0 and q1 the two quadratic
forms, the factor is q0 - q1 - log det(I + t V), which is equation 5 in those coordinates. Here
each window's noise level is also left a little uncertain, with the weight of n observations, so
q0 - q1 becomes (n + components) log((n + q0) / (n + q1)), a ratio of two Student distributions.
"""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, root
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.rhythms import discounts, lone_excess
from decoders.ssvep.evidence.selfpaced.sums import Windows
from decoders.ssvep.evidence.tones import Tones


class Likelihood:
    """A response u ~ CN(mean, spread) for each tone, diagonalised against the noise.

    `spread` is (frequencies, orders, components, components). Without a `mean`, any phase will do.
    """

    def __init__(
        self, tones: Tones, noise: Noise, spread: Complex, mean: Complex | None = None
    ) -> None:
        self._tones, self._rank = tones, noise.whitener.rank
        factor = root(noise.precision)
        values, vectors = np.linalg.eigh(adjoint(factor) @ spread @ factor)
        axes, self._values = adjoint(vectors), np.maximum(values, 0)
        self._rows = axes @ np.linalg.solve(factor, noise.readout)
        self._mean = None if mean is None else apply(axes @ adjoint(factor), mean)
        gain = tones.parameters.search_gain if mean is None else 1.0  # a known phase is no search
        self._tails = 1 + gain * (noise.tails[tones.of_key, :, None] - 1)

    def log_factors(self, windows: Windows, phasors: Complex | None = None) -> Array:
        """(2, keys, windows): the factors, and the same discounted for bursts (equation 10).

        `phasors`, (keys, orders), is the phase of each key's flicker.
        """
        of_key, parameters = self._tones.of_key, self._tones.parameters
        sums, seconds = (np.moveaxis(each, 0, -1) for each in windows.parted(self._tones))
        y = self._rows @ sums
        shrink = 1 / (1 + self._values[..., None] * seconds[:, :, None])
        seconds = seconds[of_key] + 1e-9
        squares = y.real**2 + y.imag**2
        if self._mean is None or phasors is None:
            looking = np.einsum("fhcw,fhcw->fhw", squares, shrink)[of_key]
        else:
            miss = (
                y[of_key]
                - (self._mean[of_key] * phasors[..., None])[..., None] * seconds[:, :, None]
            )
            looking = np.einsum("khcw,khcw->khw", miss.real**2 + miss.imag**2, shrink[of_key])
        idle, n = squares.sum(axis=2)[of_key], 1 / parameters.level_variance
        tones = (n + self._rank) * np.log((n * seconds + idle) / (n * seconds + looking)) + np.log(
            shrink.prod(axis=2)
        )[of_key]
        keys = tones.sum(axis=1)
        less = discounts(tones, self._tails, parameters.burst_knee).sum(axis=1)
        lone = lone_excess(tones, parameters.lone_margin, axis=1) / self._tails[:, 2:].min(axis=1)
        return np.array([keys, keys - less - lone])

    def match(self, frequency: int, look: Windows, step: Windows) -> tuple[float, float]:
        """How a step's EEG follows the response m seen in the look so far: Re(m* y), and |m|^2."""
        rows, values = self._rows[frequency], self._values[frequency]
        y, seconds = apply(rows, look.sums[0, frequency]), look.seconds[0] + 1e-9
        # m is the posterior mean, or that of James and Stein (1961) if the look beats expectation.
        noise_share = self._rank * seconds / (np.vecdot(y, y).real[:, None] + 1e-100)
        floor = self._tones.parameters.template_floor * noise_share
        seen = y / seconds * (1 - np.minimum(1 / (1 + seconds * values), floor))
        now = apply(rows, step.sums[0, frequency])
        return float(np.vdot(seen, now).real), float(np.vdot(seen, seen).real)
