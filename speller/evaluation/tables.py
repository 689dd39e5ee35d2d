"""Scores as rows of text, for the terminal and for reports alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from decoders.tasks import Task
from speller.evaluation.results import Comparison, Evaluation
from speller.evaluation.scores import VOID_FPR, Scores, SelfPacedScores, mean_scores

MISSING = "-"

Rows = list[list[str]]


@dataclass(frozen=True)
class Column:
    """A heading, and the field of the scores below it."""

    heading: str
    field: str
    form: str

    def cell(self, scores: Scores) -> str:
        value = getattr(scores, self.field)
        void = self.field == "itr" and isinstance(scores, SelfPacedScores) and scores.void
        return "void " * void + shown(value, self.form)


_KEYS = (
    Column("Trials", "trials", "d"),
    Column("Accuracy", "accuracy", ".1%"),
    Column("Time (s)", "seconds", ".2f"),
    Column("ITR", "itr", ".1f"),
    Column("Block ITR", "block_itr", ".1f"),
    Column("No shift", "block_itr_no_shift", ".1f"),
)
COLUMNS: dict[Task, tuple[Column, ...]] = {
    "ssvep": _KEYS,
    "async": (*_KEYS, Column("FPR", "fpr", ".3f"), Column("False /min", "false_per_minute", ".2f")),
    "rsvp": (
        Column("Images", "images", "d"),
        Column("Targets", "targets", "d"),
        Column("TPR", "tpr", ".3f"),
        Column("FPR", "fpr", ".3f"),
        Column("AUC", "auc", ".3f"),
    ),
}
_ITR = (
    "ITR is in bits/min, charging the time and 0.5 s of gaze shift. "
    "Block ITR is the mean over blocks; No shift is that without the 0.5 s."
)
LEGENDS: dict[Task, str] = {
    "ssvep": _ITR,
    "async": f"{_ITR} FPR is the share of idle trials with a selection; "
    f"above {VOID_FPR} the score is void.",
    "rsvp": "TPR is the share of targets given their own class, FPR the share of background "
    "given any other. AUC is for any target against background.",
}


def shown(value: float | None, form: str) -> str:
    """A number in that format, or a dash for none."""
    return MISSING if value is None else format(value, form)


def headings(task: Task, *first: str) -> list[str]:
    """The given headings, then those of the task's scores."""
    return [*first, *(column.heading for column in COLUMNS[task])]


def cells(task: Task, scores: Scores, *first: str) -> list[str]:
    """A row under `headings`."""
    return [*first, *(column.cell(scores) for column in COLUMNS[task])]


def short_names(evaluations: Sequence[Evaluation]) -> list[str]:
    """File names with as much of their folders as tells them apart."""
    paths = [evaluation.file.resolve() for evaluation in evaluations]
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return [str(Path(*path.parts[shared:])) for path in paths]


def recording_rows(group: Comparison, *, blocks: bool = False) -> Rows:
    """One decoder's score on each recording, with its `blocks` beneath it."""
    rows = []
    for name, one in zip(short_names(group.evaluations), group.evaluations, strict=True):
        rows.append(cells(one.task, one.scores, name))
        if blocks and len(by_block := one.blocks) > 1:
            rows += [cells(one.task, scores, f"  block {n}") for n, scores in by_block.items()]
    return rows


def subject_rows(group: Comparison) -> Rows:
    """One decoder's mean for each subject; no rows if they would repeat the others."""
    subjects: dict[str, list[Scores]] = {}
    for evaluation in group.evaluations:
        subjects.setdefault(evaluation.subject, []).append(evaluation.scores)
    if not 1 < len(subjects) < len(group.evaluations):
        return []
    task = group.evaluations[0].task
    return [cells(task, mean_scores(own), f"Subject {name}") for name, own in subjects.items()]


def step_text(group: Comparison) -> str:
    """A sentence on the computing time."""
    median, p99 = (shown(value, ".2f") for value in group.step_ms.values())
    return f"A step takes {median} ms (99th percentile {p99} ms)."


def decoder_rows(comparison: Comparison) -> dict[Task, Rows]:
    """Each decoder's mean over recordings, by task."""
    rows: dict[Task, Rows] = {}
    for (task, name), group in comparison.by_decoder.items():
        rows.setdefault(task, []).append(cells(task, group.scores, name))
    return rows
