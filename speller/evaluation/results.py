"""The result of evaluating, as objects and in the form that `--json` prints."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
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
    mean_scores,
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
        )

    @property
    def scores(self) -> Scores:
        """The measures over the whole recording."""
        if self.layout is None:
            return image_scores(self.images)
        keys = len(self.layout.keys)
        if self.task == "ssvep":
            return key_scores(self.trials, keys=keys)
        return self_paced_scores(self.trials, self.idle, keys=keys, selections=len(self.selections))

    @property
    def blocks(self) -> dict[int, Scores]:
        """The measures of each block, by its number from 1. A file without blocks has one."""
        numbers = {x.block for group in (self.trials, self.idle, self.images) for x in group}
        shift = int(0 in numbers)
        return {number + shift: self._block(number).scores for number in sorted(numbers)}

    def _block(self, number: int) -> "Evaluation":
        begins = min((t.onset for t in self.trials if t.block == number), default=math.inf)
        ends = min((t.onset for t in self.trials if t.block > number), default=math.inf)
        return replace(
            self,
            trials=[trial for trial in self.trials if trial.block == number],
            idle=[span for span in self.idle if span.block == number],
            selections=[s for s in self.selections if begins <= s.time < ends],
            images=[image for image in self.images if image.block == number],
        )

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
            name: [{key: _plain(getattr(x, key)) for key in keys} for x in getattr(self, name)],
        }


@dataclass(frozen=True)
class Comparison:
    """Every decoder on every recording: all decoders of the first file, then of the next."""

    evaluations: Sequence[Evaluation]

    @property
    def by_decoder(self) -> dict[tuple[Task, str], "Comparison"]:
        """The evaluations of each task and decoder."""
        groups: dict[tuple[Task, str], list[Evaluation]] = {}
        for evaluation in self.evaluations:
            groups.setdefault((evaluation.task, evaluation.decoder), []).append(evaluation)
        return {key: Comparison(group) for key, group in groups.items()}

    @property
    def scores(self) -> Scores:
        """The mean over recordings. With several decoders, take it from `by_decoder`."""
        if len(self.by_decoder) != 1:
            raise ValueError("Several decoders have no common mean; use by_decoder.")
        return mean_scores([evaluation.scores for evaluation in self.evaluations])

    @property
    def step_ms(self) -> dict[str, float | None]:
        """The median and 99th percentile of a decision step's computing time."""
        steps = 1000 * np.concatenate([e.step_seconds for e in self.evaluations])
        return {
            name: _plain(np.percentile(steps, share)) if steps.size else None
            for name, share in (("median", 50), ("p99", 99))
        }

    @property
    def notices(self) -> list[str]:
        """Each notice once; with the files that it concerns, unless it concerns all."""
        files: dict[str, dict[Path, str]] = {}
        for evaluation in self.evaluations:
            for notice in evaluation.notices:
                files.setdefault(notice, {})[evaluation.file] = evaluation.file.name
        count = len({evaluation.file for evaluation in self.evaluations})
        return [
            notice if len(names) == count else f"{', '.join(names.values())}: {notice}"
            for notice, names in files.items()
        ]

    def to_json(self) -> dict[str, Any]:
        """What `speller evaluate --json` prints."""
        return {"recordings": [e.to_json() for e in self.evaluations], "step_ms": self.step_ms}


def _metrics(scores: Scores) -> dict[str, Any]:
    void = {"void": scores.void} if isinstance(scores, SelfPacedScores) else {}
    return {name: _plain(value) for name, value in asdict(scores).items()} | void


def _plain(value: Any) -> Any:
    """JSON has no NaN, and knows no NumPy numbers."""
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    return value
