"""Brings the streams of an XDF file onto one clock, the recorder's."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from decoders.setup import Array
from speller.acquisition.timeline import CLOCK_JUMP, CLOCK_RESET
from speller.recording.xdf_index import XdfStream
from speller.recording.xdf_reader import Indices

OFFSET_EVERY = 6.0  # seconds between a recorder's measurements of a clock offset, at most
# A loss near the end can swallow the last few markers. More than these show a jump of the clock.
MANY_MARKERS = 5
LONG_JUMP = 60.0  # seconds; within so long a step, two markers are enough


def on_recorder_clock(stream: XdfStream, times: Array, places: Callable[[], Indices]) -> Array:
    """Add a stream's clock offsets to its `times`. `places` gives each one's place in the file.

    The offsets follow a line until either computer's clock is reset; then a new line begins.
    """
    measured = np.array(stream.offsets).reshape(-1, 3)
    measured = measured[(np.abs(measured) < 1e12).all(axis=1)]
    resets = (np.diff(measured[:, 1]) < 0) | (np.abs(np.diff(measured[:, 2])) > CLOCK_RESET)
    series = np.split(measured, np.flatnonzero(resets) + 1)
    if max(map(len, series)) > 2:  # a lone measurement is noise, as from an outlet that is closing
        series = [one for one in series if len(one) > 1]
    if not len(measured):
        return times
    lines = np.array([_line(one[:, 1], one[:, 2]) for one in series])
    own = 0 if len(series) == 1 else _own_series(series, times, places())
    with np.errstate(all="ignore"):
        return np.asarray(times + lines[own, 1] + lines[own, 2] * (times - lines[own, 0]))


def _own_series(series: list[Array], times: Array, places: Indices) -> Indices:
    """The series among which each time stands in the file; between two, the one nearer in time."""
    firsts, lasts = (np.array([one[end] for one in series]) for end in (0, -1))
    before = (np.searchsorted(firsts[:, 0], places) - 1).clip(0, len(series) - 2)
    nearer_next = np.abs(times - firsts[before + 1, 1]) < np.abs(times - lasts[before, 1])
    begun_next = places > firsts[before + 1, 0]
    return np.asarray(before + ((places > lasts[before, 0]) & nearer_next | begun_next))


def _line(times: Array, offsets: Array) -> tuple[float, float, float]:
    """A time, the offset then, and its drift. Medians keep slow round trips from bending it."""
    half = len(times) // 2
    spans = times[-half:] - times[:half] if half else times[:0]
    rises = (offsets[-half:] - offsets[:half])[spans > 0] if half else spans
    drift = float(np.median(rises / spans[spans > 0])) if len(rises) else 0.0
    return times[0], float(np.median(offsets - drift * (times - times[0]))), drift


def bridge_jumps(
    times: Array,
    breaks: Sequence[int],
    markers: Sequence[Array],
    *,
    rate: float,
    recorded_until: float,
    sent_again: Callable[[int, int], bool],
) -> tuple[list[int], list[str]]:
    """Undo, in `times`, the jumps in which no time passed. Returns their samples, and notices.

    Time cannot run backwards, so a step back is a jump of the clock, unless the samples before it
    are `sent_again`. A step forwards is a loss, unless the markers or the recorder, which ran
    until `recorded_until`, show that it cannot be.
    """
    bridged, steps, shift, last = [], [], 0.0, times[-1]
    everything = np.sort(np.concatenate([[], *markers]))
    for at, end in pairwise([*breaks, len(times)]):
        before, after = times[at - 1], times[at] + shift
        step = after - before - 1 / rate
        if step < 0:
            jumped = step < -CLOCK_JUMP and not sent_again(at, round(-step * rate))
        else:
            jumped = _no_loss(before, after, last + shift, everything, recorded_until)
        if jumped:
            if step < 0:
                for stamps in markers:
                    _follow_reset(stamps, before, step)
            bridged.append(at)
            steps.append(step)
            shift -= step
        times[at:end] += shift
    np.minimum.accumulate(times[::-1], out=times[::-1])
    if not steps:
        return [], []
    return bridged, [
        f"The EEG's time stamps jump by {max(steps, key=abs):+,.2f} s"
        + f", and {len(steps) - 1} more times" * (len(steps) > 1)
        + ". Its samples are taken to follow on without a pause. If some were lost there, the "
        "trials after it are misplaced."
    ]


def _no_loss(before: float, after: float, last: float, markers: Array, until: float) -> bool:
    """Whether the EEG from `after` to `last` must belong just after `before`."""
    step = after - before
    if until > before and last - step < until + OFFSET_EVERY < last - 1:
        return True
    stranded = len(markers) - np.searchsorted(markers, before)
    fits = stranded > 0 and markers[-1] < min(after, last - step)
    return bool(fits and stranded >= (2 if step > LONG_JUMP else MANY_MARKERS))


def _follow_reset(stamps: Array, when: float, step: float) -> None:
    """If the markers' clock was set back together with the EEG's, bridge their jump as well."""
    together = (stamps[:-1] <= when) & (stamps[1:] - step >= when) & (np.diff(stamps) < -CLOCK_JUMP)
    if together.any():
        stamps[together.argmax() + 1 :] -= step
