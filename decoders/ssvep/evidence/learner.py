"""Learning a person from their own trials, with or without labels."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from decoders.setup import Array
from decoders.ssvep.evidence import onset as onsets
from decoders.ssvep.evidence.algebra import Complex, apply
from decoders.ssvep.evidence.likelihood import Scorer, log_factor
from decoders.ssvep.evidence.noise import Noise, calm, fit_noise
from decoders.ssvep.evidence.onset import Onset, shifted
from decoders.ssvep.evidence.response import Lessons, Prior, Response, usual_delay, usual_pattern
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import history

RECENT = 40  # trials whose EEG is kept, to be measured and labelled anew
NOISE_SECONDS = 40.0  # of those trials, from which the noise is fitted
FADE = 0.995  # what is left of older trials' lessons after each new one
RIVALS = 4  # keys for which a past trial is scored exactly as if it had not been learned from
ROUNDS = 2  # of relabelling after each trial
TEMPER = 0.8  # real EEG is less Gaussian and less steady than the model
ABSENT = 0.05  # share of trials expected to hold no response
SHARP = 1.0
USE_T = 1
USE_R = 1


@dataclass(kw_only=True, eq=False)
class Sweep:
    """One trial's EEG, and what is currently believed about it."""

    eeg: Array  # (channels, samples)
    start: float  # the time of its first sample, in seconds from flicker onset
    key: int = 0
    weight: float = 0.0  # the probability that `key` is right
    certain: bool = False  # `key` is a label that is never revised
    absent: float = 0.0  # the probability that it holds no response at all
    expected: Complex | None = None  # (harmonics, channels): u for `key`, from the other trials


