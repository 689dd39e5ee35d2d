"""Files beside a recording that hold its events or describe its channels, as in BIDS."""

import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from speller.errors import UserError
from speller.formats.event_names import RECORDED_EVENTS
from speller.formats.inputs import NEURACLE_DATA, NEURACLE_EVENTS, bids_folders, neuracle_twin
from speller.formats.source import BAD_CHANNEL, SourceFile
from speller.settings.textfiles import Row, read_recorded_table

_STANDARD = ("trial_type", "value")  # the columns that name events in BIDS
_NO_NAMES = ("onset", "duration", "sample", "response_time")
_MISSING = ("", "n/a", "nan", "none", "null")


def with_sidecars(source: SourceFile, path: Path, *, event_file: Path | None) -> SourceFile:
    """The file with what its sidecars add. `event_file` is one that the user named."""
    if channels := sidecar(path, "channels.tsv"):
        source = with_channel_table(source, channels)
    table = event_file or sidecar(path, "events.tsv") or sidecar(path, "events.csv")
    table = table or neuracle_twin(path, NEURACLE_DATA, NEURACLE_EVENTS)
    if table is None:
        return source
    recorded = table.suffix.lower() in RECORDED_EVENTS
    times, fields, notices = (_recorded_events if recorded else _table_events)(table, source.rate)
    events = [*source.events, *source.events_at(times, fields)]
    return replace(source, events=events, notices=(*source.notices, *notices))


def sidecar(path: Path, suffix: str) -> Path | None:
    """`NAME_events.tsv` for `NAME.edf` or `NAME_eeg.edf`; in BIDS, also one that is inherited."""
    stem = path.name.removesuffix(".gz").rpartition(".")[0]
    for name in (stem.removesuffix("_eeg").removesuffix("_raw"), stem):
        if (beside := path.with_name(f"{name}_{suffix}")).is_file():
            return beside
    entities = set(stem.split("_"))
    for folder in bids_folders(path) if stem.endswith("_eeg") else []:
        fitting = [p for p in folder.glob(f"*{suffix}") if set(p.name.split("_")[:-1]) <= entities]
        if fitting := [p for p in fitting if p.name.split("_")[-1] == suffix]:
            return max(fitting, key=lambda p: len(p.name))
    return None


def with_channel_table(source: SourceFile, path: Path) -> SourceFile:
    """Take types from a channels.tsv, and names too if it has others for the same channels."""
    rows, skipped = read_recorded_table(path, what="channel", needs="name")
    described = {row.text("name").casefold(): row for row in rows}
    labels = list(source.labels)
    if len(described) == len(rows) == len(labels) and described.keys().isdisjoint(
        map(str.casefold, labels)
    ):
        labels = [row.text("name") for row in rows]
    types, bad = list(source.types), []
    for index, label in enumerate(labels):
        if row := described.pop(label.casefold(), None):
            kind, status = (_word(row.text(column)) for column in ("type", "status"))
            if kind not in _MISSING:
                types[index] = kind
            if status == "bad":
                types[index] = BAD_CHANNEL
                bad.append(label)
    notices = [f"{path.name} marks these channels as bad: {', '.join(bad)}."] * bool(bad)
    if unused := skipped + len(described):
        notices.append(f"Rows of {path.name} that fit no channel are skipped: {unused}.")
    return replace(source, labels=labels, types=types, notices=(*source.notices, *notices))


def _word(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().strip(" .")


_Events = tuple[list[float], list[dict[str, Any]], list[str]]  # times, fields and notices


def _table_events(path: Path, rate: float) -> _Events:
    """Every cell that may name an event is one, with its column as its origin."""
    rows, skipped = read_recorded_table(path, what="event", needs="onset")
    times, fields = [], []
    for row in rows:
        onset, sample = _number(row, "onset"), _number(row, "sample")
        if onset is None and sample is None:
            skipped += 1
            continue
        cells = {
            column: cell
            for column, cell in row.cells.items()
            if column not in _NO_NAMES and cell.casefold() not in _MISSING
        }
        seconds = _number(row, "duration") or 0.0
        block = _number(row, "block") or 0.0
        for column, cell in cells.items():
            times.append((sample or 0.0) / rate if onset is None else onset)
            fields.append(
                {
                    "name": cell,
                    "seconds": seconds if seconds > 0 else None,
                    "block": int(block) if block.is_integer() else 0,
                    "origin": column,
                    "kind": "" if column == "trial_type" else cells.get("trial_type", ""),
                    "column": True,
                    "standard": column in _STANDARD,
                }
            )
    notice = f"Rows of {path.name} that are damaged or have no onset are skipped: {skipped}."
    return times, fields, [notice] * bool(skipped)


def _number(row: Row, column: str) -> float | None:
    try:
        return row.number(column) if row.text(column).casefold() not in _MISSING else None
    except UserError:
        return None


def _recorded_events(path: Path, rate: float) -> _Events:
    import mne

    notes = mne.read_annotations(path, sfreq=rate, encoding="latin-1")
    fields = [
        {
            "name": _unicode(str(name)),
            "seconds": float(seconds) or None,
            "origin": path.name,
        }
        for name, seconds in zip(notes.description, notes.duration, strict=True)
    ]
    return notes.onset.tolist(), fields, []


def _unicode(name: str) -> str:
    try:
        return name.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return name
