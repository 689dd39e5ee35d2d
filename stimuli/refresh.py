"""Measures how a window refreshes, and judges whether that can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

PLAUSIBLE_HZ = (47.0, 510.0)  # from a 48 Hz film mode to the fastest gaming screens
SAME_RATE = 0.025  # relative. Systems round the rate that they report: 59 for 59.94
_WARM_UP = 15  # flips; the first ones after a window opens are irregular
_FLIPS = 90
_PROBE_FLIPS = 20
_PROBE_DELAY = 0.4  # periods
_ON_TIME = 0.2  # periods
_REGULAR_SHARE = 0.7
_MAX_SECONDS = 2.0  # for each series of flips, however slow they are
_ATTEMPTS = 2  # a window may still be sliding into full screen during the first


@dataclass(frozen=True, kw_only=True)
class Refresh:
    """What was measured on the real window."""

    hz: float  # flips a second when nothing holds them back
    locked: bool  # flips wait for the screen's refresh (vsync)
    reported_hz: float | None  # the operating system's word, if it gives one

    @property
    def usable(self) -> bool:
        """Whether frames can be counted by the screen's own refreshes."""
        return self.locked and PLAUSIBLE_HZ[0] <= self.hz <= PLAUSIBLE_HZ[1]

    @property
    def fault(self) -> str | None:
        """Why a real run should be refused, and the likely remedy."""
        if not self.locked:
            return (
                "Frames do not wait for the screen's refresh (no vsync), so the flicker cannot be "
                "timed. Use a screen plugged into this computer, not a remote desktop or virtual "
                "machine; install the graphics card's own driver; and in its settings switch "
                "vertical sync on and variable refresh (G-Sync, FreeSync, ProMotion) off."
            )
        if self.reported_hz and math.isclose(2 * self.hz, self.reported_hz, rel_tol=SAME_RATE):
            return (
                f"The window runs at {self.hz:.1f} Hz, half of the screen's {self.reported_hz:g} "
                "Hz. Use the full screen, plug in the power supply, switch off power saving and "
                "desktop effects, and unplug any slower second screen."
            )
        if not self.usable:
            return (
                f"The window runs at {self.hz:.1f} Hz, which is implausible for a screen. Set the "
                "screen to 60 Hz or more in the system's display settings; a 4K screen may need a "
                "better cable or a lower resolution for that."
            )
        if self.reported_hz and not math.isclose(self.hz, self.reported_hz, rel_tol=SAME_RATE):
            return (
                f"The window runs at {self.hz:.1f} Hz, but the system says that this screen has "
                f"{self.reported_hz:g} Hz. It is probably tied to another screen. Unplug that one "
                "or give both the same rate, and use the full screen."
            )
        return None


def measure_refresh(
    flip: Callable[[], None],
    *,
    clock: Callable[[], float],
    sleep: Callable[[float], None],
    reported_hz: float | None,
) -> Refresh:
    """Time a series of flips.

    Regular flips alone do not prove vsync: a slow renderer is regular too. So a second series
    dawdles before each flip. That lengthens the intervals unless the screen sets the pace.
    """

    def intervals(count: int, delay: float = 0.0) -> NDArray[np.float64]:
        flip()
        times = [clock()]
        while len(times) <= count and times[-1] - times[0] < _MAX_SECONDS:
            if delay:
                sleep(delay)
            flip()
            times.append(clock())
        return np.diff(times)

    for _ in range(_ATTEMPTS):
        intervals(_WARM_UP)
        free = intervals(_FLIPS)
        period = float(np.median(free))
        probed = intervals(_PROBE_FLIPS, _PROBE_DELAY * period)
        if _regular(free, period) and _regular(probed, period):
            return Refresh(hz=1 / fit_period(free), locked=True, reported_hz=reported_hz)
    return Refresh(hz=1 / period, locked=False, reported_hz=reported_hz)


def _regular(intervals: NDArray[np.float64], period: float) -> bool:
    return bool(np.mean(np.abs(intervals - period) < _ON_TIME * period) >= _REGULAR_SHARE)


def fit_period(intervals: NDArray[np.float64]) -> float:
    """The refresh period behind flip intervals that jitter, and of which some span a drop.

    It is the median slope between flips far apart, which late stamps cannot tilt.
    """
    times = np.concatenate([[0], np.cumsum(intervals)])
    period = float(np.median(intervals))
    lag = 2
    while lag <= len(intervals) // 2:  # each estimate counts the refreshes in the next, longer span
        spans = times[lag:] - times[:-lag]
        period = float(np.median(spans / np.maximum(1, np.rint(spans / period))))
        lag *= 2
    return period
