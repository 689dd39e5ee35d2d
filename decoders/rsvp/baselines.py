"""HDCA and SWFP, the linear baselines. Each ends in one weight for each channel, time and class."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from decoders.rsvp.classifier import Arrays, Classifier, TrainingSet
from decoders.setup import Array

_WINDOW = 0.1  # seconds (HDCA)
_COMPONENTS = 6  # of each channel (SWFP)
_SHRINKAGE = 0.05  # towards the identity; keeps flat and duplicate channels harmless


class _Linear(Classifier):
    """Each target class against the background."""

    @classmethod
    def fit(cls, training: TrainingSet) -> Arrays:
        weights = np.zeros((training.class_count, *training.epochs.shape[1:]))
        offsets = np.zeros(training.class_count)
        for target in range(1, training.class_count):
            pair = np.isin(training.classes, (0, target))
            weights[target], offsets[target] = cls._fit_pair(
                training.epochs[pair], training.classes[pair] == target, training.times
            )
        return {"weights": weights, "offsets": offsets}

    def evidence(self, epochs: Array) -> Array:
        return np.einsum("nct,kct->nk", epochs, self.arrays["weights"]) + self.arrays["offsets"]

    @staticmethod
    @abstractmethod
    def _fit_pair(epochs: Array, is_target: NDArray[np.bool_], times: Array) -> tuple[Array, float]:
        """(channels, times) weights and an offset."""


class Hdca(_Linear):
    """Hierarchical discriminant component analysis.

    A Fisher filter w_j over the channels in each window j gives y_j, the window's mean of w_j' x;
    logistic regression weighs the y_j.
    """

    @staticmethod
    def _fit_pair(epochs: Array, is_target: NDArray[np.bool_], times: Array) -> tuple[Array, float]:
        window_of = (times / _WINDOW + 1e-9).astype(int)
        averaging = np.eye(window_of[-1] + 1)[window_of] / np.bincount(window_of)
        means = epochs @ averaging
        filters = _fisher_filters(means, is_target)
        second = LogisticRegression(class_weight="balanced", max_iter=1000)
        second.fit(np.einsum("ncw,cw->nw", means, filters), is_target)
        return (filters * second.coef_) @ averaging.T, float(second.intercept_[0])


class Swfp(_Linear):
    """Spatially weighted Fisher discriminant with PCA (Alpert et al. 2014).

    A Fisher filter at each sample weights the epoch; each channel is reduced by PCA over time;
    a second Fisher discriminant takes all the components.
    """

    @staticmethod
    def _fit_pair(epochs: Array, is_target: NDArray[np.bool_], times: Array) -> tuple[Array, float]:
        filters = _fisher_filters(epochs, is_target)
        weighted = epochs * filters
        bases = np.zeros((len(filters), _COMPONENTS, len(times)))
        for channel in np.flatnonzero(weighted.any(axis=(0, 2))):
            bases[channel] = PCA(_COMPONENTS, random_state=0).fit(weighted[:, channel]).components_
        features = np.einsum("nct,ckt->nck", weighted, bases).reshape(len(epochs), -1)
        second = _fisher(features, is_target)
        weights = np.einsum("ck,ckt->ct", second.coef_.reshape(bases.shape[:2]), bases)
        return filters * weights, float(second.intercept_[0])


def _fisher_filters(epochs: Array, is_target: NDArray[np.bool_]) -> Array:
    """(channels, times): a discriminant over the channels at each time."""
    return np.column_stack([_fisher(x, is_target).coef_[0] for x in epochs.transpose(2, 0, 1)])


def _fisher(features: Array, is_target: NDArray[np.bool_]) -> LinearDiscriminantAnalysis:
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=_SHRINKAGE).fit(features, is_target)
