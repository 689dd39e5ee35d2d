"""Building blocks whose output does not depend on how it is cut into blocks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoders.setup import Array

Complex = NDArray[np.complex128]

_TONES = 16  # enough for the sum to be nearly Gaussian
_KNOTS = 8  # evaluations a time scale; straight lines join them


class Wander:
    """A smooth random function of time with mean 0 and variance 1.

    It is a sum of random tones, with autocorrelation exp(-lag^2 / (2 seconds^2)).
    """

    def __init__(self, rng: np.random.Generator, seconds: float) -> None:
        self._spacing = seconds / _KNOTS
        self._speeds = rng.standard_normal(_TONES) / seconds
        self._phases = rng.uniform(0, 2 * np.pi, _TONES)

    def __call__(self, times: Array) -> Array:
        """Its values at rising `times`, in seconds."""
        first, last = times[0] // self._spacing, times[-1] // self._spacing
        knots = np.arange(first, last + 2) * self._spacing
        values = np.cos(knots[:, None] * self._speeds + self._phases).sum(axis=1)
        return np.interp(times, knots, values * np.sqrt(2 / _TONES))


class Fir:
    """A causal filter that carries its state."""

    def __init__(self, taps: ArrayLike) -> None:
        self._taps = np.asarray(taps)
        self._past = np.zeros(len(self._taps) - 1, dtype=np.complex128)

    def __call__(self, block: Array | Complex) -> Complex:
        signal = np.concatenate([self._past, block], dtype=np.complex128)
        self._past = signal[len(block) :]
        return np.asarray(np.convolve(signal, self._taps, mode="valid"), dtype=np.complex128)


class Waves:
    """Brief waves that wait to be added to the EEG, each at its own sample."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, Array]] = []

    def put(self, sample: int, wave: Array) -> None:
        """`wave` is (channels, samples). Any part of it that is already past is lost."""
        self._waiting.append((sample, wave))

    def add_to(self, block: Array, first: int) -> None:
        """Add what falls within `block`, which starts at sample `first`."""
        end = first + block.shape[1]
        for start, wave in self._waiting:
            low, high = max(start, first), min(start + wave.shape[1], end)
            if low < high:
                block[:, low - first : high - first] += wave[:, low - start : high - start]
        self._waiting = [(at, wave) for at, wave in self._waiting if at + wave.shape[1] > end]
