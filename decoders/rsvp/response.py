"""What other people's responses to targets say about a new person's: a Gaussian prior.

People share the time course of the response far more than its pattern over the scalp. So the
prior is wide over the channels, and narrow in time around the waveforms that were seen.
"""

from dataclasses import dataclass

import numpy as np

from decoders.setup import Array

_COMPONENTS = 4  # in a response; the next is taken for the level of the noise
_SHIFTS = (-0.024, 0.0, 0.024)  # seconds by which latency differs between people and rigs
_SMOOTHNESS = 0.03  # seconds; the correlation time of a waveform that nobody has shown
_SEEN_WAVEFORMS = 0.4  # of a response's power: known waveforms in another pattern
_NEW_WAVEFORMS = 0.1  # of its power: any smooth waveform
_SEEN_PATTERNS = 0.2  # the share of those two that keeps to the patterns that were seen
_GUESS = 0.7  # of the mean response is expected in a new person
_SIZE_SPREAD = 0.3  # of the mean response, over people
_EVERYWHERE = 1.5  # makes up for what cancels in a mean over the channels
_WAVEFORMS = 12  # that are kept
_PATTERNS = 32  # at most, so that a dense cap is refitted as quickly as a sparse one


@dataclass(frozen=True, kw_only=True, eq=False)
class ErpPrior:
    """Over flattened (channels, times) responses."""

    guesses: Array  # (starts, channels * times)
    factor: Array  # (channels * times, rank); the covariance is factor @ factor.T
    waveforms: Array  # (times, times): a response's second moments, summed over the channels


def delay(times: Array, seconds: float) -> Array:
    """(times, times): `wave @ delay(times, seconds)` is the wave that much later."""
    return np.sinc((times - seconds - times[:, None]) / (times[1] - times[0]))


def window(times: Array) -> Array:
    """0-1: how much of a difference between targets and backgrounds is believed at each time."""
    return np.interp(times, [0.08, 0.2, 0.55, 0.9], [0, 1, 1, 0])


def denoise(response: Array) -> Array:
    """Keep the few strong components of a (channels, times) mean, less the noise in each."""
    patterns, sizes, courses = np.linalg.svd(response, full_matrices=False)
    floor = sizes[_COMPONENTS] if len(sizes) > _COMPONENTS else 0.0
    return (patterns * np.sqrt(np.maximum(sizes**2 - floor**2, 0))) @ courses


def prior(responses: Array, times: Array) -> ErpPrior:
    """From the (people, channels, times) differences between targets and backgrounds.

    There are two guesses: the mean response, and its waveform with one sign all over the scalp.
    """
    seen = np.concatenate([responses @ delay(times, shift) for shift in _SHIFTS])
    mean = seen.mean(axis=0)
    channels = len(mean)
    temporal = np.einsum("nct,ncs->ts", seen, seen) / (len(seen) * channels)
    smooth = np.exp(-0.5 * ((times - times[:, None]) / _SMOOTHNESS) ** 2)
    smooth *= np.outer(window(times), window(times))
    temporal = _SEEN_WAVEFORMS * temporal + _NEW_WAVEFORMS * _like(smooth, temporal)
    identity = np.eye(channels)
    spatial = _like(np.einsum("nct,ndt->cd", seen, seen), identity)
    spatial = _SEEN_PATTERNS * spatial + (1 - _SEEN_PATTERNS) * identity
    separable = np.kron(_root(spatial, _PATTERNS), _root(temporal, _WAVEFORMS))
    differences = (seen - mean).reshape(len(seen), -1).T / np.sqrt(len(seen))
    everywhere = np.tile(_EVERYWHERE * mean.mean(axis=0), channels)
    guesses = np.array([mean.ravel(), everywhere])
    return ErpPrior(
        guesses=_GUESS * guesses,
        factor=np.column_stack([separable, differences, _SIZE_SPREAD * guesses.T]),
        waveforms=temporal * channels / _SEEN_WAVEFORMS,
    )


def _like(matrix: Array, other: Array) -> Array:
    """`matrix`, scaled to the trace of `other`."""
    return matrix * np.trace(other) / np.trace(matrix)


def _root(covariance: Array, rank: int) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, -rank:]
