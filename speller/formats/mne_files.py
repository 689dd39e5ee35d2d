"""Whatever MNE reads: continuous recordings and epochs."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from speller.formats.source import Event, SourceFile
from speller.recording.recording import IDLE
from speller.recording.tsv import read_rows

MICROVOLTS = 1e6  # in a volt, which is MNE's unit
_EPOCH_ENDINGS = ("-epo.fif", "_epo.fif", "-epo.fif.gz", "_epo.fif.gz")
_BOUNDARIES = ("edge boundary", "bad boundary", "boundary", "new segment/")


def open_mne(path: Path) -> SourceFile:
    """Open a continuous or epoched file; samples are read only when asked for."""
    name = path.name.lower()
    if name.endswith(_EPOCH_ENDINGS):
        return _epochs(mne.read_epochs(path, verbose="error"))
    try:
        raw = mne.io.read_raw(path, verbose="error")
    except (TypeError, ValueError) as error:
        if name.endswith(".set") and "trials" in str(error):
            return _epochs(mne.read_epochs_eeglab(path, verbose="error"))
        if name.endswith((".fif", ".fif.gz")) and "No raw data" in str(error):
            return _epochs(mne.read_epochs(path, verbose="error"))
        raise
    if notes := _bids_events(path):
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)), verbose="error")
    return _continuous(raw)


def _bids_events(path: Path) -> list[tuple[float, float, str]]:
    """Onset, duration and name. In BIDS, a table beside the file names what it only numbers."""
    if not path.stem.endswith("_eeg"):
        return []
    return [
        (float(row["onset"]), float(row["duration"].replace("n/a", "0")), row["trial_type"])
        for row in read_rows(path.with_name(f"{path.stem.removesuffix('_eeg')}_events.tsv"))
        if row.get("trial_type", "n/a") != "n/a" and row["onset"] != "n/a"
    ]


def _types(data: Any) -> list[str]:
    """Channels marked as bad count as no EEG, so they are used only if asked for."""
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    return ["misc" if name in data.info["bads"] else kind for name, kind in kinds]


def _continuous(raw: Any) -> SourceFile:
    rate = float(raw.info["sfreq"])
    notes = raw.annotations
    events = [
        Event(name=str(name), position=time * rate, time=time, seconds=_duration(seconds, rate))
        for name, time, seconds in zip(
            notes.description,
            (notes.onset - raw.first_time).tolist(),
            notes.duration.tolist(),
            strict=True,
        )
    ]
    edges = {round(event.position) for event in events if event.name.lower() in _BOUNDARIES}
    return SourceFile(
        rate=rate,
        labels=raw.ch_names,
        types=_types(raw),
        load=lambda picks: raw.get_data(picks, verbose="error") * MICROVOLTS,
        events=[e for e in events if e.name.lower() not in _BOUNDARIES] + _triggers(raw),
        breaks=tuple(sorted(edge for edge in edges if 1 < edge < raw.n_times)),
    )


def _duration(seconds: float, rate: float) -> float | None:
    """BrainVision gives every marker the length of one sample, which stands for none."""
    return round(seconds, 5) if seconds * rate > 1.5 else None


def _triggers(raw: Any) -> list[Event]:
    if "stim" not in raw.get_channel_types():
        return []
    found = mne.find_events(
        raw,
        consecutive=True,
        shortest_event=1,
        initial_event=True,
        mask=0xFFFF,  # BioSemi keeps the amplifier's status in the higher bits
        verbose="error",
    )
    rate = float(raw.info["sfreq"])
    return [
        Event(name=str(code), position=sample, time=sample / rate, trigger=True)
        for sample, _, code in (found - [raw.first_samp, 0, 0]).tolist()
    ]


def _epochs(epochs: Any) -> SourceFile:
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
        )
        for i, index in enumerate(order)
    ]
    return SourceFile(
        rate=rate,
        labels=epochs.ch_names,
        types=_types(epochs),
        load=lambda picks: np.hstack(epochs.get_data(picks, verbose="error")[order]) * MICROVOLTS,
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
        lasted.append((_duration(float(own[0]), rate) if own else None) or whole)
    return lasted
