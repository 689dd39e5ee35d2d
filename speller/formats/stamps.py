"""From the time stamps in a file to sample times, by the `Timeline` that live runs use.

A file adds hindsight, which a live run lacks. The rate and the jitter are known from the first
sample on, a burst is dated from its last stamp, stamps that leave the line for a while and come
back are seen to have lost nothing, and the line is steadied with the stamps on both sides.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from decoders.setup import Array
from speller.acquisition.timeline import (
    CLOCK_JUMP,
    EXACT,
    IN_BURST,
    SLACK,
    Segment,
    Timeline,
    counter_step,
    measure_rate,
    rates_agree,
    sampling_rate,
)

DELIVERY = (0.5, 4.0)  # seconds of stamps that the timeline gets at a time: at least, at most
WINDOW = 4.0  # seconds of stamps in one measurement of the rate, or eight bursts if that is more
WINDOWS = 40  # such measurements, spread over the file
REHEARSAL = 30.0  # seconds of stamps from which the jitter is learned beforehand
BACKLOG = 2.0  # seconds; a shorter segment before a step back was only stamped late
STEADY = 8.0  # seconds to each side, over which the line's height is a median
KNOT = 0.5  # seconds between the points at which that is worked out
EARLY_TAIL = 0.55  # a normal distribution has 0.8 (see `_centre`); delays have about 0.2
MAX_WAITING = 60.0  # seconds of samples that may be undecided, which bounds the work
LATEST_STAMP = 1e11  # seconds; no clock has run for this long
MAX_RATE = 1e6  # samples a second


@dataclass(frozen=True, kw_only=True, eq=False)
class SampleTimes:
    """When each sample was taken, on the sender's clock. Times rise between the breaks."""

    rate: float  # to decode at; 0 if none is declared and the stamps show none
    measured: float  # the rate at which the times advance
    times: Array
    breaks: list[int]  # samples at which the times jump, either way
    notices: list[str]


def time_samples(stamps: Array, declared: float, *, known: bool = False) -> SampleTimes:
    """Times free of jitter for all of a stream's stamps.

    `declared` is its rate, or 0. Unless that is `known` to be true, the stamps can correct it.
    """
    nominal = declared or _rough_rate(stamps)
    if not nominal:
        return SampleTimes(rate=0.0, measured=0.0, times=stamps, breaks=[], notices=[])
    stamps, strays = _without_strays(stamps, 1 / nominal)
    measured, exact = _measured_rate(stamps, nominal)
    if known and not rates_agree(declared, measured, exact=exact):
        measured = declared
    rate = sampling_rate(nominal, measured, exact=exact) if declared else round(measured, 1)
    notices = [f"Stray time stamps were replaced by their neighbours': {strays}."] * bool(strays)
    if not declared:
        notices.append(f"No rate is declared. The time stamps give {rate:g} samples a second.")
    elif not rates_agree(declared, measured, exact=exact):
        notices.append(
            f"It declares {declared:g} samples a second, but its time stamps give {measured:.1f}. "
            f"The signal is taken to have {rate:g}. If that is wrong, so are the scores."
        )
    some = np.unique(np.linspace(0, len(stamps) - 1, 5000).astype(int))
    as_sent = stamps[some]
    _backdate_bursts(stamps, 1 / measured)
    times, breaks = _follow(stamps, measured, exact=exact)
    breaks = _without_excursions(times, breaks, 1 / measured, exact=exact)
    if not exact:
        breaks = _steady(times, breaks, measured)
        times += _centre(as_sent - times[some])
    for part in np.split(times, breaks):
        np.maximum.accumulate(part, out=part)
    return SampleTimes(rate=rate, measured=measured, times=times, breaks=breaks, notices=notices)


def _rough_rate(stamps: Array) -> float:
    """The rate over most of the series, whatever happened at a few places; 0 if there is none."""
    marks = np.unique(np.linspace(0, len(stamps) - 1, 16).astype(int))
    with np.errstate(all="ignore"):
        rate = (
            1 / np.median(np.nan_to_num(np.diff(stamps[marks]) / np.diff(marks)))
            if len(marks) > 2
            else 0
        )
    return float(rate) if 1 <= rate <= MAX_RATE else 0.0


def _without_strays(given: Array, period: float) -> tuple[Array, int]:
    """A copy in which stamps that are no time, or far from both neighbours, are replaced.

    The count is of those that were further off than jitter can explain.
    """
    good = np.abs(given) < LATEST_STAMP
    stamps = np.where(good, given, 0.0)
    steps = np.diff(stamps)
    far = np.flatnonzero(np.abs(steps[:-1] - period) > SLACK + period)
    good[far[np.abs(steps[far] + steps[far + 1] - 2 * period) < period / 2] + 1] = False
    strays = np.flatnonzero(~good)
    if len(strays) and good.any():
        known = np.flatnonzero(good)
        neighbours = known[(np.searchsorted(known, strays) - 1).clip(0)]
        stamps[strays] = stamps[neighbours] + (strays - neighbours) * period
    return stamps, int(np.count_nonzero(~(np.abs(stamps[strays] - given[strays]) < CLOCK_JUMP)))


