"""From a classifier's evidence to a score and a label that hold for a new person.

Trained on other people, a classifier is overconfident, and off by a constant. So its log odds of
"any target" are first standardised over the images so far.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, logit, logsumexp

from decoders.rsvp.classifier import Arrays
from decoders.setup import Array

SEPARATION = 1.6  # d' between targets and backgrounds: an AUC of 0.87, usual across subjects
_FLAG_RATIO = 2.5  # the likelihood ratio that flags an image; about 1 background in 12 reaches it
_PRIOR_COUNT = 20  # the training subjects' mean and variance count as this many images
_MEMORY = 600  # images; older ones fade
_OUTLIER = 4.0  # standard deviations that one image may pull the running moments by


def log_odds(evidence: Array) -> Array:
    """(epochs,): any target against the background, from (epochs, classes) log-likelihoods."""
    return logsumexp(evidence[:, 1:], axis=1) - evidence[:, 0]


class Calibrator(ABC):
    """Scores one image after another, starting from a model's arrays."""

    def __init__(self, arrays: Arrays) -> None:
        self._mean, self._variance = map(float, arrays["odds_moments"])
        self._prevalence = float(arrays["prevalence"])
        if not (
            0 < self._prevalence < 0.5 and math.isfinite(self._mean + math.sqrt(self._variance))
        ):
            raise ValueError("its calibration is out of range")
        self._count = _PRIOR_COUNT

    def learned(self) -> Arrays:
        """The arrays that would start a later run from here."""
        return {"odds_moments": np.array([self._mean, self._variance])}

    def classify(self, evidence: Array, *, plausibility: float = 1.0) -> tuple[int, float]:
        """The class (0 is the background) and the score, from (classes,) log-likelihoods.

        `plausibility` is the probability that what the classifier detects is a response at all.
        """
        spread = math.sqrt(self._variance) or 1.0
        standard = (float(log_odds(evidence[None])[0]) - self._mean) / spread
        self._count = min(self._count + 1, _MEMORY)
        deviation = spread * min(max(standard, -_OUTLIER), _OUTLIER)
        self._mean += deviation / self._count
        self._variance += (deviation**2 - self._variance) / self._count
        flagged, score = self._decide(standard, plausibility)
        return (1 + int(np.argmax(evidence[1:])) if flagged else 0), score

    @abstractmethod
    def _decide(self, standard: float, plausibility: float) -> tuple[bool, float]:
        """Whether to flag an image and its score, from log odds of mean 0 and variance 1."""


class RelativeCalibrator(Calibrator):
    """Takes for granted the usual separation and share of targets, so it always flags some images.

    The contest's teams and baselines use it, since the contest ranked them by targets found.
    """

    def _decide(self, standard: float, plausibility: float) -> tuple[bool, float]:
        p, d = self._prevalence, SEPARATION
        log_ratio = d * (standard * math.sqrt(1 + p * (1 - p) * d**2) + p * d - d / 2)
        return log_ratio > math.log(_FLAG_RATIO), plausibility * float(expit(log_ratio + logit(p)))
