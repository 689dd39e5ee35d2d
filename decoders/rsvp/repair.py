"""Finds channels that are dead, railed or loose in an epoch, and predicts them from the others.

Zeros would not do: a spatial filter uses each channel to cancel the noise in its neighbours.
"""

import numpy as np
from numpy.typing import NDArray

from decoders.rsvp import alignment
from decoders.setup import Array

Mask = NDArray[np.bool_]

_STILL = 0.25  # a flat channel changes on fewer samples than this share of the liveliest's
_LOUD = 20.0**2  # times the power of a typical channel, and of the channel as it usually is
_FAINT = 0.01**2  # likewise
_RIDGE = 1e-4  # of a typical channel's power


def flat_channels(raw: Array) -> Mask:
    """Those of (channels, samples) that mostly stand still: dead, railed, or not numbers."""
    changes = np.count_nonzero(np.diff(raw), axis=1)
    return changes < _STILL * changes.max()


def faulty_channels(epoch: Array, flat: Mask, usual: Array | None) -> Mask:
    """The `flat` channels of a filtered epoch, and those far from their `usual` power.

    A channel that leaves or reaches its rail is loud for some seconds, as the filters ring.
    """
    power = np.mean(epoch**2, axis=1)
    typical = np.quantile(power[~flat], 0.5, method="lower")
    usual = typical if usual is None else usual
    loud, faint = _LOUD * np.maximum(typical, usual), _FAINT * np.minimum(typical, usual)
    return flat | (power > loud) | (power < faint)


def predict(epoch: Array, faulty: Mask, reference: Array) -> tuple[Array, Array]:
    """The epoch with its `faulty` channels regressed on the rest, and its expected covariance.

    `reference` is the channels' usual covariance, in the epoch's unit. The expected covariance
    includes what regression cannot predict, so a channel that comes back is not taken for huge.
    """
    if not faulty.any():
        return epoch, alignment.covariances(epoch)
    good, scale = ~faulty, alignment.scale(reference)
    cross = reference[np.ix_(good, faulty)]
    ridge = _RIDGE * scale * np.eye(good.sum())
    weights = np.linalg.solve(reference[np.ix_(good, good)] + ridge, cross).T
    epoch = epoch.copy()
    epoch[faulty] = weights @ epoch[good]
    never_seen = np.diag(reference)[faulty] <= _RIDGE * scale
    residual = reference[np.ix_(faulty, faulty)] - weights @ cross + np.diag(scale * never_seen)
    covariance = alignment.covariances(epoch)
    covariance[np.ix_(faulty, faulty)] += residual
    return epoch, covariance


def repair_session(epochs: Array, flat: Mask, *, align: bool) -> Array:
    """Repair (epochs, channels, times) for training. A channel that is mostly faulty is zeroed."""
    usual = np.median(np.mean(epochs**2, axis=2), axis=0) if align else None
    faulty = np.array([faulty_channels(e, f, usual) for e, f in zip(epochs, flat, strict=True)])
    epochs = np.where(faulty[:, :, None], 0.0, epochs)
    lost = faulty.mean(axis=0) > 0.5
    epochs[:, lost], faulty[:, lost] = 0.0, False
    whole = ~faulty.any(axis=1)
    if whole.all() or whole.sum() < epochs.shape[1]:
        return epochs
    reference = alignment.mean_reference(alignment.covariances(epochs[whole]))
    for index in np.flatnonzero(~whole & ~faulty.all(axis=1)):
        epochs[index] = predict(epochs[index], faulty[index], reference)[0]
    return epochs