def _measured_rate(stamps: Array, nominal: float) -> tuple[float, bool]:
    """The rate at which the stamps advance, and whether they come from a sample counter."""
    bursts = 1 + int(np.count_nonzero(np.diff(stamps) > IN_BURST / nominal))
    size = min(len(stamps), max(round(WINDOW * nominal), 8 * len(stamps) // bursts, 8))
    if size < 8:
        return nominal, False
    firsts = np.unique(np.linspace(0, len(stamps) - size, WINDOWS).astype(int))
    windows = [stamps[first : first + size] for first in firsts]
    steps = [step for window in windows if (step := counter_step(window, nominal))]
    exact = len(steps) > len(windows) / 2
    rates = 1 / np.array(steps) if exact else [measure_rate(w, nominal) for w in windows]
    measured = float(np.median(rates))
    overall = _rough_rate(stamps)
    if overall > measured / IN_BURST / 2:  # played so fast that all of it looks like one burst
        return overall, False
    return (measured, exact) if 1 <= measured <= MAX_RATE else (nominal, False)


def _backdate_bursts(stamps: Array, period: float) -> None:
    """Samples that were stamped in one go were taken a period apart, up to the last of them."""
    steps = np.diff(stamps)
    last = (steps >= IN_BURST * period) | (steps < -EXACT)
    if last.all():
        return
    ends = np.flatnonzero(np.append(last, True))
    own_end = np.repeat(ends, np.diff(ends, prepend=-1))
    stamps[:] = stamps[own_end] - (own_end - np.arange(len(stamps))) * period


def _follow(stamps: Array, rate: float, *, exact: bool) -> tuple[Array, list[int]]:
    rehearsal = Timeline(rate, reset=CLOCK_JUMP)
    for _ in _segments(rehearsal, stamps[: round(REHEARSAL * rate)], rate, exact=exact):
        pass
    times, breaks, at = np.empty(len(stamps)), [], 0
    for segment in _segments(rehearsal.successor(), stamps, rate, exact=exact):
        breaks += [at] * segment.broken
        times[at : at + len(segment.times)] = segment.times
        at += len(segment.times)
    return times, breaks


def _segments(timeline: Timeline, stamps: Array, rate: float, *, exact: bool) -> Iterator[Segment]:
    """Deliver the stamps as a sender would have: the samples of one chunk arrive together."""
    fewest, most = (max(8, round(seconds * rate)) for seconds in DELIVERY)
    first = released = 0
    while first < len(stamps):
        end = first + fewest
        if exact and not first:
            end = 1  # the first stamp fixes the line, so that even an early loss is seen
        elif not exact and len(steps := np.diff(stamps[end - 1 : first + most])):
            end += int((np.abs(steps - np.median(steps)) > EXACT).argmax())
        delivery = stamps[first:end]
        segments = timeline.add(np.empty((0, len(delivery))), delivery)
        first = end
        if first >= len(stamps) or first - released > MAX_WAITING * rate:
            segments += timeline.flush()
        released += sum(len(segment.times) for segment in segments)
        yield from segments


def _without_excursions(
    times: Array, breaks: list[int], period: float, *, exact: bool
) -> list[int]:
    """Put segments whose stamps strayed back on the line. Returns the breaks that remain."""
    same = period / 2 if exact else max(SLACK, 1.5 * period)
    kept: list[tuple[int, float]] = []  # each break, and the step in time that it makes
    for at in breaks:
        step = times[at] - times[at - 1] - period
        first, before = kept[-1] if kept else (0, np.inf)
        returns = abs(before + step) < same
        if not returns and not (step < 0 and (at - first) * period < BACKLOG):
            kept.append((at, step))
            continue
        times[first:at] += step
        if kept:
            kept.pop()
            kept += [] if returns else [(first, before + step)]
    return [at for at, _ in kept]


def _steady(times: Array, breaks: list[int], rate: float) -> list[int]:
    """Drop the breaks after which the line soon came down again, and smooth it between the rest."""
    times -= np.arange(len(times)) / rate  # now the line's height
    reach, step = round(STEADY * rate), max(1, round(KNOT * rate))
    kept = [0]
    for at, following in pairwise([*breaks, len(times)]):
        before, after = (
            times[max(kept[-1], at - reach) : at],
            times[at : min(following, at + reach)],
        )
        rise = abs(np.median(after) - np.median(before))
        hasty = following < len(times) and len(after) < SLACK * 3 * rate and rise < CLOCK_JUMP
        if rise > SLACK and not hasty:  # a late stamp just before a loss is not yet the loss
            kept.append(at)
    for part in np.split(times, kept[1:]):
        knots = np.arange(min(step, len(part)) // 2, len(part), step)
        size = min(2 * reach // step, len(knots)) | 1
        part[:] = np.interp(np.arange(len(part)), knots, median_filter(part[knots], size))
    times += np.arange(len(times)) / rate
    return kept[1:]


def _centre(lateness: Array) -> float:
    """How far to raise a line that lies under the stamps, if they scatter both ways.

    Delays have a sharp lower edge, which is the true time. Errors of a clock have a lower tail.
    """
    lowest, low, middle = np.quantile(lateness, [0.01, 0.1, 0.5])
    return float(middle) if EARLY_TAIL * (middle - low) < low - lowest < CLOCK_JUMP else 0.0
