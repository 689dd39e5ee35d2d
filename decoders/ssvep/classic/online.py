"""Scorers that learn spatial filters from their own decisions (Wong et al. 2022)."""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.bank import band_weights
from decoders.ssvep.classic.correlation import (
    TINY,
    leading_eigenvectors,
    leading_pair,
    transform,
    unit,
    whitener,
)
from decoders.ssvep.classic.references import References
from decoders.ssvep.classic.scorers import Scorer, squared_correlations


class Prototype:
    """The prototype spatial filter: what the CCA filters of past windows share. Needs no onset."""

    def __init__(self) -> None:
        self._scatter: Array | float = 0.0  # sum of u u', (bands, channels, channels)
        self._filter: Array | None = None  # (bands, 1, channels)

    def scores(self, window: Array, references: References) -> Array:
        """sum_m w_m CCA(p X, Y_k); zeros until something has been learned."""
        if self._filter is None:
            return np.zeros(references.keys)
        projected = references.project(unit(self._filter @ unit(window)))
        return band_weights(len(window)) @ np.linalg.norm(projected[..., 0], axis=-1)

    def learn(self, window: Array, references: References, key: int) -> None:
        """Add the filter that CCA finds between this window and `key`."""
        x = unit(window)
        white = whitener(x @ x.mT)
        direction = leading_pair(references.project(white @ x)[:, key])[2]
        u = unit(transform(direction, white))[:, None]
        self._scatter = scatter = self._scatter + u.mT @ u
        self._filter = np.linalg.eigh(scatter)[1].mT[:, -1:]


class MultiStimulus:
    """One pair of filters, for channels and for harmonics, that fits all past trials at once.

    It pins the response's phase to the flicker's, so it needs the onset and phased references.
    """

    def __init__(self) -> None:
        self._xx: Array | float = 0.0  # (bands, channels, channels)
        self._yx: Array | float = 0.0  # (bands, 2 harmonics, channels)
        self._filters: tuple[Array, Array] | None = None  # each (bands, 1, rows)

    def scores(self, window: Array, references: References) -> Array:
        """sum_m w_m corr(w_x X, w_y Y_k); zeros until something has been learned."""
        if self._filters is None:
            return np.zeros(references.keys)
        of_x, of_y = self._filters
        x = unit(of_x @ unit(window))
        expected = of_y[:, 0] @ references.waves(window.shape[-1])  # (keys, bands, samples)
        spread = expected.std(axis=-1) * np.sqrt(window.shape[-1])
        r = np.einsum("kbn,bn->kb", expected, x[:, 0]) / (spread + TINY)
        return r @ band_weights(len(window))

    def learn(self, window: Array, references: References, key: int) -> None:
        x = unit(window) * np.sqrt(window.shape[-1])
        self._xx = xx = self._xx + x @ x.mT
        self._yx = yx = self._yx + references.waves(window.shape[-1])[key] @ x.mT
        of_x = leading_eigenvectors(yx.mT @ yx, xx)
        self._filters = of_x, unit(of_x @ yx.mT)


class Oacca(Scorer):
    """Online adaptive CCA: the sum of CCA's, the prototype's and the multi-stimulus scores.

    Each learned part takes its labels from the parts before it, never from itself alone.
    """

    def __init__(self, references: References) -> None:
        self._references = references
        self._prototype, self._multi = Prototype(), MultiStimulus()

    def scores(self, window: Array) -> Array:
        return self._partial_sums(window)[-1]

    def learn(self, window: Array, key: int) -> None:
        plain, with_prototype, _ = self._partial_sums(window).argmax(axis=1)
        if plain == key:
            self._prototype.learn(window, self._references, key)
        self._multi.learn(window, self._references, with_prototype)

    def _partial_sums(self, window: Array) -> Array:
        references = self._references
        plain = band_weights(len(window)) @ np.sqrt(squared_correlations(window, references))
        learned = [part.scores(window, references) for part in (self._prototype, self._multi)]
        return np.cumsum([plain, *learned], axis=0)
