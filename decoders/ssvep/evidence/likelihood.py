"""Log Bayes factors of a key's response against background EEG alone (equation 5).

For one tone, with evidence b, information J = seconds x precision and u ~ CN(m, V), it is

    2 Re(m* b) - m* J m + d* V (I + J V)^-1 d - log det(I + J V),    d = b - J m.

The first two terms match the EEG to a template; the last two detect any response at the
frequency, as canonical correlation does. As V shrinks with learning, the first take over.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, adjoint, apply, root
from decoders.ssvep.evidence.demodulator import ToneSums
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.response import SufficientStatistics
from decoders.ssvep.evidence.rhythms import ceilings, discounts, lone_excess
from decoders.ssvep.evidence.tones import Tones


class Account(NamedTuple):
    """One distribution of a trial's response, u ~ CN(mean, spread), with its probability."""

    weight: float
    mean: Complex  # (frequencies, orders, components)
    spread: Complex  # (frequencies, orders, components, components)


def temper(reading: ToneSums, parameters: Parameters) -> float:
    """By how much to multiply the log factors of a trial, which are overconfident at first."""
    seconds = float(reading.seconds[0, 1])
    return parameters.temper * seconds / (seconds + parameters.settling)


def log_factor(statistics: SufficientStatistics, mean: Complex, spread: Complex) -> Array:
    """The formula above for (..., orders, components), one value for each order."""
    evidence, information = statistics.evidence, statistics.information
    surprise = evidence - apply(information, mean)
    widened = np.eye(mean.shape[-1]) + information @ spread
    explained = apply(spread, np.linalg.solve(widened, surprise[..., None])[..., 0])
    fit = mean.conj() * (evidence + surprise) + surprise.conj() * explained
    return fit.real.sum(axis=-1) - np.linalg.slogdet(widened)[1]


class BayesFactors:
    """The same for all keys, diagonalised in advance so that a step is a few array operations."""

    def __init__(
        self,
        tones: Tones,
        noise: Noise,
        accounts: Sequence[Account],
        trials: float,
        *,
        trained: bool = False,
    ) -> None:
        """`trials` have been learned from so far; `trained` if that began from a model."""
        self._parameters = tones.parameters
        self._gain = tones.parameters.model_temper if trained else 1.0
        self._of_key, self._conjugates = tones.of_key, tones.phasors.conj()
        parameters, self._tails = tones.parameters, noise.tails[tones.of_key]
        self._ceilings = ceilings(self._tails[:, 0], tones)
        weights, mean, spread = (np.array(each) for each in zip(*accounts, strict=True))
        novelty = 1 / (1 + trials / parameters.novelty_trials)
        locked = weights[0] > (0.5 if trained else parameters.locked_proof) and mean[0].any()
        look = max(novelty, parameters.locked_discount) if locked else 1.0
        self._shares = np.array(  # rows as `log_factors` gives them; columns as it takes them off
            [
                [max(novelty, parameters.key_discount), novelty**2, 0],
                [look, novelty**2, look + parameters.overtone_tail * (1 - look)],
                [1, 1, 1],
            ]
        )
        early = parameters.early_penalty / noise.seconds * np.array([0, 1, 1])
        self._offsets = (np.log(weights / weights.sum()) - early[:, None])[..., None]
        factor, rank = root(spread), parameters.spatial_rank
        values, vectors = np.linalg.eigh(adjoint(factor) @ noise.precision @ factor)
        values, axes = values[..., -rank:], adjoint(factor @ vectors[..., -rank:])
        pull = apply(noise.precision, mean)
        rows = np.concatenate([axes, mean.conj()[..., None, :]], axis=-2) @ noise.readout
        self._rows = _by_tone(rows)
        self._values = _by_tone(np.maximum(values, 0))
        self._expected = _by_tone(apply(axes, pull).conj())
        self._expected_squares = np.abs(self._expected) ** 2
        self._energy = _by_tone((mean.conj() * pull).real.sum(axis=-1))
        if not all(
            np.isfinite(x).all() for x in (self._rows, self._expected_squares, self._energy)
        ):
            raise FloatingPointError("the response or the noise is not finite")
        self._shape = mean.shape[:3]

    def log_factors(self, reading: ToneSums) -> Array:
        """(3, keys): tempered factors, discounted for bursts as in equation 10.

        They are for the choice of a key, for detecting a look, and discounted in full.
        """
        parameters = self._parameters
        tones = self.tone_factors(reading) * (self._gain * temper(reading, parameters))
        less = discounts(tones, self._tails, parameters.burst_knee)
        alone = np.maximum(tones[..., 0] - less[..., 0] - self._ceilings, 0)
        lone = lone_excess(tones, parameters.lone_margin) / parameters.overtone_tail
        taken = np.einsum("rc,cak->rak", self._shares, np.array([less.sum(axis=-1), alone, lone]))
        return np.logaddexp.reduce(tones.sum(axis=-1) + self._offsets - taken, axis=1)

    def tone_factors(self, reading: ToneSums) -> Array:
        """(accounts, keys, orders), untempered."""
        seconds = reading.seconds.astype(np.float32).ravel()
        read = (self._rows * _by_tone(reading.sums[None])).sum(axis=1)
        seen = read[:-1]
        shrink = 1 / (1 + seconds * self._values)
        squares = seen.real**2 + seen.imag**2 + seconds**2 * self._expected_squares
        level = (squares * shrink).sum(axis=0) + np.log(shrink.prod(axis=0))
        level -= seconds * self._energy
        swing = 2 * (read[-1] - seconds * (self._expected * seen * shrink).sum(axis=0))
        level, swing = level.reshape(self._shape), swing.reshape(self._shape)
        return level[:, self._of_key] + (swing[:, self._of_key] * self._conjugates).real


def _by_tone(array: NDArray[Any]) -> NDArray[Any]:
    """(accounts, frequencies, orders, ...) to (..., accounts, tones), in single precision.

    Operations along a long last axis are the fastest.
    """
    flat = array.reshape(len(array), -1, *array.shape[3:])
    single = np.complex64 if array.dtype.kind == "c" else np.float32
    return np.ascontiguousarray(flat.transpose(*range(2, flat.ndim), 0, 1), dtype=single)
