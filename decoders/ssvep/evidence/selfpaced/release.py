"""One look, one selection: following a look from its selection until the eyes leave the key."""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.parameters import Parameters
from decoders.ssvep.evidence.response import Indices


class ReleaseTest:
    """Page's (1954) cumulative sum test of "the response has stopped" against "it goes on".

    Times are steps of the trace, each of `step` seconds. It looks back at most `memory` steps.
    """

    def __init__(
        self,
        key: int,
        parameters: Parameters,
        *,
        first: int,
        selected: int,
        step: float,
        memory: int,
    ) -> None:
        self.key, self._parameters = key, parameters
        self.recent = first  # from where the look shows what to expect of the next step
        self.learned = first  # up to where it has been learned from
        self.last = selected  # up to where it is known to have lasted
        self.over = False
        self._first, self._followed, self._step, self._memory = first, selected, step, memory
        self._selected = selected
        self._cusum = 0.0  # the log likelihood ratio that it ended at `last`

    @property
    def earliest(self) -> int:
        """Where a new look can begin. A move to a neighbour may pass for this look going on."""
        return (
            self.last + round(self._parameters.gaze_shift / self._step)
            if self.over
            else self._selected
        )

    def follow(self, match: float, strength: float, seconds: float) -> None:
        """Take the next step, which is worth `seconds`; for the others see `Likelihood.match`."""
        self._followed += 1
        self._cusum = max(
            0.0,
            self._cusum
            - self._parameters.held_amplitude
            * (2 * match - self._parameters.held_amplitude * strength * seconds),
        )
        if not self._cusum:
            self.last = self._followed
            span = (
                max(self._parameters.template_span, self._parameters.template_snr / (strength + 1))
                / self._step
            )
            self.recent = max(self._first, self.last - round(span))
        stopped = self._cusum > max(
            self._parameters.release_threshold,
            self._parameters.blink * self._parameters.held_amplitude**2 * strength,
        )
        self.over = stopped or self._followed - self.last >= self._memory / 2

    def discount(self, factors: Array, firsts: Indices) -> Array:
        """Weigh a new look against this one too, in the windows that began before it was over.

        `factors` are (keys, windows) log Bayes factors against rest, of windows from `firsts` on.
        """
        overlap = firsts < self._followed
        discounted = factors - overlap * self._parameters.held_margin * np.maximum(
            factors[self.key], 0
        )
        discounted[self.key, overlap] = -np.inf
        return discounted
