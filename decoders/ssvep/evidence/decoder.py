"""The `evidence` decoder: weighs the keys every step, stops when sure, and learns afterwards."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from decoders.base import Trial, TrialDecoder
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.meter import Tally
from decoders.ssvep.evidence.stored import Knowledge, from_model, to_model, waveforms_of
from decoders.ssvep.evidence.tape import TrialBuffer
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.waveforms import SecondOpinion

RISK = 0.08  # the probability of error that is accepted in a trial of a second or more
SOONEST = 0.35  # seconds of flicker before which no trial stops, however likely its key
PRIOR_FLOOR = 0.02  # share of a language prior spread over all keys, so that any can be typed
MODEL_TRUST = 0.8  # below 1 - RISK, so that a model cannot decide before it has been tested
VERDICT = 7.0  # log odds at which the test is over
TWINS_VERDICT = 25.0  # or, against a model that alone can tell twin keys apart, these
PROBATION = 20  # trials after which it is over in any case, and the model stays
FIRST_FIT = 0.35  # seconds of EEG from which the noise can first be told
REFIT_SECONDS = 2.0  # until a trial is learned, it is refitted after this, or twice the EEG
ENOUGH = 2.0  # seconds of EEG after which that waits for a pause, to spare the flicker

TWINS = (
    "Some keys share a frequency and differ only in phase. Without a trained model they cannot be "
    "told apart, so their confidence stays low. Train a model on a cued run, or give "
    "each key its own frequency."
)
MISFIT = "The model does not suit this EEG, so it was set aside and the decoder learns afresh."


@dataclass(kw_only=True, eq=False)
class _Candidate:
    """One account of the user: starting from the model, or from nothing."""

    knowledge: Knowledge | None
    score: float  # log prior plus the log probability of past trials, each predicted in advance
    opinion: SecondOpinion | None = None
    learner: Learner | None = None
    tally: Tally | None = None


class Evidence(TrialDecoder):
    """Bayesian decoding with dynamic stopping and learning from its own decisions.

    A model is on probation: a learner that starts from nothing runs beside it until one of the
    two has clearly predicted the EEG better.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.keys is not None
        self._keys = setup.keys
        self._picks = list(range(len(setup.channels)))
        self._candidates = [_Candidate(knowledge=None, score=np.log(1 - MODEL_TRUST))]
        self._tones = Tones(setup.keys, TrialBuffer(setup.rate, 0).rate)
        if setup.model is not None:
            knowledge, shared = from_model(setup.model, setup, self._tones.frequencies)
            trained = _Candidate(knowledge=knowledge, score=np.log(MODEL_TRUST))
            if waveforms := waveforms_of(setup.model, setup, shared):
                trained.opinion = SecondOpinion(waveforms, self._tones.rate)
            self._candidates.append(trained)
            self._picks = shared.signal
            self.notices += shared.notices
        self._tape = TrialBuffer(setup.rate, len(self._picks))
        self._twins = self._tones.of_key[:, None] == self._tones.of_key
        if self._confuses(self._candidates[-1]):
            self.notices.append(TWINS)
        self._learned = 0  # trials
        self._fitted = 0  # what the tape had heard at the last fit before any trial was learned
        self._start = 0.0  # of the tape's EEG, in seconds from flicker onset
        self._prior = np.full(len(self._twins), 1 / len(self._twins))

    def model(self) -> Model | None:
        best = max(self._candidates, key=lambda candidate: candidate.score)
        if best.learner is None or not self._learned:
            return self.setup.model
        channels = [self.setup.channels[i] for i in self._picks]
        waveforms = best.opinion.waveforms if best.opinion and best.opinion.odds > 0 else None
        return to_model(best.learner.knowledge(), self._keys, self.setup.rate, channels, waveforms)

    def _restart(self) -> None:
        self._tape.restart()

    def _rest(self, block: Array) -> None:
        self._tape.add(block[self._picks], resting=True)
        if not self._learned:
            self._fit_noise()

    def _begin(self, trial: Trial) -> None:
        self._start = self._tape.begin_trial(trial.offset)
        keys = len(self._twins)
        wanted = np.ones(keys) if trial.prior is None else trial.prior
        self._prior = (1 - PRIOR_FLOOR) * wanted / wanted.sum() + PRIOR_FLOOR / keys
        for candidate in self._candidates:
            candidate.tally = None
            if candidate.opinion:
                candidate.opinion.begin(self._start)

    def _step(self, block: Array, *, last: bool) -> tuple[int, float | None] | None:
        self._tape.add(block[self._picks], resting=False)
        if not (self._learned or self._tape.froze) and self._fitted < ENOUGH * self._tape.rate:
            self._fit_noise()
        self.belief = belief = self._believe()
        key = int(belief.argmax())
        # Waiting longer would not part twins that cannot be told apart.
        confused = all(self._confuses(candidate) for candidate in self._candidates)
        settled = belief[self._twins[key]].sum() if confused else belief[key]
        # Where evidence comes in fast, a little more certainty costs very little time.
        elapsed = self._start + self._tape.eeg.shape[1] / self._tape.rate
        sure = elapsed >= SOONEST and 1 - settled <= RISK * min(1.0, elapsed)
        if last or (sure and self.setup.window is None):
            return key, float(belief[key])
        return None

    def _end(self, *, learn: bool) -> None:
        if learn and not self._tape.froze:
            self._learn()
        self._tape.end_trial()

    def _fit_noise(self) -> None:
        """Before the first trial is learned, fit the noise on whatever EEG there is."""
        tape = self._tape
        segments = [*tape.rests, tape.eeg]
        due = min(self._fitted, REFIT_SECONDS * tape.rate)
        longest = max(segment.shape[1] for segment in segments)
        if tape.heard - self._fitted < due or longest < FIRST_FIT * tape.rate:
            return
        self._fitted = tape.heard
        for candidate in self._candidates:
            candidate.learner = Learner(self._tones, segments, candidate.knowledge)
            candidate.tally = None

    def _believe(self) -> Array:
        belief, scores = np.zeros_like(self._prior), [c.score for c in self._candidates]
        trusts = softmax(scores) if len(scores) > 1 else [1.0]
        for candidate, trust in zip(self._candidates, trusts, strict=True):
            if (learner := candidate.learner) is None:
                return self._prior
            if candidate.tally is None:
                candidate.tally = Tally(learner.meter, learner.montage, self._start)
            reading = candidate.tally.update(self._tape.eeg)
            factors = learner.factors(reading)
            if self._confuses(candidate):
                factors[:-1] = np.where(self._twins, factors[:-1], -np.inf).max(axis=1)
            chances, _ = learner.chances(factors, self._prior)
            if candidate.opinion:
                chances = candidate.opinion.blend(chances, factors, self._prior, self._tape.eeg)
            belief += trust * (chances[:-1] + chances[-1] / len(belief))
        return np.minimum(belief, 1.0)

    def _confuses(self, candidate: _Candidate) -> bool:
        """Whether there are keys that this candidate cannot tell apart."""
        anchored = candidate.knowledge is not None and candidate.knowledge.anchored
        return self._tones.shared and not anchored

    def _learn(self) -> None:
        for candidate in self._candidates:
            learner, tally = candidate.learner, candidate.tally
            if learner is None or tally is None or not tally.reading.seconds:
                return
            candidate.score += learner.add(self._tape.eeg, self._start)
            learner.refit(self._tape.rests)
            if candidate.opinion:
                candidate.opinion.judge()
        self._learned += 1
        if len(self._candidates) > 1:
            self._judge_model()

    def _judge_model(self) -> None:
        afresh, trained = self._candidates
        odds = trained.score - afresh.score
        needed = self._tones.shared and not self._confuses(trained)
        if odds < -(TWINS_VERDICT if needed else VERDICT):
            self._candidates = [afresh]
            self.notices += [MISFIT, TWINS] if needed else [MISFIT]
        elif odds > VERDICT or self._learned >= PROBATION:
            self._candidates = [trained]
