"""Learning a person from their own trials, with or without labels, in bounded time."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.special import expit

from decoders.setup import Array
from decoders.ssvep.evidence.audit import audit, by_frequency, unproved_keys
from decoders.ssvep.evidence.clock import clock_likelihood, clock_prior, likely_error
from decoders.ssvep.evidence.demodulator import Demodulator, ToneSums
from decoders.ssvep.evidence.likelihood import Account, BayesFactors, log_factor, temper
from decoders.ssvep.evidence.noise import Noise
from decoders.ssvep.evidence.onset import Onset
from decoders.ssvep.evidence.phasefree import fit_spread, posterior, usual_spread
from decoders.ssvep.evidence.response import Indices, Response, SufficientStatistics, usual_prior
from decoders.ssvep.evidence.subject import SubjectModel
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.trials import (
    PastTrial,
    fit_onset,
    label_weights,
    reweigh,
    statistics_of,
)

_SAME_CLOCK = 2e-4  # a smaller change of the clock's error is not worth reading the trials again


class Learner:
    """The onset, the clock and the response of one person, starting from `subject` if given.

    It keeps a phase-locked and a phase-free account of the response, and weighs them by how well
    each predicted the trials so far (equation 8). Without `locked`, it takes from `subject` only
    what holds at any phase.
    """

    def __init__(
        self, tones: Tones, noise: Noise, subject: SubjectModel | None, *, locked: bool = True
    ) -> None:
        self._parameters = parameters = tones.parameters
        self.trials: list[PastTrial] = []
        self.unproved: set[int] = set()  # keys; see `audit`
        self._counts = np.zeros(len(tones.frequencies))  # of trials learned from
        self._given_count = 0.0 if subject is None else parameters.model_trials
        self._given, self._given_spread = None, None
        self._usual_onset = Onset.usual(parameters)
        self.locked_odds = parameters.locked_prior  # log
        if subject is not None:
            self._given = subject.prior(noise.projection, parameters) if locked else None
            self._given_spread = subject.spread_on(noise.projection)
            self._usual_onset, tones = subject.onset, tones.with_clock(subject.clock_error)
            self.locked_odds = subject.locked_odds if locked else parameters.rival_locked_prior
        self._anchored = not tones.shared or (locked and subject is not None and subject.anchored)
        scale = parameters.model_clock_scale if tones.clock_error else parameters.clock_scale
        self._clock = clock_prior(tones.clock_error, scale)  # log posterior
        self.demodulator = Demodulator(tones=tones, noise=noise, onset=self._usual_onset)
        self._settled = SufficientStatistics.empty(noise)  # of the trials that are no longer kept
        self._spread = usual_spread(tones, noise, self._given_spread)
        self._adopt(Response(tones, usual_prior(tones, noise, self._given), self._settled))

    @property
    def tones(self) -> Tones:
        return self.demodulator.tones

    def copy(self) -> "Learner":
        """One that knows the same, and learns apart from this."""
        twin = copy(self)
        twin.trials = [replace(trial) for trial in self.trials]
        return twin

    def factors(self, reading: ToneSums) -> Array:
        """(3, keys), as `BayesFactors.log_factors`."""
        return self._factors.log_factors(reading)

    def read(self, eeg: Array, start: float) -> ToneSums:
        """Measure (channels, samples) that begin `start` seconds after flicker onset."""
        return self.demodulator.read(self.demodulator.whiten(eeg, start))

    def add(self, eeg: Array, start: float, label: int | None = None) -> float:
        """Keep a trial whose EEG begins `start` seconds after flicker onset, for `refit`.

        Returns the log probability that the learner gave it, relative to background alone.
        """
        parameters, demodulator = self._parameters, self.demodulator
        eeg = eeg[:, : round(parameters.longest_trial * self.tones.rate)]
        white = demodulator.whiten(eeg, start)
        reading = demodulator.read(white)
        factors, discounted, _ = self.factors(reading)
        key = int(factors.argmax()) if label is None else label
        weight = label_weights(discounted, parameters.silent_odds)[key] if label is None else 1.0
        at, response = self.tones.of_key[key], self.response
        trial = PastTrial(
            eeg=eeg,
            start=start,
            reading=reading,
            key=key,
            weight=float(weight),
            expected=response.mean[at],
            by_frequency=by_frequency(reading, demodulator, self._spread),
            certain=label is not None,
        )
        self.trials.append(trial)
        self._counts = self._counts + weight * (np.arange(len(self._counts)) == at)
        self._anchored |= trial.certain
        seen = statistics_of([trial], demodulator, np.array([key]))
        spread = response.covariance[at] + response.variation[at]
        locked = log_factor(seen, response.mean[at], spread).sum()
        lead = locked - log_factor(seen, 0 * response.mean[at], self._spread[at]).sum()
        lead = np.clip(lead * temper(reading, parameters), -parameters.lead_limit, None)
        self.locked_odds = np.clip(self.locked_odds + weight * lead, *parameters.locked_bounds)
        self._clock = self._clock + weight * clock_likelihood(
            demodulator, white, at, self._spread[at]
        )
        audit(self.trials, self.tones, factors)
        self.unproved = unproved_keys(self.trials, self.tones)
        return float(np.logaddexp.reduce(factors) - math.log(len(factors)))

    def refit(self, noise: Noise | None = None) -> None:
        """One round of expectation-maximisation, under a new fit of the `noise` if given."""
        if noise is not None:
            self._remeasure(noise)
        if not self.trials:
            self._adopt(self.response)
            return
        response = self._fit_locked()
        self._fit_phase_free()
        self._adopt(response)
        self._settle(self.trials[: -self._parameters.recent_trials])

    def subject(self) -> SubjectModel:
        """What has been learned, to start another run from."""
        return SubjectModel.learned(
            self.response,
            self.tones,
            self.demodulator.noise.projection,
            self.demodulator.onset,
            spread=self._spread,
            locked_odds=self.locked_odds,
            anchored=self._anchored,
        )

    def _counted(self, trials: Sequence[PastTrial]) -> tuple[SufficientStatistics, Indices]:
        """What each trial says of the mean response under its label, and at which frequency."""
        keys = np.array([trial.key for trial in trials])
        own, weights = self.tones.of_key[keys], np.array([trial.weight for trial in trials])
        seen = statistics_of(trials, self.demodulator, keys)
        return seen.blurred(self.response.variation[own], weights), own

    def _fit_locked(self) -> Response:
        """Revise the weights, and then the prior, by what all trials say."""
        tones, demodulator = self.tones, self.demodulator
        statistics, own = self._counted(self.trials)
        response = Response(tones, self.response.prior, self._settled.plus(statistics, own))
        if self.locked_odds > self._parameters.switch_odds:
            factors = np.array([self.factors(trial.reading)[1] for trial in self.trials])
            reweigh(self.trials, demodulator, response, statistics, factors)
            statistics, own = self._counted(self.trials)
        total = self._settled.plus(statistics, own)
        usual = usual_prior(tones, demodulator.noise, self._given)
        for _ in range(self._parameters.early_rounds if len(self.trials) <= 4 else 1):
            response = Response(tones, response.revised(usual), total)
        return response

    def _fit_phase_free(self) -> None:
        trials, tones = self.trials, self.tones
        keys = np.array([trial.key for trial in trials])
        own, weights = tones.of_key[keys], np.array([trial.weight for trial in trials])
        seen = statistics_of(trials, self.demodulator, keys)
        usual = usual_spread(tones, self.demodulator.noise, self._given_spread)
        self._spread = fit_spread(tones, seen, own, weights, spread=self._spread, usual=usual)
        if self.locked_odds <= self._parameters.switch_odds:
            for trial, mean in zip(trials, posterior(seen, self._spread[own])[0], strict=True):
                trial.expected = mean

    def _adopt(self, response: Response) -> None:
        self.response, odds = response, float(self.locked_odds)
        accounts = [
            Account(expit(odds), response.mean, response.covariance + response.variation),
            Account(expit(-odds), 0 * response.mean, self._spread),
        ]
        likely = [each for each in accounts if each.weight > self._parameters.account_floor]
        noise, trained = self.demodulator.noise, self._given is not None
        self._factors = BayesFactors(self.tones, noise, likely, self._varied(), trained=trained)

    def _varied(self) -> float:
        """How many trials were learned from, beyond those that one rhythm could have caused."""
        hertz = self.tones.frequencies
        near = np.abs(hertz[:, None] - hertz) <= self._parameters.rhythm_width
        return float(self._given_count + self._counts.sum() - (near @ self._counts).max())

    def _settle(self, trials: Sequence[PastTrial]) -> None:
        """Keep only these trials' statistics, and let the older ones fade."""
        if trials:
            keep = self._parameters.forgetting ** len(trials)
            self._settled = self._settled.plus(*self._counted(trials), keep=keep)
            self.trials = [trial for trial in self.trials if trial not in trials]

    def _remeasure(self, noise: Noise) -> None:
        """Read the kept trials anew under this noise, and fit the clock and the onset to them."""
        self._settle([trial for trial in self.trials if np.isnan(trial.eeg[noise.live]).any()])
        demodulator = replace(self.demodulator, noise=noise)
        onset = demodulator.onset
        whites = [demodulator.whiten(trial.eeg, trial.start) for trial in self.trials]
        if whites:
            onset = fit_onset(self.trials, whites, demodulator, self._usual_onset)
        error, tones = likely_error(self._clock), self.tones
        if abs(error - tones.clock_error) > _SAME_CLOCK:
            tones = tones.with_clock(error)
        self.demodulator = Demodulator(tones=tones, noise=noise, onset=onset)
        for trial, white in zip(self.trials, whites, strict=True):
            trial.reading = self.demodulator.read(white)
