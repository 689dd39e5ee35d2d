"""A control for self-training: is the wave that it found shaped like a response to an image?

Self-training finds any rare wave that keeps time with the images. The control is the model's
response played backwards, which has the same size and spectrum and which no image can evoke. A
wave that fits the control better than the response is not taken for a response.
"""

import numpy as np
from scipy import linalg
from scipy.special import expit, logsumexp

from decoders.rsvp.response import delay
from decoders.setup import Array

_COMPONENTS = 3  # spatial patterns of the wave that are compared
_LATENCIES = np.linspace(-0.045, 0.045, 7)  # seconds by which a response may differ from the model
_CONTROL_LATENCIES = np.linspace(-0.18, 0.12, 21)  # the control may lie anywhere in the epoch


def plausibility(wave: Array, *, noise: Array, waveforms: Array, times: Array) -> float:
    """The probability that a (channels, times) `wave` is a response rather than the control.

    `noise` is the (times, times) covariance of its error in one channel, and `waveforms` that of
    a response, summed over its spatial patterns. Each pattern's time course is taken to be
    Gaussian with the sum of the two, and the latency is averaged out.
    """
    whitened = linalg.solve_triangular(np.linalg.cholesky(noise), wave.T, lower=True).T
    courses = np.linalg.svd(whitened, full_matrices=False)[0][:, :_COMPONENTS].T @ wave

    def log_evidence(covariance: Array, latencies: Array) -> float:
        shifts = np.array([delay(times, seconds) for seconds in latencies])
        total = noise + shifts.mT @ covariance @ shifts / len(courses)
        misfit = np.sum(courses.T * np.linalg.solve(total, courses.T), axis=(1, 2))
        each = -0.5 * (misfit + len(courses) * np.linalg.slogdet(total)[1])
        return float(logsumexp(each, b=1 / len(each)))

    response = log_evidence(waveforms, _LATENCIES)
    return float(expit(response - log_evidence(waveforms[::-1, ::-1], _CONTROL_LATENCIES)))
