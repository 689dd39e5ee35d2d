"""The self-paced `evidence` decoder: rest is one more hypothesis, and the onset is searched for.

At each step, the odds that a look is under way are the Bayes factors of all keys and onsets,
averaged over the keys and summed over the onsets (Shiryaev 1963; Roberts 1966). At rest that sum,
in seconds, takes at least A seconds on average to reach A. So the threshold is the tolerated time
between false selections.
"""

import math
from collections import deque

import numpy as np

from decoders.base import AsyncDecoder
from decoders.filters import Decimator
from decoders.setup import LATENCY, Array, Setup
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.noise import fit_noise
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.selfpaced.background import Background
from decoders.ssvep.selfpaced.hold import Hold
from decoders.ssvep.selfpaced.learner import Learner
from decoders.ssvep.selfpaced.trace import Trace

STEP = 0.08  # seconds between decisions
WINDOWS = np.array([4, 6, 8, 11, 15, 20, 26, 34, 45, 58])  # steps since a look may have begun
LONGEST = int(WINDOWS[-1])
TEMPER = 0.8  # real responses are less steady than the model
OFFSET = 0.0
SURE = 0.9  # the probability that the best key needs, given that one is looked at
UNFORESEEN = 0.05  # share of the prior that is spread evenly, so that any key can be typed
VISIBLE = 5.0  # belief builds over this much log odds below the threshold
PROOF = 2.0


class SelfPacedEvidence(AsyncDecoder):
    """Selects a key when the odds of a look pass the threshold and the key is beyond doubt."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, step=STEP)
        assert setup.keys is not None
        self._decimator = Decimator(setup.rate)
        self._tones = Tones(setup.keys, self._decimator.rate)
        self._background = Background(self._tones)
        self._learner: Learner | None = None
        self._threshold = math.log(60 / setup.false_per_minute) + OFFSET
        self._flat = np.full(len(setup.keys.labels), 1 / len(setup.keys.labels))
        self._restart()

    def _restart(self) -> None:
        self._decimator.restart()
        self._background.restart()
        start = self.position / self.setup.rate - self._decimator.delay
        self._trace = Trace(self._tones, len(self.setup.channels), start=start, steps=LONGEST)
        if self._learner is not None:
            self._trace.rewhiten(self._learner.noise.whitener)
        self._hold: Hold | None = None
        self._selected = 0  # the step of the latest selection; no new look began before it
        self._spent = (0, 0)  # its key, and the step up to which that was the same look
        self._explained = deque([0.0], maxlen=LONGEST + 1)  # by such looks, summed over steps
        self.belief = 0 * self._flat

    def _step(self, block: Array) -> tuple[int, float | None] | None:
        eeg = self._decimator.process(block)
        self._background.add(eeg)
        self._trace.add(eeg)
        if self._background.due:
            self._refit_noise()
        self._explained.append(self._explained[-1])
        if self._learner is None:
            return None
        if self._hold is not None:
            self._follow(self._hold, self._learner)
        return self._decide(self._learner)

    def _refit_noise(self) -> None:
        if stretches := self._background.take():
            noise = fit_noise(stretches, self._tones)
            self._trace.rewhiten(noise.whitener)
            if self._learner is None:
                self._learner = Learner(self._tones, noise, None)
            else:
                self._learner.hear(noise)

    def _follow(self, hold: Hold, learner: Learner) -> None:
        trace, now = self._trace, self._trace.now
        first = max(trace.oldest, hold.first)
        step = trace.windows([now - 1], now)
        look = trace.windows([first], hold.last)
        match, strength = learner.free.match(self._tones.of_key[hold.key], look, step)
        self._explained[-1] += hold.follow(now, match, strength, step.seconds[0])
        self._spent = hold.key, now
        if hold.over or hold.last <= trace.oldest + WINDOWS[0]:
            self._release(hold, learner)

    def _decide(self, learner: Learner) -> tuple[int, float] | None:
        now = self._trace.now
        lengths = np.unique(np.minimum(WINDOWS, now - self._selected))
        factors = self._factors(learner, lengths)
        peak = factors.max()
        odds = np.exp(TEMPER * (factors - peak)) @ (np.diff(lengths, prepend=0) * STEP)
        self.log_odds = log_odds = TEMPER * peak + math.log(odds.mean())
        prior = self._flat if self.prior is None else self.prior / self.prior.sum()
        chances = odds * ((1 - UNFORESEEN) * prior + UNFORESEEN * self._flat)
        chances /= chances.sum()
        key, progress = int(chances.argmax()), 1 + (log_odds - self._threshold) / VISIBLE
        belief = np.minimum(chances / SURE, 1) * min(1.0, max(0.0, progress)) ** 2
        chosen = belief[key] >= 1
        if chosen:
            self._select(key, now - int(lengths[factors[key].argmax()]), learner)
        if self._hold is not None:
            belief[self._hold.key] = 1.0
        self.belief = belief
        return (key, float(chances[key])) if chosen else None

    def _factors(self, learner: Learner, lengths: Array) -> Array:
        """(keys, windows): a new look against rest, or against the look that was last selected."""
        now, (spent, until) = self._trace.now, self._spent
        factors = learner.log_factors(self._trace.windows(now - lengths, now), self._turns())
        explained = self._explained[-1] - np.array(self._explained)[-1 - lengths]
        same_look = now - lengths < until
        factors -= np.where(same_look, np.maximum(explained, factors[spent]), 0)
        factors[spent, same_look] = -np.inf
        return factors

    def _select(self, key: int, first: int, learner: Learner) -> None:
        if self._hold is not None:
            self._hold.last = max(self._hold.first + 1, min(self._hold.last, first))
            self._release(self._hold, learner)
        now = self._selected = self._trace.now
        self._hold = Hold(key=key, first=first, last=now)

    def _release(self, hold: Hold, learner: Learner) -> None:
        """Learn from the look, which is judged anew now that all of it has been seen."""
        self._hold = None
        trace, turns = self._trace, self._turns()
        first = max(trace.oldest, hold.first)
        if hold.last <= first:
            return
        look = trace.windows([first], hold.last)
        scores = TEMPER * learner.log_factors(look, turns)[:, 0] + np.log(self._flat)
        key = int(scores.argmax())
        weight = math.exp(scores[key] - np.logaddexp.reduce([*scores, self._threshold + PROOF]))
        times = trace.times(first, hold.last)
        hertz = self._tones.hertz[self._tones.of_key[key]]
        waves = np.exp(2j * np.pi * np.outer(hertz, times - LATENCY))
        response = weight * (learner.response_in(look, key).T @ waves).real
        self._background.subtract(response, ago=len(trace.times(hold.last, trace.now)))
        learner.learn(look, key, weight=weight, turns=turns)

    def _turns(self) -> Complex | None:
        """(keys, harmonics): each tone's phase at time zero of the decoder's clock, if known."""
        if self.origin is None:
            return None
        hertz = self._tones.hertz[self._tones.of_key]
        return self._tones.turns * np.exp(-2j * np.pi * hertz * self.origin / self.setup.rate)
