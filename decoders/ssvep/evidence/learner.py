"""Learning a person from their own trials, with or without labels, in bounded time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.algebra import Complex
from decoders.ssvep.evidence.likelihood import Scorer, log_factor
from decoders.ssvep.evidence.meter import Meter, Reading
from decoders.ssvep.evidence.montage import choose_montage
from decoders.ssvep.evidence.noise import fit_noise
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.response import (
    Indices,
    Lessons,
    Prior,
    Response,
    usual_delay,
    usual_pattern,
)
from decoders.ssvep.evidence.stored import Knowledge
from decoders.ssvep.evidence.sweeps import Sweep, background, fit_onset
from decoders.ssvep.evidence.tones import Tones

RECENT = 30  # trials whose EEG is kept, to be measured and labelled anew
LONGEST = 5.0  # seconds of a trial that are learned from
NOISE_SECONDS = 40.0  # of the latest trials, from which the noise is fitted
STALE = 0.12  # the noise is fitted anew once this share of those seconds is new
FADE = 0.995  # what is left of older trials' lessons after each new one
RIVALS = 3  # keys for which a past trial is scored exactly as if it had not been learned from
TEMPER = 0.9  # real EEG is less Gaussian and less steady than the model
SETTLING = 0.15  # seconds of response that count half, for at its start it is not yet a sinusoid
ABSENT = 0.1  # share of trials expected to hold no response
ABSENT_PRIOR = 1.5  # how many trials that expectation is worth
OPENNESS = 0.1  # share of a stranger's pattern added to a model's, for what it never saw


class Learner:
    """The noise, the onset and the response of one person, starting from `knowledge` if given.

    `eeg` is any unbroken (channels, samples) segments from which to make a first fit of the noise.
    """

    def __init__(self, tones: Tones, eeg: Sequence[Array], knowledge: Knowledge | None) -> None:
        self.tones = tones
        self.montage = choose_montage(eeg, tones.rate)
        self.sweeps: list[Sweep] = []
        self._anchored = knowledge.anchored if knowledge else not tones.shared
        self._given = None if knowledge is None else knowledge.prior(self.montage)
        onset = Onset() if knowledge is None else Onset(start=knowledge.start, rise=knowledge.rise)
        noise = fit_noise([self.montage @ segment for segment in eeg], tones)
        self.meter = Meter(tones=tones, noise=noise, onset=onset)
        shape = noise.precision.shape
        self._settled = Lessons(np.zeros(shape[:-1], complex), np.zeros(shape, complex))
        self._readings: list[Reading] = []  # one for each of `sweeps`
        self._unfitted = 0.0  # seconds of trials that the noise has not been fitted on
        self._adopt(Response(tones, self._usual(), self._settled))

    def factors(self, reading: Reading) -> Array:
        """The tempered log Bayes factor of each key and, last, of no response."""
        return _temper(reading) * self.scorer.log_factors(reading.sums, reading.seconds)

    def chances(self, factors: Array, prior: Array | None = None) -> tuple[Array, Array]:
        """Probabilities from log factors (..., keys + 1), the last being of no response.

        Also returns the log probability of the EEG, relative to background alone.
        """
        keys = factors.shape[-1] - 1
        missed = sum(sweep.absent for sweep in self.sweeps) + ABSENT_PRIOR * ABSENT
        absent = missed / (len(self.sweeps) + ABSENT_PRIOR)
        before = np.full(keys + 1, absent)
        before[:-1] = (1 - absent) * (1 / keys if prior is None else prior)
        scores = factors + np.log(before)
        total = np.logaddexp.reduce(scores, axis=-1)
        return np.exp(scores - total[..., None]), total

    def add(self, eeg: Array, start: float, label: int | None = None) -> float:
        """Keep a trial whose EEG begins `start` seconds after flicker onset, for `refit`.

        Returns the log probability that the learner gave it, relative to background alone.
        """
        mixed = self.montage @ eeg[:, : round(LONGEST * self.tones.rate)]
        reading = self.meter.read(self.meter.whiten(mixed, start))
        chances, predicted = self.chances(self.factors(reading))
        key = int(chances[:-1].argmax()) if label is None else label
        sweep = Sweep(
            eeg=mixed,
            start=start,
            key=key,
            weight=1.0,
            expected=self.response.mean[self.tones.of_key[key]],
            certain=label is not None,
        )
        sweep.believe(key, chances)
        self._anchored |= sweep.certain
        self.sweeps.append(sweep)
        self._readings.append(reading)
        self._unfitted += mixed.shape[1] / self.tones.rate
        return float(predicted)

    def refit(self, rests: Sequence[Array]) -> None:
        """One round of expectation-maximisation. `rests` is EEG from between the trials."""
        self._remeasure(rests)
        usual, lessons = self._usual(), self._lessons()
        response = Response(
            self.tones, self.response.prior, self._settled.plus(lessons, self._own())
        )
        self._relabel(response, lessons)
        lessons, own = self._lessons(), self._own()
        prior = response.revised(usual.pattern, usual.delay)
        self._adopt(Response(self.tones, prior, self._settled.plus(lessons, own)))
        if (old := len(self.sweeps) - RECENT) > 0:
            leaving = Lessons(lessons.evidence[:old], lessons.information[:old])
            self._settled = self._settled.plus(leaving, own[:old], keep=FADE**old)
            del self.sweeps[:old], self._readings[:old]

    def knowledge(self) -> Knowledge:
        """What has been learned, to start another run from."""
        return Knowledge.learned(
            self.response,
            self.tones.frequencies,
            self.montage,
            self.meter.onset,
            anchored=self._anchored,
        )

    def _usual(self) -> Prior:
        pattern = usual_pattern(self.meter.noise.isotropic())
        if self._given is None:
            mean = np.zeros_like(self._settled.evidence)
            return Prior(mean=mean, pattern=pattern, delay=usual_delay())
        return replace(self._given, pattern=self._given.pattern + OPENNESS * pattern)

    def _adopt(self, response: Response) -> None:
        self.response = response
        spread = response.doubt + response.variation
        self.scorer = Scorer(self.tones, self.meter.noise, response.mean, spread)

    def _remeasure(self, rests: Sequence[Array]) -> None:
        seconds = np.cumsum([sweep.eeg.shape[1] for sweep in self.sweeps[::-1]]) / self.tones.rate
        if self._unfitted < STALE * min(seconds[-1], NOISE_SECONDS):
            return
        self._unfitted = 0.0
        latest = self.sweeps[-1 - int(np.searchsorted(seconds, NOISE_SECONDS)) :]
        segments = [self.montage @ rest for rest in rests]
        segments += [background(sweep, self.meter) for sweep in latest]
        meter = replace(self.meter, noise=fit_noise(segments, self.tones))
        whites = [meter.whiten(sweep.eeg, sweep.start) for sweep in self.sweeps]
        self.meter = replace(meter, onset=fit_onset(self.sweeps, whites, meter))
        self._readings = [self.meter.read(white) for white in whites]
        self._adopt(self.response)

    def _keys(self) -> Indices:
        return np.array([sweep.key for sweep in self.sweeps])

    def _own(self) -> Indices:
        return self.tones.of_key[self._keys()]

    def _seen(self, keys: Indices) -> tuple[Complex, Complex]:
        """Evidence and information of each trial, were it of each of `keys` (trials, m)."""
        noise, at = self.meter.noise, self.tones.of_key[keys]
        sums = np.array([r.sums[row] for r, row in zip(self._readings, at, strict=True)])
        evidence = (noise.readout[at] @ sums[..., None])[..., 0]
        seconds = np.array([reading.seconds for reading in self._readings])
        information = seconds.reshape(-1, 1, 1, 1, 1) * noise.precision[at]
        return evidence * self.tones.turns[keys].conj()[..., None], information

    def _lessons(self) -> Lessons:
        evidence, information = self._seen(self._keys()[:, None])
        weights = np.array([sweep.weight for sweep in self.sweeps])
        single = Lessons(evidence[:, 0], information[:, 0])
        return single.blurred(self.response.variation[self._own()], weights)

    def _relabel(self, response: Response, lessons: Lessons) -> None:
        """Judge each trial anew by what all the others teach, so that no mistake confirms itself."""
        factors = np.array([self.factors(reading) for reading in self._readings])
        ranks = factors[:, :-1].copy()
        np.put_along_axis(ranks, self._keys()[:, None], np.inf, axis=1)
        rivals = np.argsort(-ranks, axis=1, kind="stable")[:, :RIVALS]
        mean, spread = response.without(lessons, self._own(), self.tones.of_key[rivals])
        tempers = np.array([[_temper(reading)] for reading in self._readings])
        exact = tempers * log_factor(*self._seen(rivals), mean, spread)
        np.put_along_axis(factors, rivals, exact, axis=1)
        for sweep, keys, means, chances in zip(
            self.sweeps, rivals, mean, self.chances(factors)[0], strict=True
        ):
            best = 0 if sweep.certain else int(chances[keys].argmax())
            sweep.expected = means[best]
            sweep.believe(int(keys[best]), chances)


def _temper(reading: Reading) -> float:
    return TEMPER * reading.seconds / (reading.seconds + SETTLING)
