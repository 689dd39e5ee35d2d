"""From a classifier's evidence to a probability and a decision that hold for a new person.

Trained on other people, a classifier is overconfident, and off by a constant. So its log odds of
"any target" are standardised over the images so far, and read as a mixture of two Gaussians.
"""

import math

import numpy as np
from scipy.special import expit, logit, logsumexp

from decoders.setup import Array

_SEPARATION = 1.6  # d' between targets and backgrounds: an AUC of 0.87, usual across subjects
_FLAG_RATIO = 2.5  # the likelihood ratio that flags an image; about 1 background in 12 reaches it
_PRIOR_COUNT = 20  # the training subjects' mean and variance count as this many images
_MEMORY = 600  # images; older ones fade
_OUTLIER = 4.0  # standard deviations that one image may pull the running moments by


def log_odds(evidence: Array) -> Array:
    """(epochs,): any target against the background, from (epochs, classes) log-likelihoods."""
    return logsumexp(evidence[:, 1:], axis=1) - evidence[:, 0]


def target_probability(standard: Array | float, prevalence: float) -> Array:
    """P(target) of scores with mean 0 and variance 1, if `prevalence` of all images are targets."""
    spread = math.sqrt(1 + prevalence * (1 - prevalence) * _SEPARATION**2)
    above_background = standard * spread + prevalence * _SEPARATION
    return expit(_SEPARATION * (above_background - _SEPARATION / 2) + logit(prevalence))


class Calibrator:
    """Calibrates one image after another. `mean` and `variance` are of the training log odds."""

    def __init__(self, *, mean: float, variance: float, prevalence: float) -> None:
        self._mean, self._variance, self._prevalence = mean, variance, prevalence
        self._count = _PRIOR_COUNT
        self._threshold = expit(logit(prevalence) + math.log(_FLAG_RATIO))

    def classify(self, evidence: Array) -> tuple[int, float]:
        """The class (0 is the background) and P(any target), from (classes,) log-likelihoods."""
        spread = math.sqrt(self._variance) or 1.0
        standard = (float(log_odds(evidence[None])[0]) - self._mean) / spread
        self._count = min(self._count + 1, _MEMORY)
        deviation = spread * min(max(standard, -_OUTLIER), _OUTLIER)
        self._mean += deviation / self._count
        self._variance += (deviation**2 - self._variance) / self._count
        score = float(target_probability(standard, self._prevalence))
        return (1 + int(np.argmax(evidence[1:])) if score > self._threshold else 0), score
