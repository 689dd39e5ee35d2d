"""Labelling past trials, each by what all the others teach, so that no mistake confirms itself."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.demodulator import Demodulator
from decoders.ssvep.evidence.likelihood import log_factor, temper
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.response import Indices, Response, SufficientStatistics
from decoders.ssvep.evidence.trials import PastTrial


def label_weights(factors: Array, parameters: Parameters) -> Array:
    """How far to trust each key as a label, from tempered log factors (..., keys).

    No prior enters, so a language model that guesses wrong teaches nothing wrong. Nor do bursts:
    only by learning from one can it turn out to be a response that has no overtones.
    """
    total = np.logaddexp(
        np.logaddexp.reduce(factors, axis=-1), np.log(parameters.silent_odds * factors.shape[-1])
    )
    return np.exp(factors - total[..., None])


def statistics_of(
    trials: Sequence[PastTrial], demodulator: Demodulator, response: Response
) -> tuple[SufficientStatistics, Indices]:
    """What each trial teaches under its present label, and at which frequency."""
    keys = np.array([trial.key for trial in trials])
    own = demodulator.tones.of_key[keys]
    evidence, information = _seen(trials, demodulator, keys[:, None])
    weights = np.array([trial.weight for trial in trials])
    return SufficientStatistics(evidence[:, 0], information[:, 0]).blurred(
        response.variation[own], weights
    ), own


def relabel(
    trials: Sequence[PastTrial],
    demodulator: Demodulator,
    response: Response,
    statistics: SufficientStatistics,
    factors: Array,
) -> Array:
    """Revise the trials in place. Returns how unsteady each order is, as in `ResponsePrior`.

    `response` has counted their `statistics`. `factors` (trials, keys) were scored without leaving
    any trial out: they pick each trial's rival keys, and stand for the remaining ones.
    """
    parameters = demodulator.tones.parameters
    keys, of_key = np.array([[trial.key] for trial in trials]), demodulator.tones.of_key
    ranks = np.where(np.arange(len(of_key)) == keys, np.inf, factors)
    rivals = np.argsort(-ranks, axis=1, kind="stable")[
        :, : parameters.rival_keys
    ]  # the present label comes first
    mean, covariance = response.without(statistics, of_key[keys[:, 0]], of_key[rivals])
    evidence, information = _seen(trials, demodulator, rivals)
    variation = response.usual_variation(mean)

    spreads = (
        covariance[:, 0]
        + np.reshape(parameters.variance_levels, (-1, 1, 1, 1, 1)) * variation[:, 0]
    )
    fits = log_factor(evidence[:, 0], information[:, 0], mean[:, 0], spreads)
    unsteadiness = _level(np.array([trial.weight for trial in trials]) @ fits, parameters)

    exact = log_factor(
        evidence, information, mean, covariance + unsteadiness[:, None, None] * variation
    )
    tempers = np.array([[temper(trial.reading.seconds, parameters)] for trial in trials])
    factors = factors.copy()
    np.put_along_axis(factors, rivals, tempers * exact.sum(axis=-1), axis=1)
    weights = np.take_along_axis(label_weights(factors, parameters), rivals, axis=1)
    for i, trial in enumerate(trials):
        best = 0 if trial.certain else int(weights[i].argmax())
        trial.expected = mean[i, best]
        if not trial.certain:
            trial.key, trial.weight = int(rivals[i, best]), float(weights[i, best])
    return unsteadiness


def _level(fits: Array, parameters: Parameters) -> Array:
    """Each order's likely level, from the log likelihoods (levels, orders)."""
    scores = (
        fits
        + parameters.level_sharing * fits.sum(axis=1, keepdims=True)
        - parameters.level_exponent * np.log(parameters.variance_levels)[:, None]
    )
    return np.exp(np.log(parameters.variance_levels) @ softmax(scores, axis=0))


def _seen(
    trials: Sequence[PastTrial], demodulator: Demodulator, keys: Indices
) -> tuple[Complex, Complex]:
    """Evidence and information of each trial, were it of each of `keys` (trials, m)."""
    noise, at = demodulator.noise, demodulator.tones.of_key[keys]
    sums = np.array([trial.reading.sums[row] for trial, row in zip(trials, at, strict=True)])
    evidence = apply(noise.readout[at], sums) * demodulator.tones.phasors[keys].conj()[..., None]
    seconds = np.array([trial.reading.seconds for trial in trials])
    return evidence, seconds.reshape(-1, 1, 1, 1, 1) * noise.precision[at]
