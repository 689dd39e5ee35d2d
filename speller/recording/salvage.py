"""Keeps a damaged run.xdf usable. Its journal counts samples, so lost ones keep their place."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from decoders.setup import Array
from speller.recording.recording import Call, Mark
from speller.recording.streams import Entry
from speller.recording.xdf_index import XdfStream
from speller.recording.xdf_reader import Indices, XdfReader

Span = tuple[int, int]  # the first sample, and the one after the last


def sample_numbers(
    xdf: XdfReader, eeg: XdfStream, twin: XdfStream | None, breaks: Collection[int]
) -> Indices:
    """The number that each readable sample had in the run.

    `twin` is the stream of stamps, which has a sample of the same time for each one of EEG. Where
    it is lost too, the length of the gap tells, and the footer corrects that. The run's own
    `breaks` are gaps in which the file lost nothing.
    """
    times, gaps = _gaps(xdf, eeg)
    others, other_gaps = _gaps(xdf, twin, rate=eeg.rate) if twin else (times[:0], gaps[:0])
    holes = others[other_gaps - 1], others[other_gaps]
    most = xdf.path.stat().st_size // eeg.value_bytes
    lost, guessed = np.zeros(len(times), np.int64), []
    lost[0] = np.count_nonzero(others[: most // 2] < times[0])
    so_far = int(lost[0])
    for at in gaps.tolist():
        if at + so_far in breaks:
            continue
        before, after = times[at - 1], times[at]
        if (
            len(others)
            and others[-1] >= after
            and not np.any((holes[0] < after) & (holes[1] > before))
        ):
            lost[at] = max(0, np.searchsorted(others, after) - np.searchsorted(others, before) - 1)
        else:
            lost[at] = round(min((after - before) * eeg.rate, most)) - 1
            guessed.append(at)
        so_far += int(lost[at])
    if guessed and eeg.total and len(others) and others[-1] == times[-1]:
        longest = max(guessed, key=lambda at: lost[at])
        lost[longest] = max(0, lost[longest] + eeg.total - len(times) - int(lost.sum()))
    return np.arange(len(times)) + np.minimum(np.cumsum(lost), most)


def _gaps(xdf: XdfReader, stream: XdfStream, *, rate: float = 0.0) -> tuple[Array, Indices]:
    """A stream's times, and the samples that follow a gap in them where the file is damaged."""
    times, chunks = xdf.stamps(stream)
    with np.errstate(all="ignore"):
        gaps = np.flatnonzero(np.diff(times) * (rate or stream.rate) > 1.5) + 1
    ends = np.cumsum(chunks[:, 1])
    before, after = (chunks[np.searchsorted(ends, at, side="right"), 0] for at in (gaps - 1, gaps))
    return times, gaps[xdf.damaged_between(before, after)]


def lost_spans(numbers: Indices) -> list[Span]:
    """The samples that are not among `numbers`."""
    edges = np.append(-1, numbers)
    return [(int(edges[i]) + 1, int(edges[i + 1])) for i in np.flatnonzero(np.diff(edges) > 1)]


def in_order(entries: Sequence[Entry]) -> list[Entry]:
    """Without the calls that a bad digit has put out of line with both their neighbours."""
    places = [i for i, entry in enumerate(entries) if isinstance(entry, Call)]
    samples = [0, *(entries[i].sample for i in places), np.inf]
    wrong = {
        i
        for i, before, own, after in zip(places, samples, samples[1:], samples[2:], strict=False)
        if before <= after and not before <= own <= after
    }
    return [entry for i, entry in enumerate(entries) if i not in wrong]


def without_lost(entries: Sequence[Entry], lost: Sequence[Span], rate: float) -> list[Entry]:
    """Trials that overlap lost samples become void, and nothing is learned from such marks."""
    ends = [end for _, end in lost]

    def touches(first: int, last: float) -> bool:
        following = bisect_right(ends, first)
        return following < len(lost) and lost[following][0] < last

    kept: list[Entry] = []
    start = None
    for entry in entries:
        if isinstance(entry, Mark):
            spoiled = touches(entry.sample, entry.sample + (entry.seconds or 1) * rate)
            entry = replace(entry, usable=entry.usable and not spoiled)
        elif isinstance(entry, Call) and entry.kind in ("start", "finish"):
            if entry.kind == "finish" and start is not None and touches(start, entry.sample):
                entry = replace(entry, void=True)
            start = entry.sample if entry.kind == "start" else None
        kept.append(entry)
    return kept
