"""The self-paced `evidence` decoder: rest is one more hypothesis, and the onset is searched for.

At each step, the odds that a look is under way are the Bayes factors of all keys and onsets,
averaged over the keys and summed over the onsets (Shiryaev 1963; Roberts 1966). At rest that sum,
in seconds, takes at least A seconds on average to reach A. So the threshold follows from the
tolerated time between false selections.
"""

import math

import numpy as np
from scipy.special import softmax

from decoders.base import AsyncDecoder
from decoders.filters import Decimator
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.projection import choose_projection
from decoders.ssvep.evidence.selfpaced.background import BackgroundBuffer
from decoders.ssvep.evidence.selfpaced.learner import SelfPacedLearner
from decoders.ssvep.evidence.selfpaced.release import ReleaseTest
from decoders.ssvep.evidence.selfpaced.rest import fit_rest
from decoders.ssvep.evidence.selfpaced.sums import CumulativeSums
from decoders.ssvep.evidence.stored import SubjectModel, from_model, to_model
from decoders.ssvep.evidence.tones import Tones

STEP = 0.08  # seconds between decisions
WINDOWS = np.array([4, 6, 8, 11, 15, 20, 27, 37, 52, 75])  # steps since a look may have begun
LONGEST = int(WINDOWS[-1])
VISIBLE = 5.0  # belief builds over this much log odds below the threshold
JUMP = 0.02  # seconds; a larger change of the flicker's origin is a new start, not a clock's drift

TWINS = (
    "Some keys share a frequency and differ only in phase. They can be selected only in a live run "
    "with a trained model. Train a model on a cued run, or give each key its own "
    "frequency."
)


