"""The `evidence` decoder: weighs the keys every step, stops when sure, and learns afterwards."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, softmax

from decoders.base import Trial, TrialDecoder
from decoders.model import Model
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.buffer import RecentEeg, TrialBuffer
from decoders.ssvep.evidence.channels import left_out
from decoders.ssvep.evidence.demodulator import RunningSums
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.noise import Noise, fit_noise, without_line
from decoders.ssvep.evidence.parameters import DEFAULTS, Parameters
from decoders.ssvep.evidence.provisional import Provisional, evidence
from decoders.ssvep.evidence.stored import background_of, from_model, to_model, waveforms_of
from decoders.ssvep.evidence.subject import SubjectModel
from decoders.ssvep.evidence.tones import tones_for
from decoders.ssvep.evidence.waveforms import WaveformScorer

TWINS = (
    "Some keys share a frequency and differ only in phase. Without a trained model they cannot be "
    "told apart, so their confidence stays low. Train a model on a cued run, or give each key its "
    "own frequency."
)
MISFIT = "The model does not suit this EEG, so it was set aside and the decoder learns afresh."


@dataclass(kw_only=True, eq=False)
class _Candidate:
    """A learner that starts from the model's amplitudes and phases, or one that does not."""

    trained: bool
    score: float  # log prior plus the log probability of past trials, each predicted in advance
    matched: WaveformScorer | None = None
    learner: Learner | None = None
    running: RunningSums | None = None


