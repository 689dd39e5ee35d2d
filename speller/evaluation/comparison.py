"""What `evaluate` returns: every decoder on every recording, and means over subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from decoders.tasks import Task
from speller.evaluation.results import Evaluation, json_value
from speller.evaluation.scores import Scores, mean_scores
from speller.evaluation.subjects import by_subject, pooled_scores, repeated_blocks


@dataclass(frozen=True)
class Comparison:
    """Every decoder on every recording: all decoders of the first file, then of the next."""

    evaluations: Sequence[Evaluation]
    left_out: Sequence[str] = ()  # a sentence for each recording that did not fit, with the reason

    @property
    def by_decoder(self) -> dict[tuple[Task, str], "Comparison"]:
        """The evaluations of each task and decoder."""
        groups: dict[tuple[Task, str], list[Evaluation]] = {}
        for evaluation in self.evaluations:
            groups.setdefault((evaluation.task, evaluation.decoder), []).append(evaluation)
        return {key: Comparison(group) for key, group in groups.items()}

    @property
    def subject_scores(self) -> dict[str, Scores]:
        """Each subject's scores over all their trials. Beside real EEG, simulated is left out."""
        if len(self.by_decoder) != 1:
            raise ValueError("Several decoders have no common mean; use by_decoder.")
        return {name: pooled_scores(own) for name, own in by_subject(self.evaluations).items()}

    @property
    def scores(self) -> Scores:
        """The mean over subjects. With several decoders, take it from `by_decoder`."""
        return mean_scores(list(self.subject_scores.values()))

    @property
    def by_window(self) -> dict[float, "Comparison"]:
        """The comparison at each fixed window that every recording was also decoded with."""
        windows = set.intersection(*({*one.by_window} for one in self.evaluations))
        return {
            window: Comparison([replace(e, trials=e.by_window[window]) for e in self.evaluations])
            for window in sorted(windows)
        }

    @property
    def simulated(self) -> bool:
        """Whether all of the EEG is simulated."""
        return all(evaluation.simulated for evaluation in self.evaluations)

    @property
    def names(self) -> dict[Path, str]:
        """Each file's name, with as much of its folders as tells it from the others."""
        paths = {evaluation.file: evaluation.file.resolve() for evaluation in self.evaluations}
        levels = zip(*(path.parent.parts for path in paths.values()), strict=False)
        shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
        return {file: str(Path(*path.parts[shared:])) for file, path in paths.items()}

    @property
    def step_ms(self) -> dict[str, float | None]:
        """The median and 99th percentile of a decision step's computing time."""
        steps = 1000 * np.concatenate([e.step_seconds for e in self.evaluations])
        return {
            name: json_value(np.percentile(steps, share)) if steps.size else None
            for name, share in (("median", 50), ("p99", 99))
        }

    @property
    def notices(self) -> list[str]:
        """Each notice once; with the files that it concerns, unless it concerns all."""
        names = self.names
        files: dict[str, dict[Path, str]] = {}
        for group in self.by_decoder.values():
            real = not group.simulated
            repeats = repeated_blocks(group.evaluations)
            for one, repeated in zip(group.evaluations, repeats, strict=True):
                uncounted = _not_counted(one, repeated, beside_real=real)
                for notice in (*one.notices, *uncounted):
                    files.setdefault(notice, {})[one.file] = names[one.file]
        return [
            *self.left_out,
            *(
                notice if len(own) == len(names) else f"{', '.join(own.values())}: {notice}"
                for notice, own in files.items()
            ),
        ]

    def to_json(self) -> dict[str, Any]:
        """What `speller evaluate --json` prints."""
        return {"recordings": [e.to_json() for e in self.evaluations], "step_ms": self.step_ms}


def _not_counted(evaluation: Evaluation, repeated: set[int], *, beside_real: bool) -> list[str]:
    notices = [
        f"Block {block} broke off and was run again, so the means count only its repetition."
        for block in sorted(repeated)
    ]
    if evaluation.practice & evaluation.block_numbers:
        notices.append("Practice blocks are replayed, but not scored.")
    if evaluation.simulated and beside_real:
        notices.append("Simulated EEG is left out of the means, which are of the real EEG alone.")
    return notices
