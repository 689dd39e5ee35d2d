"""A run's live results, block by block, and the measures of any set of blocks."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from speller.evaluation.results import Evaluation
from speller.evaluation.sittings import Row, unchanged_tables
from speller.evaluation.subjects import pooled_scores
from speller.recording.design import ScheduledBlock, schedule
from speller.recording.parts import parts
from speller.recording.recording import Recording
from speller.recording.runs import Run
from speller.report.health import in_microvolts
from speller.report.logged import logged_evaluation
from speller.report.measures import Values
from speller.report.typed import TypedBlock, typed_blocks, typing_scores


@dataclass(frozen=True)
class LoggedPart:
    """What one decoder was fed, in microvolts, and what it decided."""

    run: Run
    recording: Recording
    evaluation: Evaluation


@dataclass(frozen=True, kw_only=True)
class BlockResult:
    """A block that has some outcome."""

    plan: ScheduledBlock
    evaluation: Evaluation  # of this block alone
    typed: TypedBlock | None
    rows: Sequence[Row]  # of trials.tsv


def logged_parts(run: Run) -> list[LoggedPart]:
    """Each part of a run. Raises `UserError` if the run has no EEG, or is damaged."""
    logged = []
    for part in parts(run):
        recording = in_microvolts(part.recording())
        evaluation = logged_evaluation(part, recording, part.eeg([])[0])
        logged.append(LoggedPart(part, recording, evaluation))
    return logged


def block_results(run: Run, logged: Sequence[LoggedPart]) -> list[BlockResult]:
    """The run's blocks in order, practice included."""
    planned = [(plan, part) for part in logged for plan in schedule(part.run)]
    layouts = {plan.part: layout for plan, part in planned if (layout := part.evaluation.layout)}
    with unchanged_tables(run):
        typed, rows = typed_blocks(run, layouts), run.table("trials")
    scored = {number for part in logged for number in part.evaluation.block_numbers}
    return [
        BlockResult(
            plan=plan,
            evaluation=part.evaluation.only({plan.block}),
            typed=typed.get(plan.block),
            rows=[row for row in rows if row.get("block") == str(plan.block)],
        )
        for plan, part in sorted(planned, key=lambda pair: pair[0].block)
        if plan.block in scored or plan.block in typed
    ]


def measure(blocks: Sequence[BlockResult]) -> Values:
    """Every score and typing measure of these blocks together. They share one task."""
    evaluations = [block.evaluation for block in blocks]
    values = asdict(pooled_scores(evaluations))
    if evaluations[0].task == "rsvp":
        return values | {"trials": sum(len(block.rows) for block in blocks)}
    typing = typing_scores([block.typed for block in blocks if block.typed])
    return values | asdict(typing) | {"selections": sum(len(e.selections) for e in evaluations)}
