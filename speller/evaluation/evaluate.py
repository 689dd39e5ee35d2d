"""Evaluating decoders on files: the function behind `speller evaluate`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import MOST_FALSE_PER_MINUTE
from speller.errors import UserError
from speller.evaluation.arguments import (
    as_events,
    as_layout,
    check_refresh,
    check_window,
    settle_task,
)
from speller.evaluation.comparison import Comparison
from speller.evaluation.fitting import Inputs
from speller.evaluation.folds import LeaveOut
from speller.evaluation.jobs import Jobs
from speller.evaluation.results import Evaluation
from speller.evaluation.workers import share
from speller.formats.inputs import PathLike
from speller.formats.moabb_sets import is_erp
from speller.formats.read import Reader
from speller.pipeline.choice import load_recipe
from stimuli.layout import Layout

Progress = Callable[[int, int], object]
T = TypeVar("T")


def evaluate(
    paths: PathLike | Iterable[PathLike],
    *,
    decoder: str | Recipe | Sequence[str | Recipe] | None = None,
    task: str | None = None,
    model: PathLike | Model | None = None,
    layout: PathLike | Layout | None = None,
    channels: str | None = None,
    events: Mapping[str, str] | PathLike | None = None,
    stream: str | None = None,
    window: float | None = None,
    false_per_minute: float | None = None,
    align: bool = True,
    refresh: float | None = None,
    leave_out: LeaveOut | None = None,
    curves: bool = False,
    jobs: int | None = 1,
    progress: Progress = lambda done, total: None,
) -> Comparison:
    """Replay recordings through decoders and score them, as `speller evaluate` does.

    Each decoder starts afresh for each recording, and sees neither labels nor later samples.
    For a run folder, what is left at None is as it was in the run. Runs, and files found in
    folders, are left out if they do not fit; `.left_out` says why.

    Args:
        paths: Files, run folders, folders that hold them, or "moabb:NAME".
        decoder: A name, a `Recipe` or a `.py` file that defines `RECIPE`; or a list of these.
            Default: the model's decoder, else the task's default.
        task: "ssvep", "async" or "rsvp". Default: the recipe's or the model's, else "ssvep".
        model: A model from `train`, or its file.
        layout: A name, a CSV file or a `Layout`. Default: the file's own, else a layout.csv
            beside it, else the alphabetical keyboard.
        channels: Labels or numbers from 1, such as "O1,Oz,O2" or "1-8". Default: by label.
        events: The labels that a file's event names stand for, such as {"1": "A"}; or what
            `--events` takes.
        stream: The name of the EEG stream, in an XDF file that has several.
        window: A fixed window in seconds from 0.14 s after onset. Default: dynamic.
        false_per_minute: Self-paced: the false selections to tolerate.
        align: Images: whether to use Euclidean alignment.
        refresh: The refresh rate in Hz of the screen that showed the flicker. Default: the
            recording's own, else 60.
        leave_out: "subject" or "run": train on all the others, and test on the one left out.
        curves: Decode again with fixed windows of 0.25 to 3 s, for `.by_window`.
        jobs: How many processes share the work. None: one a core, if there is enough to do.
            Within `joblib.parallel_config`, the backend chosen there does the work.
        progress: Called with the number of jobs done and their total.

    Returns:
        `.evaluations` has the outcomes and `.scores` of each decoder on each recording;
        `.by_decoder` has each decoder's `.subject_scores`, and their mean as `.scores`.

    Raises:
        UserError, DecoderError: The input cannot be used; the message says why.
    """
    _check(window, false_per_minute, leave_out, model)
    check_refresh(refresh)
    loaded = model if model is None or isinstance(model, Model) else Model.load(Path(model))
    named = [decoder] if isinstance(decoder, str | Recipe) else decoder or []
    decoders = [load_recipe(one) for one in dict.fromkeys(named)]
    inputs = Inputs(paths)
    reader = Reader(
        task=settle_task(task, inputs.files, decoders, loaded),
        layout=as_layout(layout),
        channels=channels,
        usual_channels=loaded.channels if loaded else (),
        events=as_events(events),
        stream=stream,
    )
    shared = Jobs(
        reader=reader,
        decoders=decoders,
        model=loaded,
        window=window,
        false_per_minute=false_per_minute,
        align=align,
        refresh=refresh,
        curves=curves,
    )
    if leave_out is None and loaded is None and is_erp(inputs.files[0]):
        leave_out = "run"  # image decoders need a model, and a public data set brings none
    if leave_out is not None:
        return _cross_validated(inputs, shared, leave_out, jobs, progress)
    evaluations = []
    work = [partial(shared.on_file, file) for file in inputs.files]
    for file, result in zip(inputs.files, _run(work, jobs, progress), strict=True):
        if isinstance(result, list):
            evaluations += result
        else:
            inputs.leave_out(file, result)
    return Comparison(evaluations, inputs.left_out)


def _cross_validated(
    inputs: Inputs, shared: Jobs, leave_out: LeaveOut, jobs: int | None, progress: Progress
) -> Comparison:
    if len({file.resolve() for file in inputs.files}) < len(inputs.files):
        raise UserError("A recording is named twice, so it would be tested on itself. Drop one.")
    recordings = inputs.for_one_model(
        inputs.read(shared.reader), shared.decoders, each_subject=leave_out == "run"
    )
    subjects = ", ".join(dict.fromkeys(recording.subject for recording in recordings))
    told = f"Leaving one {leave_out} out. The subjects are: {subjects}."
    recordings = [replace(shared.prepared(r), notices=(*r.notices, told)) for r in recordings]
    work = list(shared.cross_validation(recordings, leave_out))
    parts = [part for results in _run(work, jobs, progress) for part in results]
    return Comparison(_joined(parts, inputs.files), inputs.left_out)


def _check(
    window: float | None, false_per_minute: float | None, leave_out: str | None, model: object
) -> None:
    check_window(window)
    if false_per_minute is not None and not 0 < false_per_minute <= MOST_FALSE_PER_MINUTE:
        raise UserError(
            f"--false-per-minute must be above 0 and at most {MOST_FALSE_PER_MINUTE:g}. Try 0.1."
        )
    if leave_out is not None and model is not None:
        raise UserError("--leave-out trains its own models. Use it or --model, not both.")


def _run(work: Sequence[Callable[[], T]], jobs: int | None, progress: Progress) -> Iterator[T]:
    progress(0, len(work))
    for done, result in enumerate(share(work, jobs), 1):
        progress(done, len(work))
        yield result


def _joined(parts: list[Evaluation], files: list[Path]) -> list[Evaluation]:
    """Put the blocks of each recording together again, in the order of the files."""
    whole: dict[tuple[Path, str], Evaluation] = {}
    for part in parts:
        before = whole.get((part.file, part.decoder))
        whole[part.file, part.decoder] = part if before is None else _followed(before, part)
    return sorted(whole.values(), key=lambda evaluation: files.index(evaluation.file))


def _followed(first: Evaluation, second: Evaluation) -> Evaluation:
    return replace(
        first,
        trials=[*first.trials, *second.trials],
        idle=[*first.idle, *second.idle],
        selections=[*first.selections, *second.selections],
        images=[*first.images, *second.images],
        step_seconds=[*first.step_seconds, *second.step_seconds],
        notices=[*first.notices, *second.notices],
        by_window={
            window: [*trials, *second.by_window[window]]
            for window, trials in first.by_window.items()
            if window in second.by_window
        },
    )
