"""What a run decided live, read from its tables. Nothing is decoded again."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from decoders.setup import LATENCY, Array
from speller.errors import UserError
from speller.evaluation.outcomes import ImageOutcome, Selection, TrialOutcome
from speller.evaluation.results import Evaluation
from speller.evaluation.selfpaced import score_selections
from speller.recording.recording import Recording
from speller.recording.runs import Run
from speller.report.responses import Look

_LOOK = 1.0  # seconds before a self-paced selection in which its key was surely looked at

Row = Mapping[str, str]


def logged_evaluation(run: Run, recording: Recording, times: Array) -> Evaluation:
    """The run's own outcomes. `times` has each sample's time on the clock of the tables."""
    assert recording.live is not None
    blank = Evaluation.of(recording, decoder=recording.live.decoder, task=recording.live.task)
    try:
        if blank.task == "rsvp":
            return replace(blank, images=[_image(row, times) for row in run.table("ranking")])
        rows = run.table("trials")
        selections = [_selection(row, times) for row in rows if row["key"]]
        if blank.task == "ssvep":
            trials = [_trial(row, times) for row in rows]
            return replace(blank, selections=selections, trials=trials)
    except (KeyError, ValueError) as error:
        raise UserError(
            f"A table in {run.folder} has been changed ({error}). Restore it from a copy."
        ) from error
    trials, idle = score_selections(recording, selections)
    return replace(blank, selections=selections, trials=trials, idle=idle)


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
    decided = [trial.seconds - LATENCY for trial in evaluation.trials if trial.key]
    lengths = decided or [_LOOK] * len(evaluation.selections)
    return cued or [
        Look(max(0, selection.sample - round(seconds * rate)), selection.sample, hz[selection.key])
        for selection, seconds in zip(evaluation.selections, lengths, strict=False)
        if selection.key in hz
    ]


def _number(cell: str) -> float | None:
    return float(cell) if cell else None


def _trial(row: Row, times: Array) -> TrialOutcome:
    return TrialOutcome(
        onset=float(row["onset"]) - times[0],
        truth=row["truth"] or None,
        key=row["key"] or None,
        seconds=float(row["seconds"]),
        confidence=_number(row["confidence"]),
        block=int(row["block"]),
    )


def _selection(row: Row, times: Array) -> Selection:
    time = float(row["onset"]) + (_number(row["seconds"]) or 0)
    return Selection(
        time=time - times[0],
        key=row["key"],
        sample=int(np.searchsorted(times, time)),
        confidence=_number(row["confidence"]),
    )


def _image(row: Row, times: Array) -> ImageOutcome:
    return ImageOutcome(
        onset=float(row["onset"]) - times[0],
        truth=row["truth"],
        label=row["label"],
        score=float(row["score"]),
        block=int(row["block"]),
    )
