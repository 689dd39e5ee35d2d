"""subjects.tsv and trials.tsv: a study's results for a statistics program."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from speller.recording.recording import IDLE
from speller.recording.tsv import Cell, append_row
from speller.report.logged import asleep
from speller.report.page import write_whole
from speller.report.study.collect import Study, StudyBlock, values_of

Record = dict[str, Cell]

_MEASURES = (
    *("trials", "accuracy", "seconds", "itr", "itr_as_run", "unclear", "selections"),
    *("characters_per_minute", "correct_per_minute", "selections_per_character", "error_rate"),
    *("idle_trials", "fpr", "false_per_minute", "images", "targets", "tpr", "auc"),
)
_OF_EVERY_TRIAL = (
    *("trial", "onset", "truth", "key", "correct"),
    *("seconds", "seconds_as_run", "confidence", "clear"),
)


def subject_records(study: Study) -> Iterator[Record]:
    """A row for each subject, task and condition. A measure that does not apply is None."""
    for subject, task, condition, blocks in study.cells():
        values = values_of(blocks)
        yield {
            "subject": subject,
            "task": task,
            "condition": condition,
            **{name: values.get(name) for name in _MEASURES},
            "blocks": len(blocks),
            "sittings": sittings(blocks),
            "poor_timing": any(block.run.health.timing_faults for block in blocks),
            "poor_signal": any(block.run.health.signal_faults for block in blocks),
            "simulated": study.simulated,
        }


def trial_records(study: Study) -> Iterator[Record]:
    """The rows of the runs' own trials.tsv that count, with their scored outcomes."""
    for block in study.blocks:
        evaluation = block.result.evaluation
        outcomes = iter(evaluation.trials)
        for row in (row for row in block.result.rows if not asleep(row)):
            record = _context(block) | dict.fromkeys(_OF_EVERY_TRIAL) | dict(row)
            scored = evaluation.task == "ssvep" or row.get("truth") not in (None, "", IDLE)
            if scored and (trial := next(outcomes, None)):
                record |= {
                    "key": trial.key,
                    "correct": None if trial.truth is None else trial.key == trial.truth,
                    "seconds": trial.seconds,
                    "seconds_as_run": trial.seconds_as_run,
                    "clear": trial.clear and trial.key is not None,
                }
            yield record


def image_records(study: Study) -> Iterator[Record]:
    """A row for each image that was scored."""
    for block in study.blocks:
        for image in block.result.evaluation.images:
            yield _context(block) | {
                "truth": image.truth,
                "label": image.label,
                "score": image.score,
            }


def sittings(blocks: Sequence[StudyBlock]) -> int:
    """In how many sittings the blocks were run. A run and those that resume it are one."""
    places = ((block.run.subject, block.result.evaluation.sitting) for block in blocks)
    return len({(subject, sitting and sitting.name) for subject, sitting in places})


def write_table(path: Path, records: Sequence[Mapping[str, Cell]]) -> None:
    """Write a table in the form of a run's own, with every column that any record has."""
    blank = dict.fromkeys(column for record in records for column in record)
    with TemporaryDirectory() as folder:
        (draft := Path(folder, path.name)).touch()
        for record in records:
            append_row(draft, blank | dict(record))
        write_whole(path, draft.read_bytes())


def _context(block: StudyBlock) -> Record:
    plan, layout = block.result.plan, block.result.evaluation.layout
    return {
        "subject": block.run.subject,
        "session": block.run.session,
        "task": block.task,
        "condition": block.condition,
        "run": block.run.name,
        "simulated": block.run.simulated,
        "mode": plan.mode,
        "decoder": plan.decoder,
        "layout": plan.layout,
        "keys": len(layout.keys) if layout else None,
        "block": plan.block,
    }
