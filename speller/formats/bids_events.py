"""The events of an export: codes that are the same in every run, and each event's block and key."""

import csv
import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from speller.errors import UserError
from speller.formats.mne_files import GAP
from speller.formats.raw import MISSING
from speller.recording.design import schedule
from speller.recording.runs import Run
from speller.settings.layouts import DEFAULT_LAYOUT, load_layout
from speller.settings.textfiles import read_recorded_table
from stimuli.layout import Key

_FIXED = ("block/start", "block/end", "flicker/start", "flicker/stop", "cue/idle", GAP, MISSING)
_IMAGES = ("background", "car", "human")
_FIRST_FREE = 1001
_NONE = "n/a"
_COLUMNS = {
    "block": {"Description": "The block's number, from 1, in the order run."},
    "condition": {"Description": "The block's condition."},
    "practice": {
        "Description": "Whether the block was practice, which stays out of the results.",
        "Levels": {"true": "Practice", "false": "Counts"},
    },
    "frequency_hz": {
        "Description": "The flicker frequency of the cued or chosen key.",
        "Units": "Hz",
    },
    "phase_pi": {"Description": "That key's phase at flicker onset, in multiples of pi."},
}


def event_codes(names: Iterable[str], root: Path) -> dict[str, int]:
    """The code of each name. Names without a fixed one keep the one that they have in `root`."""
    keys = load_layout(DEFAULT_LAYOUT).labels
    codes = {name: code for code, name in enumerate(_FIXED, 1)}
    for first, kind, labels in ((101, "cue", keys), (201, "select", keys), (301, "image", _IMAGES)):
        codes |= {f"{kind}/{label}": code for code, label in enumerate(labels, first)}
    wanted = sorted(set(names))
    for table in sorted(root.glob("sub-*/**/*_events.tsv")) if {*wanted} - {*codes} else []:
        with suppress(UserError):
            for row in read_recorded_table(table, what="event", needs="trial_type")[0]:
                if row.text("value").isdecimal() and int(row.text("value")) >= _FIRST_FREE:
                    codes.setdefault(row.text("trial_type"), int(row.text("value")))
    free = count(max(_FIRST_FREE - 1, *codes.values()) + 1)
    return {name: codes.get(name) or next(free) for name in wanted}


def add_columns(table: Path, run: Run) -> None:
    """Give each row of the events.tsv that MNE-BIDS wrote its block, and its key's flicker."""
    first = run.settings.get("run", {}).get("first_block", 1)
    coming = (block for block in schedule(run) if block.block >= first)
    layout = run.layout()
    keys = {key.label: key for key in layout.keys} if layout else {}
    rows = [dict(row.cells) for row in read_recorded_table(table, what="event", needs="onset")[0]]
    block, cued = None, None
    for row in rows:
        kind, _, name = row["trial_type"].partition("/")
        block = next(coming, None) if row["trial_type"] == "block/start" else block
        key: Key | None = cued if kind == "flicker" else None
        if kind in ("cue", "select"):
            key = keys.get(name)
        cued = key if kind == "cue" else None if row["trial_type"] == "flicker/stop" else cued
        row["block"] = str(block.block) if block else _NONE
        row["condition"] = " ".join(block.condition.split()) or _NONE if block else _NONE
        row["practice"] = str(block.practice).lower() if block else _NONE
        row["frequency_hz"] = str(key.frequency_hz) if key else _NONE
        row["phase_pi"] = str(key.phase_pi) if key else _NONE
    with table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    sidecar = table.with_suffix(".json")
    described = json.loads(sidecar.read_text(encoding="utf-8-sig")) | _COLUMNS
    sidecar.write_text(json.dumps(described, indent=4), encoding="utf-8")
