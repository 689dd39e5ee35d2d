"""The `evidence` decoder: weighs the keys every step, stops when sure, and learns afterwards."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from decoders.base import Trial, TrialDecoder
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.buffer import TrialBuffer
from decoders.ssvep.evidence.demodulator import RunningSums
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.stored import SubjectModel, from_model, to_model, waveforms_of
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.waveforms import WaveformScorer

TWINS = (
    "Some keys share a frequency and differ only in phase. Without a trained model they cannot be "
    "told apart, so their confidence stays low. Train a model on a cued run, or give "
    "each key its own frequency."
)
MISFIT = "The model does not suit this EEG, so it was set aside and the decoder learns afresh."


@dataclass(kw_only=True, eq=False)
class _Candidate:
    """One account of the user: starting from the model, or from nothing."""

    subject: SubjectModel | None
    score: float  # log prior plus the log probability of past trials, each predicted in advance
    matched: WaveformScorer | None = None
    learner: Learner | None = None
    running: RunningSums | None = None


class Evidence(TrialDecoder):
    """Bayesian decoding with dynamic stopping and learning from its own decisions.

    A model is on probation: a learner that starts from nothing runs beside it until one of the
    two has clearly predicted the EEG better.
    """

    def __init__(self, setup: Setup, parameters: Parameters = DEFAULTS) -> None:
        super().__init__(setup)
        assert setup.keys is not None
        self._keys, self._parameters = setup.keys, parameters
        self._picks = list(range(len(setup.channels)))
        self._candidates = [
            _Candidate(subject=None, score=np.log(1 - self._parameters.model_prior))
        ]
        self._tones = Tones(setup.keys, TrialBuffer(setup.rate, 0).rate, parameters)
        if setup.model is not None:
            subject, shared = from_model(setup.model, setup, self._tones)
            trained = _Candidate(subject=subject, score=np.log(self._parameters.model_prior))
            if waveforms := waveforms_of(setup.model, setup, shared):
                trained.matched = WaveformScorer(waveforms, self._tones.rate, parameters)
            self._candidates.append(trained)
            self._picks = shared.signal
            self.notices += shared.notices
        self._buffer = TrialBuffer(setup.rate, len(self._picks), parameters)
        self._twins = self._tones.of_key[:, None] == self._tones.of_key
        if self._confuses(self._candidates[-1]):
            self.notices.append(TWINS)
        self._learned = 0  # trials
        self._fitted = 0  # the buffer's sample count at the last fit before any trial was learned
        self._start = 0.0  # of the buffer's EEG, in seconds from flicker onset
        self._prior = np.full(len(self._twins), 1 / len(self._twins))

    def model(self) -> Model | None:
        best = max(self._candidates, key=lambda candidate: candidate.score)
        if best.learner is None or not self._learned:
            return self.setup.model
        channels = [self.setup.channels[i] for i in self._picks]
        waveforms = best.matched.waveforms if best.matched and best.matched.odds > 0 else None
        return to_model(best.learner.subject(), self._keys, self.setup.rate, channels, waveforms)

    def _restart(self) -> None:
        self._buffer.restart()

    def _rest(self, block: Array) -> None:
        self._buffer.add(block[self._picks], resting=True)
        if not self._learned:
            self._fit_noise()

    def _begin(self, trial: Trial) -> None:
        self._start = self._buffer.begin_trial(trial.offset)
        keys = len(self._twins)
        wanted = np.ones(keys) if trial.prior is None else trial.prior
        self._prior = (
            1 - self._parameters.prior_floor
        ) * wanted / wanted.sum() + self._parameters.prior_floor / keys
        for candidate in self._candidates:
            candidate.running = None
            if candidate.matched:
                candidate.matched.begin(self._start)

    def _step(self, block: Array, *, last: bool) -> tuple[int, float | None] | None:
        self._buffer.add(block[self._picks], resting=False)
        if (
            not (self._learned or self._buffer.froze)
            and self._fitted < self._parameters.refit_in_flicker * self._buffer.rate
        ):
            self._fit_noise()
        self.belief = belief = self._believe()
        key = int(belief.argmax())
        # Waiting longer would not part twins that cannot be told apart.
        confused = all(self._confuses(candidate) for candidate in self._candidates)
        settled = belief[self._twins[key]].sum() if confused else belief[key]
        # Where evidence comes in fast, a little more certainty costs very little time.
        elapsed = self._start + self._buffer.eeg.shape[1] / self._buffer.rate
        sure = (
            elapsed >= self._parameters.shortest_trial
            and 1 - settled <= self._parameters.risk * min(1.0, elapsed)
        )
        if last or (sure and self.setup.window is None):
            return key, float(belief[key])
        return None

    def _end(self, *, learn: bool) -> None:
        if learn and not self._buffer.froze:
            self._learn()
        self._buffer.end_trial()

    def _end_unclear(self) -> None:
        self._end(learn=True)

    def _fit_noise(self) -> None:
        """Before the first trial is learned, fit the noise on whatever EEG there is."""
        buffer = self._buffer
        segments = [*buffer.rests, buffer.eeg]
        due = min(self._fitted, self._parameters.refit_interval * buffer.rate)
        longest = max(segment.shape[1] for segment in segments)
        if (
            buffer.samples - self._fitted < due
            or longest < self._parameters.first_fit * buffer.rate
        ):
            return
        self._fitted = buffer.samples
        for candidate in self._candidates:
            candidate.learner = Learner(self._tones, segments, candidate.subject)
            candidate.running = None

    def _believe(self) -> Array:
        belief, scores = np.zeros_like(self._prior), [c.score for c in self._candidates]
        trusts = softmax(scores) if len(scores) > 1 else [1.0]
        for candidate, trust in zip(self._candidates, trusts, strict=True):
            if (learner := candidate.learner) is None:
                return self._prior
            if candidate.running is None:
                candidate.running = RunningSums(
                    learner.demodulator, learner.projection, self._start
                )
            reading = candidate.running.update(self._buffer.eeg)
            factors = learner.factors(reading)
            if self._confuses(candidate):
                factors[:-1] = np.where(self._twins, factors[:-1], -np.inf).max(axis=1)
            chances, _ = learner.chances(factors, self._prior)
            if candidate.matched:
                chances = candidate.matched.blend(chances, factors, self._prior, self._buffer.eeg)
            belief += trust * (chances[:-1] + chances[-1] / len(belief))
        return np.minimum(belief, 1.0)

    def _confuses(self, candidate: _Candidate) -> bool:
        """Whether there are keys that this candidate cannot tell apart."""
        anchored = candidate.subject is not None and candidate.subject.anchored
        return self._tones.shared and not anchored

    def _learn(self) -> None:
        for candidate in self._candidates:
            learner, running = candidate.learner, candidate.running
            if learner is None or running is None or not running.reading.seconds:
                return
            candidate.score += learner.add(self._buffer.eeg, self._start)
            learner.refit(self._buffer.rests)
            if candidate.matched:
                candidate.matched.update_odds()
        self._learned += 1
        if len(self._candidates) > 1:
            self._test_model()

    def _test_model(self) -> None:
        afresh, trained = self._candidates
        odds = trained.score - afresh.score
        needed = self._tones.shared and not self._confuses(trained)
        if odds < -(self._parameters.twins_log_odds if needed else self._parameters.model_log_odds):
            self._candidates = [afresh]
            self.notices += [MISFIT, TWINS] if needed else [MISFIT]
        elif (
            odds > self._parameters.model_log_odds
            or self._learned >= self._parameters.probation_trials
        ):
            self._candidates = [trained]
