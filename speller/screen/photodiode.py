"""Finds the delay from a marker to its light in a photodiode's signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.setup import Array
from speller.errors import UserError

# Seconds from a marker. Light may seem to come early if the amplifier's own stamps are early.
BASELINE, EARLIEST, LATEST = -0.15, -0.05, 0.25
_STEP = 0.0005  # seconds; the grid on which flashes are compared
_MIN_CONTRAST = 6  # a flash must stand this many standard deviations above the dark
_MAX_RISE = 0.03  # seconds from 30 to 70 %; a slower slope is a drift or a counter, not a screen
_MIN_SEEN = 0.7  # of the flashes
_MAX_SCATTER = 0.02  # seconds, as median deviation; beyond it the pulses are not our flashes
_TRIM = 10  # per cent at each end


@dataclass(frozen=True, kw_only=True, eq=False)
class Latency:
    """Times are in seconds from the marker."""

    delays: Array  # of each flash that was seen
    flashes: int  # how many were shown
    times: Array
    traces: Array  # (seen, times), from 0 in the dark to 1 at full light

    @property
    def seconds(self) -> float:
        """The trimmed mean. Unlike the median, it resolves less than one sample."""
        low, high = np.percentile(self.delays, [_TRIM, 100 - _TRIM], method="nearest")
        return float(self.delays[(self.delays >= low) & (self.delays <= high)].mean())

    @property
    def spread(self) -> float:
        """The standard deviation, which includes the 0.3 samples that sampling adds."""
        return float(self.delays.std())


def find_latency(times: Array, signal: Array, markers: Sequence[float]) -> Latency:
    """When the signal first gets half way to full light after each marker.

    Its unit, offset and sign do not matter. A flash during a gap in the samples is left out.
    """
    lags = np.arange(BASELINE, LATEST, _STEP, dtype=np.float64)
    dark = lags < EARLIEST
    finite = np.isfinite(signal)
    times, signal = times[finite], signal[finite]
    whole = [marker for marker in markers if _is_covered(times, marker)]
    if len(whole) < _MIN_SEEN * len(markers):
        raise UserError(
            f"The photodiode's samples are missing for {len(markers) - len(whole)} of "
            f"{len(markers)} flashes. Check the amplifier's connection with `speller check`."
        )
    traces = np.array([np.interp(marker + lags, times, signal) for marker in whole])
    traces -= np.median(traces[:, dark], axis=1, keepdims=True)
    typical = np.median(traces, axis=0)
    # The first swing is the light's; an amplifier's high-pass filter adds an opposite one later.
    traces *= np.sign(typical[np.argmax(np.abs(typical) >= np.abs(typical).max() / 2)])
    peaks = traces.max(axis=1)
    clear = peaks > np.maximum(_MIN_CONTRAST * traces[:, dark].std(axis=1), np.median(peaks) / 2)
    traces = traces[clear] / peaks[clear, None]
    rises = np.array([_reaching(0.7, lags, t) - _reaching(0.3, lags, t) for t in traces])
    traces = traces[rises < _MAX_RISE]
    delays = np.array([_reaching(0.5, lags, trace) for trace in traces])
    if len(delays) < _MIN_SEEN * len(markers) or _scatter(delays) > _MAX_SCATTER:
        raise UserError(
            f"The photodiode does not follow the {len(markers)} flashes. Fix it flat on the "
            "screen's top left corner, shield it from other light, set the screen to full "
            "brightness, and check that --photodiode names its channel."
        )
    return Latency(delays=delays, flashes=len(markers), times=lags, traces=traces)


def _is_covered(times: Array, marker: float) -> bool:
    first, last = np.searchsorted(times, [marker + BASELINE, marker + LATEST])
    if first == 0 or last == len(times) or last == first:
        return False
    steps = np.diff(times[first - 1 : last + 1])
    return bool(steps.max() < 3 * np.median(steps))


def _reaching(level: float, lags: Array, trace: Array) -> float:
    after = max(1, int(np.argmax(trace >= level)))
    return float(np.interp(level, trace[after - 1 : after + 1], lags[after - 1 : after + 1]))


def _scatter(delays: Array) -> float:
    return float(np.median(np.abs(delays - np.median(delays))))
