"""A person's response as a Gaussian process over frequency, so each trial teaches every key.

For harmonic h, cov(u(f), u(g)) = pattern[h] exp(-|f - g| / REACH) E[exp(-2 pi i h (f - g) delay)].
The spatial covariance `pattern` and the distribution of the delay are learned from the same trials.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, outer, power, root
from decoders.ssvep.evidence.tones import ORDERS, Tones

REACH = 8.0  # Hz of flicker frequency over which the response changes
BASIS = 8  # functions of frequency kept; what they miss counts as variation between trials
STRENGTH = 0.5  # expected signal-to-noise ratio of the fundamental, a second and a channel
PATTERN_PRIOR = 3.0  # how many observed patterns that expectation is worth
SHARING = 0.0
SCALE_PRIOR = 1e9
VARIATION = 0.03  # variance between trials in any direction, as a share of `pattern`
GAIN_VARIATION = 0.07  # and of the amplitude and phase of the expected response
DELAYS = np.arange(-0.08, 0.161, 0.004)  # seconds beyond the usual latency
_DELAY_PRIOR = -np.log1p((DELAYS / 0.03) ** 2)  # log; most rigs add little, and some add a lot

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Lessons:
    """What trials say of u: the log likelihood 2 Re(u* evidence) - u* information u."""

    evidence: Complex  # (n, harmonics, channels)
    information: Complex  # (n, harmonics, channels, channels)

    def blurred(self, variation: Complex, weights: Array) -> "Lessons":
        """What single trials say of the mean response, each counted `weights` (n,) times."""
        widened = np.eye(self.evidence.shape[-1]) + self.information @ variation
        shrink = np.linalg.inv(widened) * weights[:, None, None, None]
        return Lessons(apply(shrink, self.evidence), shrink @ self.information)

    def plus(self, trials: "Lessons", frequencies: Indices, *, keep: float = 1.0) -> "Lessons":
        """These lessons, one a frequency and faded to `keep`, with trials at `frequencies` added."""
        evidence, information = keep * self.evidence, keep * self.information
        np.add.at(evidence, frequencies, trials.evidence)
        np.add.at(information, frequencies, trials.information)
        return Lessons(evidence, information)


@dataclass(frozen=True, kw_only=True, eq=False)
class Prior:
    """What is believed of the response before this run's trials are counted."""

    mean: Complex  # (frequencies, harmonics, channels)
    pattern: Complex  # (harmonics, channels, channels): the covariance of u about `mean`
    delay: Array  # the probability of each of DELAYS


def usual_pattern(isotropic: Complex) -> Complex:
    """The pattern expected of a stranger, from `Noise.isotropic`."""
    scale = STRENGTH * np.array(list(ORDERS.values()))
    return isotropic * scale[:, None, None]


def usual_delay() -> Array:
    """The probability of each of DELAYS on an unknown rig."""
    return softmax(_DELAY_PRIOR)


