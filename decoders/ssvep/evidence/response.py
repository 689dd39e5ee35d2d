"""A person's response as a Gaussian process over frequency, so each trial teaches every key.

For the tones of one order, at `hertz` a and b for keys at frequencies f and g,

    cov(u(f), u(g)) = pattern exp(-|f - g| / reach) E[exp(-2 pi i (a - b) delay)].

The spatial covariance `pattern` and the distribution of the delay are learned from the same trials.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, outer, power, root
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.tones import ORDERS, Tones

DELAYS = np.arange(-0.08, 0.161, 0.004)  # seconds beyond the usual latency
_DELAY_PRIOR = -np.log1p((DELAYS / 0.03) ** 2)  # log; most rigs add little, and some add a lot

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """All that trials say of u: the log likelihood 2 Re(u* evidence) - u* information u."""

    evidence: Complex  # (n, orders, channels)
    information: Complex  # (n, orders, channels, channels)

    def blurred(self, variation: Complex, weights: Array) -> "SufficientStatistics":
        """What single trials say of the mean response, each counted `weights` (n,) times."""
        widened = np.eye(self.evidence.shape[-1]) + self.information @ variation
        shrink = np.linalg.inv(widened) * weights[:, None, None, None]
        return SufficientStatistics(apply(shrink, self.evidence), shrink @ self.information)

    def plus(
        self, trials: "SufficientStatistics", frequencies: Indices, *, keep: float = 1.0
    ) -> "SufficientStatistics":
        """These statistics, one a frequency, faded to `keep`, plus trials at `frequencies`."""
        evidence, information = keep * self.evidence, keep * self.information
        np.add.at(evidence, frequencies, trials.evidence)
        np.add.at(information, frequencies, trials.information)
        return SufficientStatistics(evidence, information)


@dataclass(frozen=True, kw_only=True, eq=False)
class ResponsePrior:
    """What is believed of the response before this run's trials are counted."""

    mean: Complex  # (frequencies, orders, channels)
    pattern: Complex  # (orders, channels, channels): the covariance of u about `mean`
    delay: Array  # the probability of each of DELAYS
    unsteadiness: Array = field(default_factory=lambda: np.ones(len(ORDERS)))  # scales variation


def usual_pattern(isotropic: Complex, parameters: Parameters) -> Complex:
    """The pattern expected of a stranger, from `Noise.isotropic`."""
    tilted = power(isotropic, parameters.pattern_exponent)
    scale = (
        parameters.stranger_snr * np.array(parameters.order_strengths) / _size(tilted, isotropic)
    )
    return tilted * scale[:, None, None]


def usual_delay() -> Array:
    """The probability of each of DELAYS on an unknown rig."""
    return softmax(_DELAY_PRIOR)


