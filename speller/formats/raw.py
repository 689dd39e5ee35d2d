"""A run as an MNE recording: all channels, EEG in volts, and the markers as annotations."""

from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime

import mne
import numpy as np

from decoders.filters import Conditioner
from decoders.setup import Array
from speller.acquisition import quality
from speller.acquisition.channels import eeg_channels, trigger_channels
from speller.formats.mne_files import GAP
from speller.formats.source import EXCERPT, middle
from speller.recording.runs import Run

NEAR = 1.0  # seconds; a marker further than this from any sample has no place in the EEG
MISSING = "BAD_NAN"  # MNE leaves out epochs that touch this, or a GAP


def as_raw(run: Run) -> tuple[mne.io.RawArray, list[str]]:
    """The recording, and what the user should know about how it was made."""
    facts, decoded = run.facts, run.choice()
    times, data = run.eeg()
    data[np.isinf(data)] = np.nan
    names = dict(enumerate(facts.labels)) | dict(zip(decoded.picks, decoded.labels, strict=True))
    labels = list(names.values())
    excerpt = data[:, middle(len(times), facts.rate)].copy()
    counters = np.flatnonzero(quality.counters(excerpt)).tolist()
    others = {*counters, *trigger_channels(data, labels, more_to_come=False)}
    eeg = sorted({*eeg_channels(labels, facts.types)}.difference(others).union(decoded.picks))
    unit = quality.true_unit(excerpt[eeg], facts.rate)
    for row in eeg:
        data[row] *= quality.MICROVOLTS_IN[unit] * 1e-6

    kinds = ["eeg" if row in eeg else "misc" for row in range(len(labels))]
    info = mne.create_info(_distinct(labels), facts.rate, kinds)
    info["line_freq"] = _mains(excerpt[eeg], facts.rate)
    raw = mne.io.RawArray(data, info)
    with suppress(KeyError, ValueError):
        raw.set_meas_date(
            datetime.fromisoformat(str(run.settings["run"]["started"])).astimezone(UTC)
        )

    latency = run.settings["decoder"].get("latency_seconds", 0.0)
    events, unplaced = _marker_events([(t + latency, text) for t, text in run.markers()], times)
    events += [(sample, 1, GAP) for sample in run.breaks() if sample < len(times)]
    events += _missing_events(data[list(decoded.picks)])
    onsets, lengths, texts = zip(*events, strict=True) if events else ((), (), ())
    rate = facts.rate
    raw.set_annotations(mne.Annotations(np.divide(onsets, rate), np.divide(lengths, rate), texts))

    notices = [f"To judge by its size, the EEG was sent in {unit}."] * (unit != "microvolts")
    if unplaced:
        notices.append(f"Markers left out because there is no EEG at their time: {unplaced}.")
    return raw, [*run.notices, *notices]


def _marker_events(
    markers: list[tuple[float, str]], times: Array
) -> tuple[list[tuple[int, int, str]], int]:
    """Each marker's nearest sample, length and text; and how many markers have no such sample."""
    events: list[tuple[int, int, str]] = []
    flicker = None
    for time, text in sorted(markers, key=lambda marker: marker[0]):
        after = min(int(np.searchsorted(times, time)), len(times) - 1)
        sample = min(max(after - 1, 0), after, key=lambda near: abs(times[near] - time))
        if abs(times[sample] - time) > NEAR:
            continue
        if text == "flicker/start":
            flicker = len(events)
        elif text == "flicker/stop" and flicker is not None:
            onset, _, name = events[flicker]
            events[flicker], flicker = (onset, sample - onset, name), None
        events.append((sample, 0, " ".join(text.split())))
    return events, len(markers) - len(events)


def _missing_events(data: Array) -> list[tuple[int, int, str]]:
    edges = np.flatnonzero(np.diff(np.isnan(data).any(axis=0), prepend=False, append=False))
    return [(start, end - start, MISSING) for start, end in edges.reshape(-1, 2).tolist()]


def _mains(excerpt: Array, rate: float) -> float | None:
    conditioner = Conditioner(rate)
    for block in np.array_split(np.nan_to_num(excerpt), round(EXCERPT), axis=1):
        if block.size:
            conditioner.process(block)
    return conditioner.mains


def _distinct(labels: list[str]) -> list[str]:
    """Labels that occur twice get their channel's number added."""
    counts = Counter(labels)
    return [label if counts[label] == 1 else f"{label}-{i + 1}" for i, label in enumerate(labels)]
