"""Cross-validation: which recordings a decoder is trained on before it is tested on another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from speller.errors import UserError
from speller.evaluation.sittings import run_behind
from speller.evaluation.subjects import subject_key
from speller.recording.design import sitting
from speller.recording.recording import Recording

LeaveOut = Literal["subject", "run"]

_LEAD_IN = 2.0  # seconds of EEG before a block's first onset that belong to it


@dataclass(frozen=True)
class Fold:
    """Recordings to train on, and others to test on. No sample is in both."""

    train: Sequence[Recording]
    test: Sequence[Recording]


def folds(recordings: Sequence[Recording], leave_out: LeaveOut) -> list[Fold]:
    """Each subject against all others, or each run against the same subject's other runs.

    A run and those that resume it are one. If a subject has only one, its blocks are the runs.
    """
    subjects: dict[str, list[Recording]] = {}
    for recording in recordings:
        subjects.setdefault(subject_key(recording.subject), []).append(recording)
    if leave_out == "run":
        return [fold for own in subjects.values() for fold in _run_folds(own)]
    if len(subjects) < 2:
        raise UserError(
            f"--leave-out subject needs two subjects, but every recording is of "
            f"{recordings[0].subject}. Add another's, or use --leave-out run."
        )
    return [Fold([r for r in recordings if r not in own], own) for own in subjects.values()]


def _run_folds(own: list[Recording]) -> list[Fold]:
    sittings: dict[object, list[Recording]] = {}
    for recording in own:
        run = run_behind(recording)
        sittings.setdefault(sitting(run) if run else recording, []).append(recording)
    runs = list(sittings.values())
    if len(runs) == 1:
        runs = [[block] for recording in own for block in _blocks(recording)]
    if len(runs) < 2:
        raise UserError(
            f"--leave-out run needs two runs or blocks a subject, but {own[0].path} is the only "
            f"one of {own[0].subject}. Name one person's files alike (s01-run1, s01-run2), or use "
            "--leave-out subject."
        )
    return [Fold([r for other in runs if other is not run for r in other], run) for run in runs]


def _blocks(recording: Recording) -> list[Recording]:
    cuts = [0]
    for last, first in pairwise(recording.marks):
        if first.block != last.block:
            between = [edge for edge in recording.breaks if last.sample < edge <= first.sample]
            ended = last.sample + round((last.seconds or 1) * recording.rate)
            lead_in = max(ended, first.sample - round(_LEAD_IN * recording.rate))
            cuts.append(between[-1] if between else min(lead_in, first.sample))
    return [_part(recording, *ends) for ends in pairwise([*cuts, recording.data.shape[1]])]


def _part(recording: Recording, first: int, end: int) -> Recording:
    breaks = [edge for edge in recording.breaks if first < edge < end]
    return replace(
        recording,
        data=recording.data[:, first:end],
        marks=tuple(
            replace(mark, sample=mark.sample - first)
            for mark in recording.marks
            if first <= mark.sample < end
        ),
        breaks=tuple(edge - first for edge in breaks),
        starts=tuple(recording.time_of(sample) for sample in (first, *breaks)),
        live=None,
    )
