"""One look, one selection: following a look from its selection until the eyes leave the key."""

from collections import deque

import numpy as np

from decoders.setup import Array
from decoders.ssvep.evidence.response import Indices

SAG = 0.75  # a look that goes on is expected to keep this share of its amplitude
RELEASE = 5.5  # log likelihood that must speak for "looked away" before the key is free again
BLINK = 0.3  # seconds without any response that never end a look, however strong it is
LOYALTY = 1.15  # on the held key's evidence: a wandering phase must not pass for its neighbour


class Hold:
    """Page's (1954) cumulative sum test of "the response has stopped" against "it goes on".

    Times are steps of the trace, and `memory` is how many of them a window can span.
    """

    def __init__(self, key: int, *, first: int, selected: int, memory: int) -> None:
        self.key, self.first, self.selected = key, first, selected
        self.learned = first  # up to where the look has been learned from
        self.last = selected  # up to where it is known to have lasted
        self.over = False
        self._followed = selected
        self._doubt = 0.0  # the log likelihood ratio that it ended at `last`
        self._memory = memory
        self._gains = deque([(selected, 0.0)], maxlen=memory)  # (step, log likelihood over rest)

    def follow(self, match: float, strength: float, seconds: float) -> None:
        """Take the next step, of `seconds`; for the other two see `Likelihood.match`."""
        self._followed += 1
        self._doubt -= SAG * (2 * match - SAG * strength * seconds)
        if self._doubt <= 0:
            self._gains.append((self._followed, -self._doubt))
            self._doubt, self.last = 0.0, self._followed
        stopped = self._doubt > max(RELEASE, BLINK * SAG**2 * strength)
        self.over = stopped or self._followed - self.last >= self._memory / 2

    def discount(self, factors: Array, firsts: Indices) -> Array:
        """Weigh a new look against this one too, in the windows that overlap it.

        `factors` are (keys, windows) log Bayes factors against rest, of windows from `firsts` on.
        """
        steps, gains = np.array(self._gains).T
        overlap = firsts < self._followed
        explained = np.maximum((firsts[:, None] < steps) @ gains, LOYALTY * factors[self.key])
        discounted = factors - overlap * explained
        discounted[self.key, overlap] = -np.inf
        return discounted
