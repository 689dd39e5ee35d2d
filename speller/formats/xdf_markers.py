"""The marker streams of an XDF file: text, codes, or one channel for each name."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from decoders.setup import Array
from speller.acquisition.stream import TEXT_STREAM, Facts
from speller.acquisition.triggers import TRIGGER_NAME, is_stepwise, read_triggers
from speller.formats.xdf_clocks import on_recorder_clock
from speller.recording.streams import JOURNAL
from speller.recording.xdf_index import XdfStream
from speller.recording.xdf_reader import XdfReader

DENSE = 0.5  # share of its declared rate at which a stream is a signal, not a list of events

_Cells = list[tuple[int, dict[str, Any]]]  # each event's sample in its stream, and its fields


@dataclass(frozen=True, eq=False)
class MarkerStream:
    """The time of each event on the recorder's clock, and its fields."""

    times: Array
    fields: list[dict[str, Any]]


def holds_markers(facts: Facts) -> bool:
    """Whether a stream has events. A rate that a marker stream declares means nothing."""
    if facts.format == "string":
        own = facts.name == TEXT_STREAM or facts.name == f"speller-{JOURNAL.lower()}"
        return not own
    lone = not facts.rate and len(facts.labels) == 1 and not facts.name.startswith("speller-")
    return (
        bool(TRIGGER_NAME.search(facts.type if facts.rate else f"{facts.type} {facts.name}"))
        or lone
    )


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
        dense = (
            facts.rate and len(stamps) > 1 and np.median(np.diff(stamps)) * facts.rate < 1 / DENSE
        )
    if dense:
        return sorted(
            (
                (t.sample, {"name": str(t.code), "alias": str(t.raw), "trigger": True} | origin)
                for channel, samples in enumerate(values)
                for origin in [_origin(facts, channel)]
                for t in (read_triggers(samples) if is_stepwise(samples) else [])
            ),
            key=lambda cell: cell[0],
        )
    set_ = np.nan_to_num(values) != 0
    annotations = facts.type.casefold() == "annotations"  # MNE-LSL's: a duration, or -1 for none
    if not annotations and (len(values) < 2 or not _one_hot(values, set_)):
        return _from_rows([[f"{value:.10g}" for value in row] for row in values.T.tolist()], facts)
    return [
        (
            row,
            {
                "name": facts.labels[channel],
                "seconds": float(value) if annotations and 0 < value < np.inf else None,
                "origin": facts.name,
            },
        )
        for row, channel in np.argwhere(set_.T).tolist()
        for value in [values[channel, row]]
    ]


def _one_hot(values: Array, set_: np.ndarray) -> bool:
    """Whether a sample says which event it is by the one channel that it sets, always alike."""
    alike = all(len(np.unique(row[own])) <= 1 for row, own in zip(values, set_, strict=True))
    return bool(alike and (set_.sum(axis=0) <= 1).all())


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
