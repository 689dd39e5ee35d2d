"""Euclidean alignment (He and Wu 2020), which makes different people's EEG alike without labels.

Each epoch X becomes R^-1/2 X, where R is the mean of X X' over that person's epochs.
"""

from collections import deque

import numpy as np

from decoders.setup import Array

_FLOOR = 1e-6  # of the mean power, added to the diagonal: flat or duplicate channels stay at zero
_ROUNDS = 4  # of reweighting; more change nothing that matters
_MEMORY = 600  # epochs behind the running reference: a minute, so it follows drying electrodes
_REFRESH = 16  # epochs between updates, once there are that many
_PRIOR_COUNT = 10  # the training subjects' reference counts as this many epochs
_LIMIT = 8.0  # standard deviations; anything larger is an artefact
_INDEPENDENT = 8  # samples that an epoch of slow waves is worth, at a cautious count


def covariances(epochs: Array) -> Array:
    """(..., channels, channels) of high-passed (..., channels, times)."""
    return epochs @ epochs.mT / epochs.shape[-1]


def mean_reference(covariance: Array) -> Array:
    """The mean of (epochs, channels, channels), with epochs stronger than the median scaled down.

    A plain mean would be ruled by a few blinks or a loose electrode.
    """
    flat = covariance.reshape(len(covariance), -1)
    mean = np.eye(covariance.shape[1])
    for _ in range(_ROUNDS):
        power = flat @ _power(mean, -1).ravel()
        typical = np.median(power)
        weights = np.divide(typical, power, out=np.ones_like(power), where=power > typical)
        mean = np.average(covariance, axis=0, weights=weights)
    return mean


def scale(reference: Array) -> float:
    """The power of a typical channel that is not flat; 1 if all are."""
    power = np.diag(reference)
    return float(np.median(power[power > 0])) if power.any() else 1.0


def transform(reference: Array, *, align: bool) -> Array:
    """R^-1/2; without `align`, only the factor that takes away the amplifier's unit."""
    return _power(reference, -0.5) if align else np.eye(len(reference)) / np.sqrt(scale(reference))


def apply(matrix: Array, epochs: Array) -> Array:
    """(..., channels, times) under a `transform`, with artefacts clipped."""
    return np.clip(matrix @ epochs, -_LIMIT, _LIMIT)


def suppress_artefacts(epochs: Array) -> Array:
    """Turn down each spatial direction in which an aligned epoch is far too strong.

    A direction of power p above the limit L is scaled by L / p, as a Wiener filter would if the
    excess were noise. So a blink or a bad electrode costs one direction, and only while it lasts.
    L is the most that chance gives: the Marchenko-Pastur edge, (1 + sqrt(channels / samples))^2.
    """
    channels, times = epochs.shape[-2:]
    limit = times * (1 + np.sqrt(channels / _INDEPENDENT)) ** 2
    directions, sizes, courses = np.linalg.svd(epochs, full_matrices=False)
    return (directions * (sizes * limit / np.maximum(sizes**2, limit))[..., None, :]) @ courses


class RunningAlignment:
    """Aligns each epoch by those up to it. `typical` is a reference of unit `scale` to start on."""

    def __init__(self, typical: Array, *, align: bool) -> None:
        self._typical, self._align = typical, align
        self._recent: deque[Array] = deque(maxlen=_MEMORY)
        self._count = 0
        self.reference: Array | None = None  # in the unit of the epochs, once there is one
        self.matrix: Array = np.zeros_like(typical)

    def add(self, covariance: Array) -> None:
        """Take one epoch's (channels, channels) into the reference."""
        self._recent.append(covariance)
        self._count += 1
        if self._count < _REFRESH or self._count % _REFRESH == 0:
            own = mean_reference(np.array(self._recent))
            share = _PRIOR_COUNT / (_PRIOR_COUNT + self._count)
            reference = (1 - share) * own + share * scale(own) * self._typical
            self.reference, self.matrix = reference, transform(reference, align=self._align)


def _power(reference: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(reference)
    values = np.maximum(values, 0) + (_FLOOR * values.mean() or 1.0)
    return (vectors * values**exponent) @ vectors.T
