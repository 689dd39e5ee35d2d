"""Learning a person's response from their own looks, whether or not the flicker's phase is known.

Every look shows where on the scalp each harmonic is strong, which is a covariance of u and holds
at any phase. A look at flicker of known phase also shows u itself, as a trial with an onset does.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex, apply, outer
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.response import Lessons, Prior, Response, usual_delay, usual_pattern
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.selfpaced.likelihood import Likelihood
from decoders.ssvep.selfpaced.trace import Windows

STRENGTH = 6.0  # a stranger's signal-to-noise ratio a second at the fundamental, over all channels
FALL = 0.65  # and its ratio from one harmonic to the next
RECENT = 40  # looks from which the covariance is learned
PRIOR_LOOKS = 2.0  # how many looks the expectation is worth
REACH = 4.0  # Hz over which a look teaches other keys,
FAR = 0.15  # and how much it teaches the farthest
ROUNDS = 2  # of expectation-maximisation after each look
FADE = 0.99  # what is left of the phase-locked lessons after each new one
ANY_PHASE = 0.1  # the chance that the learned phase does not hold, as after a change of rig


@dataclass(frozen=True, kw_only=True, eq=False)
class _Look:
    frequency: int
    lesson: Lessons
    weight: float  # the probability that it was a look at that frequency


class Learner:
    """Holds the noise and the response, and scores windows by them."""

    def __init__(self, tones: Tones, noise: Noise, given: Prior | None) -> None:
        self._tones, self._given = tones, given
        self._looks: deque[_Look] = deque(maxlen=RECENT)
        shape = noise.precision.shape
        self._lessons = Lessons(np.zeros(shape[:-1], complex), np.zeros(shape, complex))
        self._response = None if given is None else Response(tones, given, self._lessons)
        self._spread: Complex | None = None
        self.hear(noise)

    def hear(self, noise: Noise) -> None:
        """Take a new measure of the background."""
        self.noise = noise
        self._rebuild()

    def log_factors(self, windows: Windows, turns: Complex | None) -> Array:
        """(keys, windows); `turns` as in `Likelihood.log_factors`, or None if unknown."""
        free = self.free.log_factors(windows)
        if turns is None or self._locked is None:
            return free
        locked = self._locked.log_factors(windows, turns)
        return np.logaddexp(free + np.log(ANY_PHASE), locked + np.log1p(-ANY_PHASE))

    def response_in(self, window: Windows, key: int) -> Complex:
        """The likeliest response in one window, (harmonics, channels) in the EEG's own units."""
        at = self._tones.of_key[key]
        mean = _posterior(self._lesson(window, at), self._expected()[at])[0]
        return mean[0] * self.noise.unit[at][:, None]

    def learn(self, window: Windows, key: int, *, weight: float, turns: Complex | None) -> None:
        """Take one window that was a look at `key` with probability `weight`."""
        at = self._tones.of_key[key]
        lesson = self._lesson(window, at)
        self._looks.append(_Look(frequency=at, lesson=lesson, weight=weight))
        if turns is not None:
            aligned = Lessons(lesson.evidence * turns[key].conj()[:, None], lesson.information)
            self._learn_phase(aligned, at, weight)
        self._rebuild()

    def _lesson(self, window: Windows, at: int) -> Lessons:
        evidence = apply(self.noise.readout[at], window.sums[:, at])
        return Lessons(evidence, window.seconds[:, None, None, None] * self.noise.precision[at])

    def _learn_phase(self, lesson: Lessons, at: int, weight: float) -> None:
        usual = self._given or Prior(
            mean=np.zeros_like(self._lessons.evidence),
            pattern=usual_pattern(self.noise.isotropic()),
            delay=usual_delay(),
        )
        before = self._response or Response(self._tones, usual, self._lessons)
        blurred = lesson.blurred(before.variation[at], np.array([weight]))
        self._lessons = self._lessons.plus(blurred, np.array([at]), keep=FADE)
        prior = before.revised(usual.pattern, usual.delay)
        self._response = Response(self._tones, prior, self._lessons)

    def _rebuild(self) -> None:
        for _ in range(ROUNDS if self._looks else 0):
            self._spread = self._fitted_spread()
        self.free = Likelihood(self._tones, self.noise, self._expected())
        self._locked = None
        if (response := self._response) is not None:
            spread = response.doubt + response.variation
            self._locked = Likelihood(self._tones, self.noise, spread, response.mean)

    def _expected(self) -> Complex:
        return self._usual_spread() if self._spread is None else self._spread

    def _usual_spread(self) -> Complex:
        """E[u u*] before any look: (frequencies, harmonics, channels, channels)."""
        if self._given is not None:
            return outer(self._given.mean) + self._given.pattern
        scale = STRENGTH * FALL ** (self._tones.orders - 1) / max(1, self.noise.whitener.rank)
        usual = self.noise.isotropic() * scale[:, None, None]
        return np.broadcast_to(usual, self.noise.precision.shape)

    def _fitted_spread(self) -> Complex:
        """One round: each look's E[u u*] under the present spread, averaged over nearby keys."""
        own = [look.frequency for look in self._looks]
        lessons = Lessons(
            np.concatenate([look.lesson.evidence for look in self._looks]),
            np.concatenate([look.lesson.information for look in self._looks]),
        )
        mean, doubt = _posterior(lessons, self._expected()[own])
        hertz = self._tones.frequencies
        nearness = FAR + (1 - FAR) * np.exp(-np.abs(hertz[:, None] - hertz[own]) / REACH)
        weights = nearness * [look.weight for look in self._looks]
        total = np.tensordot(weights, outer(mean) + doubt, 1) + PRIOR_LOOKS * self._usual_spread()
        return total / (weights.sum(axis=1) + PRIOR_LOOKS)[:, None, None, None]


def _posterior(lessons: Lessons, spread: Complex) -> tuple[Complex, Complex]:
    """The mean and covariance of each lesson's u, given that u ~ CN(0, spread)."""
    doubt = spread @ np.linalg.inv(np.eye(spread.shape[-1]) + lessons.information @ spread)
    return apply(doubt, lessons.evidence), doubt
