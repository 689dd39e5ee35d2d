"""From the sender's clock to ours."""

from collections import deque
from typing import Literal

Domain = Literal["LSL", "Unix", "unknown"]

FRESH = 1.0  # seconds; on a clock that we share, the newest sample is never further from now
FAR = 600.0  # seconds; no backlog is this old, since LSL keeps six minutes at most
MEMORY = 5.0  # seconds for which the age of each delivery is remembered
PROOF = 1.5  # seconds for which nothing fresh must have come...
PROOF_ARRIVALS = 5  # ...in this many deliveries, before a backlog is ruled out


class SenderClock:
    """Finds out which clock a sender stamps with, from the age of its samples on arrival.

    Senders should use LSL's clock. Some use Unix time, which on this computer converts exactly.
    Any other clock is tied to ours by the quickest of the recent deliveries.
    """

    def __init__(self, *, local: bool) -> None:
        self.domain: Domain = "LSL"
        self.in_doubt = True  # the samples are old, and may yet prove to be a backlog
        self._local = local
        self._ever_fresh = False
        self._ages: deque[tuple[float, float]] = deque()

    def offset(self, stamp: float, *, now: float, correction: float, unix: float) -> float:
        """The seconds to add to the sender's stamps, given that `stamp` has just arrived.

        `now` is the local LSL time, `unix` the Unix time, and `correction` LSL's own measure
        of the difference between the two computers' LSL clocks.
        """
        self._ages.append((now, now - stamp))
        while self._ages[0][0] < now - MEMORY:
            self._ages.popleft()
        quickest = min(age for _, age in self._ages)
        if self._fits(quickest - correction, now):
            self.domain = "LSL"
            return correction
        if self._local and self._fits(quickest - (now - unix), now):
            self.domain = "Unix"
            return now - unix
        self.domain = "unknown"
        return quickest

    def forget(self) -> None:
        """The stamps have jumped, so the deliveries before say nothing about those to come."""
        self._ages.clear()

    def _fits(self, age: float, now: float) -> bool:
        self.in_doubt = False
        if abs(age) <= FRESH:
            self._ever_fresh = True
            return True
        if age < 0:  # a player that runs faster than real time
            return self._ever_fresh and self.domain != "unknown" and -age < 24 * 3600
        proven = now - self._ages[0][0] >= PROOF and len(self._ages) >= PROOF_ARRIVALS
        self.in_doubt = age < FAR and not proven and self.domain != "unknown"
        return self.in_doubt
