"""Keeps count of the screen's refreshes, so that a frame is drawn for the one that will show it."""

import math
from abc import ABC, abstractmethod
from collections import deque
from statistics import median


class Pacer(ABC):
    """A grid of refresh times. `refresh` is the one on which the last frame appeared."""

    def __init__(self, hz: float, start: float) -> None:
        self.period = 1 / hz
        self.refresh = 0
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
    """Follows a screen whose flips wait for its refresh, with a phase-locked loop.

    The loop learns the true period, so the grid stays with the clock however long a run lasts.
    """

    _DRAW_SECONDS = 0.001  # a frame begun closer than this to a refresh waits for the next
    _EARLY = 0.3  # periods. Stamps come late far more often than early, so the split is uneven
    _OUTLIER = 0.03  # periods. One late stamp pulls no harder than this
    _PHASE_GAIN = 0.1
    _PERIOD_GAIN = 0.001  # well under a quarter of the phase gain's square, so it cannot ring
    _LOST_AFTER = 8  # flips in a row far off the grid: the screen's phase itself has jumped

    def __init__(self, hz: float, start: float) -> None:
        super().__init__(hz, start)
        self._errors = deque[float](maxlen=self._LOST_AFTER)

    def upcoming(self, now: float) -> int:
        return self.refresh + max(1, math.ceil(self._periods_until(now + self._DRAW_SECONDS)))

    def swap_time(self, refresh: int) -> float:
        return self.time_of(refresh - 1) + self._DRAW_SECONDS / 2

    def flipped(self, planned: int, *, began: float, ended: float, onset: bool) -> None:
        steps = max(1, math.floor(self._periods_until(ended) + self._EARLY))
        self._advance(self.refresh + steps)
        error, limit = ended - self._time, self._OUTLIER * self.period
        self._errors.append(error)
        nearest = min(self._errors, key=abs)
        if len(self._errors) == self._LOST_AFTER and abs(nearest) > 2 * limit:
            self._time += nearest
            self._errors.clear()
        else:
            error = max(-limit, min(error, limit))
            self._time += self._PHASE_GAIN * error
            self.period += self._PERIOD_GAIN * error / steps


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
        if onset:  # the grid is ours to place, and the decoder counts from this very stamp
            self._time = ended