class Response:
    """The posterior of u, given `lessons` at each frequency.

    `mean` is (frequencies, harmonics, channels); `doubt` is its covariance, and `variation` that
    of single trials about it.
    """

    def __init__(self, tones: Tones, prior: Prior, lessons: Lessons) -> None:
        self.prior, self._tones = prior, tones
        self._centred = Lessons(
            lessons.evidence - apply(lessons.information, prior.mean), lessons.information
        )
        basis = _basis(tones, prior.delay)  # (harmonics, frequencies, functions)
        self._factor = factor = root(prior.pattern)
        harmonics, count, functions = basis.shape
        channels = factor.shape[-1]
        size = functions * channels
        # u = prior mean + design @ weights, and the weights are independent with unit variance.
        design = basis[:, :, None, :, None] * factor[:, None, :, None, :]
        self._design = design.reshape(harmonics, count, channels, size)
        local = (adjoint(factor) @ lessons.information @ factor).swapaxes(0, 1)
        pairs = outer(basis.conj()).reshape(harmonics, count, -1).swapaxes(1, 2)
        blocks = pairs @ local.reshape(harmonics, count, -1)
        blocks = blocks.reshape(harmonics, functions, functions, channels, channels)
        self._covariance = np.linalg.inv(
            np.eye(size) + blocks.swapaxes(2, 3).reshape(harmonics, size, size)
        )
        stacked = self._design.reshape(harmonics, -1, size)
        pull = apply(adjoint(stacked), self._centred.evidence.swapaxes(0, 1).reshape(harmonics, -1))
        self._weights = apply(self._covariance, pull)
        self._shaped = (stacked @ self._covariance).reshape(self._design.shape)
        self.mean = prior.mean + apply(self._design, self._weights[:, None]).swapaxes(0, 1)
        self.doubt = (self._shaped @ adjoint(self._design)).swapaxes(0, 1)
        missed = 1 - (np.abs(basis) ** 2).sum(axis=-1).T
        self._scatter = (VARIATION + missed)[..., None, None] * prior.pattern
        self._scatter += VARIATION * outer(prior.mean).mean(axis=0)
        self.variation = self._scatter + GAIN_VARIATION * outer(self.mean)

    def without(self, trials: Lessons, own: Indices, at: Indices) -> tuple[Complex, Complex]:
        """Mean and single-trial covariance at frequencies `at` (n, m), had trial n not been seen.

        `trials` are the blurred lessons that the n trials gave, at frequencies `own` (n,).
        """
        link = np.moveaxis(self._shaped[:, at] @ adjoint(self._design[:, own, None]), 0, 2)
        channels = self.mean.shape[-1]
        undo = np.linalg.inv(np.eye(channels) - trials.information @ self.doubt[own])
        surprise = apply(undo, trials.evidence - apply(trials.information, self.mean[own]))
        mean = self.mean[at] - apply(link, surprise[:, None])
        doubt = self.doubt[at] + link @ (undo @ trials.information)[:, None] @ adjoint(link)
        return mean, doubt + self._scatter[at] + GAIN_VARIATION * outer(mean)

    def revised(self, pattern: Complex, delay: Array) -> Prior:
        """A prior that explains the lessons better, drawn towards this `pattern` and `delay`."""
        return Prior(mean=self.prior.mean, pattern=self._pattern(pattern), delay=self._delay(delay))

    def _pattern(self, usual: Complex) -> Complex:
        """One fixed-point step on the marginal likelihood (MacKay 1992), in matrix form."""
        harmonics, channels = self._factor.shape[:2]
        weights = self._weights.reshape(harmonics, -1, channels)
        functions = weights.shape[1]
        blocks = self._covariance.reshape(harmonics, functions, channels, functions, channels)
        determined = functions * np.eye(channels) - np.einsum("hjajb->hab", blocks)
        inverse = np.linalg.inv(self._factor)
        if SHARING:
            sizes = np.einsum("hab,hba->h", power(usual, -1), self.prior.pattern).real / channels
            traces = np.einsum("haa->h", usual).real + 1e-100
            pooled = self.prior.pattern.sum(axis=0).real / (sizes * traces).sum()
            usual = (1 - SHARING) * usual + SHARING * pooled * traces[:, None, None]
        ratio = np.einsum("haa->h", inverse @ usual @ adjoint(inverse)).real
        usual = (
            usual
            * ((PATTERN_PRIOR * channels + SCALE_PRIOR) / (PATTERN_PRIOR * ratio + SCALE_PRIOR))[
                :, None, None
            ]
        )
        seen = outer(weights).sum(axis=1) + PATTERN_PRIOR * inverse @ usual @ adjoint(inverse)
        scale = self._factor @ power(determined + PATTERN_PRIOR * np.eye(channels), -0.5)
        return scale @ seen @ adjoint(scale)

    def _delay(self, usual: Array) -> Array:
        """The delay's posterior, from the spatial direction in which each harmonic shows best."""
        evidence, information = self._centred.evidence, self._centred.information
        _, vectors = np.linalg.eigh(adjoint(self._factor) @ information.sum(axis=0) @ self._factor)
        best = apply(self._factor, vectors[..., -1])
        seen = (best.conj() * evidence).sum(axis=-1).T
        precision = (best.conj() * apply(information, best)).sum(axis=-1).real.T
        kernel = _smoothness(self._tones)
        spread = kernel @ np.linalg.inv(np.eye(len(kernel)) + precision[..., None] * kernel)
        aligned = seen[..., None] * _lags(self._tones).conj()
        fit = (aligned.conj() * (spread @ aligned)).real.sum(axis=(0, 1))
        return softmax(0.5 * fit + np.log(usual))


def _smoothness(tones: Tones) -> Array:
    return np.exp(-np.abs(tones.frequencies[:, None] - tones.frequencies) / REACH)


def _lags(tones: Tones) -> Complex:
    """(harmonics, frequencies, delays): the turn that each delay gives each tone."""
    return np.exp(-2j * np.pi * tones.hertz.T[..., None] * DELAYS)


def _basis(tones: Tones, delay: Array) -> Complex:
    """The kernel's leading eigenfunctions, scaled: (harmonics, frequencies, functions)."""
    lags = _lags(tones)
    values, vectors = np.linalg.eigh(_smoothness(tones) * ((lags * delay) @ adjoint(lags)))
    return vectors[..., -BASIS:] * np.sqrt(np.maximum(values[:, None, -BASIS:], 0))
