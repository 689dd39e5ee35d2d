"""A person's response as a Gaussian process over frequency, so each trial teaches every key.

For the tones of one order, at `hertz` a and b for keys at frequencies f and g,

    cov(u(f), u(g)) = pattern exp(-|f - g| / scale) E[exp(-2 pi i (a - b) delay)]   (equation 6).

The spatial covariance `pattern` and the distribution of the delay are learned from the same trials.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, outer, power, root
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.tones import Tones

DELAYS = np.arange(-0.08, 0.161, 0.004)  # seconds beyond the usual latency
_DELAY_PRIOR = -np.log1p((DELAYS / 0.03) ** 2)  # log; most rigs add little, and some add a lot

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """All that trials say of u: the log likelihood 2 Re(u* evidence) - u* information u."""

    evidence: Complex  # (n, orders, channels)
    information: Complex  # (n, orders, channels, channels)

    @classmethod
    def empty(cls, noise: Noise) -> "SufficientStatistics":
        """Those of no trials, one a frequency."""
        return cls(np.zeros_like(noise.precision[..., 0]), np.zeros_like(noise.precision))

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


def stranger_pattern(tones: Tones, noise: Noise) -> Complex:
    """(orders, components, components): the covariance of an unknown person's u.

    Part of it is the patch over the visual cortex, if the channels' labels say where that is. The
    rest is smoother than the background. Its signal-to-noise ratio is one a second.
    """
    parameters, span = tones.parameters, noise.whitener.span
    shapes = [(1 - parameters.patch_share, power(noise.isotropic, parameters.pattern_exponent))]
    if tones.topography.any():
        mixing = span @ noise.projection
        shapes.append((parameters.patch_share, mixing @ tones.topography @ mixing.T + 0j))
    scaled = [w * shape / _size(shape, noise.isotropic)[:, None, None] for w, shape in shapes]
    pattern: Complex = np.sum(scaled, axis=0)
    return pattern / (_size(pattern, noise.isotropic) * len(span) + 0j)[:, None, None]


def usual_prior(tones: Tones, noise: Noise, given: ResponsePrior | None) -> ResponsePrior:
    """What is expected of a stranger; or a model's prior, widened for what it never saw."""
    parameters = tones.parameters
    strengths = parameters.stranger_snr * np.array(parameters.order_strengths)
    pattern = stranger_pattern(tones, noise) * strengths[:, None, None]
    if given is not None:
        return replace(given, pattern=given.pattern + parameters.model_openness * pattern)
    mean = np.zeros_like(noise.precision[..., 0])
    return ResponsePrior(mean=mean, pattern=pattern, delay=usual_delay())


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
        # u = prior mean + factor @ (basis @ weights); the weights are independent, of variance 1.
        back, (orders, _, functions), channels = adjoint(factor), basis.shape, factor.shape[-1]
        self._weight_covariance = _weight_covariance(basis, back @ statistics.information @ factor)
        evidence = adjoint(basis) @ apply(back, self._centred.evidence).swapaxes(0, 1)
        self._weights = apply(self._weight_covariance, evidence.reshape(orders, -1))
        mean = basis @ self._weights.reshape(orders, functions, channels)
        self.mean = prior.mean + apply(factor, mean.swapaxes(0, 1))
        blocks = self._weight_covariance.reshape(orders, functions, channels, functions, channels)
        blocks = blocks.swapaxes(2, 3).reshape(orders, functions**2, channels**2)
        covariance = outer(basis).reshape(orders, -1, functions**2) @ blocks
        covariance = covariance.reshape(orders, -1, channels, channels).swapaxes(0, 1)
        self.covariance = factor @ covariance @ back

        missed = 1 - (np.abs(basis) ** 2).sum(axis=-1).T
        self._missed = missed[..., None, None] * prior.pattern
        self._scatter = self._parameters.trial_variance * (
            prior.pattern + outer(prior.mean).mean(axis=0)
        )
        self.variation = self._missed + self.usual_variation(self.mean)

    def usual_variation(self, mean: Complex) -> Complex:
        """The covariance of single trials about `mean` (..., orders, channels)."""
        return self._scatter + self._parameters.gain_variance * outer(mean)

    def without(self, trials: SufficientStatistics, own: Indices) -> tuple[Complex, Complex]:
        """For each trial, the mean at its frequency and its covariance, had it not been seen.

        `trials` are the blurred statistics that they gave, at the frequencies `own`.
        """
        mean, covariance = self.mean[own], self.covariance[own]
        undo = covariance @ np.linalg.inv(np.eye(mean.shape[-1]) - trials.information @ covariance)
        mean = mean - apply(undo, trials.evidence - apply(trials.information, mean))
        return mean, undo + self._missed[own]

    def revised(self, usual: ResponsePrior) -> ResponsePrior:
        """A prior that explains the statistics better, drawn towards the `usual` one."""
        pattern, delay = self._pattern(usual.pattern), self._delay(usual.delay)
        return replace(self.prior, pattern=pattern, delay=delay)

    def _pattern(self, usual: Complex) -> Complex:
        """One fixed-point step on the marginal likelihood (MacKay 1992), in matrix form."""
        orders, channels = self._factor.shape[:2]
        weights = self._weights.reshape(orders, -1, channels)
        functions = weights.shape[1]
        blocks = self._weight_covariance.reshape(orders, functions, channels, functions, channels)
        determined = functions * np.eye(channels) - np.einsum("hjajb->hab", blocks)
        inverse = np.linalg.inv(self._factor)
        parameters, sizes = self._parameters, _size(self.prior.pattern, usual)
        sharing, ridge = parameters.pattern_sharing, parameters.pattern_ridge
        sizes = np.where(np.isfinite(sizes), sizes**parameters.strength_gain, 0)
        usual = usual * sizes[:, None, None]
        pooled = self.prior.pattern.real.sum(axis=0) + 0j
        usual = (1 - sharing) * usual + sharing * pooled / _size(pooled, usual)[:, None, None]
        seen = outer(weights).sum(axis=1) + ridge * inverse @ usual @ adjoint(inverse)
        scale = self._factor @ power(determined + ridge * np.eye(channels), -0.5)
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


@lru_cache(maxsize=4)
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
