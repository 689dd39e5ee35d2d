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
from decoders.ssvep.evidence.selfpaced.rest import Rest
from decoders.ssvep.evidence.selfpaced.trace import Windows
from decoders.ssvep.evidence.stored import Knowledge
from decoders.ssvep.evidence.tones import ORDERS, Tones

STRENGTH = 3.5  # a stranger's signal-to-noise ratio a second at the fundamental, over all channels
FALL = 0.7  # exponent of the other orders' usual ratios; under 1, as people differ in them
RECENT = 40  # looks from which the covariance is learned
PRIOR_LOOKS = 2.0  # how many looks the expectation is worth
REACH = 4.0  # Hz over which a look teaches other keys,
FAR = 0.3  # and how much it teaches the farthest
ROUNDS = 2  # of expectation-maximisation after each look
FADE = 0.99  # what is left of the phase-locked lessons after each new one
DISTRUST = 0.3  # share of a stranger's response that is added to a model's, in case it is wrong
UNEVEN = 0.2  # share of a response's power that varies, as looks build up and gaze wanders
TRUST = (-8.0, 1.5)  # bounds of the log odds that the learned phase holds; a new rig's does not


@dataclass(frozen=True, kw_only=True, eq=False)
class _Look:
    frequency: int
    lesson: SufficientStatistics
    weight: float  # the probability that it was a look at that frequency


class SelfPacedLearner:
    """Holds the noise and the response, and scores windows by them."""

    def __init__(self, tones: Tones, rest: Rest, known: Knowledge | None) -> None:
        self._tones, self._known, self.rest = tones, known, rest
        self._given = None if known is None else known.prior(rest.montage)
        self._looks: deque[_Look] = deque(maxlen=RECENT)
        shape = rest.noise.precision.shape
        self._lessons = SufficientStatistics(
            np.zeros(shape[:-1], complex), np.zeros(shape, complex)
        )
        self._response = None if known is None else Response(tones, self._usual(), self._lessons)
        self._spread: Complex | None = None
        self._trust = 0.0
        self.hear(rest)

    def hear(self, rest: Rest) -> None:
        """Take a new measure of the background."""
        self.rest = rest
        self._rebuild()

    def log_factors(self, windows: Windows, turns: Complex | None) -> Array:
        """(keys, windows); `turns` as in `Likelihood.log_factors`, or None if unknown."""
        free = self.free.log_factors(windows)
        if turns is None or self._locked is None:
            return free
        locked = self._locked.log_factors(windows, turns)
        return np.logaddexp(free, locked + self._trust) - np.logaddexp(0, self._trust)

    def response_in(self, window: Windows, key: int) -> Complex:
        """The likeliest response in one window, (orders, channels) in the EEG's own units."""
        at = self._tones.of_key[key]
        mean = _posterior(self._lesson(window, at), self._expected()[at])[0]
        return (mean[0] * self.rest.noise.unit[at][:, None]) @ self.rest.montage

    def learn(self, window: Windows, key: int, *, weight: float, turns: Complex | None) -> None:
        """Take one window that was a look at `key` with probability `weight`."""
        at = self._tones.of_key[key]
        lesson = self._lesson(window, at)
        self._looks.append(_Look(frequency=at, lesson=lesson, weight=weight))
        if turns is not None and self._locked is not None:
            lead = self._locked.log_factors(window, turns) - self.free.log_factors(window)
            self._trust = float(np.clip(self._trust + weight * lead[key, 0], *TRUST))
        if turns is not None:
            aligned = SufficientStatistics(
                lesson.evidence * turns[key].conj()[:, None], lesson.information
            )
            self._learn_phase(aligned, at, weight)
        self._rebuild()

    def knowledge(self) -> Knowledge | None:
        """What has been learned, to start another run from."""
        if not self._looks:
            return self._known
        known, tones = self._known, self._tones
        response = self._response or Response(
            tones, replace(self._usual(), pattern=self._expected().mean(axis=0)), self._lessons
        )
        onset = Onset() if known is None else Onset(start=known.start, rise=known.rise)
        anchored = known.anchored if known else not tones.shared
        montage = self.rest.montage
        return Knowledge.learned(response, tones.frequencies, montage, onset, anchored=anchored)

    def _usual(self) -> ResponsePrior:
        """What is expected of the phase-locked response before any look."""
        pattern = usual_pattern(self.rest.noise.isotropic())
        if self._given is not None:
            return replace(self._given, pattern=self._given.pattern + DISTRUST * pattern)
        mean = np.zeros_like(self._lessons.evidence)
        return ResponsePrior(mean=mean, pattern=pattern, delay=usual_delay())

    def _lesson(self, window: Windows, at: int) -> SufficientStatistics:
        evidence = apply(self.rest.noise.readout[at], window.sums[:, at])
        return SufficientStatistics(
            evidence, window.seconds[:, None, None, None] * self.rest.noise.precision[at]
        )

    def _learn_phase(self, lesson: SufficientStatistics, at: int, weight: float) -> None:
        usual = self._usual()
        before = self._response or Response(self._tones, usual, self._lessons)
        blurred = lesson.blurred(before.variation[at], np.array([weight]))
        self._lessons = self._lessons.plus(blurred, np.array([at]), keep=FADE)
        prior = before.revised(usual.pattern, usual.delay)
        self._response = Response(self._tones, prior, self._lessons)

    def _rebuild(self) -> None:
        for _ in range(ROUNDS if self._looks else 0):
            self._spread = self._fitted_spread()
        self.free = Likelihood(self._tones, self.rest, self._expected())
        self._locked = None
        if (response := self._response) is not None:
            spread = response.doubt + response.variation + UNEVEN * self._expected()
            self._locked = Likelihood(self._tones, self.rest, spread, response.mean)

    def _expected(self) -> Complex:
        return self._usual_spread() if self._spread is None else self._spread

    def _usual_spread(self) -> Complex:
        """E[u u*] before any look: (frequencies, orders, channels, channels)."""
        noise, given = self.rest.noise, self._given
        scale = STRENGTH * np.array([*ORDERS.values()]) ** FALL / max(1, noise.whitener.rank)
        stranger = noise.isotropic() * scale[:, None, None]
        if given is not None:
            return outer(given.mean) + given.pattern + DISTRUST * stranger
        return np.broadcast_to(stranger, noise.precision.shape)

    def _fitted_spread(self) -> Complex:
        """One round: each look's E[u u*] under the present spread, averaged over nearby keys."""
        own = [look.frequency for look in self._looks]
        lessons = SufficientStatistics(
            np.concatenate([look.lesson.evidence for look in self._looks]),
            np.concatenate([look.lesson.information for look in self._looks]),
        )
        mean, doubt = _posterior(lessons, self._expected()[own])
        hertz = self._tones.frequencies
        nearness = FAR + (1 - FAR) * np.exp(-np.abs(hertz[:, None] - hertz[own]) / REACH)
        weights = nearness * [look.weight for look in self._looks]
        total = np.tensordot(weights, outer(mean) + doubt, 1) + PRIOR_LOOKS * self._usual_spread()
        return total / (weights.sum(axis=1) + PRIOR_LOOKS)[:, None, None, None]


def _posterior(lessons: SufficientStatistics, spread: Complex) -> tuple[Complex, Complex]:
    """The mean and covariance of each lesson's u, given that u ~ CN(0, spread)."""
    doubt = spread @ np.linalg.inv(np.eye(spread.shape[-1]) + lessons.information @ spread)
    return apply(doubt, lessons.evidence), doubt
