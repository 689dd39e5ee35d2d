"""The marker streams of an XDF file: text, codes, or one channel for each name."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from decoders.setup import Array
from speller.acquisition.stream import TEXT_STREAM, Facts
from speller.acquisition.triggers import TRIGGER_NAME, is_stepwise, read_triggers
from speller.formats.xdf_clocks import on_recorder_clock
from speller.recording.xdf_index import XdfStream
from speller.recording.xdf_reader import XdfReader

DENSE = 0.5  # share of its declared rate at which a stream is a signal, not a list of events

_OURS = (TEXT_STREAM, "speller-flips", "speller-stamps", "speller-journal")  # that hold no events

_Cells = list[tuple[int, dict[str, Any]]]  # each event's sample in its stream, and its fields


@dataclass(frozen=True, eq=False)
class MarkerStream:
    """The time of each event on the recorder's clock, and its fields."""

    times: Array
    fields: list[dict[str, Any]]


def holds_markers(facts: Facts) -> bool:
    """Whether a stream has events: texts, or numbers that are called so or come one at a time."""
    if facts.name in _OURS:
        return False
    if facts.format == "string" or TRIGGER_NAME.search(facts.type):
        return True
    return not facts.rate and (len(facts.labels) == 1 or bool(TRIGGER_NAME.search(facts.name)))


def read_markers(xdf: XdfReader, stream: XdfStream, facts: Facts) -> MarkerStream:
    """Markers come at any time, so their stamps are neither smoothed nor moved by a delay."""
    if facts.format == "string":
        samples = xdf.texts(stream)
        stamps = np.array([stamp for stamp, _, _ in samples])
        places = np.array([place for _, _, place in samples], dtype=np.int64)
        cells = _from_rows([values for _, values, _ in samples], facts)
    else:
        stamps, chunks = xdf.stamps(stream)
        places = np.repeat(*chunks.T)
        cells = _from_numbers(xdf.values(stream), stamps, facts)
    rows = [row for row, _ in cells]
    times = on_recorder_clock(stream, stamps[rows], lambda: places[rows])
    return MarkerStream(times, [fields for _, fields in cells])


def _from_numbers(values: Array, stamps: Array, facts: Facts) -> _Cells:
    with np.errstate(all="ignore"):
        usual_step = np.median(np.diff(stamps)) if len(stamps) > 1 else np.inf
        if facts.rate and usual_step * facts.rate < 1 / DENSE:
            return _from_signal(values, facts)
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    timed = facts.type.casefold() == "annotations"  # MNE-LSL's: a duration, or -1 for none
    if not (timed or _is_one_hot(values)):
        return _from_rows([[f"{value:.10g}" for value in row] for row in values.T.tolist()], facts)
    cells: _Cells = []
    for row, channel in np.argwhere(values.T).tolist():
        seconds = float(values[channel, row]) if timed and values[channel, row] > 0 else None
        cells.append(
            (row, {"name": facts.labels[channel], "seconds": seconds, "origin": facts.name})
        )
    return cells


def _from_signal(values: Array, facts: Facts) -> _Cells:
    """Trigger channels that are sampled regularly, in a stream of their own."""
    cells: _Cells = []
    for channel, samples in enumerate(values):
        for trigger in read_triggers(samples) if is_stepwise(samples) else []:
            fields = {"name": str(trigger.code), "alias": str(trigger.raw), "trigger": True}
            cells.append((trigger.sample, fields | _origin(facts, channel)))
    return sorted(cells, key=lambda cell: cell[0])


def _is_one_hot(values: Array) -> bool:
    """Whether a sample says which event it is by the one channel that it sets, always alike."""
    alike = all(len(np.unique(row[row != 0])) <= 1 for row in values)
    return len(values) > 1 and alike and bool((np.count_nonzero(values, axis=0) <= 1).all())


def _from_rows(rows: list[list[str]], facts: Facts) -> _Cells:
    origins = [_origin(facts, channel) for channel in range(len(facts.labels))]
    return [
        (number, {"name": name, "kind": row[channel == 0] if row[1:] else ""} | origins[channel])
        for number, row in enumerate(rows)
        for channel, name in enumerate(row)
        if name
    ]


def _origin(facts: Facts, channel: int) -> dict[str, Any]:
    several = len(facts.labels) > 1
    return {"origin": facts.name + f"/{facts.labels[channel]}" * several, "column": several}
