"""Whatever MNE reads: continuous recordings and epochs."""

import math
import re
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from decoders.setup import Array
from speller.formats.source import BAD_CHANNEL, EXCERPT, Event, SourceFile, middle
from speller.recording.recording import IDLE

MICROVOLTS = 1e6  # in a volt, which is MNE's unit
GAP = "BAD_ACQ_SKIP"  # MNE's name for a span in which nothing was recorded
_EPOCH_ENDINGS = ("-epo.fif", "_epo.fif", "-epo.fif.gz", "_epo.fif.gz")
_BOUNDARIES = ("edge boundary", "bad boundary", "boundary", "new segment/", GAP.lower())


def open_mne(path: Path) -> SourceFile:
    """Open a continuous or epoched file; samples are read only when asked for."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        source = _open(path)
    said = " ".join(str(warning.message) for warning in caught)
    notices = list(source.notices)
    if omitted := re.search(r"Omitted (\d+) annotation", said):
        notices.append(f"Events that lie outside the EEG are left out: {omitted[1]}.")
    if "Invalid tag" in said and not source.notices:
        notices.append("The file is cut short. It is read up to where it breaks off.")
    return replace(source, notices=tuple(notices))


def _open(path: Path) -> SourceFile:
    name = path.name.lower()
    format = {"set": "EEGLAB"}.get(
        ending := name.removesuffix(".gz").split(".")[-1], ending.upper()
    )
    if name.endswith(_EPOCH_ENDINGS):
        return _epochs(mne.read_epochs(path, verbose="error"), format)
    try:
        return continuous(mne.io.read_raw(path, verbose="warning"), format)
    except (TypeError, ValueError) as error:
        if name.endswith(".set") and "trials" in str(error):
            return _epochs(mne.read_epochs_eeglab(path, verbose="error"), format)
        if name.endswith((".fif", ".fif.gz")) and "No raw data" in str(error):
            return _epochs(mne.read_epochs(path, verbose="error"), format)
        raise


def continuous(raw: Any, format: str) -> SourceFile:
    """An `mne.io.Raw` with its annotations, as far as its samples can be read."""
    rate, length = float(raw.info["sfreq"]), _readable(raw)
    if not length:
        raise ValueError("it holds no samples")

    def load(picks: list[int], part: slice = slice(0, length)) -> Array:
        return _scaled(raw, picks, raw.get_data(picks, part.start, part.stop, verbose="error"))

    cut = (
        f"The file is cut short: only {length / rate:.1f} s of {raw.n_times / rate:.1f} s are read."
    )
    source = SourceFile(
        rate=rate,
        labels=raw.ch_names,
        types=_types(raw),
        load=load,
        excerpt=lambda: load(list(range(len(raw.ch_names))), middle(length, rate)),
        events=(),
        notices=(cut,) if length < raw.n_times else (),
        format=format,
    )
    notes = raw.annotations
    fields = [
        {"name": str(name), "seconds": duration(seconds, rate)}
        for name, seconds in zip(notes.description, notes.duration.tolist(), strict=True)
    ]
    return annotated(source, source.events_at((notes.onset - raw.first_time).tolist(), fields))


def annotated(source: SourceFile, events: Sequence[Event]) -> SourceFile:
    """The file with these events, of which those that mark a boundary become breaks."""
    edges = {
        round(event.position + (event.seconds or 0) * source.rate * (event.name == GAP))
        for event in events
        if event.name.lower() in _BOUNDARIES and 1 < event.position < np.inf
    }
    breaks = tuple(sorted({*edges, *source.breaks}))
    return replace(
        source,
        events=[
            e for e in events if e.name.lower() not in _BOUNDARIES or (e.name == GAP and e.seconds)
        ],
        breaks=breaks,
        starts=tuple(map(source.time_of, (0, *breaks))) if source.starts else (),
    )


def duration(seconds: float, rate: float) -> float | None:
    """BrainVision gives every marker the length of one sample, which stands for none."""
    return round(seconds, 5) if 1.5 < seconds * rate < np.inf else None


def _readable(raw: Any) -> int:
    """How many samples can be read. The header of a file that was cut short promises more."""

    def fails(sample: int) -> bool:
        try:
            raw.get_data([0], sample, sample + 1, verbose="error")
        except (AssertionError, EOFError, OSError, RuntimeError, ValueError):
            return True
        return False

    count = int(raw.n_times)
    return bisect_left(range(count), True, key=fails) if count and fails(count - 1) else count


def _scaled(data: Any, picks: list[int], volts: Array) -> Array:
    """In microvolts, but for the codes of trigger channels. In place, to save memory."""
    kinds = data.get_channel_types()
    volts *= np.array([[1.0 if kinds[pick] == "stim" else MICROVOLTS] for pick in picks])
    return volts


def _types(data: Any) -> list[str]:
    """Channels marked as bad count as no EEG, so they are used only if asked for."""
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    return [
        BAD_CHANNEL if name in data.info["bads"] and kind != "stim" else kind
        for name, kind in kinds
    ]


def _epochs(epochs: Any, format: str) -> SourceFile:
    """Epochs are joined end to end in time order, with a break between each two."""
    rate, length, before = float(epochs.info["sfreq"]), len(epochs.times), -float(epochs.tmin)
    order = np.argsort(epochs.events[:, 0], kind="stable")
    event_rate = np.ravel(getattr(epochs, "_raw_sfreq", rate))[0]  # resampling keeps the events
    times = (epochs.events[order, 0] / event_rate).tolist()
    names = {code: name for name, code in epochs.event_id.items()}
    labels = [names[code] for code in epochs.events[:, 2]]
    lasted = _lasted(epochs, labels)
    events = [
        Event(
            name=labels[index],
            position=i * length + before * rate,
            time=times[i],
            seconds=lasted[index],
            first=i * length,
            origin="epochs",
            standard=True,
        )
        for i, index in enumerate(order)
    ]

    def load(picks: list[int], which: np.ndarray = order) -> Array:
        return _scaled(epochs, picks, np.hstack(epochs.get_data(picks, which, verbose="error")))

    some = order[: math.ceil(EXCERPT * rate / length)]
    return SourceFile(
        rate=rate,
        labels=epochs.ch_names,
        types=_types(epochs),
        load=load,
        excerpt=lambda: load(list(range(len(epochs.ch_names))), some),
        format=f"{format} epochs",
        events=events,
        breaks=tuple(range(length, length * len(order), length)),
        starts=tuple(time - before for time in times),
    )


def _lasted(epochs: Any, labels: list[str]) -> list[float | None]:
    """The duration of the annotation that each epoch was cut at; if idle, the epoch's own."""
    rate = epochs.info["sfreq"]
    lasted = []
    for label, notes in zip(labels, epochs.get_annotations_per_epoch(), strict=True):
        own = [span for onset, span, name in notes if name == label and abs(onset) * rate < 1]
        whole = float(epochs.tmax + 1 / rate) if label.casefold() == IDLE else None
        lasted.append((duration(float(own[0]), rate) if own else None) or whole)
    return lasted
