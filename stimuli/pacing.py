"""Keeps count of the screen's refreshes, so that a frame is drawn for the one that will show it."""

import math
from abc import ABC, abstractmethod
from collections import deque
from statistics import median

MAX_QUEUE = 3  # frames that a driver may hold back; Direct3D's default is the most in use
# A flip returns at a refresh or later, never much sooner. So a stamp belongs to the refresh
# before it, unless the next is closer than this many periods.
EARLY = 0.25


class Pacer(ABC):
    """A grid of refresh times. `refresh` is the one on which the last frame appeared."""

    def __init__(self, hz: float, start: float) -> None:
        self.period = 1 / hz
        self.refresh = 0
        self.stamp = start  # the time to report for the last frame
        self.uncertain = False  # the last frame may have appeared on another refresh
        self._time = start  # of `refresh` on the grid, which is free of the stamps' jitter

    def time_of(self, refresh: int) -> float:
        return self._time + (refresh - self.refresh) * self.period

    def _periods_until(self, time: float) -> float:
        return (time - self._time) / self.period

    def _advance(self, refresh: int) -> None:
        self._time, self.refresh = self.time_of(refresh), refresh

    @abstractmethod
    def upcoming(self, now: float) -> int:
        """The refresh on which a frame begun `now` will appear."""

    @abstractmethod
    def swap_time(self, refresh: int) -> float:
        """The time before which a frame drawn for `refresh` must not be handed to the screen."""

    @abstractmethod
    def flipped(self, planned: int, *, began: float, ended: float, onset: bool) -> None:
        """Count a flip meant for `planned`. `onset` says that a stimulus is timed from it."""


