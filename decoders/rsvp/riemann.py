"""Team H's classifier: xDAWN covariances in the tangent space, at four epoch lengths.

There is one binary model for each length and class, that class against the rest.
"""

from dataclasses import asdict, dataclass, fields

import numpy as np
from numpy.typing import NDArray
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.spatialfilters import Xdawn
from scipy.special import log_expit, logsumexp
from sklearn.linear_model import LogisticRegression

from decoders.rsvp.alignment import covariances
from decoders.rsvp.classifier import Arrays, Classifier, TrainingSet
from decoders.setup import Array

LENGTHS = (0.5, 0.58, 0.66, 0.74)  # seconds: the team's 125, 145, 165 and 185 samples at 250 Hz
_FILTERS = 4  # for the class, and as many for the rest
_SHRINKAGE = 0.05  # of each covariance, towards the identity
_PENALTY = 0.1  # the C of logistic regression
_MEAN_FROM = 200  # matrices; any point amid them serves as the reference


@dataclass(frozen=True, kw_only=True, eq=False)
class _Binary:
    """One class against the rest, at one length."""

    filters: Array  # (filters, channels)
    prototypes: Array  # (filters, times): the filtered mean epochs
    reference: Array  # (2 filters, 2 filters)
    weights: Array  # on the tangent vector
    offset: Array

    def log_odds(self, epochs: Array) -> Array:
        matrices = _xdawn_covariances(epochs, self.filters, self.prototypes)
        return tangent_space(matrices, self.reference) @ self.weights + self.offset


class XdawnEnsemble(Classifier):
    """Averages each class's probability over the lengths."""

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays)
        self._models = [
            [
                _Binary(**{f.name: arrays[f"{c}.{i}.{f.name}"] for f in fields(_Binary)})
                for i in range(len(LENGTHS))
            ]
            for c in arrays["modelled"]
        ]

    @classmethod
    def fit(cls, training: TrainingSet) -> Arrays:
        # Of two classes, each against the rest is the same model.
        modelled = np.arange(training.class_count) if training.class_count > 2 else np.array([1])
        arrays = {"modelled": modelled}
        for c in modelled:
            for i, seconds in enumerate(LENGTHS):
                epochs = training.epochs[:, :, training.times < seconds - 1e-9]
                model = _fit_binary(epochs, training.classes == c)
                arrays |= {f"{c}.{i}.{name}": array for name, array in asdict(model).items()}
        return arrays

    def evidence(self, epochs: Array) -> Array:
        odds = np.array([[model.log_odds(epochs) for model in row] for row in self._models])
        if len(odds) == 1:
            odds = np.concatenate([-odds, odds])
        return logsumexp(log_expit(odds), axis=1).T


def _fit_binary(epochs: Array, in_class: NDArray[np.bool_]) -> _Binary:
    overall = _shrink(covariances(epochs).mean(axis=0))
    xdawn = Xdawn(nfilter=_FILTERS, baseline_cov=overall).fit(epochs, in_class)
    matrices = _xdawn_covariances(epochs, xdawn.filters_, xdawn.evokeds_)
    reference = mean_riemann(matrices[:: 1 + len(matrices) // _MEAN_FROM], tol=1e-2)
    regression = LogisticRegression(C=_PENALTY, class_weight="balanced", max_iter=1000)
    regression.fit(tangent_space(matrices, reference), in_class)
    return _Binary(
        filters=xdawn.filters_,
        prototypes=xdawn.evokeds_,
        reference=reference,
        weights=regression.coef_[0],
        offset=regression.intercept_,
    )


def _xdawn_covariances(epochs: Array, filters: Array, prototypes: Array) -> Array:
    """The covariance of the prototypes stacked on each filtered epoch, cut to their length."""
    filtered = filters @ epochs[:, :, : prototypes.shape[1]]
    stacked = np.concatenate([np.broadcast_to(prototypes, filtered.shape), filtered], axis=1)
    return _shrink(covariances(stacked - stacked.mean(axis=2, keepdims=True)))


def _shrink(covariance: Array) -> Array:
    size = covariance.shape[-1]
    power = np.trace(covariance, axis1=-2, axis2=-1)[..., None, None] / size
    return (1 - _SHRINKAGE) * covariance + _SHRINKAGE * power * np.eye(size)
