"""The sines and cosines that a response to each key is made of."""

import math

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.bank import top_frequency
from decoders.ssvep.classic.correlation import whitener

_CACHED_LENGTHS = 512  # more window lengths than a dynamic window ever passes through


class References:
    """Y_k: rows sin and cos of h (2 pi f_k t + phase_k), h = 1..harmonics, t = 0 at sample 0.

    Harmonics that the rate cannot show for every key are left out for all, so that no key has
    more ways to fit noise than another. Phases matter only to scorers that know the onset.
    """

    def __init__(
        self, frequencies: Array, rate: float, *, phases: Array | None = None, harmonics: int = 5
    ) -> None:
        self.keys = len(frequencies)
        top = top_frequency(frequencies, rate)
        self.harmonics = min(harmonics, math.floor(top / frequencies.max()))
        self._radians_a_sample = 2 * np.pi * frequencies[:, None] / rate
        self._phases = np.zeros((self.keys, 1)) if phases is None else phases[:, None]
        self._table: Array = np.empty((self.keys, 2 * self.harmonics, 0))
        self._whiteners: dict[int, Array] = {}

    def waves(self, samples: int) -> Array:
        """Y, as (keys, 2 harmonics, samples)."""
        if samples > self._table.shape[-1]:
            angles = self._radians_a_sample * np.arange(max(1024, 2 * samples)) + self._phases
            angles = angles[:, None] * np.arange(1, self.harmonics + 1)[:, None]
            pairs = np.stack([np.sin(angles), np.cos(angles)], axis=2)
            self._table = pairs.reshape(self.keys, 2 * self.harmonics, -1)
        return self._table[..., :samples]

    def whitener(self, samples: int) -> Array:
        """V, as (keys, 2 harmonics, 2 harmonics): the rows of V (Y - its mean) are orthonormal."""
        if samples not in self._whiteners:
            if len(self._whiteners) >= _CACHED_LENGTHS:
                self._whiteners.clear()
            waves = self.waves(samples)
            sums = waves.sum(axis=-1, keepdims=True)
            self._whiteners[samples] = whitener(waves @ waves.mT - sums * sums.mT / samples)
        return self._whiteners[samples]

    def products(self, x: Array) -> Array:
        """Y_k x': (..., rows, samples) -> (..., keys, 2 harmonics, rows)."""
        *lead, rows, samples = x.shape
        flat = self.waves(samples).reshape(-1, samples) @ x.reshape(-1, samples).T
        by_key = flat.reshape(self.keys, 2 * self.harmonics, -1, rows)
        return np.moveaxis(by_key, 2, 0).reshape(*lead, self.keys, 2 * self.harmonics, rows)

    def project(self, x: Array) -> Array:
        """Like `products`, but onto an orthonormal basis of each Y_k. `x` has zero-mean rows."""
        return self.whitener(x.shape[-1]) @ self.products(x)

    def project_each(self, x: Array) -> Array:
        """Each key's own signal onto its Y_k: (..., keys, rows, samples) -> as `project`."""
        samples = x.shape[-1]
        return self.whitener(samples) @ (self.waves(samples) @ x.mT)
