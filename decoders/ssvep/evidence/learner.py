"""Learning a person from their own trials, with or without labels, in bounded time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.demodulator import Demodulator, ToneSums
from decoders.ssvep.evidence.labels import label_weights, relabel, statistics_of
from decoders.ssvep.evidence.likelihood import BayesFactors, temper
from decoders.ssvep.evidence.noise import Noise, fit_noise
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.projection import choose_projection
from decoders.ssvep.evidence.response import (
    Response,
    ResponsePrior,
    SufficientStatistics,
    usual_delay,
    usual_pattern,
)
from decoders.ssvep.evidence.stored import SubjectModel
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.trials import PastTrial, background, fit_onset


class Learner:
    """The noise, the onset and the response of one person, starting from `subject` if given.

    `eeg` is any unbroken (channels, samples) segments from which to make a first fit of the noise.
    """

    def __init__(self, tones: Tones, eeg: Sequence[Array], subject: SubjectModel | None) -> None:
        self.tones, self._parameters = tones, tones.parameters
        self.projection = choose_projection(eeg, tones.rate, tones.parameters)
        self.trials: list[PastTrial] = []
        self._anchored = not tones.shared or (subject is not None and subject.anchored)
        self._given = None if subject is None else subject.prior(self.projection, tones.parameters)
        self._absent = self._parameters.absent_prior
        onset = (
            Onset.usual(tones.parameters)
            if subject is None
            else Onset(start=subject.start, rise=subject.rise)
        )
        noise = self._fit_noise([self.projection @ segment for segment in eeg])
        self.demodulator = Demodulator(tones=tones, noise=noise, onset=onset)
        shape = noise.precision.shape
        self._settled = SufficientStatistics(
            np.zeros(shape[:-1], complex), np.zeros(shape, complex)
        )
        self._adopt(Response(tones, self._usual(), self._settled))

    def factors(self, reading: ToneSums) -> Array:
        """The tempered log Bayes factor of each key and, last, of no response."""
        sums, seconds = reading.sums * self._discount, reading.seconds * self._discount
        return temper(reading.seconds, self._parameters) * self._scorer.log_factors(sums, seconds)

    def chances(self, factors: Array, prior: Array | None = None) -> tuple[Array, float]:
        """The probabilities that follow from `factors` and a prior over the keys.

        Also returns the log probability of the EEG, relative to background alone.
        """
        before = np.full(len(factors), self._absent)
        before[:-1] = (1 - self._absent) * (1 / (len(factors) - 1) if prior is None else prior)
        scores = factors + np.log(before)
        total = float(np.logaddexp.reduce(scores))
        return np.exp(scores - total), total

    def read(self, eeg: Array, start: float) -> ToneSums:
        """Measure (channels, samples) that begin `start` seconds after flicker onset."""
        return self.demodulator.read(self.demodulator.whiten(self.projection @ eeg, start))

    def add(self, eeg: Array, start: float, label: int | None = None) -> float:
        """Keep a trial whose EEG begins `start` seconds after flicker onset, for `refit`.

        Returns the log probability that the learner gave it, relative to background alone.
        """
        eeg = eeg[:, : round(self._parameters.longest_trial * self.tones.rate)]
        reading = self.read(eeg, start)
        factors = self.factors(reading)
        key = int(factors[:-1].argmax()) if label is None else label
        trial = PastTrial(
            eeg=self.projection @ eeg,
            start=start,
            reading=reading,
            key=key,
            weight=float(label_weights(factors[:-1], self._parameters)[key])
            if label is None
            else 1.0,
            expected=self.response.mean[self.tones.of_key[key]],
            certain=label is not None,
        )
        self.trials.append(trial)
        self._anchored |= trial.certain
        self._unfitted += eeg.shape[1] / self.tones.rate
        chances, predicted = self.chances(factors)
        share = max(self._parameters.absent_rate, 1 / (1 + len(self.trials)))
        self._absent += share * (
            np.clip(chances[-1], self._parameters.absent_floor, 1 - self._parameters.absent_floor)
            - self._absent
        )
        return predicted

    def refit(self, rests: Sequence[Array]) -> None:
        """One round of expectation-maximisation. `rests` is EEG from between the trials."""
        self._remeasure(rests)
        statistics, own = statistics_of(self.trials, self.demodulator, self.response)
        response = Response(self.tones, self.response.prior, self._settled.plus(statistics, own))
        factors = np.array([self.factors(trial.reading)[:-1] for trial in self.trials])
        unsteadiness = relabel(self.trials, self.demodulator, response, statistics, factors)

        usual = self._usual()
        prior = replace(response.revised(usual.pattern, usual.delay), unsteadiness=unsteadiness)
        statistics, own = statistics_of(self.trials, self.demodulator, self.response)
        self._adopt(Response(self.tones, prior, self._settled.plus(statistics, own)))
        if (old := len(self.trials) - self._parameters.recent_trials) > 0:
            leaving = SufficientStatistics(statistics.evidence[:old], statistics.information[:old])
            self._settled = self._settled.plus(
                leaving, own[:old], keep=self._parameters.forgetting**old
            )
            del self.trials[:old]

    def subject(self) -> SubjectModel:
        """What has been learned, to start another run from."""
        frequencies, onset = self.tones.frequencies, self.demodulator.onset
        return SubjectModel.learned(
            self.response, frequencies, self.projection, onset, anchored=self._anchored
        )

    def _usual(self) -> ResponsePrior:
        pattern = usual_pattern(self.demodulator.noise.isotropic(), self._parameters)
        if self._given is None:
            mean = np.zeros_like(self._settled.evidence)
            return ResponsePrior(mean=mean, pattern=pattern, delay=usual_delay())
        return replace(
            self._given, pattern=self._given.pattern + self._parameters.model_openness * pattern
        )

    def _adopt(self, response: Response) -> None:
        self.response = response
        spread = response.covariance + response.variation
        self._scorer = BayesFactors(self.tones, self.demodulator.noise, response.mean, spread)

    def _fit_noise(self, segments: Sequence[Array]) -> Noise:
        seconds = sum(segment.shape[1] for segment in segments) / self.tones.rate
        self._discount = 1 / (
            1
            + self._parameters.early_noise
            / (1 + (seconds / self._parameters.early_noise_span) ** 2)
        )
        self._unfitted = 0.0  # seconds of trials since
        return fit_noise(segments, self.tones)

    def _remeasure(self, rests: Sequence[Array]) -> None:
        """If the noise is stale, refit it and the onset, and read the recent trials anew."""
        seconds = np.cumsum([trial.eeg.shape[1] for trial in self.trials[::-1]]) / self.tones.rate
        if self._unfitted < self._parameters.noise_renewal * min(
            seconds[-1], self._parameters.noise_memory
        ):
            return
        latest = self.trials[-1 - int(np.searchsorted(seconds, self._parameters.noise_memory)) :]
        segments = [self.projection @ rest for rest in rests]
        segments += [background(trial, self.demodulator) for trial in latest]
        demodulator = replace(self.demodulator, noise=self._fit_noise(segments))
        whites = [demodulator.whiten(trial.eeg, trial.start) for trial in self.trials]
        self.demodulator = replace(demodulator, onset=fit_onset(self.trials, whites, demodulator))
        for trial, white in zip(self.trials, whites, strict=True):
            trial.reading = self.demodulator.read(white)
        self._adopt(self.response)
