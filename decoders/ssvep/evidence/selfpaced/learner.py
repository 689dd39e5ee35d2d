"""Learning a person's response from their own looks, whether or not the flicker's phase is known.

Every look shows where on the scalp each harmonic is strong, which is a covariance of u and holds
at any phase. A look at flicker of known phase also shows u itself, as a trial with an onset does.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply, outer
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.response import (
    Response,
    ResponsePrior,
    SufficientStatistics,
    usual_delay,
    usual_pattern,
)
from decoders.ssvep.evidence.selfpaced.likelihood import Likelihood
from decoders.ssvep.evidence.selfpaced.rest import RestModel
from decoders.ssvep.evidence.selfpaced.sums import Windows
from decoders.ssvep.evidence.stored import SubjectModel
from decoders.ssvep.evidence.tones import Tones


@dataclass(frozen=True, kw_only=True, eq=False)
class _Look:
    frequency: int
    statistic: SufficientStatistics
    weight: float  # the probability that it was a look at that frequency


class SelfPacedLearner:
    """Holds the noise and the response, and scores windows by them."""

    def __init__(self, tones: Tones, rest: RestModel, known: SubjectModel | None) -> None:
        self._tones, self._known, self.rest = tones, known, rest
        self._parameters = tones.parameters
        self._given = None if known is None else known.prior(rest.projection, tones.parameters)
        self._looks: deque[_Look] = deque(maxlen=self._parameters.recent_looks)
        shape = rest.noise.precision.shape
        self._statistics = SufficientStatistics(
            np.zeros(shape[:-1], complex), np.zeros(shape, complex)
        )
        self._response = None if known is None else Response(tones, self._usual(), self._statistics)
        self._spread: Complex | None = None
        self._locked_odds = 0.0
        self.set_background(rest)

    def set_background(self, rest: RestModel) -> None:
        """Take a new measure of the background."""
        self.rest = rest
        self._rebuild()

    def log_factors(self, windows: Windows, phasors: Complex | None) -> Array:
        """(keys, windows); `phasors` as in `Likelihood.log_factors`, or None if unknown."""
        free = self.free.log_factors(windows)
        if phasors is None or self._locked is None:
            return free
        locked = self._locked.log_factors(windows, phasors)
        return np.logaddexp(free, locked + self._locked_odds) - np.logaddexp(0, self._locked_odds)

    def response_in(self, window: Windows, key: int) -> Complex:
        """The likeliest response in one window, (orders, channels) in the EEG's own units."""
        at = self._tones.of_key[key]
        mean = _posterior(self._statistic(window, at), self._expected()[at])[0]
        return (mean[0] * self.rest.noise.unit[at][:, None]) @ self.rest.projection

    def learn(self, window: Windows, key: int, *, weight: float, phasors: Complex | None) -> None:
        """Take one window that was a look at `key` with probability `weight`."""
        at = self._tones.of_key[key]
        statistic = self._statistic(window, at)
        self._looks.append(_Look(frequency=at, statistic=statistic, weight=weight))
        if phasors is not None and self._locked is not None:
            lead = self._locked.log_factors(window, phasors) - self.free.log_factors(window)
            self._locked_odds = float(
                np.clip(
                    self._locked_odds + weight * lead[key, 0], *self._parameters.locked_log_odds
                )
            )
        if phasors is not None:
            aligned = SufficientStatistics(
                statistic.evidence * phasors[key].conj()[:, None], statistic.information
            )
            self._learn_phase(aligned, at, weight)
        self._rebuild()

    def subject(self) -> SubjectModel | None:
        """What has been learned, to start another run from."""
        if not self._looks:
            return self._known
        known, tones = self._known, self._tones
        response = self._response or Response(
            tones, replace(self._usual(), pattern=self._expected().mean(axis=0)), self._statistics
        )
        onset = (
            Onset.usual(self._parameters)
            if known is None
            else Onset(start=known.start, rise=known.rise)
        )
        anchored = known.anchored if known else not tones.shared
        projection = self.rest.projection
        return SubjectModel.learned(
            response, tones.frequencies, projection, onset, anchored=anchored
        )

    def _usual(self) -> ResponsePrior:
        """What is expected of the phase-locked response before any look."""
        pattern = usual_pattern(self.rest.noise.isotropic(), self._parameters)
        if self._given is not None:
            return replace(
                self._given, pattern=self._given.pattern + self._parameters.look_openness * pattern
            )
        mean = np.zeros_like(self._statistics.evidence)
        return ResponsePrior(mean=mean, pattern=pattern, delay=usual_delay())

    def _statistic(self, window: Windows, at: int) -> SufficientStatistics:
        evidence = apply(self.rest.noise.readout[at], window.sums[:, at])
        return SufficientStatistics(
            evidence, window.seconds[:, None, None, None] * self.rest.noise.precision[at]
        )

    def _learn_phase(self, statistic: SufficientStatistics, at: int, weight: float) -> None:
        usual = self._usual()
        before = self._response or Response(self._tones, usual, self._statistics)
        blurred = statistic.blurred(before.variation[at], np.array([weight]))
        self._statistics = self._statistics.plus(
            blurred, np.array([at]), keep=self._parameters.look_forgetting
        )
        prior = before.revised(usual.pattern, usual.delay)
        self._response = Response(self._tones, prior, self._statistics)

    def _rebuild(self) -> None:
        for _ in range(self._parameters.look_rounds if self._looks else 0):
            self._spread = self._fitted_spread()
        self.free = Likelihood(self._tones, self.rest, self._expected())
        self._locked = None
        if (response := self._response) is not None:
            spread = (
                response.covariance
                + response.variation
                + self._parameters.look_variance * self._expected()
            )
            self._locked = Likelihood(self._tones, self.rest, spread, response.mean)

    def _expected(self) -> Complex:
        return self._usual_spread() if self._spread is None else self._spread

    def _usual_spread(self) -> Complex:
        """E[u u*] before any look: (frequencies, orders, channels, channels)."""
        noise, given = self.rest.noise, self._given
        scale = (
            self._parameters.look_snr
            * np.array(self._parameters.order_strengths) ** self._parameters.look_exponent
            / max(1, noise.whitener.rank)
        )
        stranger = noise.isotropic() * scale[:, None, None]
        if given is not None:
            return outer(given.mean) + given.pattern + self._parameters.look_openness * stranger
        return np.broadcast_to(stranger, noise.precision.shape)

    def _fitted_spread(self) -> Complex:
        """One round: each look's E[u u*] under the present spread, averaged over nearby keys."""
        own = [look.frequency for look in self._looks]
        statistics = SufficientStatistics(
            np.concatenate([look.statistic.evidence for look in self._looks]),
            np.concatenate([look.statistic.information for look in self._looks]),
        )
        mean, covariance = _posterior(statistics, self._expected()[own])
        hertz = self._tones.frequencies
        nearness = self._parameters.look_sharing + (1 - self._parameters.look_sharing) * np.exp(
            -np.abs(hertz[:, None] - hertz[own]) / self._parameters.look_length_scale
        )
        weights = nearness * [look.weight for look in self._looks]
        total = (
            np.tensordot(weights, outer(mean) + covariance, 1)
            + self._parameters.look_ridge * self._usual_spread()
        )
        return total / (weights.sum(axis=1) + self._parameters.look_ridge)[:, None, None, None]


def _posterior(statistics: SufficientStatistics, spread: Complex) -> tuple[Complex, Complex]:
    """The mean and covariance of each statistic's u, given that u ~ CN(0, spread)."""
    covariance = spread @ np.linalg.inv(np.eye(spread.shape[-1]) + statistics.information @ spread)
    return apply(covariance, statistics.evidence), covariance