class Response:
    """The posterior of u, given `statistics` at each frequency.

    `mean` is (frequencies, orders, channels). `covariance` is its posterior covariance, and
    `variation` the covariance of single trials about it.
    """

    def __init__(
        self, tones: Tones, prior: ResponsePrior, statistics: SufficientStatistics
    ) -> None:
        self.prior, self._tones, self._parameters = prior, tones, tones.parameters
        self._centred = SufficientStatistics(
            statistics.evidence - apply(statistics.information, prior.mean), statistics.information
        )
        basis = _basis(tones, prior.delay)  # (orders, frequencies, functions)
        self._factor = factor = root(prior.pattern)
        # u = prior mean + design @ weights, and the weights are independent with unit variance.
        design = basis[:, :, None, :, None] * factor[:, None, :, None, :]
        self._design = design.reshape(*design.shape[:3], -1)
        stacked = self._design.reshape(len(basis), -1, self._design.shape[-1])
        self._weight_covariance = _weight_covariance(
            basis, adjoint(factor) @ statistics.information @ factor
        )
        evidence = self._centred.evidence.swapaxes(0, 1).reshape(len(basis), -1)
        self._weights = apply(self._weight_covariance, apply(adjoint(stacked), evidence))
        self._shaped = (stacked @ self._weight_covariance).reshape(self._design.shape)
        self.mean = prior.mean + apply(self._design, self._weights[:, None]).swapaxes(0, 1)
        self.covariance = (self._shaped @ adjoint(self._design)).swapaxes(0, 1)

        missed = 1 - (np.abs(basis) ** 2).sum(axis=-1).T
        self._missed = missed[..., None, None] * prior.pattern
        self._scatter = self._parameters.trial_variance * (
            prior.pattern + outer(prior.mean).mean(axis=0)
        )
        unsteadiness = prior.unsteadiness[:, None, None]
        self.variation = self._missed + unsteadiness * self.usual_variation(self.mean)

    def usual_variation(self, mean: Complex) -> Complex:
        """The covariance of steady trials about `mean` (..., orders, channels)."""
        return self._scatter + self._parameters.gain_variance * outer(mean)

    def without(
        self, trials: SufficientStatistics, own: Indices, at: Indices
    ) -> tuple[Complex, Complex]:
        """Mean and its covariance at frequencies `at` (n, m), had trial n not been seen.

        `trials` are the blurred statistics that the n trials gave, at frequencies `own` (n,).
        """
        link = np.moveaxis(self._shaped[:, at] @ adjoint(self._design[:, own, None]), 0, 2)
        channels = self.mean.shape[-1]
        undo = np.linalg.inv(np.eye(channels) - trials.information @ self.covariance[own])
        surprise = apply(undo, trials.evidence - apply(trials.information, self.mean[own]))
        mean = self.mean[at] - apply(link, surprise[:, None])
        covariance = self.covariance[at] + link @ (undo @ trials.information)[:, None] @ adjoint(
            link
        )
        return mean, covariance + self._missed[at]

    def revised(self, pattern: Complex, delay: Array) -> ResponsePrior:
        """A prior that explains the statistics better, drawn towards this `pattern` and `delay`."""
        return replace(self.prior, pattern=self._pattern(pattern), delay=self._delay(delay))

    def _pattern(self, usual: Complex) -> Complex:
        """One fixed-point step on the marginal likelihood (MacKay 1992), in matrix form."""
        orders, channels = self._factor.shape[:2]
        weights = self._weights.reshape(orders, -1, channels)
        functions = weights.shape[1]
        blocks = self._weight_covariance.reshape(orders, functions, channels, functions, channels)
        determined = functions * np.eye(channels) - np.einsum("hjajb->hab", blocks)
        inverse = np.linalg.inv(self._factor)
        sizes = _size(self.prior.pattern, usual)
        usual = (
            usual
            * np.where(np.isfinite(sizes), sizes**self._parameters.strength_gain, 0)[:, None, None]
        )
        pooled = self.prior.pattern.real.sum(axis=0) + 0j
        usual = (
            1 - self._parameters.pattern_sharing
        ) * usual + self._parameters.pattern_sharing * pooled / _size(pooled, usual)[:, None, None]
        seen = outer(weights).sum(
            axis=1
        ) + self._parameters.pattern_ridge * inverse @ usual @ adjoint(inverse)
        scale = self._factor @ power(
            determined + self._parameters.pattern_ridge * np.eye(channels), -0.5
        )
        return scale @ seen @ adjoint(scale)

    def _delay(self, usual: Array) -> Array:
        """The delay's posterior, from the spatial direction in which each order shows best."""
        evidence, information = self._centred.evidence, self._centred.information
        _, vectors = np.linalg.eigh(adjoint(self._factor) @ information.sum(axis=0) @ self._factor)
        best = apply(self._factor, vectors[..., -1])
        seen = (best.conj() * evidence).sum(axis=-1).T
        precision = (best.conj() * apply(information, best)).sum(axis=-1).real.T
        kernel = _smoothness(self._tones)
        spread = kernel @ np.linalg.inv(np.eye(kernel.shape[-1]) + precision[..., None] * kernel)
        aligned = seen[..., None] * _lags(self._tones).conj()
        fit = (aligned.conj() * (spread @ aligned)).real.sum(axis=(0, 1))
        return softmax(self._parameters.delay_temper * fit + np.log(usual))


def _weight_covariance(basis: Complex, information: Complex) -> Complex:
    """(I + sum over frequencies of kron(basis* basis, information))^-1, for each order."""
    orders, count, functions = basis.shape
    channels = information.shape[-1]
    pairs = outer(basis.conj()).reshape(orders, count, -1).swapaxes(1, 2)
    blocks = pairs @ information.swapaxes(0, 1).reshape(orders, count, -1)
    blocks = blocks.reshape(orders, functions, functions, channels, channels).swapaxes(2, 3)
    size = functions * channels
    return np.linalg.inv(np.eye(size) + blocks.reshape(orders, size, size))


def _size(pattern: Complex, yardstick: Complex) -> Array:
    """The mean ratio of two covariances over spatial directions; infinite for a zero yardstick."""
    ratio = np.einsum("...ab,...ba", power(yardstick, -1), pattern).real / pattern.shape[-1]
    return np.where(ratio > 0, ratio, np.inf)


def _smoothness(tones: Tones) -> Array:
    gaps = np.abs(tones.frequencies[:, None] - tones.frequencies)
    return np.exp(
        -gaps * np.sqrt(np.abs(tones.orders))[:, None, None] / tones.parameters.length_scale
    )


def _lags(tones: Tones) -> Complex:
    """(orders, frequencies, delays): the phasor that each delay gives each tone."""
    return np.exp(-2j * np.pi * tones.hertz.T[..., None] * DELAYS)


def _basis(tones: Tones, delay: Array) -> Complex:
    """The kernel's leading eigenfunctions, scaled: (orders, frequencies, functions)."""
    lags = _lags(tones)
    values, vectors = np.linalg.eigh(_smoothness(tones) * ((lags * delay) @ adjoint(lags)))
    return vectors[..., -tones.parameters.basis_size :] * np.sqrt(
        np.maximum(values[:, None, -tones.parameters.basis_size :], 0)
    )
