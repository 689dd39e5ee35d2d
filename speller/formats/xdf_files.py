"""XDF files of other recorders, such as LabRecorder: one EEG stream and any marker streams."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from decoders.setup import Array
from speller.errors import UserError
from speller.formats.source import Event, SourceFile

Stream = dict[str, Any]  # as pyxdf gives it

_EEG_TYPES = ("eeg", "exg")
_MARKER_TYPES = ("marker", "trigger", "event", "stim")  # of streams that send codes as numbers
_GAP = 0.2  # seconds between two stamps; bursts are shorter, so samples were lost
_RATE_TOLERANCE = 0.01  # moves a 10 Hz response halfway to the next key
_FOREIGN_CLOCK = 1e8  # seconds; LSL's clock counts from boot, so a later stamp is Unix time


def open_xdf(path: Path, *, stream: str | None = None) -> SourceFile:
    """Open the EEG stream of that name, or the only one."""
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    loaded, _ = pyxdf.load_xdf(
        path, jitter_break_threshold_seconds=_GAP, jitter_break_threshold_samples=10
    )
    streams = [s for s in loaded if len(s["time_stamps"])]
    eeg = _eeg_stream(path, streams, stream)
    stamps, rate = eeg["time_stamps"], float(_field(eeg, "nominal_srate"))
    breaks = tuple(int(first) for first, _ in eeg["info"]["segments"][1:])
    events = [event for s in streams if _is_markers(s) for event in _events(s, stamps, rate)]
    labels, types = _channels(eeg)
    return SourceFile(
        rate=rate,
        labels=labels,
        types=types,
        load=lambda picks: eeg["time_series"][:, picks].T.astype(np.float64, order="C"),
        events=events,
        breaks=breaks,
        starts=tuple((stamps[[0, *breaks]] - stamps[0]).tolist()),
        simulated=any(_text(d, "simulated") == "true" for d in _children(eeg["info"], "desc")),
        notices=tuple(_doubts(events, rate, float(eeg["info"]["effective_srate"]))),
    )


def _doubts(events: list[Event], rate: float, measured_rate: float) -> Iterator[str]:
    if any(abs(event.time) > _FOREIGN_CLOCK for event in events):
        yield (
            "Its markers and its EEG were stamped by different clocks and cannot be lined up. "
            "Make the amplifier's program use LSL's clock."
        )
    if measured_rate and abs(measured_rate / rate - 1) > _RATE_TOLERANCE:
        yield (
            f"The EEG stream declares {rate:g} samples a second, but {measured_rate:.1f} arrived. "
            "Decoding goes by the declared rate, and may fail."
        )


def _field(stream: Stream, name: str) -> str:
    return _text(stream["info"], name)


def _text(node: Any, name: str) -> str:
    return str((_children(node, name) or [""])[0])


def _children(node: Any, name: str) -> list[Any]:
    return [child for child in (node.get(name, []) if isinstance(node, dict) else []) if child]


def _is_markers(stream: Stream) -> bool:
    kind = _field(stream, "type").lower()
    return _field(stream, "channel_format") == "string" or (
        float(_field(stream, "nominal_srate")) == 0 and kind.startswith(_MARKER_TYPES)
    )


def _eeg_stream(path: Path, streams: list[Stream], name: str | None) -> Stream:
    signals = [s for s in streams if not _is_markers(s) and float(_field(s, "nominal_srate")) > 0]
    if not signals:
        raise UserError(
            f"{path} holds no samples of a regular, numeric stream, so no EEG. "
            "Record again with the amplifier's stream selected."
        )
    named = [s for s in signals if name is None or _field(s, "name") == name]
    found = [s for s in named if _field(s, "type").lower() in _EEG_TYPES] or named
    if len(found) == 1:
        return found[0]
    listed = ", ".join(f"{_field(s, 'name')!r} ({_field(s, 'type')})" for s in found or signals)
    problem = "has several streams that may be EEG" if found else f"has no stream named {name!r}"
    raise UserError(f"{path} {problem}. Choose one with --stream NAME: {listed}.")


def _channels(stream: Stream) -> tuple[list[str], list[str]]:
    count = int(_field(stream, "channel_count"))
    described = [
        channel
        for description in _children(stream["info"], "desc")
        for channels in _children(description, "channels")
        for channel in _children(channels, "channel")
    ]
    if len(described) != count:
        described = [None] * count
    labels = [_text(channel, "label") or str(i) for i, channel in enumerate(described, 1)]
    return labels, [_text(channel, "type") for channel in described]


def _events(stream: Stream, stamps: Array, rate: float) -> list[Event]:
    times = stream["time_stamps"]
    nearest = np.searchsorted(stamps, times).clip(max=len(stamps) - 1)
    positions = nearest + (times - stamps[nearest]) * rate
    in_gap = np.abs(positions - nearest) > 2  # no EEG was recorded at that time
    return [
        Event(
            name=values[0] if isinstance(values[0], str) else f"{values[0]:.10g}",
            position=-np.inf if lost else float(position),
            time=float(time - stamps[0]),
        )
        for values, position, time, lost in zip(
            stream["time_series"], positions, times, in_gap, strict=True
        )
    ]
