"""What the samples themselves say: which channels are triggers or counters, and where EEG fails."""

import re
from dataclasses import replace

import numpy as np

from decoders.setup import Array
from speller.acquisition import quality
from speller.acquisition.channels import eeg_channels
from speller.acquisition.triggers import TRIGGER_NAME, is_constant, is_stepwise, read_triggers
from speller.formats.source import Event, SourceFile

TRIGGER, COUNTER = "trigger", "counter"  # the types of channels that their content gave away
STILL = 0.25  # seconds for which living EEG never stands still on all channels
PADDING = 3.0  # seconds by which a recorder may fill up its last record

_MAY_CARRY_CODES = re.compile(r"aux|digital|misc|photo|^di?n?\d", re.IGNORECASE)
_AT_ONCE = 4  # channels that are loaded together to be looked at


def with_triggers(source: SourceFile) -> SourceFile:
    """The file with the codes of its trigger channels as events, and those channels typed so."""
    if source.excerpt is None:
        return source
    excerpt, labels, types = source.excerpt(), source.labels, list(source.types)
    eeg = eeg_channels(labels, types)
    stepwise = {row for row, samples in enumerate(excerpt) if is_stepwise(samples)}
    counting = {row for row in eeg if len(excerpt[row]) > 2 and quality.counters(excerpt[[row]])[0]}
    if set(eeg) <= stepwise | counting:  # nothing looks like EEG, so nothing stands out from it
        eeg, counting = [], set()
    named = {
        row for row, label in enumerate(labels) if TRIGGER_NAME.search(f"{label} {types[row]}")
    }
    spare = {row for row, label in enumerate(labels) if _MAY_CARRY_CODES.search(label)}
    suspects = sorted(named | (stepwise & {*eeg, *spare}))
    events = list(source.events)
    for at in range(0, len(suspects), _AT_ONCE):
        rows = suspects[at : at + _AT_ONCE]
        for row, samples in zip(rows, source.load(rows), strict=True):
            if row in named and not is_stepwise(samples):
                samples = np.rint(samples)  # an analogue input adds a little noise
            if is_stepwise(samples) and not is_constant(samples):
                types[row] = TRIGGER
                events += _events(source, samples, labels[row])
    types = [COUNTER if row in counting else kind for row, kind in enumerate(types)]
    notices = [
        f"Channel {labels[row]} is a {types[row]}, to judge by its content, and is not EEG."
        for row in eeg
        if types[row] in (TRIGGER, COUNTER)
    ]
    return replace(source, types=types, events=events, notices=(*source.notices, *notices))


def _events(source: SourceFile, samples: Array, label: str) -> list[Event]:
    return [
        Event(
            name=str(trigger.code),
            alias=str(trigger.raw),
            position=trigger.sample,
            time=source.time_of(trigger.sample),
            trigger=True,
            origin=label,
        )
        for trigger in read_triggers(samples, label)
    ]


def dead_spans(source: SourceFile, data: Array) -> list[Event]:
    """Where all channels stand still, as after a disk fault or while a link is down."""
    still = np.ones(max(0, data.shape[1] - 1), bool)
    for row in data:
        still &= row[1:] == row[:-1]
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    return [
        Event(
            name="BAD_still",
            position=first,
            time=source.time_of(first),
            seconds=(end - first) / source.rate,
            origin="signal",
        )
        for first, end in edges[np.diff(edges)[:, 0] >= STILL * source.rate].tolist()
        if end < len(still) or end - first > PADDING * source.rate
    ]
