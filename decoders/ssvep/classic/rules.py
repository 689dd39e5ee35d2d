"""Dynamic windows: rules that say, from the scores so far, whether a trial can stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from decoders.ssvep.classic.correlation import TINY


@dataclass(frozen=True, kw_only=True, eq=False)
class BestKey:
    """The best key so far."""

    key: int
    progress: float  # towards being sure, which is 1 or more
    scores: Array  # one a key

    @property
    def sure(self) -> bool:
        return self.progress >= 1

    @property
    def belief(self) -> Array:
        """0-1 a key, for display: the best key shows the progress, and the others less."""
        ahead = (self.scores - np.median(self.scores)).clip(min=0)
        return (ahead / (ahead.max() + TINY)) ** 2 * min(1.0, self.progress)


@dataclass(frozen=True, kw_only=True)
class Rule(ABC):
    """Windows are scored from `shortest` seconds on, and end at `longest` however unsure."""

    shortest: float = 0.6
    longest: float = math.inf

    @abstractmethod
    def apply(self, scores: Array, seconds: float) -> BestKey:
        """The best key for a window of this length, and how near the rule is to stopping."""


@dataclass(frozen=True)
class Threshold(Rule):
    """Sure when statistic(scores) x seconds^power reaches `level`.

    The contest's thresholds are constant. But chance differences between scores shrink as the
    window grows, so a `power` above zero makes early and late stops about equally safe.
    """

    statistic: Callable[[Array], Array]
    level: float
    power: float = 0.0

    def apply(self, scores: Array, seconds: float) -> BestKey:
        progress = float(self.statistic(scores)) * seconds**self.power / self.level
        return BestKey(key=int(scores.argmax()), progress=progress, scores=scores)


@dataclass(frozen=True)
class Both(Rule):
    """Sure when both thresholds are reached."""

    first: Threshold
    second: Threshold

    def apply(self, scores: Array, seconds: float) -> BestKey:
        both = self.first.apply(scores, seconds), self.second.apply(scores, seconds)
        return min(both, key=lambda best: best.progress)


@dataclass(frozen=True, kw_only=True)
class Vote(Rule):
    """For a committee's rows of scores: sure when `quorum` of the `voters` name one key.

    The `required` voter must be among them. Failing that the row `tiebreak` decides, and is sure
    if it passes `alone`.
    """

    voters: tuple[int, ...]
    quorum: int
    required: int
    tiebreak: int
    alone: Threshold | None = None

    def apply(self, scores: Array, seconds: float) -> BestKey:
        own, key = scores[self.tiebreak], int(scores[self.required].argmax())
        votes = np.count_nonzero(scores[list(self.voters)].argmax(axis=1) == key)
        if votes >= self.quorum:
            return BestKey(key=key, progress=1.0, scores=own)
        if self.alone is not None:
            return self.alone.apply(own, seconds)
        return BestKey(key=int(own.argmax()), progress=votes / self.quorum, scores=own)
