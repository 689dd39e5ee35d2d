"""One look, one selection: following a look from its selection until the eyes leave the key."""

from dataclasses import dataclass

SAG = 0.8  # a look that goes on is expected to keep this share of its amplitude
RELEASE = 6.0  # log likelihood that must speak for "looked away" before the key is free again
BLINK = 0.28  # seconds without any response that never end a look, however strong it is


@dataclass(kw_only=True)
class Hold:
    """Page's (1954) cumulative sum test of "the response has stopped" against "it goes on".

    Times are steps of the trace.
    """

    key: int
    first: int  # where the look began
    learned: int  # up to where it has been learned from
    last: int  # up to where the look is known to have lasted
    doubt: float = 0.0  # the log likelihood ratio that it ended at `last`
    over: bool = False

    def follow(self, now: int, match: float, strength: float, seconds: float) -> float:
        """Take a step of `seconds`; see `Likelihood.match`. Returns the log likelihood by which
        the look, if it has just proved to last longer, explains the EEG better than rest."""
        self.doubt -= SAG * (2 * match - SAG * strength * seconds)
        self.over = self.doubt > max(RELEASE, BLINK * SAG**2 * strength)
        if self.doubt > 0:
            return 0.0
        explained, self.doubt, self.last = -self.doubt, 0.0, now
        return explained
