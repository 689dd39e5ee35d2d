"""What a run's folder adds to its outcomes: its sitting, and how long its trials really took."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from importlib import metadata

from speller.errors import UserError
from speller.evaluation.results import Evaluation, Sitting
from speller.formats.exported import ExportSettings, is_export
from speller.formats.inputs import is_part, is_run
from speller.recording.design import ScheduledBlock, schedule, sitting
from speller.recording.parts import open_run
from speller.recording.recording import IDLE, Recording
from speller.recording.runs import Run

Row = Mapping[str, str]

_REPEATED = "repeated because"  # in the note of a trial that followed a pause or a lost stream


def run_behind(recording: Recording) -> Run | None:
    """The run that a recording was read from; None for a foreign file."""
    path = recording.path
    if is_export(path):
        return ExportSettings(path)
    return open_run(path) if is_run(path) or is_part(path) else None


@contextmanager
def unchanged_tables(run: Run) -> Iterator[None]:
    """Explain the errors that come of a missing column, or of a cell that is no number."""
    try:
        yield
    except (KeyError, ValueError) as error:
        raise UserError(
            f"A table in {run.folder} has been changed ({error}). Restore it from a copy."
        ) from error


def sitting_of(run: Run) -> Sitting:
    """The run's place among those that resume each other."""
    started = run.settings.get("run", {}).get("started")
    return Sitting(
        name=sitting(run),
        started=started.timestamp() if isinstance(started, datetime) else 0.0,
        finished=frozenset(block.block for block in schedule(run) if block.finished),
    )


def with_times_as_run(evaluation: Evaluation, run: Run) -> Evaluation:
    """Give each trial the time that it took in the run, cue and feedback included."""
    rows = [row for row in run.table("trials") if row.get("truth") or evaluation.task == "ssvep"]
    ends = {int(row["block"]): row for row in run.table("blocks")}
    times = {}
    for block in schedule(run):
        own = [row for row in rows if int(row["block"]) == block.block]
        taken = zip(own, _times_as_run(own, block, ends.get(block.block)), strict=True)
        times[block.block] = iter([seconds for row, seconds in taken if row["truth"] != IDLE])
    trials = [
        replace(trial, seconds_as_run=next(times[trial.block], None))
        if trial.block in times
        else trial
        for trial in evaluation.trials
    ]
    return replace(evaluation, trials=trials)


def as_replay_of(evaluation: Evaluation, run: Run, *, window: float | None) -> Evaluation:
    """A run's replay, with its sitting, and with notices of how it differs from the run."""
    live = run.settings["decoder"]
    evaluation = replace(evaluation, sitting=sitting_of(run))
    if evaluation.task != live["task"]:
        return evaluation
    own = evaluation.decoder == live["name"]
    notices = [*evaluation.notices, *_other_release(run, evaluation.decoder) * own]
    shown = evaluation.block_numbers
    early = evaluation.task == "ssvep" and any(
        block.stop_early for block in schedule(run) if block.block in shown
    )
    if early and not (own and window in (None, live.get("window"))):
        notices.append(
            f"The flicker stopped early, as soon as {live['name']} had decided. Any other decoder "
            "or window has only that much EEG, which handicaps it. For a fair comparison, record "
            "with --protocol benchmark, or with stop_early = false."
        )
    elif evaluation.task != "rsvp":
        with suppress(KeyError, ValueError):  # a replay needs no tables
            evaluation = with_times_as_run(evaluation, run)
    return replace(evaluation, notices=notices)


def _other_release(run: Run, decoder: str) -> list[str]:
    then = run.settings.get("versions", {}).get("speller")
    try:
        now = metadata.version("speller")
    except metadata.PackageNotFoundError:
        return []
    if then in (None, now):
        return []
    return [
        f"The run was recorded with speller {then}, and is replayed by the {decoder} decoder of "
        f"another release, {now}, so its selections may differ from those made live. "
        "`speller report` gives the live results."
    ]


def _times_as_run(rows: Sequence[Row], block: ScheduledBlock, end: Row | None) -> list[float]:
    """From each flicker onset to the next, so that a block's trials add up to its length.

    The last trial lasts until the block's end, and is charged the cue of the first. Where a pause
    or a lost stream came between two trials, or the block broke off, the planned time stands in.
    """
    if not rows:
        return []
    onsets = [float(row["onset"]) for row in rows]
    last = float(end["end"]) + onsets[0] - float(end["start"]) if end else None
    following = zip([*rows[1:], rows[0]], [*onsets[1:], last], strict=True)
    return [
        _planned(row, block) if until is None or _REPEATED in after.get("note", "") else until - at
        for row, at, (after, until) in zip(rows, onsets, following, strict=True)
    ]


def _planned(row: Row, block: ScheduledBlock) -> float:
    stopped = block.stop_early and block.mode in ("cued", "free")
    return block.gap + (float(row["seconds"]) if stopped else block.flicker)
