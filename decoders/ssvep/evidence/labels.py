"""Labelling past trials, each by what all the others teach, so that no mistake confirms itself."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.likelihood import log_factor, temper
from decoders.ssvep.evidence.meter import Meter
from decoders.ssvep.evidence.response import Indices, Response, SufficientStatistics
from decoders.ssvep.evidence.sweeps import Sweep

RIVALS = 3  # keys for which a trial is scored exactly as if it had not been learned from
SILENT = 0.1  # odds that a trial holds background alone
LEVELS = np.array([1.0, 4.0, 16.0, 64.0])  # of variation between trials, over the usual
STEADY = 4.0  # their prior falls with this power
ALIKE = 0.2  # how much each order's level owes to all orders', for jitter strikes them all


def label_weights(factors: Array) -> Array:
    """How far to trust each key as a label, from tempered log factors (..., keys).

    No prior enters, so a language model that guesses wrong teaches nothing wrong. Nor do bursts:
    only by learning from one can it turn out to be a response that has no overtones.
    """
    total = np.logaddexp(np.logaddexp.reduce(factors, axis=-1), np.log(SILENT * factors.shape[-1]))
    return np.exp(factors - total[..., None])


def lessons_of(
    sweeps: Sequence[Sweep], meter: Meter, response: Response
) -> tuple[SufficientStatistics, Indices]:
    """What each trial teaches under its present label, and at which frequency."""
    keys = np.array([sweep.key for sweep in sweeps])
    own = meter.tones.of_key[keys]
    evidence, information = _seen(sweeps, meter, keys[:, None])
    weights = np.array([sweep.weight for sweep in sweeps])
    return SufficientStatistics(evidence[:, 0], information[:, 0]).blurred(
        response.variation[own], weights
    ), own


def relabel(
    sweeps: Sequence[Sweep],
    meter: Meter,
    response: Response,
    lessons: SufficientStatistics,
    factors: Array,
) -> Array:
    """Revise the sweeps in place. Returns how unsteady each order is, as in `Prior`.

    `response` has counted their `lessons`. `factors` (sweeps, keys) were scored without leaving
    any trial out: they pick each trial's rival keys, and stand for the remaining ones.
    """
    keys, of_key = np.array([[sweep.key] for sweep in sweeps]), meter.tones.of_key
    ranks = np.where(np.arange(len(of_key)) == keys, np.inf, factors)
    rivals = np.argsort(-ranks, axis=1, kind="stable")[:, :RIVALS]  # the present label comes first
    mean, doubt = response.without(lessons, of_key[keys[:, 0]], of_key[rivals])
    evidence, information = _seen(sweeps, meter, rivals)
    variation = response.usual_variation(mean)

    spreads = doubt[:, 0] + LEVELS.reshape(-1, 1, 1, 1, 1) * variation[:, 0]
    fits = log_factor(evidence[:, 0], information[:, 0], mean[:, 0], spreads)
    unsteadiness = _level(np.array([sweep.weight for sweep in sweeps]) @ fits)

    exact = log_factor(evidence, information, mean, doubt + unsteadiness[:, None, None] * variation)
    tempers = np.array([[temper(sweep.reading.seconds)] for sweep in sweeps])
    factors = factors.copy()
    np.put_along_axis(factors, rivals, tempers * exact.sum(axis=-1), axis=1)
    weights = np.take_along_axis(label_weights(factors), rivals, axis=1)
    for i, sweep in enumerate(sweeps):
        best = 0 if sweep.certain else int(weights[i].argmax())
        sweep.expected = mean[i, best]
        if not sweep.certain:
            sweep.key, sweep.weight = int(rivals[i, best]), float(weights[i, best])
    return unsteadiness


def _level(fits: Array) -> Array:
    """Each order's likely level, from the log likelihoods (levels, orders)."""
    scores = fits + ALIKE * fits.sum(axis=1, keepdims=True) - STEADY * np.log(LEVELS)[:, None]
    return np.exp(np.log(LEVELS) @ softmax(scores, axis=0))


def _seen(sweeps: Sequence[Sweep], meter: Meter, keys: Indices) -> tuple[Complex, Complex]:
    """Evidence and information of each trial, were it of each of `keys` (sweeps, m)."""
    noise, at = meter.noise, meter.tones.of_key[keys]
    sums = np.array([sweep.reading.sums[row] for sweep, row in zip(sweeps, at, strict=True)])
    evidence = apply(noise.readout[at], sums) * meter.tones.turns[keys].conj()[..., None]
    seconds = np.array([sweep.reading.seconds for sweep in sweeps])
    return evidence, seconds.reshape(-1, 1, 1, 1, 1) * noise.precision[at]
