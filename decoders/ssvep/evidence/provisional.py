"""Unclear trials are held back, and count only if later trials confirm what they suggest.

A weak response may never be clear in one trial until its pattern is known, and the pattern can be
known only from trials. So a copy of the learner takes the unclear trials too. It has no say in any
decision. Each new trial is predicted by both, before either has seen it. If the copy has gained
`confirmation` in log likelihood, which guesses about noise seldom do, it takes over.
"""

import math

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.learner import Learner
from decoders.ssvep.evidence.noise import Noise


class Provisional:
    """The copy, and a cumulative sum test (Page 1954) of it against the learner in use."""

    def __init__(self, learner: Learner) -> None:
        self.learner, self._parameters = learner.copy(), learner.tones.parameters
        self._lead = 0.0
        self._clear_trials = 0  # in a row

    @property
    def confirmed(self) -> bool:
        return self._lead > self._parameters.confirmation

    @property
    def needless(self) -> bool:
        """Whether the learner in use is doing well enough by itself."""
        return self._clear_trials >= self._parameters.provisional_trials

    def add(self, eeg: Array, start: float, *, rival: float, clear: bool) -> None:
        """Take a trial, to which the learner in use gave the `evidence` `rival`."""
        self._lead = max(0.0, self._lead + evidence(self.learner, eeg, start) - rival)
        self._clear_trials = (self._clear_trials + 1) * clear
        self.learner.add(eeg, start)

    def refit(self, noise: Noise) -> None:
        self.learner.refit(None if noise is self.learner.demodulator.noise else noise)


def evidence(learner: Learner, eeg: Array, start: float) -> float:
    """How well a trial is predicted, were it as likely to hold a response as none: a log ratio."""
    factors = learner.factors(learner.read(eeg, start))[2]
    return float(np.logaddexp(0, np.logaddexp.reduce(factors) - math.log(len(factors))))
