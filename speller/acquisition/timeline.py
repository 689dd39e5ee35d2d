"""From jittery time stamps to sample times, and to the places where samples were lost.

Many senders stamp a sample when they pass it on, so a stamp can be late but hardly early. The
true times therefore lie on the line under the stamps, plotted against sample number (compare
Moon, Skelly and Towsley 1999). Stamps that leave the line and come back were only delayed;
stamps that settle above it mean that samples were lost. Until it is clear which, samples wait.
Stamps that come from a sample counter are never late, so they need no such wait.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array

BLOCK = 0.25  # seconds of samples that yield one point for the line: their earliest stamp
MEMORY = 120  # such points; half a minute fixes the rate well and still follows drift
MIN_POINTS = 6  # are needed before the slope is fitted, and before a stamp can count as late
ANCHOR = 8  # the line is laid under this many of the latest points
PARTS = 8  # a series is cut into this many parts to find its slope
MAX_DRIFT = 0.03  # share by which the true rate may differ from the one given
EXACT = 2e-6  # seconds off a grid, within which stamps must come from a sample counter
IN_BURST = 0.25  # sample periods; stamps that are closer were made in one go
SLACK = 0.015  # seconds by which a busy sender may be late for a while, having lost nothing
JITTERS = 6  # or this many times the usual step from one point to the next, if that is more
SETTLE = 0.5  # seconds of samples that must be equally late to prove a loss...
SETTLE_ARRIVALS = 4  # ...in this many deliveries, since all of one delivery can be late alike
MAX_WAIT = 3.0  # seconds of samples that may wait for that proof
CLOCK_RESET = 1.0  # seconds; stamps this early come from a clock that was set back
CLOCK_JUMP = 0.1  # seconds; a smaller change of a clock is a correction, and is followed

# Ratios of a measured rate to the declared one.
AGREEMENT = 0.015  # within this of 1 there is no cause for doubt...
EXACT_AGREEMENT = 0.005  # ...or this, if the stamps come from a sample counter
CREDIBLE = (0.4, 2.5)  # outside, it cannot be the rate of sampling
SLOW_PLAYER = 0.9  # from here to 1, a sender that stamps as it sends may just be a slow player


@dataclass(frozen=True, kw_only=True, eq=False)
class Segment:
    """Successive samples whose times are settled."""

    data: Array  # (channels, samples)
    stamps: Array
    times: Array  # on the sender's clock
    broken: bool  # samples are missing just before the first


class Timeline:
    """Times the samples of one connection, using only stamps that have already arrived.

    Stamps that are `reset` seconds early begin a new segment, if jitter cannot explain them.
    """

    def __init__(self, rate: float, *, reset: float = CLOCK_RESET) -> None:
        self._reset = reset
        self._nominal = self._period = 1 / rate
        self._block = max(1, round(BLOCK * rate))
        self._count = 0  # samples released; the line is origin + period * sample number
        self._origin = np.inf
        self._tolerance = np.inf
        self._exact = False  # the stamps come from a sample counter
        self._points: deque[tuple[int, float]] = deque(maxlen=MEMORY)  # sample number, stamp
        self._steps: deque[float | None] = deque(maxlen=MEMORY)  # each block's `counter_step`
        self._unfitted: Array = np.empty(0)  # stamps released since the last whole block
        self._data: list[Array] = []  # the samples that wait, a delivery an item
        self._stamps: Array = np.empty(0)
        self._broken = False

    def successor(self) -> "Timeline":
        """A timeline for the next connection to the same sender, with the same rate and jitter."""
        successor = Timeline(1 / self._nominal, reset=self._reset)
        successor._period, successor._tolerance = self._period, self._tolerance
        successor._exact = self._exact
        return successor

    def add(self, data: Array, stamps: Array) -> list[Segment]:
        """Take a delivery of (channels, samples); return all samples whose times are settled."""
        self._data.append(data)
        self._stamps = np.concatenate([self._stamps, stamps])
        return self._settle(force=False)

    def flush(self) -> list[Segment]:
        """Return the samples that still wait, because no more will come."""
        return self._settle(force=True)

    def _settle(self, *, force: bool) -> list[Segment]:
        segments = []
        while len(self._stamps):
            origins = self._stamps - self._period * (self._count + np.arange(len(self._stamps)))
            on_time = origins <= self._origin + self._tolerance
            reset = origins < self._origin - min(CLOCK_RESET, max(self._reset, 3 * self._tolerance))
            if self._points and reset.any():
                if before := int(reset.argmax()):
                    segments.append(self._release(before))
                else:
                    self._break(origins.min())
            elif on_time.any():
                count = len(on_time) - int(on_time[::-1].argmax())
                self._origin = min(self._origin, origins.min())
                segments.append(self._release(count))
            elif self._lost(origins) or (force and origins.min() > self._origin + SETTLE):
                self._break(origins.min())
            elif force:  # most likely the first part of a burst
                segments.append(self._release(len(origins)))
            else:
                break
        return segments

    def _lost(self, origins: Array) -> bool:
        """Whether the waiting samples are late by a steady amount, or have waited too long."""
        seconds = len(origins) * self._period
        if self._exact or seconds < SETTLE:
            return self._exact
        half = round(SETTLE / 2 / self._period)
        earlier, later = origins[-2 * half : -half].min(), origins[-half:].min()
        steady = abs(earlier - later) <= min(self._tolerance, SETTLE / 4)
        if len(self._data) >= SETTLE_ARRIVALS and steady:
            return True
        catching_up = later < earlier and not steady
        return seconds >= MAX_WAIT and len(self._data) > 1 and not catching_up

    def _break(self, origin: float) -> None:
        """Move the line, and its points with it, so that the measured rate is kept."""
        step = origin - self._origin
        self._points = deque(((n, stamp + step) for n, stamp in self._points), maxlen=MEMORY)
        self._unfitted = self._unfitted + step
        self._origin, self._broken = origin, True

    def _release(self, count: int) -> Segment:
        data = self._data[0] if len(self._data) == 1 else np.concatenate(self._data, axis=1)
        segment = Segment(
            data=data[:, :count],
            stamps=self._stamps[:count],
            times=self._origin + self._period * (self._count + np.arange(count)),
            broken=self._broken,
        )
        ends = np.cumsum([delivery.shape[1] for delivery in self._data])
        self._data = np.split(data, [count, *ends[ends > count]], axis=1)[1:-1]
        self._stamps, self._broken = self._stamps[count:], False
        self._count += count
        self._learn(segment.stamps)
        return segment

    def _learn(self, stamps: Array) -> None:
        """Make a point of each whole block. Blocks overlap by one, to cover every interval."""
        stamps = np.concatenate([self._unfitted, stamps])
        starts = range(0, len(stamps) - self._block, self._block)
        for start in starts:
            block = stamps[start : start + self._block + 1]
            earliest = int((block[1:] - self._period * np.arange(self._block)).argmin()) + 1
            self._points.append((self._count - len(stamps) + start + earliest, block[earliest]))
            self._steps.append(counter_step(block, 1 / self._nominal))
        self._unfitted = stamps[len(starts) * self._block :]
        if starts and len(self._points) >= MIN_POINTS:
            self._fit()

    def _fit(self) -> None:
        """Fit the slope to all points, and lay the line under the latest few."""
        numbers, stamps = np.array(self._points).T
        steps = [step for step in self._steps if step is not None]
        exact = len(steps) >= 0.95 * len(self._steps)  # a few may hold a gap that is off the grid
        period = float(np.median(steps)) if exact else _slope(numbers, stamps, self._period)
        credible = abs(period / self._nominal - 1) <= MAX_DRIFT
        self._period, self._exact = period if credible else self._period, exact and credible
        origins = stamps - self._period * numbers
        self._origin = origins[-ANCHOR:].min()
        jitter = float(np.median(np.abs(np.diff(origins))))
        unsteady = max(SLACK, 1.5 * self._period, JITTERS * jitter)
        self._tolerance = self._period / 2 if self._exact else unsteady


def measure_rate(stamps: Array, nominal: float) -> float:
    """The rate at which samples are stamped: `nominal` if they are too few or too odd to tell."""
    ends = np.flatnonzero(np.diff(stamps) > IN_BURST / nominal)  # of bursts, if there are any
    if len(ends) < 2:
        return nominal
    numbers = ends.astype(np.float64)
    period = _slope(numbers, stamps[ends], _slope(numbers, stamps[ends], 1 / nominal))
    return 1 / period if period > 0 else nominal


def rates_agree(declared: float, measured: float, *, exact: bool) -> bool:
    """Whether a measured rate bears out the declared one. `exact`: stamps from a sample counter."""
    return abs(measured / declared - 1) <= (EXACT_AGREEMENT if exact else AGREEMENT)


def sampling_rate(declared: float, measured: float, *, exact: bool) -> float:
    """The rate to decode at: the declared one, unless the measured one must be the true one."""
    ratio = measured / declared
    credible = CREDIBLE[0] <= ratio <= CREDIBLE[1] and (exact or not SLOW_PLAYER < ratio < 1)
    doubted = not rates_agree(declared, measured, exact=exact)
    return round(measured, 1) if doubted and credible else declared


def counter_step(stamps: Array, nominal: float) -> float | None:
    """The sample period, if the stamps lie on a grid, holes or not; else None."""
    intervals = np.diff(stamps)
    usual = np.sort(intervals)[(len(intervals) - 1) // 2]
    if usual < IN_BURST / nominal:
        return None
    step = float(intervals[np.abs(intervals - usual) < EXACT].mean())
    return step if np.abs(intervals - step * np.round(intervals / step)).max() < EXACT else None


def _slope(numbers: Array, stamps: Array, guess: float) -> float:
    """The median slope between the earliest stamps of successive parts of the series.

    Neither delays nor a gap or two change it.
    """
    origins = stamps - guess * numbers
    parts = np.array_split(np.arange(len(numbers)), min(PARTS, len(numbers)))
    earliest = [part[origins[part].argmin()] for part in parts]
    return float(np.median(np.diff(stamps[earliest]) / np.diff(numbers[earliest])))
