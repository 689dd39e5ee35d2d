"""The covariance of ongoing EEG over the channels and times of an epoch.

The EEG is taken to be stationary, so the matrix is block-Toeplitz (Sosulski and Tangermann 2022):
one (channels, channels) block for each lag, which a few seconds of EEG can estimate.
"""

import numpy as np

from decoders.setup import Array

_RIDGE = 0.04  # of the power of an aligned channel
_EPOCHS_A_CHANNEL = 3  # with this many, the estimate and the simple model of `shrink` count alike


def lag_sums(epochs: Array) -> Array:
    """(lags, channels, channels): the sum over centred epochs of the mean of x(t) x(t + lag)'.

    Long lags are tapered by (1 - lag / times)^2, which keeps the covariance positive.
    """
    times = epochs.shape[2]
    spectra = np.fft.rfft(epochs, 2 * times).transpose(2, 1, 0)
    sums = np.fft.irfft(spectra.conj() @ spectra.mT, axis=0)[:times]
    return sums * (1 - np.arange(times) / times)[:, None, None] / times


def mean_channel(lags: Array) -> Array:
    """(lags, 1, 1): the autocovariance of the average channel, from (lags, channels, channels)."""
    return np.trace(lags, axis1=1, axis2=2)[:, None, None] / lags.shape[1]


def shrink(lags: Array, epochs: float) -> Array:
    """Move an estimate towards independent channels with one spectrum, less as `epochs` grow.

    A dense cap has so many pairs of channels that the filter would otherwise fit their noise.
    """
    channels = lags.shape[1]
    share = 1 / (1 + epochs / (_EPOCHS_A_CHANNEL * channels))
    return (1 - share) * lags + share * mean_channel(lags) * np.eye(channels)


def block_toeplitz(lags: Array) -> Array:
    """The covariance of a flattened (channels, times) epoch, from (lags, channels, channels)."""
    times, channels = lags.shape[:2]
    both_ways = np.concatenate([lags[:0:-1].mT, lags])
    blocks = both_ways[np.arange(times) - np.arange(times)[:, None] + times - 1]
    covariance = blocks.transpose(2, 0, 3, 1).reshape(channels * times, -1)
    return covariance + _RIDGE * np.eye(channels * times)