class SelfPacedEvidence(AsyncDecoder):
    """Selects a key when the odds of a look pass the threshold and the key is beyond doubt."""

    def __init__(self, setup: Setup, parameters: Parameters = DEFAULTS) -> None:
        super().__init__(setup, step=STEP)
        assert setup.keys is not None
        self._keys, self._parameters = setup.keys, parameters
        self._decimator = Decimator(setup.rate)
        self._tones = Tones(setup.keys, self._decimator.rate, parameters)
        self._background = BackgroundBuffer(self._tones)
        self._learner: SelfPacedLearner | None = None
        self._threshold = math.log(60 / setup.false_per_minute / self._parameters.threshold_divisor)
        self._known: SubjectModel | None = None
        self._picks = list(range(len(setup.channels)))
        if setup.model is not None:
            self._known, shared = from_model(setup.model, setup, self._tones)
            self._picks = shared.signal
            self.notices += shared.notices
        if self._tones.shared and not (self._known and self._known.anchored):
            self.notices.append(TWINS)
        self._restart()

    def model(self) -> Model | None:
        subject = self._learner.subject() if self._learner else None
        if subject is None or subject is self._known:
            return self.setup.model
        channels = [self.setup.channels[i] for i in self._picks]
        return to_model(subject, self._keys, self.setup.rate, channels)

    def synchronise(self, flicker_time: float | None) -> None:
        before = self.origin
        super().synchronise(flicker_time)
        if before is None or abs((self.origin or 0) - before) > JUMP * self.setup.rate:
            self._in_phase = self._cumulative.now

    def _restart(self) -> None:
        self._decimator.restart()
        self._background.restart()
        start = self.position / self.setup.rate - self._decimator.delay
        self._cumulative = CumulativeSums(self._tones, len(self._picks), start=start, steps=LONGEST)
        if self._learner is not None:
            self._cumulative.measure(self._learner.rest)
        self._hold: ReleaseTest | None = None  # the latest selection
        self._in_phase = 0  # the step since which the flicker has kept its phase
        self.belief = np.zeros(len(self._keys.labels))

    def _step(self, block: Array) -> tuple[int, float | None] | None:
        eeg = self._decimator.process(block[self._picks])
        self._background.add(eeg)
        self._cumulative.add(eeg)
        if self._background.due:
            self._refit_noise()
        if self._learner is None:
            return None
        if self._hold is not None and not self._hold.over:
            self._follow(self._learner, self._hold)
        return self._decide(self._learner)

    def _refit_noise(self) -> None:
        stretches, tones, learner = self._background.take(), self._tones, self._learner
        if not stretches:
            return
        projection = (
            learner.rest.projection
            if learner
            else choose_projection(stretches, tones.rate, self._parameters)
        )
        rest = fit_rest(stretches, tones, projection=projection, step=round(STEP * tones.rate))
        self._cumulative.measure(rest)
        if learner is None:
            self._learner = SelfPacedLearner(tones, rest, self._known)
        else:
            learner.set_background(rest)

    def _follow(self, learner: SelfPacedLearner, hold: ReleaseTest) -> None:
        """See whether the selected look goes on. Learn from it at its end, or before it is lost."""
        cumulative, now = self._cumulative, self._cumulative.now
        look = cumulative.windows([max(cumulative.oldest, hold.recent)], hold.last)
        step = cumulative.windows([now - 1], now)
        match, strength = learner.free.match(self._tones.of_key[hold.key], look, step)
        hold.follow(match, strength, step.seconds[0])
        if hold.over or hold.learned <= now - LONGEST:
            self._learn(learner, hold.learned, hold.last)
            hold.learned = hold.last

    def _decide(self, learner: SelfPacedLearner) -> tuple[int, float] | None:
        now, hold = self._cumulative.now, self._hold
        since = now - hold.earliest if hold else now
        lengths = np.unique(np.minimum(WINDOWS, max(1, since)))
        factors = learner.log_factors(self._cumulative.windows(now - lengths, now), self._phasors())
        if hold is not None:
            factors = hold.discount(factors, now - lengths)
        log_odds, chances = weigh(factors, lengths * STEP, self.prior, self._parameters)
        shortfall = (
            self._threshold + self._parameters.early_threshold / learner.rest.seconds - log_odds
        )
        belief = (
            np.minimum(chances / self._parameters.key_probability, 1)
            * min(1, max(0, 1 - shortfall / VISIBLE)) ** 2
        )
        key = int(chances.argmax())
        length = int(lengths[factors[key].argmax()])
        chosen = (
            shortfall <= 0
            and chances[key] >= self._parameters.key_probability
            and length >= self._parameters.shortest_look
        )
        if chosen:
            if hold is not None and not hold.over:
                self._learn(learner, hold.learned, hold.last)
            hold = self._hold = ReleaseTest(
                key, self._parameters, first=now - length, selected=now, step=STEP, memory=LONGEST
            )
        if hold is not None and not hold.over:
            belief[hold.key] = 1.0
        self.belief = belief
        return (key, float(chances[key])) if chosen else None

    def _learn(self, learner: SelfPacedLearner, first: int, last: int) -> None:
        """Learn from the look between two steps, judged anew now that more of it has been seen."""
        cumulative, phasors = self._cumulative, self._phasors()
        first = max(first, cumulative.oldest)
        if last - first < WINDOWS[0]:
            return
        look = cumulative.windows([first], last)
        scores = temper(learner.log_factors(look, phasors)[:, 0], self._parameters) - math.log(
            len(self._keys.labels)
        )
        key = int(scores.argmax())
        weight = math.exp(
            scores[key] - np.logaddexp.reduce([*scores, self._parameters.look_log_odds])
        )
        amplitudes = learner.response_in(look, key) / self._tones.phasors[key][:, None]
        response = self._tones.wave(key, amplitudes, cumulative.times(first, last))
        self._background.subtract(response, ago=len(cumulative.times(last, cumulative.now)))
        learner.learn(
            look, key, weight=weight, phasors=phasors if first >= self._in_phase else None
        )

    def _phasors(self) -> Complex | None:
        """(keys, orders): each tone's phase at time zero of the decoder's clock, if known."""
        if self.origin is None:
            return None
        hertz = self._tones.hertz[self._tones.of_key]
        return self._tones.phasors * np.exp(-2j * np.pi * hertz * self.origin / self.setup.rate)


def temper(factors: Array, parameters: Parameters) -> Array:
    """Shrink log factors for a choice of key, as the model's misfit grows with the response."""
    return factors / (1 + max(0.0, factors.max()) / parameters.misfit_factor)


def weigh(
    factors: Array, seconds: Array, prior: Array | None, parameters: Parameters
) -> tuple[float, Array]:
    """The log odds of a look, and the probability of each key if there is one.

    `factors` are (keys, windows) log Bayes factors of windows of these rising lengths. The prior
    bears only on which key it is, so it cannot make a look out of rest.
    """
    peak, onsets = factors.max(), np.diff(seconds, prepend=0)
    log_odds = peak + math.log((np.exp(factors - peak) @ onsets).mean())
    chances = softmax(temper(factors, parameters)) @ onsets
    if prior is not None:
        chances *= (1 - parameters.look_prior_floor) * prior + parameters.look_prior_floor / len(
            prior
        )
    return log_odds, chances / chances.sum()