class Evidence(TrialDecoder):
    """Bayesian decoding with dynamic stopping and learning from its own clear decisions.

    A model is on probation: a learner that does not trust its phases runs beside it until one of
    the two has clearly predicted the EEG better.
    """

    def __init__(self, setup: Setup, parameters: Parameters = DEFAULTS) -> None:
        super().__init__(setup)
        self._parameters, self._tones = parameters, tones_for(setup, parameters)
        self._picks = list(range(len(setup.channels)))
        self._subject: SubjectModel | None = None
        self._candidates = [_Candidate(trained=False, score=math.log(1 - parameters.model_prior))]
        self._stored: list[Array] = []  # the model's background, until it has been tried
        if setup.model is not None:
            self._subject, shared = from_model(setup.model, setup, self._tones)
            trained = _Candidate(trained=True, score=math.log(parameters.model_prior))
            if waveforms := waveforms_of(setup.model, setup, shared):
                trained.matched = WaveformScorer(waveforms, self._tones.rate, parameters)
            self._candidates.append(trained)
            self._picks, self._stored = shared.signal, background_of(setup.model, setup, shared)
            self.notices += shared.notices
            picked = tuple(setup.channels[i] for i in self._picks)
            self._tones = tones_for(replace(setup, channels=picked), parameters)
        self._buffer = TrialBuffer(setup.rate, len(self._picks), parameters)
        self._recent = RecentEeg(self._tones.rate, parameters)
        self._twins = self._tones.of_key[:, None] == self._tones.of_key
        if self._confuses(self._candidates[-1]):
            self.notices.append(TWINS)
        self._noise: Noise | None = None
        self._provisional: Provisional | None = None
        self._fitted = 0  # the buffer's sample count at the last fit of the noise
        self._seen = self._learned = 0  # trials
        self._absent = parameters.absent_prior  # the probability that a trial holds no response
        self._start = 0.0  # of the buffer's EEG, in seconds from flicker onset
        self._prior = np.full(len(self._twins), 1 / len(self._twins))
        self._chances = np.append(0 * self._prior, 1.0)  # of each key and, last, of no response
        if self._stored and (noise := fit_noise(self._stored, self._tones)):
            self._start_learners(noise)
        else:
            self._stored = []

    def model(self) -> Model | None:
        best = self._best
        if best.learner is None or not self._learned:
            return self.setup.model
        return to_model(
            best.learner.subject(),
            replace(self.setup, channels=tuple(self._tones.channels)),
            waveforms=best.matched.waveforms if best.matched and best.matched.odds > 0 else None,
            background=self._recent.background(best.learner.demodulator),
        )

    @property
    def _best(self) -> _Candidate:
        return max(self._candidates, key=lambda candidate: candidate.score)

    def _restart(self) -> None:
        self._buffer.restart()

    def _rest(self, block: Array) -> None:
        self._buffer.add(block[self._picks], resting=True)
        self._watch_noise(flickering=False)

    def _begin(self, trial: Trial) -> None:
        self._recent.add(self._buffer.eeg, pause=True)
        self._start = self._buffer.begin_trial(trial.offset)
        keys, floor = len(self._twins), self._parameters.prior_floor
        wanted = np.ones(keys) if trial.prior is None else trial.prior
        self._prior = (1 - floor) * wanted / wanted.sum() + floor / keys
        for candidate in self._candidates:
            candidate.running = None
            if candidate.matched:
                candidate.matched.begin(self._start)

    def _step(self, block: Array, *, last: bool) -> tuple[int, float | None] | None:
        """Equation 12."""
        parameters, buffer = self._parameters, self._buffer
        buffer.add(block[self._picks], resting=False)
        if not buffer.froze:
            self._watch_noise(flickering=True)
        self._chances = chances = self._weigh()
        self.belief = belief = np.minimum(chances[:-1] + chances[-1] / len(self._prior), 1.0)
        key = int(belief.argmax())
        # Waiting longer would not part twins that cannot be told apart.
        confused = all(self._confuses(candidate) for candidate in self._candidates)
        settled = chances[:-1][self._twins[key]].sum() if confused else chances[key]
        # Where evidence comes in fast, a little more certainty costs very little time.
        elapsed = self._start + buffer.eeg.shape[1] / buffer.rate
        risk = parameters.risk * min(1.0, elapsed)
        doubted = (learner := self._best.learner) is not None and key in learner.unproved
        shortest = parameters.repeat_trial if doubted else parameters.shortest_trial
        sure = elapsed >= shortest and 1 - settled <= risk
        if last or (sure and self.setup.window is None):
            return key, float(belief[key])
        return None

    def _clear(self, confidence: float | None) -> bool:
        looking, best = 1 - self._chances[-1], self._chances[:-1].max()
        parameters = self._parameters
        return bool(looking >= parameters.clear_look and best >= parameters.clear_key * looking)

    def _end(self, *, learn: bool) -> None:
        self._close(learn=learn, keep=learn)

    def _end_unclear(self) -> None:
        self._close(learn=False, keep=True)

    def _close(self, *, learn: bool, keep: bool) -> None:
        """A trial that is kept but not learned from counts as background."""
        eeg, froze, parameters = self._buffer.eeg, self._buffer.froze, self._parameters
        self._buffer.end_trial()
        if froze or not keep or self._noise is None or self._stored:
            return
        self._seen += 1
        share = max(parameters.absent_rate, 1 / (1 + self._seen))
        target = np.clip(self._chances[-1], parameters.absent_floor, 1 - parameters.absent_floor)
        self._absent += share * (float(target) - self._absent)
        if np.isfinite(eeg[self._noise.live]).all():
            self._learn(eeg, clear=learn)
        else:
            self._recent.add(eeg)
            self._refit(self._fit_noise())

    def _weigh(self) -> Array:
        """The probability of each key and, last, of no response (equation 12)."""
        total, scores = np.zeros_like(self._chances), [c.score for c in self._candidates]
        trusts = softmax(scores) if len(scores) > 1 else [1.0]
        for candidate, trust in zip(self._candidates, trusts, strict=True):
            if (learner := candidate.learner) is None or self._stored:
                return np.append(self._prior * 1e-9, 1.0)
            if (
                candidate.running is None
                or candidate.running.demodulator is not learner.demodulator
            ):
                candidate.running = RunningSums(learner.demodulator, self._start)
            factors = learner.factors(candidate.running.update(self._buffer.eeg))
            if self._confuses(candidate):
                factors = np.where(self._twins, factors[:, None], -np.inf).max(axis=2)
            weighted = factors[:2] + np.log(self._prior)
            keys, look = np.logaddexp.reduce(weighted, axis=1)
            absent = expit(logit(self._absent) - look)
            chances = np.append((1 - absent) * np.exp(weighted[0] - keys), absent)
            if candidate.matched:
                eeg = self._buffer.eeg
                chances = candidate.matched.blend(chances, factors[0], self._prior, eeg)
            total += trust * chances
        return total

    def _confuses(self, candidate: _Candidate) -> bool:
        """Whether there are keys that this candidate cannot tell apart."""
        anchored = candidate.trained and self._subject is not None and self._subject.anchored
        return self._tones.shared and not anchored

    def _watch_noise(self, *, flickering: bool) -> None:
        """Fit the noise at once if a channel has died, and often until the first trial is over."""
        buffer, parameters, noise = self._buffer, self._parameters, self._noise
        if self._stored:
            if buffer.eeg.shape[1] < parameters.first_fit * buffer.rate:
                return
            self._try_stored_background()
            noise = self._noise
        died = noise is not None and buffer.front_end.flat[noise.live].any()
        fitted, new = noise.seconds if noise else 0.0, (buffer.samples - self._fitted) / buffer.rate
        early = not self._seen and fitted < (
            parameters.refit_in_flicker if flickering else parameters.rest_memory
        )
        if (died and new > parameters.flat_span) or (
            early and new >= min(fitted, parameters.refit_interval)
        ):
            eeg, key = buffer.eeg, int(self._chances[:-1].argmax())
            with self._refitting():
                latest = without_line(eeg, self._start, self._tones, key) if flickering else eeg
                if fit := self._fit_noise(latest):
                    self._refit(fit)

    def _try_stored_background(self) -> None:
        """Go on from the model's background if this EEG is like it, as in the same sitting."""
        assert self._noise is not None
        if self._noise.suits(self._buffer.eeg, self._parameters):
            self._recent = RecentEeg(self._tones.rate, self._parameters, self._stored)
            self._absent = self._parameters.same_sitting_absent
            self._candidates[0].score = math.log(1 - self._parameters.same_sitting_prior)
            self._candidates[1].score = math.log(self._parameters.same_sitting_prior)
        else:
            self._noise = None
            for candidate in self._candidates:
                candidate.learner = None
        self._stored = []

    def _fit_noise(self, *latest: Array) -> Noise | None:
        learner = self._best.learner
        segments = [*self._recent.background(learner.demodulator if learner else None), *latest]
        projection = self._noise.projection if self._noise and self._seen else None
        if noise := fit_noise(segments, self._tones, projection):
            self._fitted = self._buffer.samples
            for notice in left_out(self._tones.channels, noise.live):
                self._notify(notice)
        return noise

    def _start_learners(self, noise: Noise) -> None:
        for candidate in self._candidates:
            candidate.learner = Learner(self._tones, noise, self._subject, locked=candidate.trained)
        self._noise = noise

    def _refit(self, noise: Noise | None) -> None:
        if not self._learned:
            if noise is not None:
                self._start_learners(noise)
            return
        for candidate in self._candidates:
            assert candidate.learner is not None
            candidate.learner.refit(noise)
        self._noise = noise or self._noise

    def _learn(self, eeg: Array, *, clear: bool) -> None:
        """Score every learner's prediction of the trial. Only a clear trial then teaches them."""
        start, best = self._start, self._best
        assert best.learner is not None
        if self._provisional is None and not clear:
            self._provisional = Provisional(best.learner)
        if self._provisional is not None:
            self._provisional.add(eeg, start, rival=evidence(best.learner, eeg, start), clear=clear)
        for candidate in self._candidates:
            assert candidate.learner is not None
            if clear:
                candidate.score += candidate.learner.add(eeg, start)
                if candidate.matched:
                    candidate.matched.update_odds()
            elif len(self._candidates) > 1:
                candidate.score += evidence(candidate.learner, eeg, start)
        past = best.learner.trials[-1] if clear else None
        self._recent.add(past.eeg if past else eeg, past)
        self._learned += clear
        if self._provisional is not None and self._provisional.confirmed:
            best.learner, self._provisional = self._provisional.learner, None
            self._absent = min(self._absent, self._parameters.absent_prior)
            self._learned += 1
        if len(self._candidates) > 1:
            self._test_model()
        if self._best is not best or (self._provisional and self._provisional.needless):
            self._provisional = None
        new = (self._buffer.samples - self._fitted) / self._buffer.rate
        stale = new >= self._parameters.noise_renewal * self._recent.seconds
        self._refit(self._fit_noise() if stale else None)
        if self._provisional is not None and self._noise is not None:
            self._provisional.refit(self._noise)

    def _test_model(self) -> None:
        afresh, trained = self._candidates
        odds, parameters = trained.score - afresh.score, self._parameters
        needed = self._tones.shared and not self._confuses(trained)
        if odds < -(parameters.twins_log_odds if needed else parameters.model_log_odds):
            self._candidates = [afresh]
            self.notices += [MISFIT, TWINS] if needed else [MISFIT]
        elif odds > parameters.model_log_odds or self._seen >= parameters.probation_trials:
            self._candidates = [trained]
