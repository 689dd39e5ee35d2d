"""Learning a person from their own trials, with or without labels, in bounded time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.labels import label_weights, lessons_of, relabel
from decoders.ssvep.evidence.likelihood import BayesFactors, temper
from decoders.ssvep.evidence.meter import Meter, Reading
from decoders.ssvep.evidence.montage import choose_montage
from decoders.ssvep.evidence.noise import Noise, fit_noise
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.response import (
    Response,
    ResponsePrior,
    SufficientStatistics,
    usual_delay,
    usual_pattern,
)
from decoders.ssvep.evidence.stored import Knowledge
from decoders.ssvep.evidence.sweeps import Sweep, background, fit_onset
from decoders.ssvep.evidence.tones import Tones

RECENT = 30  # trials whose EEG is kept, to be measured and labelled anew
FADE = 0.995  # what is left of older trials' lessons after each new one
LONGEST = 5.0  # seconds of a trial that are learned from
NOISE_SECONDS = 40.0  # of the latest trials, from which the noise is fitted
STALE = 0.12  # the noise is fitted anew once this share of those seconds is new
CAUTION = 0.6  # a fit on little EEG may have missed the loud moments: its noise is raised by this
CAUTION_SPAN = 5.0  # seconds of EEG at which half of that is left
ABSENT = 0.15  # the probability that a first trial holds no response
RAREST = 0.005  # and the least to which it falls
HABIT = 0.15  # the least weight that the latest trial has in it
OPENNESS = 0.1  # share of a stranger's pattern added to a model's, for what it never saw


class Learner:
    """The noise, the onset and the response of one person, starting from `knowledge` if given.

    `eeg` is any unbroken (channels, samples) segments from which to make a first fit of the noise.
    """

    def __init__(self, tones: Tones, eeg: Sequence[Array], knowledge: Knowledge | None) -> None:
        self.tones = tones
        self.montage = choose_montage(eeg, tones.rate)
        self.sweeps: list[Sweep] = []
        self._anchored = not tones.shared or (knowledge is not None and knowledge.anchored)
        self._given = None if knowledge is None else knowledge.prior(self.montage)
        self._absent = ABSENT
        onset = Onset() if knowledge is None else Onset(start=knowledge.start, rise=knowledge.rise)
        noise = self._fit_noise([self.montage @ segment for segment in eeg])
        self.meter = Meter(tones=tones, noise=noise, onset=onset)
        shape = noise.precision.shape
        self._settled = SufficientStatistics(
            np.zeros(shape[:-1], complex), np.zeros(shape, complex)
        )
        self._adopt(Response(tones, self._usual(), self._settled))

    def factors(self, reading: Reading) -> Array:
        """The tempered log Bayes factor of each key and, last, of no response."""
        sums, seconds = reading.sums * self._discount, reading.seconds * self._discount
        return temper(reading.seconds) * self._scorer.log_factors(sums, seconds)

    def chances(self, factors: Array, prior: Array | None = None) -> tuple[Array, float]:
        """The probabilities that follow from `factors` and a prior over the keys.

        Also returns the log probability of the EEG, relative to background alone.
        """
        before = np.full(len(factors), self._absent)
        before[:-1] = (1 - self._absent) * (1 / (len(factors) - 1) if prior is None else prior)
        scores = factors + np.log(before)
        total = float(np.logaddexp.reduce(scores))
        return np.exp(scores - total), total

    def read(self, eeg: Array, start: float) -> Reading:
        """Measure (channels, samples) that begin `start` seconds after flicker onset."""
        return self.meter.read(self.meter.whiten(self.montage @ eeg, start))

    def add(self, eeg: Array, start: float, label: int | None = None) -> float:
        """Keep a trial whose EEG begins `start` seconds after flicker onset, for `refit`.

        Returns the log probability that the learner gave it, relative to background alone.
        """
        eeg = eeg[:, : round(LONGEST * self.tones.rate)]
        reading = self.read(eeg, start)
        factors = self.factors(reading)
        key = int(factors[:-1].argmax()) if label is None else label
        sweep = Sweep(
            eeg=self.montage @ eeg,
            start=start,
            reading=reading,
            key=key,
            weight=float(label_weights(factors[:-1])[key]) if label is None else 1.0,
            expected=self.response.mean[self.tones.of_key[key]],
            certain=label is not None,
        )
        self.sweeps.append(sweep)
        self._anchored |= sweep.certain
        self._unfitted += eeg.shape[1] / self.tones.rate
        chances, predicted = self.chances(factors)
        share = max(HABIT, 1 / (1 + len(self.sweeps)))
        self._absent += share * (np.clip(chances[-1], RAREST, 1 - RAREST) - self._absent)
        return predicted

    def refit(self, rests: Sequence[Array]) -> None:
        """One round of expectation-maximisation. `rests` is EEG from between the trials."""
        self._remeasure(rests)
        lessons, own = lessons_of(self.sweeps, self.meter, self.response)
        response = Response(self.tones, self.response.prior, self._settled.plus(lessons, own))
        factors = np.array([self.factors(sweep.reading)[:-1] for sweep in self.sweeps])
        unsteadiness = relabel(self.sweeps, self.meter, response, lessons, factors)

        usual = self._usual()
        prior = replace(response.revised(usual.pattern, usual.delay), unsteadiness=unsteadiness)
        lessons, own = lessons_of(self.sweeps, self.meter, self.response)
        self._adopt(Response(self.tones, prior, self._settled.plus(lessons, own)))
        if (old := len(self.sweeps) - RECENT) > 0:
            leaving = SufficientStatistics(lessons.evidence[:old], lessons.information[:old])
            self._settled = self._settled.plus(leaving, own[:old], keep=FADE**old)
            del self.sweeps[:old]

    def knowledge(self) -> Knowledge:
        """What has been learned, to start another run from."""
        frequencies, onset = self.tones.frequencies, self.meter.onset
        return Knowledge.learned(
            self.response, frequencies, self.montage, onset, anchored=self._anchored
        )

    def _usual(self) -> ResponsePrior:
        pattern = usual_pattern(self.meter.noise.isotropic())
        if self._given is None:
            mean = np.zeros_like(self._settled.evidence)
            return ResponsePrior(mean=mean, pattern=pattern, delay=usual_delay())
        return replace(self._given, pattern=self._given.pattern + OPENNESS * pattern)

    def _adopt(self, response: Response) -> None:
        self.response = response
        spread = response.doubt + response.variation
        self._scorer = BayesFactors(self.tones, self.meter.noise, response.mean, spread)

    def _fit_noise(self, segments: Sequence[Array]) -> Noise:
        seconds = sum(segment.shape[1] for segment in segments) / self.tones.rate
        self._discount = 1 / (1 + CAUTION / (1 + (seconds / CAUTION_SPAN) ** 2))
        self._unfitted = 0.0  # seconds of trials since
        return fit_noise(segments, self.tones)

    def _remeasure(self, rests: Sequence[Array]) -> None:
        """If the noise is stale, refit it and the onset, and read the recent trials anew."""
        seconds = np.cumsum([sweep.eeg.shape[1] for sweep in self.sweeps[::-1]]) / self.tones.rate
        if self._unfitted < STALE * min(seconds[-1], NOISE_SECONDS):
            return
        latest = self.sweeps[-1 - int(np.searchsorted(seconds, NOISE_SECONDS)) :]
        segments = [self.montage @ rest for rest in rests]
        segments += [background(sweep, self.meter) for sweep in latest]
        meter = replace(self.meter, noise=self._fit_noise(segments))
        whites = [meter.whiten(sweep.eeg, sweep.start) for sweep in self.sweeps]
        self.meter = replace(meter, onset=fit_onset(self.sweeps, whites, meter))
        for sweep, white in zip(self.sweeps, whites, strict=True):
            sweep.reading = self.meter.read(white)
        self._adopt(self.response)
