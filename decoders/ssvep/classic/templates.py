"""What labelled trials leave behind: sums from which every trained scorer can be fitted.

Sums can be added to, pooled, and cut down to fewer keys, bands or channels, so one model format
serves training, cross-validation, learning online and EEG that differs from the model's.
"""

from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.bank import resample
from decoders.ssvep.classic.correlation import TINY
from decoders.ssvep.classic.references import References

LONGEST = 4.0  # seconds of each trial that are kept


def lagged(window: Array, lags: int) -> Array:
    """Stack copies advanced by 0..lags-1 samples, ending in zeros: rows become lags x rows."""
    samples = window.shape[-1]
    padded = np.concatenate([window, np.zeros((*window.shape[:-1], lags))], axis=-1)
    return np.concatenate([padded[..., lag : lag + samples] for lag in range(lags)], axis=-2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Templates:
    """Sums over trials X, each first scaled to unit power so that none outweighs the others."""

    sums: Array  # of X: (bands, keys, channels, samples)
    counts: Array  # of trials that reached each sample: (keys, samples)
    scatter: Array  # of X X': (bands, keys, channels, channels)
    lagged_scatter: Array  # TDCA's, over all keys: (bands, lags, channels, lags, channels)

    @classmethod
    def empty(cls, *, bands: int, keys: int, channels: int, samples: int, lags: int) -> "Templates":
        return cls(
            sums=np.zeros((bands, keys, channels, samples)),
            counts=np.zeros((keys, samples)),
            scatter=np.zeros((bands, keys, channels, channels)),
            lagged_scatter=np.zeros((bands, lags, channels, lags, channels)),
        )

    @property
    def lags(self) -> int:
        return self.lagged_scatter.shape[1]

    @property
    def length(self) -> int:
        """How many samples every key has a template for."""
        return int((self.counts > 0).sum(axis=1).min())

    def means(self) -> Array:
        """T_k, each key's mean trial: (bands, keys, channels, length)."""
        return self.sums[..., : self.length] / self.counts[:, None, : self.length]

    def add(self, window: Array, key: int, references: References) -> None:
        """Add one trial, (bands, channels, samples), in place."""
        x = window[..., : self.counts.shape[1]]
        x = x / (np.sqrt(np.mean(x[0] ** 2)) + TINY)
        self.sums[:, key, :, : x.shape[-1]] += x
        self.counts[key, : x.shape[-1]] += 1
        self.scatter[:, key] += x @ x.mT
        if self.lags:
            stack = lagged(x, self.lags)
            projected = references.project(stack)[:, key]
            total = stack @ stack.mT + projected.mT @ projected
            self.lagged_scatter[...] += total.reshape(self.lagged_scatter.shape)

    def __add__(self, other: "Templates") -> "Templates":
        return Templates(**{name: own + vars(other)[name] for name, own in vars(self).items()})

    def discounted(self, trials: float) -> "Templates":
        """The same templates, with the weight of at most `trials` trials a key."""
        share = min(1.0, trials / self.counts[:, 0].mean())
        return Templates(**{name: share * own for name, own in vars(self).items()})

    def select(self, *, bands: int, keys: list[int], channels: list[int]) -> "Templates":
        """The first `bands` bands of these keys and channels, in the order given."""
        return Templates(
            sums=self.sums[:bands, keys][:, :, channels],
            counts=self.counts[keys],
            scatter=self.scatter[:bands, keys][:, :, channels][..., channels],
            lagged_scatter=self.lagged_scatter[:bands, :, channels][..., channels],
        )

    def resampled(self, ratio: float) -> "Templates":
        """The templates at `ratio` times their sampling rate."""
        sums = resample(self.sums, ratio)
        sources = (np.arange(sums.shape[-1]) / ratio).astype(int)
        return Templates(
            sums=sums,
            counts=self.counts.take(sources, axis=1, mode="clip"),
            scatter=self.scatter * ratio,
            lagged_scatter=self.lagged_scatter * ratio,
        )
