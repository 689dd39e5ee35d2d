"""Scores as rows of text, for the terminal and for reports alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from decoders.metrics import GAZE_SHIFT
from decoders.tasks import Task
from speller.evaluation.comparison import Comparison
from speller.evaluation.scores import VOID_FPR, Scores, SelfPacedScores

MISSING = "-"

Rows = list[list[str]]
NamedScores = Sequence[tuple[str, Scores]]


@dataclass(frozen=True)
class Column:
    """A heading, the field of the scores below it, and what that means."""

    heading: str
    field: str
    form: str
    legend: str = ""
    optional: bool = False  # shown only if some row has a value other than zero

    def cell(self, scores: Scores) -> str:
        value = getattr(scores, self.field)
        void = self.field == "itr" and isinstance(scores, SelfPacedScores) and scores.void
        return "void " * void + shown(value, self.form)


_KEYS = (
    Column("Trials", "trials", "d"),
    Column(
        "Unclear",
        "unclear",
        "d",
        "Free spelling would not type an unclear trial, but its best key is scored.",
        optional=True,
    ),
    Column("Accuracy", "accuracy", ".1%"),
    Column("Time (s)", "seconds", ".2f"),
    Column(
        "ITR as run",
        "itr_as_run",
        ".1f",
        "ITR as run charges all the time that the trials took, cue and feedback included.",
        optional=True,
    ),
    Column(
        "ITR",
        "itr",
        ".1f",
        "ITR is the information transfer rate in bits/min, charging the time to a decision and a "
        f"gap of {GAZE_SHIFT:g} s for moving the eyes, as most papers do.",
    ),
)
# The contests work out an ITR for each block, and their papers leave open whether they add a gap.
_CONTEST = (
    Column(
        "Mean of blocks",
        "block_itr",
        ".1f",
        "Mean of blocks is the ITR of each block, averaged, as in the contests.",
    ),
    Column("With no gap", "block_itr_no_shift", ".1f", "With no gap, it charges the time alone."),
)
_IDLE = (
    Column(
        "FPR",
        "fpr",
        ".3f",
        f"FPR is the share of idle trials with a selection; above {VOID_FPR} the score is void.",
    ),
    Column("False /min", "false_per_minute", ".2f"),
)
_IMAGES = (
    Column("Images", "images", "d"),
    Column("Targets", "targets", "d"),
    Column("TPR", "tpr", ".3f", "TPR is the share of targets given their own class."),
    Column("FPR", "fpr", ".3f", "FPR is the share of background images given any other."),
    Column("AUC", "auc", ".3f", "AUC is for any target against background."),
)


@dataclass(frozen=True)
class ScoreColumns:
    """The columns of a table of scores."""

    columns: Sequence[Column]

    @classmethod
    def of(cls, task: Task, scores: Iterable[Scores], *, contest: bool = False) -> "ScoreColumns":
        """The task's columns that these scores fill; with `contest`, the contests' ITRs too."""
        listed = list(scores)
        spelling = (*_KEYS, *_CONTEST * contest, *_IDLE * (task == "async"))
        return cls(
            [
                column
                for column in (_IMAGES if task == "rsvp" else spelling)
                if not column.optional or any(getattr(one, column.field) for one in listed)
            ]
        )

    @property
    def legend(self) -> str:
        """What the headings mean."""
        return " ".join(column.legend for column in self.columns if column.legend)

    def headings(self, first: str) -> list[str]:
        """`first` heads the names."""
        return [first, *(column.heading for column in self.columns)]

    def rows(self, named: NamedScores) -> Rows:
        """A row for each name and its scores."""
        return [[name, *(c.cell(scores) for c in self.columns)] for name, scores in named]


def shown(value: float | None, form: str) -> str:
    """A number in that format, or a dash for none."""
    return MISSING if value is None else format(value, form)


def by_task(comparison: Comparison) -> dict[Task, dict[str, Comparison]]:
    """Each decoder's evaluations, by task and name."""
    tasks: dict[Task, dict[str, Comparison]] = {}
    for (task, name), group in comparison.by_decoder.items():
        tasks.setdefault(task, {})[name] = group
    return tasks


def columns_for(task: Task, groups: Mapping[str, Comparison], *, contest: bool) -> ScoreColumns:
    """One set of columns for all the tables of a task."""
    scores = (one.scores for group in groups.values() for one in group.evaluations)
    return ScoreColumns.of(task, scores, contest=contest)


def of_recordings(group: Comparison, *, blocks: bool = False) -> NamedScores:
    """One decoder's score on each recording, with its `blocks` beneath it."""
    names, named = group.names, []
    for one in group.evaluations:
        named.append((names[one.file], one.scores))
        if blocks and len(by_block := one.blocks) > 1:
            named += [(f"  block {number}", scores) for number, scores in by_block.items()]
    return named


def of_subjects(group: Comparison) -> NamedScores:
    """One decoder's score for each subject; none if they would repeat the other rows."""
    subjects = group.subject_scores
    if not 1 < len(subjects) < len(group.evaluations):
        return []
    return [(f"Subject {name}", scores) for name, scores in subjects.items()]


def step_text(group: Comparison) -> str:
    """A sentence on the computing time."""
    median, p99 = (shown(value, ".2f") for value in group.step_ms.values())
    return f"A step takes {median} ms (99th percentile {p99} ms)."
