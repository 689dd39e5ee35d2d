"""The `evidence` decoder."""

import numpy as np

from decoders.base import Trial, TrialDecoder
from decoders.filters import Decimator
from decoders.setup import Array, Setup
from decoders.ssvep.evidence.learner import Learner, Sweep
from decoders.ssvep.evidence.tones import Tones
from decoders.ssvep.evidence.whitening import history

SURE = 0.95
REST = 8.0


class Evidence(TrialDecoder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._decimator = Decimator(setup.rate)
        self.tones = Tones(setup.keys, self._decimator.rate)
        self.lead = history(self.tones.rate)
        self.learner = None
        self.run = np.empty((len(setup.channels), 0))
        self.rests = []
        self.fitted = 0

    def _restart(self):
        self._decimator.restart()
        self.run = self.run[:, :0]

    def _rest(self, block):
        self.run = np.hstack([self.run, self._decimator.process(block)])[
            :, -int(REST * self.tones.rate) :
        ]

    def _begin(self, trial: Trial) -> None:
        if self.run.shape[1] > 3 * self.lead:
            self.rests.append(self.run)
            while sum(r.shape[1] for r in self.rests) > REST * self.tones.rate:
                self.rests.pop(0)
        self.run = self.run[:, -self.lead :]
        self.t0 = trial.offset - self.run.shape[1] / self.tones.rate - self._decimator.delay
        keys = len(self.tones.of_key)
        self.flat = np.full(keys, 1 / keys)
        self.prior = self.flat if trial.prior is None else 0.99 * trial.prior + 0.01 / keys

    def _step(self, block, *, last):
        self.run = np.hstack([self.run, self._decimator.process(block)])
        if self.learner is None or not self.learner.sweeps:
            total = self.run.shape[1] + sum(r.shape[1] for r in self.rests)
            if (
                total > max(1.3 * self.fitted, 0.4 * self.tones.rate)
                and self.run.shape[1] > self.lead + 1
            ):
                self.learner = Learner(self.tones, [*self.rests, self.run], None)
                self.fitted = total
        if self.learner is None or self.run.shape[1] <= self.lead:
            self.factors = 0 * self.flat
            return (0, self.flat[0]) if last else None
        self.factors = self.learner.scorer.log_factors(*self.learner.measure(self.run, self.t0))
        chances = self.learner.chances(self.factors, self.prior)
        self.belief = belief = chances[:-1] + chances[-1] * self.prior
        key = int(belief.argmax())
        if last or (self.setup.window is None and belief[key] >= SURE):
            return key, float(belief[key])
        return None

    def _end(self, *, learn):
        if learn and self.learner is not None:
            chances = self.learner.chances(self.factors, self.flat)
            key = int(chances[:-1].argmax())
            self.learner.learn(
                [
                    Sweep(
                        eeg=self.run,
                        start=self.t0,
                        key=key,
                        weight=chances[key],
                        absent=chances[-1],
                    )
                ],
                self.rests,
            )
        self.run = self.run[:, -self.lead :]
