"""The self-paced `evidence` decoder: rest is one more hypothesis, and the onset is searched for.

At each step, the odds that a look is under way are the Bayes factors of all keys and onsets,
averaged over the keys and summed over the onsets (Shiryaev 1963; Roberts 1966). At rest that sum,
in seconds, takes at least A seconds on average to reach A. So the threshold follows from the
tolerated time between false selections.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit, softmax

from decoders.base import AsyncDecoder
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.channels import FrontEnd, left_out
from decoders.ssvep.evidence.noise import fit_noise
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.selfpaced.background import BackgroundBuffer, usual_loudness
from decoders.ssvep.evidence.selfpaced.learner import SelfPacedLearner
from decoders.ssvep.evidence.selfpaced.release import ReleaseTest
from decoders.ssvep.evidence.selfpaced.sums import CumulativeSums
from decoders.ssvep.evidence.stored import from_model, to_model
from decoders.ssvep.evidence.subject import SubjectModel
from decoders.ssvep.evidence.tones import tones_for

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
        self._tones = tones_for(setup, parameters)
        self._background = BackgroundBuffer(self._tones)
        self._learner: SelfPacedLearner | None = None
        self._threshold = math.log(60 / setup.false_per_minute / self._parameters.threshold_divisor)
        self._known: SubjectModel | None = None
        self._picks = list(range(len(setup.channels)))
        if setup.model is not None:
            self._known, shared = from_model(setup.model, setup, self._tones)
            self._picks = shared.signal
            self.notices += shared.notices
            picked = tuple(setup.channels[i] for i in self._picks)
            self._tones = tones_for(replace(setup, channels=picked), parameters)
        if self._tones.shared and not (self._known and self._known.anchored):
            self.notices.append(TWINS)
        self._front_end = FrontEnd(setup.rate, len(self._picks), parameters)
        self._loudness = 0.0  # above which a step counts for less
        self._restart()

    def model(self) -> Model | None:
        subject = self._learner.subject() if self._learner else None
        if subject is None or subject is self._known:
            return self.setup.model
        return to_model(subject, replace(self.setup, channels=tuple(self._tones.channels)))

    def synchronise(self, flicker_time: float | None) -> None:
        before = self.origin
        super().synchronise(flicker_time)
        if before is None or abs((self.origin or 0) - before) > JUMP * self.setup.rate:
            self._in_phase = self._cumulative.now

    def _restart(self) -> None:
        self._front_end.decimator.restart()
        self._background.restart()
        start = self.position / self.setup.rate - self._front_end.decimator.delay
        self._cumulative = CumulativeSums(self._tones, len(self._picks), start=start, steps=LONGEST)
        if self._learner is not None:
            self._cumulative.measure(self._learner.noise, self._loudness)
        self._hold: ReleaseTest | None = None  # the latest selection
        self._in_phase = 0  # the step since which the flicker has kept its phase
        self.belief = np.zeros(len(self._keys.labels))

    def _step(self, block: Array) -> tuple[int, float | None] | None:
        eeg = self._front_end.process(block[self._picks])
        self._background.add(eeg)
        self._cumulative.add(eeg)
        if self._background.due(urgent=self._cumulative.weight < self._parameters.upset_weight):
            with self._refitting():
                self._refit_noise()
        if self._learner is None:
            return None
        if self._hold is not None and not self._hold.over:
            self._follow(self._learner, self._hold)
        return self._decide(self._learner)

    def _refit_noise(self) -> None:
        stretches, tones, learner = self._background.take(), self._tones, self._learner
        projection = learner.noise.projection if learner else None
        noise = fit_noise(stretches, tones, projection, open_end=self._parameters.open_end)
        if noise is None:
            return
        for notice in left_out(tones.channels, noise.live):
            self._notify(notice)
        usual = usual_loudness(stretches, noise, round(STEP * tones.rate))
        self._loudness = self._parameters.loudness_margin * usual
        self._cumulative.measure(noise, self._loudness)
        if learner is None:
            self._learner = SelfPacedLearner(tones, noise, self._known)
        else:
            learner.set_noise(noise)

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
        now, hold, parameters = self._cumulative.now, self._hold, self._parameters
        since = now - hold.earliest if hold else now
        lengths = np.unique(np.minimum(WINDOWS, max(1, since)))
        factors = learner.log_factors(self._cumulative.windows(now - lengths, now), self._phasors())
        if hold is not None:
            factors = np.array([hold.discount(each, now - lengths) for each in factors])
            factors[1] = factors.min(axis=0)  # or a neighbour could win by a lighter tail alone
        log_odds, chances = weigh(factors, lengths * STEP, self.prior, parameters)
        shortfall = self._threshold + parameters.early_threshold / learner.noise.seconds - log_odds
        belief = np.minimum(chances / parameters.key_probability, 1)
        belief *= min(1, max(0, 1 - shortfall / VISIBLE)) ** 2
        key = int(chances.argmax())
        length = int(lengths[factors[0, key].argmax()])
        sure = chances[key] >= parameters.key_probability
        chosen = shortfall <= 0 and sure and length >= parameters.shortest_look
        if chosen:
            if hold is not None and not hold.over:
                self._learn(learner, hold.learned, hold.last)
            hold = self._hold = ReleaseTest(
                key, parameters, first=now - length, selected=now, step=STEP, memory=LONGEST
            )
        if hold is not None and not hold.over:
            belief[hold.key] = 1.0
        self.belief = belief
        return (key, float(chances[key])) if chosen else None

    def _learn(self, learner: SelfPacedLearner, first: int, last: int) -> None:
        """Learn from the look between two steps, as far as all of it now stands out from bursts.

        A selection is no proof. What is not learned stays in the background, where it shows the
        person's rhythms.
        """
        cumulative, phasors, tones = self._cumulative, self._phasors(), self._tones
        first = max(first, cumulative.oldest)
        if last - first < WINDOWS[0]:
            return
        look = cumulative.windows([first], last)
        factors, discounted = learner.log_factors(look, phasors)[..., 0]
        chances = softmax(temper(factors, self._parameters))
        key = int(chances.argmax())
        proof = discounted[key] - math.log(len(chances)) - self._parameters.look_log_odds
        weight = float(expit(proof))
        amplitudes = weight * learner.response_in(look, key) / tones.phasors[key][:, None]
        response = (amplitudes.T @ tones.carriers(key, cumulative.times(first, last))).real
        self._background.subtract(response, ago=len(cumulative.times(last, cumulative.now)))
        known = phasors if first >= self._in_phase else None
        with self._refitting():
            learner.learn(look, key, weight=weight * chances[key], phasors=known)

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
    """The log odds of a look at the best key, and each key's probability (equation 14).

    `factors` are from the learner, for windows of these rising lengths. The prior bears only on
    which key it is, so it cannot make a look out of rest.
    """
    onsets = np.diff(seconds, prepend=0)
    chances = softmax(temper(factors[0], parameters)) @ onsets
    if prior is not None:
        floor = parameters.look_prior_floor
        chances *= (1 - floor) * prior + floor / len(prior)
    best = factors[1, chances.argmax()] + np.log(onsets / len(chances))
    return float(np.logaddexp.reduce(best)), chances / chances.sum()
