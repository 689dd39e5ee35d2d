"""The covariance of ongoing EEG over the channels and times of an epoch.

The EEG is taken to be stationary, so the matrix is block-Toeplitz (Sosulski and Tangermann 2022):
one (channels, channels) block for each lag, which a few seconds of EEG can estimate.
"""

import numpy as np

from decoders.setup import Array

_RIDGE = 0.04  # of the power of an aligned channel


def lag_sums(epochs: Array) -> Array:
    """(lags, channels, channels): the sum over centred epochs of the mean of x(t) x(t + lag)'.

    Long lags are tapered by (1 - lag / times)^2, which keeps the covariance positive.
    """
    times = epochs.shape[2]
    spectra = np.fft.rfft(epochs, 2 * times).transpose(2, 1, 0)
    sums = np.fft.irfft(spectra.conj() @ spectra.mT, axis=0)[:times]
    return sums * (1 - np.arange(times) / times)[:, None, None] / times


def block_toeplitz(lags: Array) -> Array:
    """The covariance of a flattened (channels, times) epoch, from (lags, channels, channels)."""
    times, channels = lags.shape[:2]
    both_ways = np.concatenate([lags[:0:-1].mT, lags])
    blocks = both_ways[np.arange(times) - np.arange(times)[:, None] + times - 1]
    covariance = blocks.transpose(2, 0, 3, 1).reshape(channels * times, -1)
    return covariance + _RIDGE * np.eye(channels * times)
