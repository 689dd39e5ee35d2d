"""Measures how a window refreshes, and judges whether that can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stimuli.pacing import EARLY, MAX_QUEUE

PLAUSIBLE_HZ = (47.0, 510.0)  # from a 48 Hz film mode to the fastest gaming screens
SAME_RATE = 0.025  # relative. Systems round the rate that they report: 59 for 59.94
_REPEATABLE = 0.005  # relative; two measurements of one screen agree this well
_WARM_UP = 12  # flips; the first ones after a window opens are irregular, and fill the queue
_SHORT_SERIES = 16  # flips
_GRID_FLIPS, _GRID_SECONDS = 64, 0.7  # the grid is fitted to at least so many, and so long
_PAUSE = 0.3  # periods before each flip of the second series
_STALL = MAX_QUEUE + 1.4  # periods: empties any queue, and ends between two refreshes
_STALLS, _STALLS_SECONDS = 3, 0.5  # at least so many, and for so long
_TAIL = 3  # flips after a stall that are timed, once any queue is full again
_SAME_PHASE = 0.2  # periods: half of what a stall shifts a variable refresh by
_MIN_COHERENCE = 0.45  # 1 for stamps right on a grid, 0.64 if they wobble by half a period
_REGULAR_SHARE = 0.7  # of the flips must come one refresh after the one before
_MAX_SECONDS = 2.0  # for each series of flips, however slow they are
_ATTEMPTS = 2  # a window may still be sliding into full screen during the first

Times = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Refresh:
    """What was measured on the real window."""

    hz: float  # flips a second when nothing holds them back
    locked: bool  # flips wait for the screen's refresh (vsync)
    reported_hz: float | None  # the operating system's figure, if it gives one
    queue: int = 0  # frames that the driver still holds when a flip returns

    @property
    def usable(self) -> bool:
        """Whether frames can be counted by the screen's own refreshes."""
        return self.locked and PLAUSIBLE_HZ[0] <= self.hz <= PLAUSIBLE_HZ[1]

    @property
    def fault(self) -> str | None:
        """Why a real run should be refused, and the likely remedy."""
        if not self.locked:
            return (
                "Frames do not keep to a fixed refresh (no vsync), so the flicker cannot be "
                "timed. Use a screen plugged into this computer, not a remote desktop or virtual "
                "machine; install the graphics card's own driver; and in its settings switch "
                "vertical sync on, and triple buffering and variable refresh (G-Sync, FreeSync, "
                "ProMotion) off."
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
    """Time flips, and see whether they keep to one grid of refreshes whatever we do."""
    probe = _Probe(flip, clock, sleep)
    found = _measure(probe, reported_hz)
    if reported_hz or not found.locked:
        return found
    # On a busy computer, a renderer's share of the processor can pass for a refresh. With no rate
    # from the system to compare with, only a screen gives the same one twice.
    again = _measure(probe, reported_hz)
    same = math.isclose(found.hz, again.hz, rel_tol=_REPEATABLE)
    return replace(again, locked=again.locked and same)


def _measure(probe: "_Probe", reported_hz: float | None) -> Refresh:
    for _ in range(_ATTEMPTS):
        probe.flips(_WARM_UP)
        times = probe.flips(_SHORT_SERIES)  # few, so that a screen without vsync is soon known
        period = fit_period(times)
        if not _on_grid(times, period) or probe.slowed_by_pauses(period):
            continue
        times = probe.flips(
            max(_GRID_FLIPS, round(min(1 / period, PLAUSIBLE_HZ[1]) * _GRID_SECONDS))
        )
        period = fit_period(times)
        if _on_grid(times, period) and (queue := probe.queue(period)) is not None:
            return Refresh(hz=1 / period, locked=True, reported_hz=reported_hz, queue=queue)
    return Refresh(hz=1 / period, locked=False, reported_hz=reported_hz)


@dataclass(frozen=True)
class _Probe:
    flip: Callable[[], None]
    clock: Callable[[], float]
    sleep: Callable[[float], None]

    def flips(self, count: int, pause: float = 0.0) -> Times:
        """When each of `count` flips returned; of fewer if they are very slow."""
        times: list[float] = []
        while len(times) < count and (len(times) < _TAIL or times[-1] - times[0] < _MAX_SECONDS):
            if pause:
                self.sleep(pause)
            self.flip()
            times.append(self.clock())
        return np.array(times)

    def slowed_by_pauses(self, period: float) -> bool:
        """A slow renderer is regular too, but a pause before each flip adds to its intervals."""
        times = self.flips(_SHORT_SERIES, _PAUSE * period)
        lag = min(4, len(times) - 1)
        return bool(np.quantile(times[lag:] - times[:-lag], 0.25) > lag * (1 + _PAUSE / 2) * period)

    def queue(self, period: float) -> int | None:
        """Stall, and count the flips that the driver then takes without waiting for a refresh.

        None if the stalls move the refreshes, as a variable refresh or a frame limiter lets them.
        """
        burst = MAX_QUEUE + _TAIL
        stalls = max(_STALLS, round(_STALLS_SECONDS / ((_STALL + burst) * period)))
        before, shifts, depths = self.flips(_TAIL), [], []
        for _ in range(stalls):
            origin = last_refresh(before, period)
            self.sleep(max(0.0, origin + _STALL * period - self.clock()))
            first = math.ceil((self.clock() - origin) / period)  # the refresh of the next frame
            after = self.flips(burst)[-_TAIL:]
            shown = first + np.arange(burst - _TAIL, burst)
            depths.append(np.max(shown - np.floor((after - origin) / period + EARLY)))
            shifts.append(last_refresh(after, period) - origin)
            before = after
        if np.median(np.abs(_wrapped(np.divide(shifts, period)))) > _SAME_PHASE:
            return None
        return int(np.clip(np.quantile(depths, 0.5, method="higher"), 0, MAX_QUEUE))


def fit_period(times: Times) -> float:
    """The refresh period behind stamps that wobble, and of which some follow a drop.

    The grid on which the stamps are most coherent numbers their refreshes. The period is then
    the median slope between flips far apart, which late stamps cannot tilt.
    """
    times = times - times[0]
    rates = np.linspace(0.7, 1.4, 8 * len(times)) / _rough_period(times)
    period = 1 / rates[np.abs(_phasor(np.outer(rates, times))).argmax()]
    lag = len(times) // 2
    spans = times[lag:] - times[:-lag]
    return float(np.median(spans / np.maximum(1, np.rint(spans / period))))


def last_refresh(times: Times, period: float) -> float:
    """When the refresh of the last stamp was. The least late of the stamps shows the grid."""
    turns = (times - times[-1]) / period
    mean = np.angle(_phasor(turns)) / (2 * np.pi)
    phase = mean + _wrapped(turns - mean).min()
    return float(times[-1] + (phase + math.floor(EARLY - phase)) * period)


def _on_grid(times: Times, period: float) -> bool:
    """Whether the flips come one to a refresh. Their single intervals may vary a lot."""
    turns = (times - times[0]) / period
    phasor = _phasor(turns)
    steps = np.diff(np.rint(turns - np.angle(phasor) / (2 * np.pi)))
    return bool(abs(phasor) >= _MIN_COHERENCE and np.mean(steps == 1) >= _REGULAR_SHARE)


def _rough_period(times: Times) -> float:
    """Over two intervals, since a late stamp lengthens one and shortens the next."""
    return max(float(np.median(times[2:] - times[:-2])) / 2, 1e-6)


def _phasor(turns: Times) -> NDArray[np.complex128]:
    """The mean direction of phases given in turns. Its length is their coherence."""
    return np.exp(2j * np.pi * turns).mean(axis=-1)


def _wrapped(turns: Times) -> Times:
    return turns - np.rint(turns)
