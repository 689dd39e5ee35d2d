"""How far the best key stands out: statistics of scores, (..., keys) -> (...)."""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.correlation import TINY


def margin(scores: Array) -> Array:
    """The best score less the second best."""
    ranked = np.sort(scores, axis=-1)
    return ranked[..., -1] - ranked[..., -2]


def relative_margin(scores: Array) -> Array:
    """The margin as a share of the best score, which frees it of the scorer's scale."""
    return margin(scores) / (np.abs(scores.max(axis=-1)) + TINY)


def risk(scores: Array) -> Array:
    """The gain of choosing over the cost of not choosing (after Chen et al. 2021).

    With p = softmax(scores) that is (ln p_1 - ln p_2) / -sum_k ln p_k. Here it is multiplied by
    K ln K, the cost when all K keys are alike, so that one threshold serves every layout.
    """
    keys = scores.shape[-1]
    cost = keys * np.logaddexp.reduce(scores, axis=-1) - scores.sum(axis=-1)
    return margin(scores) * keys * np.log(keys) / cost


def kurtosis(scores: Array) -> Array:
    """m4 / m2^2: about 3 for noise, and at most about the number of keys; 0 if all are alike."""
    squares = (scores - scores.mean(axis=-1, keepdims=True)) ** 2
    return (squares**2).mean(axis=-1) / (squares.mean(axis=-1) ** 2 + TINY)


def peakedness(scores: Array) -> Array:
    """Kurtosis over the root of the most that so many keys can have: about 1 marks a clear
    leader among 4 keys as among 40."""
    keys = scores.shape[-1]
    return kurtosis(scores) / np.sqrt(keys - 2 + 1 / (keys - 1))
