"""By what share the screen's clock runs faster than the amplifier's (equation 11).

Flicker that is counted in frames of a "60 Hz" screen, or sampled at a "250 Hz" that is not quite
that, shifts every tone by the same share. Half a percent turns a 36 Hz tone by 65 degrees a second.
"""

import numpy as np
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.demodulator import Demodulator, Whitened

ERRORS = np.linspace(-0.006, 0.006, 13)
_CHUNK = 10  # samples within which no such error shows


def clock_likelihood(
    demodulator: Demodulator, white: Whitened, frequency: int, spread: Complex
) -> Array:
    """The log likelihood of each of ERRORS, from one trial of known frequency and any phase.

    Tones in a rhythm count for little, as a burst has a frequency of its own.
    """
    tones, noise = demodulator.tones, demodulator.noise
    angular = 2 * np.pi * tones.hertz[frequency][:, None]
    envelopes = demodulator.onset.envelopes(white.times)[tones.groups]
    carriers = np.exp(-1j * angular * white.times) * envelopes * white.weights
    edges = np.arange(0, len(white.times), _CHUNK)
    chunks = np.add.reduceat(carriers[:, None] * white.signal, edges, axis=-1)
    drifts = np.exp(-1j * angular[..., None] * white.times[edges, None] * ERRORS)
    evidence = noise.readout[frequency] @ chunks @ drifts
    seconds = envelopes**2 @ white.weights / tones.rate
    information = seconds[:, None, None] * noise.precision[frequency]
    mean = spread @ np.linalg.solve(np.eye(spread.shape[-1]) + information @ spread, evidence)
    return noise.tails[frequency] ** -2.0 @ (evidence.conj() * mean).real.sum(axis=1)


def clock_prior(expected: float, scale: float) -> Array:
    """The log probability of each of ERRORS: most are within `scale`, and some are far off."""
    return -2 * np.log1p(((ERRORS - expected) / scale) ** 2)


def likely_error(log_posterior: Array) -> float:
    """The posterior mean."""
    return float(softmax(log_posterior) @ ERRORS)
