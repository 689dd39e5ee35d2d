"""Learning a person's response from their own looks, whether or not the flicker's phase is known.

Every look shows where on the scalp each harmonic is strong, which is a covariance of u and holds
at any phase. A look at flicker of known phase also shows u itself, as a trial with an onset does.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.phasefree import fit_spread, posterior, usual_spread
from decoders.ssvep.evidence.response import Response, SufficientStatistics, usual_prior
from decoders.ssvep.evidence.selfpaced.likelihood import Likelihood
from decoders.ssvep.evidence.selfpaced.sums import Windows
from decoders.ssvep.evidence.subject import SubjectModel
from decoders.ssvep.evidence.tones import Tones


@dataclass(frozen=True, kw_only=True, eq=False)
class _Look:
    frequency: int
    statistics: SufficientStatistics
    weight: float  # the probability that it was a look at that frequency


class SelfPacedLearner:
    """Holds the noise and both accounts of the response, and scores windows by them."""

    def __init__(self, tones: Tones, noise: Noise, known: SubjectModel | None) -> None:
        self._tones, self._parameters, self._known = tones, tones.parameters, known
        self._given = known.prior(noise.projection, tones.parameters) if known else None
        self._given_spread = known.spread_on(noise.projection) if known else None
        self._looks: deque[_Look] = deque(maxlen=tones.parameters.recent_looks)
        self._statistics = SufficientStatistics.empty(noise)
        self._response: Response | None = None
        if known is not None:
            prior = usual_prior(tones, noise, self._given)
            self._response = Response(tones, prior, self._statistics)
        self._locked_odds = 0.0  # log
        self.set_noise(noise)

    def set_noise(self, noise: Noise) -> None:
        """Take a new fit of the background."""
        self.noise = noise
        self._rebuild()

    def log_factors(self, windows: Windows, phasors: Complex | None) -> Array:
        """(2, keys, windows), as `Likelihood.log_factors`; `phasors` is None if unknown."""
        free = self.free.log_factors(windows)
        if phasors is None or self._locked is None:
            return free
        locked = self._locked.log_factors(windows, phasors) + self._locked_odds
        return np.logaddexp(free, locked) - np.logaddexp(0, self._locked_odds)

    def response_in(self, window: Windows, key: int) -> Complex:
        """The likeliest response in one window, (orders, channels) in the EEG's own units."""
        at = self._tones.of_key[key]
        mean = posterior(self._statistics_of(window, at), self._spread[at])[0]
        return self.noise.on_channels(at, mean[0])

    def learn(self, window: Windows, key: int, *, weight: float, phasors: Complex | None) -> None:
        """Take one window that was a look at `key` with probability `weight`."""
        at = self._tones.of_key[key]
        seen = self._statistics_of(window, at)
        self._looks.append(_Look(frequency=at, statistics=seen, weight=weight))
        if phasors is not None and self._locked is not None:
            lead = self._locked.log_factors(window, phasors) - self.free.log_factors(window)
            odds = self._locked_odds + weight * lead[0, key, 0]
            self._locked_odds = float(np.clip(odds, *self._parameters.look_locked_bounds))
        if phasors is not None:
            aligned = replace(seen, evidence=seen.evidence * phasors[key].conj()[:, None])
            self._learn_phase(aligned, at, weight)
        self._rebuild()

    def subject(self) -> SubjectModel | None:
        """What has been learned, to start another run from."""
        if not self._looks:
            return self._known
        known, tones = self._known, self._tones
        prior = replace(usual_prior(tones, self.noise, None), pattern=self._spread.mean(axis=0))
        return SubjectModel.learned(
            self._response or Response(tones, prior, self._statistics),
            tones,
            self.noise.projection,
            known.onset if known else Onset.usual(self._parameters),
            spread=self._spread,
            locked_odds=self._locked_odds,
            anchored=known.anchored if known else not tones.shared,
        )

    def _statistics_of(self, window: Windows, at: int) -> SufficientStatistics:
        sums, seconds = window.parted(self._tones)
        evidence = apply(self.noise.readout[at], sums[:, at])
        return SufficientStatistics(
            evidence, seconds[:, at, :, None, None] * self.noise.precision[at]
        )

    def _learn_phase(self, seen: SufficientStatistics, at: int, weight: float) -> None:
        usual = usual_prior(self._tones, self.noise, self._given)
        before = self._response or Response(self._tones, usual, self._statistics)
        blurred = seen.blurred(before.variation[at], np.array([weight]))
        keep = self._parameters.look_forgetting
        self._statistics = self._statistics.plus(blurred, np.array([at]), keep=keep)
        self._response = Response(self._tones, before.revised(usual), self._statistics)

    def _rebuild(self) -> None:
        tones, looks = self._tones, self._looks
        usual = usual_spread(tones, self.noise, self._given_spread)
        if looks:
            seen = SufficientStatistics(
                np.concatenate([look.statistics.evidence for look in looks]),
                np.concatenate([look.statistics.information for look in looks]),
            )
            own, weights = (
                np.array(x) for x in zip(*((k.frequency, k.weight) for k in looks), strict=True)
            )
            self._spread: Complex = fit_spread(
                tones, seen, own, weights, spread=self._spread, usual=usual
            )
        else:
            self._spread = usual
        self.free = Likelihood(tones, self.noise, self._spread)
        self._locked = None
        if (response := self._response) is not None:
            varying = self._parameters.look_variance * self._spread
            spread = response.covariance + response.variation + varying
            self._locked = Likelihood(tones, self.noise, spread, response.mean)