class Learner:
    """Holds the noise, the onset and the response, and refits them in bounded time."""

    def __init__(self, tones: Tones, background: Sequence[Array], prior: Prior | None) -> None:
        self.tones, self.onset = tones, Onset()
        self.sweeps: deque[Sweep] = deque()
        self._given = prior
        self.noise = fit_noise(background, tones)
        shape = self.noise.precision.shape
        self._settled = Lessons(np.zeros(shape[:-1], complex), np.zeros(shape, complex))
        self.response = Response(tones, self._usual(), self._settled)
        self.scorer = self._scorer()

    def measure(self, eeg: Array, start: float) -> tuple[Complex, float]:
        """The projections of EEG beginning `start` s after onset, and the seconds they are worth."""
        white, times, weights = self.whiten(eeg, start)
        return self.project(white, times, weights)

    def whiten(self, eeg: Array, start: float) -> tuple[Array, Array, Array]:
        white = self.noise.whitener.apply(eeg)
        times = start + np.arange(history(self.tones.rate), eeg.shape[1]) / self.tones.rate
        return white, times, calm(white, self.noise.whitener)

    def project(self, white: Array, times: Array, weights: Array) -> tuple[Complex, float]:
        envelope = self.onset.envelope(times)
        white = self.onset.subtract(white, round(times[0] * self.tones.rate))
        sums = self.tones.project(white * (weights * envelope), times[0])
        return sums, float(weights @ envelope**2) / self.tones.rate

    def absent(self) -> float:
        return (sum(s.absent for s in self.sweeps) + 2 * ABSENT) / (len(self.sweeps) + 2)

    def chances(self, factors: Array, prior: Array) -> Array:
        """(..., keys + 1): the probability of each key and, last, of no response."""
        absent = self.absent()
        scores = TEMPER * factors + np.log(prior * (1 - absent))
        nothing = np.full((*scores.shape[:-1], 1), np.log(absent))
        return softmax(np.concatenate([scores, nothing], axis=-1), axis=-1)

    def learn(self, sweeps: Sequence[Sweep], background: Sequence[Array]) -> None:
        for sweep in sweeps:
            sweep.expected = self.response.mean[self.tones.of_key[sweep.key]]
        self.sweeps.extend(sweeps)
        self._refit_noise(background)
        if not self.sweeps:
            self.response = Response(self.tones, self._usual(), self._settled)
            self.scorer = self._scorer()
            return
        whitened = [self.whiten(s.eeg, s.start) for s in self.sweeps]
        self._refit_onset(whitened)
        measured = [self.project(*each) for each in whitened]
        sums, seconds = np.array([m[0] for m in measured]), np.array([m[1] for m in measured])
        evidence = self.noise.read(sums)
        scorer = self.scorer
        rough = np.array([scorer.log_factors(*m) for m in measured])
        usual = self._usual()
        prior = self.response.prior if len(self.sweeps) > len(sweeps) else usual
        for round_ in range(ROUNDS):
            own = self.tones.of_key[[s.key for s in self.sweeps]]
            lessons = self._lessons(evidence, seconds)
            self.response = Response(self.tones, prior, self._settled.plus(lessons, own))
            prior = self.response.revised(usual.pattern, usual.delay)
            self._relabel(evidence, seconds, rough, lessons)
        own = self.tones.of_key[[s.key for s in self.sweeps]]
        lessons = self._lessons(evidence, seconds)
        self.response = Response(self.tones, prior, self._settled.plus(lessons, own))
        self.scorer = self._scorer()
        old = len(self.sweeps) - RECENT
        if old > 0:
            leaving = Lessons(lessons.evidence[:old], lessons.information[:old])
            self._settled = self._settled.plus(leaving, own[:old], keep=FADE**old)
            for _ in range(old):
                self.sweeps.popleft()

    def _usual(self) -> Prior:
        if self._given is not None:
            return self._given
        pattern = usual_pattern(self.noise.isotropic())
        return Prior(
            mean=np.zeros_like(self._settled.evidence), pattern=pattern, delay=usual_delay()
        )

    def _scorer(self) -> Scorer:
        response = self.response
        return Scorer(self.tones, self.noise, response.mean, response.doubt + response.variation)

    def _refit_noise(self, background: Sequence[Array]) -> None:
        segments, seconds = list(background), 0.0
        for sweep in reversed(self.sweeps):
            if seconds > NOISE_SECONDS:
                break
            times = sweep.start + np.arange(sweep.eeg.shape[1]) / self.tones.rate
            size = self.noise.unit[self.tones.of_key[sweep.key]][:, None] * sweep.expected
            steady = (size.T @ self.tones.carriers(sweep.key, times)).real
            segments.append(sweep.eeg - sweep.weight * steady * self.onset.envelope(times))
            seconds += len(times) / self.tones.rate
        self.noise = fit_noise(segments, self.tones)

    def _refit_onset(self, whitened) -> None:
        rate = self.tones.rate
        span, short = round(onsets.RISE_SEEN * rate), round(onsets.TRANSIENT * rate)
        matches, energies, sums, counts = 0, 0, 0, 0
        for sweep, (white, times, weights) in zip(self.sweeps, whitened, strict=True):
            first = round(times[0] * rate)
            size = apply(self.noise.gain[self.tones.of_key[sweep.key]], sweep.expected)
            steady = (size.T @ self.tones.carriers(sweep.key, times)).real
            trust = weights * sweep.weight
            matches += shifted(
                trust * (self.onset.subtract(white, first) * steady).sum(0), first, span
            )
            energies += shifted(trust * (steady**2).sum(0), first, span)
            residual = white - sweep.weight * steady * self.onset.envelope(times)
            sums += shifted(residual * weights, first, short)
            counts += shifted(weights, first, short)
        start, rise = (
            onsets.fit_rise(matches, energies, rate)
            if USE_R
            else (onsets.USUAL_START, onsets.USUAL_RISE)
        )
        self.onset = Onset(
            start=start, rise=rise, transient=onsets.fit_transient(sums, counts) if USE_T else None
        )

    def _at(self, evidence: Complex, seconds: Array, keys) -> Lessons:
        at = self.tones.of_key[keys]
        seen = (
            evidence[np.arange(len(keys))[:, None], at] * self.tones.turns[keys].conj()[..., None]
        )
        return Lessons(seen, seconds[:, None, None, None, None] * self.noise.precision[at])

    def _lessons(self, evidence: Complex, seconds: Array) -> Lessons:
        keys = np.array([s.key for s in self.sweeps])
        seen = self._at(evidence, seconds, keys[:, None])
        return Lessons(seen.evidence[:, 0], seen.information[:, 0]).blurred(
            self.response.variation[self.tones.of_key[keys]],
            np.array([s.weight for s in self.sweeps]) ** SHARP,
        )

    def _relabel(self, evidence: Complex, seconds: Array, rough: Array, lessons: Lessons) -> None:
        keys = np.array([s.key for s in self.sweeps])
        rows = np.arange(len(keys))
        ranks = rough.copy()
        ranks[rows, keys] = np.inf
        rivals = np.argsort(-ranks, axis=1)[:, :RIVALS]
        mean, spread = self.response.without(
            lessons, self.tones.of_key[keys], self.tones.of_key[rivals]
        )
        seen = self._at(evidence, seconds, rivals)
        factors = rough.copy()
        factors[rows[:, None], rivals] = log_factor(seen.evidence, seen.information, mean, spread)
        chances = self.chances(factors, np.full(rough.shape[1], 1 / rough.shape[1]))
        for i, sweep in enumerate(self.sweeps):
            best = 0 if sweep.certain else int(chances[i, rivals[i]].argmax())
            sweep.expected = mean[i, best]
            if not sweep.certain:
                sweep.key = int(rivals[i, best])
                sweep.weight, sweep.absent = chances[i, sweep.key], chances[i, -1]
