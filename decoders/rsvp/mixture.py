"""Finds a person's response to targets among unlabelled epochs, by expectation-maximisation.

Epochs are given in coordinates in which the EEG has unit covariance and the prior on the response
is diagonal: response_i ~ N(guess_i, variance_i). A known, small share of the epochs holds it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from decoders.setup import Array

_ROUNDS = 20
_SHARE = 0.1  # of the epochs are taken for targets; anything from 1 in 16 to 1 in 6 does as well
_SHARPEN = 1.6  # the EEG's covariance holds the responses too, so it understates the odds
_ANCHOR = 0.5  # weight of the first guess in each round; it stops a drift to the next image
_SEPARATION = 2.5  # d' of a response that is strong enough for its shape to matter
_INDEPENDENT = 0.5  # epochs overlap and their labels are unsure, so each counts as half


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """One solution."""

    response: Array  # (coordinates,), scaled to give scores of unit variance
    scores: Array  # (epochs,), of unit variance; each by the response fitted to the others
    skewness: float  # of the epochs' scores, in standard errors; near 0 if nothing was found


def self_train(epochs: Array, guess: Array, variance: Array) -> Fit:
    """Refine `guess` on centred (epochs, coordinates).

    Each epoch is scored by the response fitted to all the others, so none can confirm itself.
    """
    first = epochs @ guess
    scores, squares = first, epochs**2
    for _ in range(_ROUNDS):
        targets = _soft_labels(_SHARPEN * scores + _ANCHOR * first)
        contrast = targets - targets.mean()
        shrink = 1 / (1 + variance * targets.sum() * (1 - targets.mean()))
        response = shrink * (guess + variance * (contrast @ epochs))
        posterior_variance = shrink * variance
        scores = epochs @ response - contrast * (squares @ posterior_variance)
        scores += targets * (epochs @ (posterior_variance * response))
    return assess(response, scores)


def assess(response: Array, scores: Array) -> Fit:
    """Rare targets that score high skew the scores, which Gaussian EEG alone does not."""
    spread = scores.std() or 1.0
    skewness = np.mean(((scores - scores.mean()) / spread) ** 3)
    return Fit(
        response=response / spread,
        scores=scores / spread,
        skewness=float(skewness / np.sqrt(6 / len(scores))),
    )


def difference(epochs: Array, scores: Array) -> tuple[Array, float]:
    """The likely targets less the rest, among (epochs, ...), and how many epochs that is worth."""
    targets = _soft_labels(_SEPARATION * scores / (scores.std() or 1.0))
    count = targets.sum() * (1 - _SHARE)
    return np.tensordot(targets - _SHARE, epochs, 1) / count, count * _INDEPENDENT


def _soft_labels(odds: Array) -> Array:
    """Probabilities from log odds, shifted so that their mean is _SHARE."""
    shift = brentq(
        lambda shift: expit(odds + shift).mean() - _SHARE,
        logit(_SHARE) - odds.max() - 1,
        logit(_SHARE) - odds.min() + 1,
        xtol=1e-9,
    )
    return expit(odds + shift)
