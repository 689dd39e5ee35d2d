"""XDF files of other recorders, such as LabRecorder: one EEG stream and any marker streams."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from decoders.setup import Array
from speller.acquisition.stream import SHORT_UID, UNICORN, UNICORN_TYPES, Facts
from speller.errors import UserError
from speller.formats.gaps import Placement
from speller.formats.source import SourceFile, middle
from speller.formats.stamps import time_samples
from speller.formats.xdf_clocks import bridge_jumps, on_recorder_clock
from speller.formats.xdf_markers import MarkerStream, holds_markers, read_markers
from speller.recording.streams import stream_facts
from speller.recording.xdf_index import XdfStream
from speller.recording.xdf_reader import XdfReader

_EEG_TYPES = ("eeg", "exg")

_Streams = Mapping[XdfStream, Facts]


class SeveralStreamsError(UserError):
    """A file has several streams that may be EEG. Each of the `choices` for --stream picks one."""

    def __init__(self, message: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.choices = choices


def open_xdf(path: Path, *, stream: str | None = None) -> SourceFile:
    """Open the EEG stream that `stream` picks, or the only one."""
    xdf = XdfReader(path)
    streams = {one: stream_facts(one) for one in xdf.streams}
    eeg = _eeg_stream(path, streams, stream)
    others = {s: facts for s, facts in streams.items() if s is not eeg and holds_markers(facts)}
    markers = [read_markers(xdf, one, facts) for one, facts in others.items()]
    placement, rate, notices = _place(xdf, eeg, streams[eeg], markers)
    events = [e for marker in markers for e in placement.events(marker.times, marker.fields)]
    notices += [
        f"The marker stream {facts.name} declares a delay. Markers keep their own stamps."
        for facts in others.values()
        if facts.delay
    ]
    notices += [
        f"The stream {facts.name} comes from another computer than the EEG, and the file lacks "
        "the offset between their clocks. Its markers may be misplaced."
        for one, facts in others.items()
        if one.count and facts.host != streams[eeg].host and bool(one.offsets) != bool(eeg.offsets)
    ]
    if not xdf.notices() and eeg.total is not None and eeg.total > eeg.count + 1:
        notices.append(f"Its footer counts {eeg.total:,} samples, but it holds {eeg.count:,}.")
    part = middle(placement.count, rate)
    return SourceFile(
        rate=rate,
        labels=streams[eeg].labels,
        types=_types(streams[eeg]),
        load=lambda picks: xdf.values(eeg, picks, placement.places()),
        excerpt=lambda: xdf.excerpt(eeg, part.start, part.stop - part.start),
        events=events,
        breaks=placement.breaks,
        starts=placement.starts,
        simulated=streams[eeg].simulated,
        notices=(*xdf.notices(), *notices),
        format="XDF",
        streams=tuple(
            f"{_described(one, streams)}: "
            + ("the EEG" if one is eeg else "events" if one in others else "not used")
            for one in streams
        ),
    )


def _place(
    xdf: XdfReader, eeg: XdfStream, facts: Facts, markers: list[MarkerStream]
) -> tuple[Placement, float, list[str]]:
    """Where the EEG's samples lie in time, their rate, and notices."""
    stamps, chunks = xdf.stamps(eeg)
    timed = time_samples(stamps, facts.rate) if len(stamps) else None
    if timed is None or not timed.rate:
        raise UserError(
            f"{xdf.path} has no usable time stamps in its stream {facts.name}. "
            + " ".join([*xdf.notices(), "Restore it from a copy, or choose another --stream."])
        )
    del stamps
    delay, delay_notice = facts.latency()
    times = on_recorder_clock(eeg, timed.times - delay, lambda: np.repeat(*chunks.T))
    measured = np.array([time for _, time, _ in eeg.offsets[1:][-1:]])
    until = on_recorder_clock(eeg, measured, lambda: np.array([eeg.offsets[-1][0]]))

    @cache
    def some_channels() -> Array:
        return xdf.values(eeg, range(min(3, eeg.channels)))

    def sent_again(at: int, count: int) -> bool:
        before, after = (some_channels()[:, max(0, a) : a + count] for a in (at - count, at))
        return np.array_equal(before, after)

    resets = np.flatnonzero(np.abs(np.diff(times) - np.diff(timed.times)) > 1 / timed.rate) + 1
    breaks = sorted({*timed.breaks, *resets.tolist()})
    bridged, jump_notices = bridge_jumps(
        times,
        breaks,
        [marker.times for marker in markers],
        rate=timed.measured,
        recorded_until=until[0] if len(until) else -np.inf,
        sent_again=sent_again,
    )
    overlaps = [at for at in breaks if times[at] <= times[at - 1]]
    placement = Placement(times, breaks, timed.measured, unknown=[*bridged, *overlaps])
    notices = [*timed.notices, *jump_notices, *placement.notices()]
    notices += [f"Samples are recorded twice, in {len(overlaps)} places."] * bool(overlaps)
    return placement, timed.rate, [*notices, *filter(None, [delay_notice])]


def _eeg_stream(path: Path, streams: _Streams, name: str | None) -> XdfStream:
    signals = {
        stream: facts
        for stream, facts in streams.items()
        if stream.count
        and facts.format != "string"
        and (facts.type.casefold() in _EEG_TYPES or (facts.rate and not holds_markers(facts)))
    }
    if not signals:
        raise UserError(
            f"{path} holds no samples of a regular, numeric stream, so no EEG. "
            "Record again with the amplifier's stream selected."
        )
    found = _candidates(name, signals)
    if len(found) == 1:
        return found[0]
    choices = {_selector(stream, signals): stream for stream in found or signals}
    problem = "has several streams that may be EEG" if found else f"has no stream named {name!r}"
    raise SeveralStreamsError(
        f"{path} {problem}. Choose one:"
        + "".join(f'\n  --stream "{c}"   {_described(s, streams)}' for c, s in choices.items())
        + "\n`speller inspect` shows what each holds.",
        tuple(choices),
    )


def _aliases(stream: XdfStream, facts: Facts) -> list[str]:
    """The values of --stream that fit a stream, the most lasting first."""
    place = f"{facts.name}@{facts.host}"
    known = (facts.name, facts.source_id, place, facts.uid[:SHORT_UID], facts.uid)
    return [*filter(None, known), f"#{stream.number}"]


def _candidates(name: str | None, signals: _Streams) -> list[XdfStream]:
    named = [stream for stream, facts in signals.items() if name in (None, facts.name)] or [
        stream
        for stream, facts in signals.items()
        if str(name).casefold() in map(str.casefold, _aliases(stream, facts))
    ]
    return [stream for stream in named if signals[stream].type.casefold() in _EEG_TYPES] or named


def _selector(stream: XdfStream, signals: _Streams) -> str:
    aliases = _aliases(stream, signals[stream])
    return next((a for a in aliases if _candidates(a, signals) == [stream]), aliases[-1])


def _described(stream: XdfStream, streams: _Streams) -> str:
    facts = streams[stream]
    rate = f"{facts.rate:g} Hz" if facts.rate else "no regular rate"
    return (
        f"{facts.name} (type {facts.type or 'none'}, id {facts.source_id or 'none'}, "
        f"{stream.channels} x {stream.count:,} samples, {rate})"
    )


def _types(facts: Facts) -> tuple[str, ...]:
    unnamed = all(map(str.isdecimal, facts.labels)) and not any(facts.types)
    if unnamed and (facts.type.casefold(), len(facts.labels), facts.rate) == UNICORN:
        return UNICORN_TYPES
    return facts.types
