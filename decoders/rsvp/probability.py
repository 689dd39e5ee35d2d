"""From a matched filter's output to the probability that an image is a target, without labels.

Backgrounds score N(0, 1) and targets N(d, k^2), up to a shift and a scale, and a share p of the
images are targets. Neither d nor p is known for a new person and stream, so both are inferred from
the shape of the scores so far, on a grid that also holds "there are no targets". Every score was
made before its image was learned from, so self-training cannot vouch for itself.

The constants were chosen on three real subjects, each decoded by a model of the other two.
"""

import numpy as np
from scipy.special import expit, logit, ndtr, softmax

from decoders.rsvp.calibration import SEPARATION, Calibrator
from decoders.rsvp.classifier import Arrays
from decoders.setup import Array

_SEPARATIONS = np.arange(0.6, 5, 0.25)  # d
_SEPARATION_SPREAD = 0.35  # of log d, over people
_SHARES = np.array([0.25, 0.5, 0.7, 1.0, 1.4])  # p, as multiples of the share in training
_SHARE_SPREAD = 0.2  # of log p
_NO_TARGETS = 0.02  # the prior probability that the stream has none, or that none is noticed
_TARGET_SPREAD = 1.1  # k: responses differ in size
_ARTEFACTS = 0.03  # the share of scores that are twice as noisy
_SLOPE = 1.2  # on the log likelihood ratio: past scores understate a filter that keeps improving
_MEMORY = 600  # images; older ones fade, as the filter improves and attention wanders
_PRECISION = 2 / 3  # the share of flagged images that are expected to be targets
_LEAST_FLAGGED = 0.2  # a less probable image is not flagged, however sure the others are


class MixtureCalibrator(Calibrator):
    """Gives probabilities, and flags as many images as it can at a precision of two in three."""

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays)
        usual = float(arrays.get("separation", SEPARATION))
        if not _SEPARATIONS[0] <= usual <= _SEPARATIONS[-1]:
            raise ValueError("its separation is out of range")
        shares, d = (grid.ravel() for grid in np.meshgrid(_SHARES, _SEPARATIONS))
        prior = softmax(
            -0.5 * (np.log(d / usual) / _SEPARATION_SPREAD) ** 2
            - 0.5 * (np.log(shares) / _SHARE_SPREAD) ** 2
            - np.log(d)  # the grid is even in d, and the prior Gaussian in log d
        )
        self._log_prior = np.log(np.append((1 - _NO_TARGETS) * prior, _NO_TARGETS))
        self._log_likelihood = np.zeros(len(self._log_prior))
        # The last hypothesis is that of no targets. Its tiny share keeps the images ranked.
        self._p = p = np.append(self._prevalence * shares, 1e-4)
        self._d = d = np.append(d, SEPARATION)
        self._spread = np.sqrt(1 + p * (_TARGET_SPREAD**2 - 1) + p * (1 - p) * d**2)

    def learned(self) -> Arrays:
        return {**super().learned(), "separation": np.array(self._posterior() @ self._d)}

    def _posterior(self) -> Array:
        return softmax(self._log_prior + self._log_likelihood)

    def _decide(self, standard: float, plausibility: float) -> tuple[bool, float]:
        p, d, k, posterior = self._p, self._d, _TARGET_SPREAD, self._posterior()
        x = standard * self._spread + p * d  # on the scale where backgrounds are N(0, 1)
        # The log likelihood ratio is taken as linear in x, so that a higher x always scores higher.
        score = plausibility * float(posterior @ expit(logit(p) + d * (x - d / 2) * _SLOPE))
        hits, false_alarms = posterior @ (p * ndtr((d - x) / k)), posterior @ ((1 - p) * ndtr(-x))
        precise = plausibility * hits >= _PRECISION * (hits + false_alarms)

        density = self._spread * ((1 - p) * _density(x) + p * _density((x - d) / k) / k)
        self._log_likelihood *= 1 - 1 / _MEMORY
        self._log_likelihood += np.log(density + np.finfo(float).tiny)
        return bool(precise and score > _LEAST_FLAGGED), score


def _density(x: Array) -> Array:
    """Of noise with unit variance and some artefacts, up to a constant factor."""
    squares = x**2 * (1 + 3 * _ARTEFACTS)
    return (1 - _ARTEFACTS) * np.exp(-squares / 2) + _ARTEFACTS / 2 * np.exp(-squares / 8)
