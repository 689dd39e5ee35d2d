"""One decoder's outcomes on one recording, and the form in which `--json` prints them."""

import math
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from decoders.tasks import Task
from speller.evaluation.outcomes import IdleOutcome, ImageOutcome, Selection, TrialOutcome
from speller.evaluation.scores import (
    Scores,
    SelfPacedScores,
    image_scores,
    key_scores,
    self_paced_scores,
)
from speller.recording.recording import Recording
from stimuli.layout import Layout

_JSON_LISTS: dict[Task, tuple[str, tuple[str, ...]]] = {
    "ssvep": ("trials", ("onset", "truth", "key", "seconds", "confidence", "clear")),
    "async": ("selections", ("time", "key")),
    "rsvp": ("images", ("onset", "truth", "label", "score")),
}


@dataclass(frozen=True, kw_only=True)
class Sitting:
    """A run's place among the runs that resume each other."""

    name: str  # equal for all of them
    started: float  # when this run began, in seconds since 1970
    finished: frozenset[int]  # the blocks that this run took to their end


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """One decoder on one recording. Which outcomes are filled depends on the task."""

    file: Path
    subject: str
    simulated: bool
    decoder: str
    task: Task
    layout: Layout | None
    trials: Sequence[TrialOutcome] = ()  # ssvep; async: the control trials
    idle: Sequence[IdleOutcome] = ()  # async
    selections: Sequence[Selection] = ()  # async
    images: Sequence[ImageOutcome] = ()  # rsvp
    step_seconds: Sequence[float] = ()  # the computing time of each decision step
    notices: Sequence[str] = ()
    practice: frozenset[int] = frozenset()  # blocks whose outcomes are listed, but not scored
    sitting: Sitting | None = None  # only for our own runs
    # ssvep: the same trials, decoded with fixed windows of these lengths in seconds
    by_window: Mapping[float, Sequence[TrialOutcome]] = field(default_factory=dict)

    @classmethod
    def of(cls, recording: Recording, *, decoder: str, task: Task) -> "Evaluation":
        """An evaluation with no outcomes yet."""
        return cls(
            file=recording.path,
            subject=recording.subject,
            simulated=recording.simulated,
            decoder=decoder,
            task=task,
            layout=None if task == "rsvp" else recording.layout,
            practice=recording.practice,
        )

    @property
    def scores(self) -> Scores:
        """The measures over the whole recording, practice left out."""
        scored = self.without(self.practice)
        if self.layout is None:
            return image_scores(scored.images)
        keys, selections = len(self.layout.keys), len(scored.selections)
        if self.task == "ssvep":
            return key_scores(scored.trials, keys=keys)
        return self_paced_scores(scored.trials, scored.idle, keys=keys, selections=selections)

    @property
    def blocks(self) -> dict[int, Scores]:
        """The measures of each block, by its number from 1. A file without blocks has one."""
        numbers = self.block_numbers
        shift = int(0 in numbers)
        return {n + shift: self.only({n}).scores for n in sorted(numbers - self.practice)}

    @property
    def block_numbers(self) -> set[int]:
        """The blocks that have any outcome, numbered as the outcomes number them."""
        groups = (self.trials, self.idle, self.selections, self.images)
        return {x.block for group in groups for x in group if x.block is not None}

    def only(self, blocks: Collection[int]) -> "Evaluation":
        """The outcomes of these blocks. A selection of unknown block has the last trial's."""
        onsets = [trial.onset for trial in self.trials]

        def block_of(selection: Selection) -> int | None:
            before = bisect_right(onsets, selection.time)
            if selection.block is None and before:
                return self.trials[before - 1].block
            return selection.block

        return replace(
            self,
            trials=[trial for trial in self.trials if trial.block in blocks],
            idle=[span for span in self.idle if span.block in blocks],
            selections=[s for s in self.selections if block_of(s) in blocks],
            images=[image for image in self.images if image.block in blocks],
            by_window={
                window: [trial for trial in trials if trial.block in blocks]
                for window, trials in self.by_window.items()
            },
        )

    def without(self, blocks: Collection[int]) -> "Evaluation":
        """The outcomes of all other blocks."""
        return self.only(self.block_numbers - {*blocks}) if blocks else self

    def to_json(self) -> dict[str, Any]:
        """One entry of `recordings`."""
        name, keys = _JSON_LISTS[self.task]
        return {
            "file": str(self.file),
            "decoder": self.decoder,
            "subject": self.subject,
            "simulated": self.simulated,
            "metrics": _metrics(self.scores),
            "blocks": [{"block": n, **_metrics(scores)} for n, scores in self.blocks.items()],
            name: [{key: json_value(getattr(x, key)) for key in keys} for x in getattr(self, name)],
        }


def _metrics(scores: Scores) -> dict[str, Any]:
    void = {"void": scores.void} if isinstance(scores, SelfPacedScores) else {}
    return {name: json_value(value) for name, value in asdict(scores).items()} | void


def json_value(value: Any) -> Any:
    """JSON has no NaN, and knows no NumPy numbers."""
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    return value
