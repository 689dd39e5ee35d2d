"""The gap between two trials, for a user who sets the pace."""

from speller.settings.protocol import Timing
from stimuli.layout import Layout

MIN_GAP, FIRST_GAP, MAX_GAP = 1.2, 1.5, 3.0  # seconds

# A staircase. Each trial in a row that goes well takes _SHORTER more off the gap than the one
# before, so a user who keeps up soon has the shortest gap, and one who does not is seldom hurried.
_LONGER, _SHORTER, _MOST_SHORTER = 0.4, 0.01, 0.2  # seconds


def gap_limits(layout: Layout, timing: Timing) -> tuple[float, float] | None:
    """The shortest and longest gap in free mode; None if it is fixed at cue plus feedback.

    The gap follows the user wherever a limit is set, and on a keyboard for talking unless its cue
    or feedback time is set.
    """
    low, high, usual = timing.min_gap, timing.max_gap, Timing()
    fixed = (timing.cue, timing.feedback) != (usual.cue, usual.feedback)
    if low is None and high is None and (fixed or not layout.talks):
        return None
    if low is None:
        low = MIN_GAP if high is None else min(MIN_GAP, high)
    return low, max(MAX_GAP, low) if high is None else high


class Pace:
    """`gap` is the time from the end of one flicker to the start of the next, in seconds."""

    def __init__(self, shortest: float, longest: float) -> None:
        self._shortest, self._longest = shortest, longest
        self._streak = 0
        self._set(FIRST_GAP)

    def update(self, *, kept_up: bool) -> None:
        """The user has not kept up if the trial was unclear, or undid an earlier one."""
        self._streak = self._streak + 1 if kept_up else 0
        step = -min(_SHORTER * self._streak, _MOST_SHORTER) if kept_up else _LONGER
        self._set(self.gap + step)

    def _set(self, gap: float) -> None:
        self.gap = min(max(gap, self._shortest), self._longest)
