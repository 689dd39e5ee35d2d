"""The phase-free account: a response of known strength and scalp pattern, at any phase.

Each tone's amplitudes are u ~ CN(0, spread), drawn anew for every trial or look (equation 7).
It holds where onsets are not locked to the flicker, or are not known at all.
"""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply, outer
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.response import Indices, SufficientStatistics, stranger_pattern
from decoders.ssvep.evidence.tones import Tones


def usual_spread(tones: Tones, noise: Noise, given: Complex | None) -> Complex:
    """E[u u*] before any trial, (frequencies, orders, components, components).

    `given` is the same according to a model.
    """
    parameters = tones.parameters
    strengths = np.array(parameters.order_strengths) ** parameters.free_exponent
    stranger = stranger_pattern(tones, noise) * parameters.free_snr * strengths[:, None, None]
    spread = stranger if given is None else given + parameters.free_openness * stranger
    return np.broadcast_to(spread, noise.precision.shape)


def fit_spread(
    tones: Tones,
    statistics: SufficientStatistics,
    own: Indices,
    weights: Array,
    *,
    spread: Complex,
    usual: Complex,
) -> Complex:
    """Improve `spread` by expectation-maximisation on trials at the frequencies `own`.

    Each round averages the trials' E[u u*] over nearby keys, and draws the mean towards `usual`.
    """
    parameters, hertz = tones.parameters, tones.frequencies
    nearness = np.exp(-np.abs(hertz[:, None] - hertz[own]) / parameters.free_length_scale)
    shares = weights * (parameters.free_sharing + (1 - parameters.free_sharing) * nearness)
    counts = (shares.sum(axis=1) + parameters.free_ridge)[:, None, None, None]
    for _ in range(parameters.free_rounds):
        mean, covariance = posterior(statistics, spread[own])
        seen = np.tensordot(shares, outer(mean) + covariance, 1)
        spread = (seen + parameters.free_ridge * usual) / counts
    return spread


def posterior(statistics: SufficientStatistics, spread: Complex) -> tuple[Complex, Complex]:
    """The mean and covariance of each trial's u, given that u ~ CN(0, spread)."""
    covariance = spread @ np.linalg.inv(np.eye(spread.shape[-1]) + statistics.information @ spread)
    return apply(covariance, statistics.evidence), covariance
