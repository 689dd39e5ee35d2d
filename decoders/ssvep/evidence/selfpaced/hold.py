"""One look, one selection: following a look from its selection until the eyes leave the key."""

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.response import Indices

SAG = 0.8  # a look that goes on is expected to keep this share of its amplitude
RELEASE = 5.2  # log likelihood that must speak for "looked away" before the key is free again
BLINK = 0.3  # seconds without any response that never end a look, however strong it is
LOYALTY = 1.15  # on the held key's evidence: a wandering phase must not pass for its neighbour
SHIFT = 0.16  # seconds after a look in which its response gives way to the next
RECALL = 80.0  # the look is known by its latest stretch that holds this signal-to-noise ratio,
SHORTEST = 1.2  # and no fewer seconds than this: a strong response can be followed as it wanders


class Hold:
    """Page's (1954) cumulative sum test of "the response has stopped" against "it goes on".

    Times are steps of the trace, each of `step` seconds. It looks back at most `memory` steps.
    """

    def __init__(self, key: int, *, first: int, selected: int, step: float, memory: int) -> None:
        self.key = key
        self.recent = first  # from where the look shows what to expect of the next step
        self.learned = first  # up to where it has been learned from
        self.last = selected  # up to where it is known to have lasted
        self.over = False
        self._first, self._followed, self._step, self._memory = first, selected, step, memory
        self._selected = selected
        self._doubt = 0.0  # the log likelihood ratio that it ended at `last`

    @property
    def earliest(self) -> int:
        """Where a new look can begin. A move to a neighbour may pass for this look going on."""
        return self.last + round(SHIFT / self._step) if self.over else self._selected

    def follow(self, match: float, strength: float, seconds: float) -> None:
        """Take the next step, which is worth `seconds`; for the others see `Likelihood.match`."""
        self._followed += 1
        self._doubt = max(0.0, self._doubt - SAG * (2 * match - SAG * strength * seconds))
        if not self._doubt:
            self.last = self._followed
            span = max(SHORTEST, RECALL / (strength + 1)) / self._step
            self.recent = max(self._first, self.last - round(span))
        stopped = self._doubt > max(RELEASE, BLINK * SAG**2 * strength)
        self.over = stopped or self._followed - self.last >= self._memory / 2

    def discount(self, factors: Array, firsts: Indices) -> Array:
        """Weigh a new look against this one too, in the windows that began before it was over.

        `factors` are (keys, windows) log Bayes factors against rest, of windows from `firsts` on.
        """
        overlap = firsts < self._followed
        discounted = factors - overlap * LOYALTY * np.maximum(factors[self.key], 0)
        discounted[self.key, overlap] = -np.inf
        return discounted
