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
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.montage import choose_montage
from decoders.ssvep.evidence.stored import Knowledge, from_model, to_model
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.selfpaced.background import Background
from decoders.ssvep.selfpaced.hold import Hold
from decoders.ssvep.selfpaced.learner import Learner
from decoders.ssvep.selfpaced.rest import fit_rest
from decoders.ssvep.selfpaced.trace import Trace

STEP = 0.08  # seconds between decisions
WINDOWS = np.array([4, 6, 8, 11, 15, 20, 26, 34, 45, 58])  # steps since a look may have begun
LONGEST = int(WINDOWS[-1])
TEMPER = 1.0  # real responses are less steady than the model
OFFSET = -1.0
SURE = 0.9  # the probability that the best key needs, given that one is looked at
UNFORESEEN = 0.05  # share of the prior that is spread evenly, so that any key can be typed
VISIBLE = 5.0  # belief builds over this much log odds below the threshold
PROOF = 4.0  # log odds at which a finished look is as likely false as true
JUMP = 0.02  # seconds; a larger change of the flicker's origin is a new start, not a clock's drift

TWINS = (
    "Some keys share a frequency and differ only in phase. They can be selected only in a live run "
    "with a trained model. Record a cued run and use `speller train`, or give each key its own "
    "frequency."
)


class SelfPacedEvidence(AsyncDecoder):
    """Selects a key when the odds of a look pass the threshold and the key is beyond doubt."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, step=STEP)
        assert setup.keys is not None
        self._keys = setup.keys
        self._decimator = Decimator(setup.rate)
        self._tones = Tones(setup.keys, self._decimator.rate)
        self._background = Background(self._tones)
        self._learner: Learner | None = None
        self._threshold = math.log(60 / setup.false_per_minute) + OFFSET
        self._flat = np.full(len(setup.keys.labels), 1 / len(setup.keys.labels))
        self._known: Knowledge | None = None
        self._picks = list(range(len(setup.channels)))
        if setup.model is not None:
            self._known, shared = from_model(setup.model, setup, self._tones.frequencies)
            self._picks = shared.signal
            self.notices += shared.notices
        if self._tones.shared and not (self._known and self._known.anchored):
            self.notices.append(TWINS)
        self._restart()

    def model(self) -> Model | None:
        knowledge = self._learner.knowledge() if self._learner else None
        if knowledge is None or knowledge is self._known:
            return self.setup.model
        channels = [self.setup.channels[i] for i in self._picks]
        return to_model(knowledge, self._keys, self.setup.rate, channels)

    def synchronise(self, flicker_time: float | None) -> None:
        before = self.origin
        super().synchronise(flicker_time)
        if before is None or abs((self.origin or 0) - before) > JUMP * self.setup.rate:
            self._in_phase = self._trace.now

    def _restart(self) -> None:
        self._decimator.restart()
        self._background.restart()
        start = self.position / self.setup.rate - self._decimator.delay
        self._trace = Trace(self._tones, len(self._picks), start=start, steps=LONGEST)
        if self._learner is not None:
            self._trace.measure(self._learner.rest)
        self._hold: Hold | None = None
        self._in_phase = 0  # the step since which the flicker has kept its phase
        self._selected = 0  # the step of the latest selection; no new look began before it
        self._spent = (0, 0)  # its key, and the step up to which that was the same look
        self._explained = deque([0.0], maxlen=LONGEST + 1)  # by such looks, summed over steps
        self.belief = 0 * self._flat

    def _step(self, block: Array) -> tuple[int, float | None] | None:
        eeg = self._decimator.process(block[self._picks])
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
        stretches, tones, learner = self._background.take(), self._tones, self._learner
        if not stretches:
            return
        montage = learner.rest.montage if learner else choose_montage(stretches, tones.rate)
        rest = fit_rest(stretches, tones, montage=montage, step=round(STEP * tones.rate))
        self._trace.measure(rest)
        if learner is None:
            self._learner = Learner(tones, rest, self._known)
        else:
            learner.hear(rest)

    def _follow(self, hold: Hold, learner: Learner) -> None:
        trace, now = self._trace, self._trace.now
        first = max(trace.oldest, hold.first)
        step = trace.windows([now - 1], now)
        look = trace.windows([first], hold.last)
        match, strength = learner.free.match(self._tones.of_key[hold.key], look, step)
        self._explained[-1] += hold.follow(now, match, strength, step.seconds[0])
        self._spent = hold.key, now
        if hold.over or hold.last <= trace.oldest + WINDOWS[0]:
            self._hold = None
        if self._hold is None or hold.learned <= now - LONGEST:
            self._learn(learner, hold.learned, hold.last)
            hold.learned = hold.last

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
            self._learn(learner, self._hold.learned, min(self._hold.last, first))
        now = self._selected = self._trace.now
        self._hold = Hold(key=key, first=first, learned=first, last=now)

    def _learn(self, learner: Learner, first: int, last: int) -> None:
        """Learn from the look between two steps, judged anew now that more of it has been seen."""
        trace, turns = self._trace, self._turns()
        first = max(first, trace.oldest)
        if last - first < WINDOWS[0]:
            return
        look = trace.windows([first], last)
        scores = TEMPER * learner.log_factors(look, turns)[:, 0] + np.log(self._flat)
        key = int(scores.argmax())
        weight = math.exp(scores[key] - np.logaddexp.reduce([*scores, PROOF]))
        amplitudes = learner.response_in(look, key) / self._tones.turns[key][:, None]
        response = self._tones.wave(key, amplitudes, trace.times(first, last))
        self._background.subtract(response, ago=len(trace.times(last, trace.now)))
        learner.learn(look, key, weight=weight, turns=turns if first >= self._in_phase else None)

    def _turns(self) -> Complex | None:
        """(keys, harmonics): each tone's phase at time zero of the decoder's clock, if known."""
        if self.origin is None:
            return None
        hertz = self._tones.hertz[self._tones.of_key]
        return self._tones.turns * np.exp(-2j * np.pi * hertz * self.origin / self.setup.rate)
