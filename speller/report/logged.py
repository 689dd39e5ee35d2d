"""What a run decided live, read from its tables. Nothing is decoded again."""

from dataclasses import replace

import numpy as np

from decoders.setup import LATENCY, Array
from speller.evaluation.outcomes import ImageOutcome, Selection, TrialOutcome
from speller.evaluation.results import Evaluation
from speller.evaluation.selfpaced import score_selections
from speller.evaluation.sittings import Row, sitting_of, unchanged_tables, with_times_as_run
from speller.recording.recording import Recording
from speller.recording.runs import Run
from speller.report.responses import Look

_LOOK = 1.0  # seconds before a self-paced selection in which its key was surely looked at
_FORMAT_1_CLEAR = 0.3


def logged_evaluation(run: Run, recording: Recording, times: Array) -> Evaluation:
    """The run's own outcomes. `times` has each sample's time on the clock of the tables."""
    assert recording.live is not None
    blank = replace(
        Evaluation.of(recording, decoder=recording.live.decoder, task=recording.live.task),
        sitting=sitting_of(run),
    )
    with unchanged_tables(run):
        if blank.task == "rsvp":
            return replace(blank, images=[_image(row, times) for row in run.table("ranking")])
        rows = run.table("trials")
        selections = [_selection(row, times) for row in rows if _typed(row)]
        if blank.task == "async":
            trials, idle = score_selections(recording, selections)
            scored = replace(blank, selections=selections, trials=trials, idle=idle)
            return with_times_as_run(scored, run)
        timed = with_times_as_run(replace(blank, trials=[_trial(row, times) for row in rows]), run)
    awake = [trial for trial, row in zip(timed.trials, rows, strict=True) if not asleep(row)]
    return replace(blank, selections=selections, trials=awake)


def asleep(row: Row) -> bool:
    """Whether the keyboard slept during this trial, so that it was no attempt to type."""
    return row.get("meaning") == "asleep"


def looks(recording: Recording, evaluation: Evaluation) -> list[Look]:
    """When each key was looked at: by the cues, or without any by the selections."""
    assert recording.layout is not None
    hz, rate = {key.label: key.frequency_hz for key in recording.layout.keys}, recording.rate
    lag = round(LATENCY * rate)
    cued = [
        Look(mark.sample + lag, mark.sample + lag + round(mark.seconds * rate), hz[mark.label])
        for mark in recording.marks
        if mark.label in hz and mark.seconds
    ]
    decided = [t.seconds - LATENCY for t in evaluation.trials if t.key and t.clear]
    lengths = decided or [_LOOK] * len(evaluation.selections)
    return cued or [
        Look(max(0, selection.sample - round(seconds * rate)), selection.sample, hz[selection.key])
        for selection, seconds in zip(evaluation.selections, lengths, strict=False)
        if selection.key in hz
    ]


def _typed(row: Row) -> bool:
    """A cued trial types its key even if that is unclear, since the user did look at one."""
    return bool(row["key"] and (row["truth"] or _clear(row)) and not asleep(row))


def _clear(row: Row) -> bool:
    """Format 1 has no such column. Its free spelling typed what was confident enough."""
    if "clear" in row:
        return row["clear"].lower() != "false"
    free = not row["truth"] and bool(row["seconds"])
    return not (free and row["confidence"] and float(row["confidence"]) < _FORMAT_1_CLEAR)


def _number(cell: str) -> float | None:
    return float(cell) if cell else None


def _trial(row: Row, times: Array) -> TrialOutcome:
    return TrialOutcome(
        onset=float(row["onset"]) - times[0],
        truth=row["truth"] or None,
        key=row["key"] or None,
        seconds=float(row["seconds"]),
        confidence=_number(row["confidence"]),
        clear=_clear(row),
        block=int(row["block"]),
    )


def _selection(row: Row, times: Array) -> Selection:
    time = float(row["onset"]) + (_number(row["seconds"]) or 0)
    return Selection(
        time=time - times[0],
        key=row["key"],
        sample=int(np.searchsorted(times, time)),
        confidence=_number(row["confidence"]),
        block=int(row["block"]),
    )


def _image(row: Row, times: Array) -> ImageOutcome:
    return ImageOutcome(
        onset=float(row["onset"]) - times[0],
        truth=row["truth"],
        label=row["label"],
        score=float(row["score"]),
        block=int(row["block"]),
    )
