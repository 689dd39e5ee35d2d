"""What a scorer is, and those that need no training and no onset: pure functions of a window.

A window is (bands, channels, samples) with zero-mean rows, as `FilterBank` gives it. A scorer
returns one score a key, higher for the likelier key.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from decoders.setup import Array
from decoders.ssvep.classic.bank import band_weights
from decoders.ssvep.classic.correlation import TINY, gram, largest_eigenvalue, whiten
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.stopping import kurtosis

_MEC_NOISE_SHARE = 0.1  # of the noise energy, left in the channels that MEC keeps


def squared_correlations(window: Array, references: References) -> Array:
    """The largest canonical correlation with each Y_k, squared: (bands, keys)."""
    return largest_eigenvalue(gram(references.project(whiten(window))))


def cca(window: Array, references: References) -> Array:
    """r_k = max corr(u X, v Y_k) (Lin et al. 2007); with several bands, sum_m w_m r_mk / w_1."""
    weights = band_weights(len(window))
    return weights / weights[0] @ np.sqrt(squared_correlations(window, references))


def fbcca(window: Array, references: References) -> Array:
    """rho_k = sum_m w_m r_mk^2 (Chen et al. 2015)."""
    return band_weights(len(window)) @ squared_correlations(window, references)


def fbcca_k(window: Array, references: References) -> Array:
    """FBCCA whose band weights are the softmax of the kurtosis of each band's correlations."""
    squares = squared_correlations(window, references)
    return special.softmax(kurtosis(np.sqrt(squares))) @ squares


def msi(window: Array, references: References) -> Array:
    """Multivariate synchronisation index (Zhang et al. 2014): 1 + sum(l ln l) / ln D.

    l are the eigenvalues, over D, of the joint correlation matrix of whitened X and Y_k. Those
    are 1 +- each canonical correlation, and ones.
    """
    size = window.shape[1] + 2 * references.harmonics
    r = np.sqrt(np.linalg.eigvalsh(gram(references.project(whiten(window)))).clip(0, 1))
    order = special.xlogy(1 + r, 1 + r) + special.xlogy(1 - r, 1 - r)
    return band_weights(len(window)) @ order.sum(axis=-1) / (size * np.log(size))


def mec(window: Array, references: References) -> Array:
    """Minimum energy combination (Friman et al. 2007).

    Keeps the channel combinations that hold least of what Y_k cannot explain, scales each to
    unit noise, and scores the mean share of their energy that Y_k does explain.
    """
    projected = references.project(window)
    explained = projected.mT @ projected
    noise, mixes = np.linalg.eigh((window @ window.mT)[:, None] - explained)
    real = noise > 1e-9 * noise[..., -1:]  # a flat or duplicate channel has no noise, nor signal
    before = np.cumsum(noise, axis=-1) - noise
    kept = real & (before <= _MEC_NOISE_SHARE * noise.sum(axis=-1, keepdims=True))
    ratios = ((projected @ mixes) ** 2).sum(axis=-2) * kept / (np.abs(noise) + TINY)
    return band_weights(len(window)) @ (ratios.sum(axis=-1) / kept.sum(axis=-1).clip(min=1))


class Scorer(ABC):
    """Scores the windows of a run, which begin LATENCY after their onsets."""

    reach: float = math.inf  # samples of a window that it can use

    @abstractmethod
    def scores(self, window: Array) -> Array:
        """One score a key; a committee gives one row for each member."""

    def learn(self, window: Array, key: int) -> None:  # noqa: B027 (most have nothing to learn)
        """Adapt to a window that was taken for `key`."""


class Untrained(Scorer):
    """One of the functions above, with its references."""

    def __init__(
        self, function: Callable[[Array, References], Array], references: References
    ) -> None:
        self._function, self._references = function, references

    def scores(self, window: Array) -> Array:
        return self._function(window, self._references)