class VsyncPacer(Pacer):
    """Follows a screen with vsync, whose driver may queue frames.

    A frame appears on the first refresh after both its flip and the frame before it. Its flip
    returns `queue` refreshes sooner, or at once if that moment has passed, as it has after a
    stall. A flip that waits until just that refresh confirms the count, and steers a phase-locked
    loop that keeps the grid with the clock.

    Any other flip is ambiguous: a late stamp looks like a dropped frame. The pacer then takes the
    latest refresh that the frame may have had, and holds the next frame back until that one is
    past. The queue is then empty, so the count is right again whatever happened.

    Stamps are times on the grid, and precede the light by the queue that the run began with. So
    a delay measured with a photodiode holds for every frame.
    """

    _DRAW_SECONDS = 0.001  # a frame begun closer than this to a refresh waits for the next
    _TOLERANCE = 0.002  # seconds that the grid may be off: 11 degrees at the fastest standard key
    # How hard one stamp may pull, in periods. Stamps come late, so the grid follows the earliest.
    _PULL_EARLIER, _PULL_LATER = 0.12, 0.03
    _PHASE_GAIN = 0.1
    _PERIOD_GAIN = 0.001  # well under a quarter of the phase gain's square, so it cannot ring
    _LATE_SECONDS, _LATE_FLIPS = 0.04, 4  # stamps that are late for both put the grid in doubt
    _LOST_SECONDS = 2.0  # after this long in doubt, the screen's phase itself must have jumped
    _REPEATS = 3  # flips that must agree before the queue is believed to have changed

    def __init__(self, hz: float, start: float, queue: int = 0) -> None:
        """`start` is a refresh at which a flip returned, with `queue` frames still to appear."""
        super().__init__(hz, start + queue / hz)
        self.queue = self._first_queue = queue
        self._tolerance = min(self._TOLERANCE, EARLY / hz)
        self._errors = deque([0.0], max(self._LATE_FLIPS, round(self._LATE_SECONDS * hz)))
        self._off_grid = 0  # flips for which the grid has been in doubt
        self._early = 0  # flips that returned too soon, since the last certain frame
        self._depths = deque[int](maxlen=self._REPEATS)  # queues that would explain late flips
        self._tests_left = 0  # times that a queue in doubt must still be emptied and refilled
        self._shortened_by = 0  # frames that the queue may still hold beyond `queue`
        self._confirmed = True  # the last flip was on time
        self._hold = False  # the next frame must find the queue empty

    def upcoming(self, now: float) -> int:
        extra = self._shortened_by if self._hold else 0
        return max(self.refresh + 1 + extra, self._next_after(now + self._DRAW_SECONDS))

    def swap_time(self, refresh: int) -> float:
        if refresh == self.refresh + 1 and not self._hold:
            return -math.inf
        return self.time_of(refresh - 1) + 1.5 * self._tolerance  # safely past the one before

    def flipped(self, planned: int, *, began: float, ended: float, onset: bool) -> None:
        earliest = max(planned, self._next_after(began))
        due = earliest - self.queue
        returned = self.refresh + math.floor(self._periods_until(ended) + EARLY)
        should_wait, waited = began < self.time_of(due), ended - began > self.period / 2
        latest = returned + self.queue
        if not waited:  # so the queue had room, and only refreshes already past were missed
            latest = min(latest, self._next_after(ended + self._DRAW_SECONDS))
        error = ended - self.time_of(due)

        self._advance(max(earliest, latest))
        self.stamp = self.time_of(self.refresh - self._first_queue)
        self._hold = returned < due or latest > earliest
        confirmed = False
        if returned < due:
            self._deepen_queue()
        elif returned == due and should_wait:
            self._depths.clear()
            if self._tests_left:  # a wrong depth and one missed frame look just like this
                self._tests_left, self._hold = self._tests_left - 1, True
            else:
                self._shortened_by = 0
                confirmed = self._follow(error)
        elif latest > earliest and waited:
            self._shorten_queue(earliest - returned)
        self.uncertain = not (confirmed and self._confirmed)  # one flip may be on time by chance
        self._confirmed = confirmed
        if not self.uncertain:
            self._early = 0

    def _next_after(self, time: float) -> int:
        return self.refresh + max(1, math.ceil(self._periods_until(time)))

    def _deepen_queue(self) -> None:
        """If no depth makes the flips wait, vsync has gone, and each frame is held to the grid."""
        self._early += 1
        self._tests_left = self._REPEATS
        if self._early % self._REPEATS == 0:
            hopeless = self._early > self._REPEATS * MAX_QUEUE
            self.queue = 0 if hopeless else min(self.queue + 1, MAX_QUEUE)
            self._shortened_by = max(0, self._shortened_by - 1)

    def _shorten_queue(self, depth: int) -> None:
        self._depths.append(depth)
        if depth >= 0 and self._depths.count(depth) == self._REPEATS:
            self._shortened_by += self.queue - depth
            self.queue, self._tests_left = depth, self._REPEATS

    def _follow(self, error: float) -> bool:
        """Steer the grid by a stamp that came `error` seconds after it. False if in doubt."""
        self._errors.append(error)
        if (lateness := min(self._errors)) > self._tolerance:
            self._off_grid += 1
            if self._off_grid * self.period > self._LOST_SECONDS:
                self._time += lateness
                self._errors.append(0.0)
                self.queue, self._hold = self._first_queue, True
            return False
        self._off_grid = 0
        if error < self._tolerance:
            pull = max(-self._PULL_EARLIER, min(error / self.period, self._PULL_LATER))
            self._time += self._PHASE_GAIN * pull * self.period
            self.period += self._PERIOD_GAIN * pull * self.period
        return error > -self._tolerance


class SoftwarePacer(Pacer):
    """Makes up a grid for a screen that shows a frame whenever it gets one.

    A frame counts for the refresh nearest to the time at which it really appeared.
    """

    _MEMORY = 15  # flips over which the usual duration of one is taken

    def __init__(self, hz: float, start: float) -> None:
        super().__init__(hz, start)
        self._durations = deque[float](maxlen=self._MEMORY)
        self._usual = 0.0

    def upcoming(self, now: float) -> int:
        return self.refresh + max(1, round(self._periods_until(now + self._usual)))

    def swap_time(self, refresh: int) -> float:
        return self.time_of(refresh) - min(self._usual, self.period / 2)

    def flipped(self, planned: int, *, began: float, ended: float, onset: bool) -> None:
        self._advance(max(planned, self.refresh + round(self._periods_until(ended))))
        self._durations.append(ended - began)
        self._usual = median(self._durations)
        self.stamp = ended
        if onset:  # this grid is made up, so it may move to the stamp that the decoder gets
            self._time = ended
