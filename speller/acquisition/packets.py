"""Finds lost samples from a board's packet counter."""

from collections import deque

import numpy as np

from decoders.setup import Array

LONGEST_FILL = 1.0  # seconds; a longer loss shows plainly in the time stamps
SLACK = 0.05  # seconds by which a delivery may be quicker than all recent ones
_PACKETS_KEPT = 64  # from which the counter's step and the packet's size are learned...
_PACKETS_NEEDED = 4  # ...once there are this many
_DELIVERIES_KEPT = 500


class GapFiller:
    """Puts NaN in the place of lost samples, so that those after them keep their true times.

    Boards count in different ways: by one or by two, once a sample or once in twelve, up to 200
    or 255 or without end. So the step, the packet's size and the range are learned from the
    counter itself. A jump is believed only if the lost samples had time to be taken, since
    counters also jump when a byte is damaged or a board restarts.
    """

    def __init__(self, rate: float, counter_row: int) -> None:
        self._rate, self._row = rate, counter_row
        self._last: float | None = None  # the counter's latest value
        self._lowest, self._highest = np.inf, -np.inf
        self._in_packet = 0  # samples with that value so far
        self._steps: deque[float] = deque(maxlen=_PACKETS_KEPT)
        self._sizes: deque[int] = deque(maxlen=_PACKETS_KEPT)
        self._count = 0  # samples returned, lost ones included
        self._origins: deque[float] = deque(maxlen=_DELIVERIES_KEPT)  # arrival - count / rate

    def fill(self, data: Array, now: float) -> Array:
        """(rows, samples) that arrived at `now`, with a column of NaN for each lost sample."""
        self._count += data.shape[1]
        places: list[int] = []
        for index, value in enumerate(data[self._row].tolist()):
            if (lost := self._lost_before(value)) and self._had_time(lost, now):
                places += [index] * lost
                self._count += lost
        self._origins.append(now - self._count / self._rate)
        return np.insert(data, places, np.nan, axis=1) if places else data

    def _lost_before(self, value: float) -> int:
        """How many samples the counter skipped on its way to `value`."""
        if value == self._last or not np.isfinite(value):
            self._in_packet += 1
            return 0
        last, self._last = self._last, value
        size, self._in_packet = self._in_packet, 1
        self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)
        if last is None:
            return 0
        self._sizes.append(size)
        if value > last:
            self._steps.append(value - last)
        if len(self._steps) < _PACKETS_NEEDED:
            return 0
        step = _usual(self._steps)
        skipped = (
            value - last - step if value > last else self._highest - last + value - self._lowest
        )
        return round(max(0, skipped // step) * _usual(self._sizes)) if skipped else 0

    def _had_time(self, lost: int, now: float) -> bool:
        origin = now - (self._count + lost) / self._rate
        in_time = origin >= min(self._origins, default=-np.inf) - SLACK
        return in_time and lost <= LONGEST_FILL * self._rate


def _usual(values: deque[float] | deque[int]) -> float:
    """The lower median."""
    return sorted(values)[(len(values) - 1) // 2]
