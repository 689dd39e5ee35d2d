"""The classifier of `erp`: a matched filter that moves from other people's response to yours.

The filter is w = S^-1 m. The covariance S of the EEG needs no labels, so it is the subject's own
from the first trial on. The response m starts as other people's, and is then self-trained.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.special import log_softmax, logsumexp, softmax

from decoders.errors import DecoderError
from decoders.rsvp import control, mixture, noise, response
from decoders.rsvp.alignment import suppress_artefacts
from decoders.rsvp.classifier import Arrays, Classifier, TrainingSet
from decoders.setup import Array

_MEMORY = 2000  # epochs that self-training looks back on
_FEWEST = 50  # epochs before it starts
_PRIOR_COUNT = 30  # the training subjects' covariance counts as this many epochs
_HEAD_START = 1.0  # standard errors of skewness, which a fit gains by chance alone
_HALF_TRUSTED = 10  # targets
_COORDINATES = 100  # in which the response may move; the prior leaves it no room in the rest
_JITTERS = (-0.012, 0.0, 0.012)  # seconds by which single responses come early or late
_SEPARATION = 2.0  # d' at which the likelihoods of those latencies are averaged
_NOISE_EXPONENT = 0.3  # of an epoch's power, which divides its evidence; 1 would overcorrect
_QUIETEST = 0.25  # of the usual power
_REMEMBERED = 20  # labelled targets at which the subject's response counts as much as the model's


class AdaptiveFilter(Classifier):
    """Detects any target by one filter, and tells the classes apart by a linear discriminant."""

    def __init__(self, arrays: Arrays) -> None:
        super().__init__(arrays)
        self._prior = response.prior(arrays["responses"], arrays["times"])
        self._epochs: deque[Array] = deque(maxlen=_MEMORY)
        self._lag_sums = _PRIOR_COUNT * arrays["lags"]
        self._weight = float(_PRIOR_COUNT)
        self._mean = arrays["mean"]
        self._power = 1.0  # of a usual epoch
        self._delays = np.array([response.delay(arrays["times"], jitter) for jitter in _JITTERS])
        self._refit()

    @classmethod
    def fit(cls, training: TrainingSet) -> Arrays:
        epochs, classes = suppress_artefacts(training.epochs), training.classes
        mean = epochs.mean(axis=0)
        for person in np.unique(training.people):
            epochs[training.people == person] -= epochs[training.people == person].mean(axis=0)
        window = response.window(training.times)
        means = np.array(
            [epochs[classes == c].mean(axis=0) for c in range(1, training.class_count)]
        )
        return {
            "times": training.times,
            "mean": mean,
            "responses": _responses(epochs * window, training),
            "class_means": means * window,
            "lags": noise.lag_sums(epochs) / len(epochs),
        }

    def evidence(self, epochs: Array) -> Array:
        centred = (suppress_artefacts(epochs) - self._mean).reshape(len(epochs), -1)
        which = log_softmax(centred @ self._class_filters + self._class_offsets, axis=1)
        outputs = _SEPARATION * centred @ self._filters.T
        output = logsumexp(outputs, axis=1, b=1 / len(_JITTERS)) / _SEPARATION
        power = np.maximum(np.mean(epochs**2, axis=(1, 2)) / self._power, _QUIETEST)
        undecided = _SEPARATION / 2  # a noisy epoch is drawn towards this, as it says less
        output = undecided + (output - undecided) / power**_NOISE_EXPONENT
        return np.column_stack([np.zeros(len(epochs)), output[:, None] + which])

    def adapt(self, epochs: Array) -> None:
        self._power = float(np.median(np.mean(epochs**2, axis=(1, 2)))) or 1.0
        epochs = suppress_artefacts(epochs)
        self._epochs.extend(epochs)
        total = np.sum(self._epochs, axis=0) + _PRIOR_COUNT * self.arrays["mean"]
        self._mean = total / (len(self._epochs) + _PRIOR_COUNT)
        fade = np.exp(-len(epochs) / _MEMORY)
        self._lag_sums = fade * self._lag_sums + noise.lag_sums(epochs - self._mean)
        self._weight = fade * self._weight + len(epochs)
        self._refit()

    def learned(self, is_target: Sequence[bool | None]) -> Arrays:
        responses = self.arrays["responses"]
        pairs = list(zip(reversed(self._epochs), reversed(is_target), strict=False))
        targets = [epoch for epoch, truth in pairs if truth]
        others = [epoch for epoch, truth in pairs if truth is False]
        if targets and others:
            own = np.mean(targets, axis=0) - np.mean(others, axis=0)
            own = response.denoise(own * response.window(self.arrays["times"]))
            share = len(targets) / (len(targets) + _REMEMBERED)
            responses = responses + share * (own - responses.mean(axis=0))
        return {"responses": responses, "mean": self._mean, "lags": self._lag_sums / self._weight}

    def _refit(self) -> None:
        lags = noise.shrink(self._lag_sums / self._weight, self._weight)
        covariance = noise.block_toeplitz(lags)
        axes, variance = _coordinates(covariance, self._prior.factor)
        if len(self._epochs) < _FEWEST:
            guess = self._prior.guesses.sum(axis=0) @ axes
            weights = axes @ guess / np.linalg.norm(guess)
        else:
            epochs = np.array(self._epochs)
            along, scores = self._self_train(epochs, axes, variance)
            weights = axes @ along
            wave, count = mixture.difference(epochs, scores)
            self.plausibility = control.plausibility(
                wave,
                noise=noise.block_toeplitz(noise.mean_channel(lags)) / count,
                waveforms=self._prior.waveforms,
                times=self.arrays["times"],
            )
        delayed = weights.reshape(self._mean.shape) @ self._delays
        self._filters = delayed.reshape(len(delayed), -1)

        means = self.arrays["class_means"].reshape(-1, len(covariance)) @ axes
        self._class_filters = axes @ means.T
        self._class_offsets = -0.5 * np.sum(means**2, axis=1)

    def _self_train(self, epochs: Array, axes: Array, variance: Array) -> tuple[Array, Array]:
        """The response along `axes`, scaled to give scores of unit variance, and those scores.

        It is a blend of the other people's response and of what each guess leads to, in which
        the more skewed counts for more. So self-training takes over only if it finds something.
        """
        guesses = self._prior.guesses @ axes
        epochs = epochs.reshape(len(epochs), -1) @ axes
        epochs -= epochs.mean(axis=0)
        others = mixture.assess(guesses[0], epochs @ guesses[0])
        own = [mixture.self_train(epochs, guess, variance) for guess in guesses]
        weights = softmax([others.skewness + _HEAD_START, *(fit.skewness for fit in own)])
        blend = weights @ [fit.response for fit in (others, *own)]
        scores = weights @ [fit.scores for fit in (others, *own)]
        return mixture.assess(blend, epochs @ blend).response, scores


def _responses(epochs: Array, training: TrainingSet) -> Array:
    """(people, channels, times): targets less backgrounds. One with few targets counts for less."""
    responses, trust = [], []
    for person in np.unique(training.people):
        own = training.people == person
        targets, others = (
            epochs[own & (training.classes > 0)],
            epochs[own & (training.classes == 0)],
        )
        if len(targets) and len(others):
            responses.append(response.denoise(targets.mean(axis=0) - others.mean(axis=0)))
            trust.append(len(targets) / (len(targets) + _HALF_TRUSTED))
    if not responses:
        raise DecoderError(
            "No subject has both targets and background images, so they cannot be compared. "
            "Train on recordings of whole image streams."
        )
    return np.array(responses) * (np.array(trust) / np.mean(trust))[:, None, None]


def _coordinates(covariance: Array, factor: Array) -> tuple[Array, Array]:
    """Filters under which the EEG is white and the prior diagonal, and the prior's variances."""
    filters = linalg.cho_solve(linalg.cho_factor(covariance), factor)
    variance, rotation = np.linalg.eigh(factor.T @ filters)
    kept = np.flatnonzero(variance > 1e-9 * variance[-1])[-_COORDINATES:]
    return filters @ (rotation[:, kept] / np.sqrt(variance[kept])), variance[kept]
