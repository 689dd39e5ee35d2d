"""Evaluating decoders on files: the function behind `speller evaluate`."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from decoders import registry
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from speller.errors import UserError
from speller.evaluation.arguments import as_layout, check_window, settle_task, usual_task
from speller.evaluation.folds import Fold, LeaveOut, folds
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.results import Comparison, Evaluation
from speller.evaluation.training import fit
from speller.formats.inputs import PathLike, find_recordings
from speller.formats.read import Reader
from speller.pipeline.choice import choose_recipe, load_recipe
from speller.recording.recording import Recording
from stimuli.layout import Layout

_WORTH_A_POOL = 15.0  # seconds of work; each new process spends a few on its imports

_Job = Callable[[], list[Evaluation]]


def evaluate(
    paths: PathLike | Iterable[PathLike],
    *,
    decoder: str | Recipe | Sequence[str | Recipe] | None = None,
    task: str | None = None,
    model: PathLike | Model | None = None,
    layout: PathLike | Layout | None = None,
    channels: str | None = None,
    events: Mapping[str, str] | None = None,
    stream: str | None = None,
    window: float | None = None,
    false_per_minute: float | None = None,
    align: bool = True,
    leave_out: LeaveOut | None = None,
    jobs: int | None = 1,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Comparison:
    """Replay recordings through decoders and score them, as `speller evaluate` does.

    Each decoder starts afresh for each recording, and sees neither labels nor later samples.
    For a run folder, what is left at None is as it was in the run.

    Args:
        paths: Files, run folders, or folders that hold them.
        decoder: A name, a `Recipe` or a `.py` file that defines `RECIPE`; or a list of these.
            Default: the model's decoder, else the task's default.
        task: "ssvep", "async" or "rsvp". Default: the recipe's or the model's, else "ssvep".
        model: A model from `train`, or its file.
        layout: A name, a CSV file or a `Layout`. Default: the file's own, else a layout.csv
            beside it, else the alphabetical keyboard.
        channels: Labels or numbers from 1, such as "O1,Oz,O2" or "1-8". Default: by label.
        events: The labels that a file's event names stand for, such as {"1": "A"}.
        stream: The name of the EEG stream, in an XDF file that has several.
        window: A fixed window in seconds from 0.14 s after onset. Default: dynamic.
        false_per_minute: Self-paced: the false selections to tolerate.
        align: Images: whether to use Euclidean alignment.
        leave_out: "subject" or "run": train on all the others, and test on the one left out.
        jobs: How many processes share the work. None: one a core, if there is enough to do.
        progress: Called with the number of jobs done and their total.

    Returns:
        `.evaluations` has the outcomes and `.scores` of each decoder on each recording.

    Raises:
        UserError, DecoderError: The input cannot be used; the message says why.
    """
    _check(window, false_per_minute, leave_out, model)
    loaded = model if model is None or isinstance(model, Model) else Model.load(Path(model))
    named = [decoder] if isinstance(decoder, str | Recipe) else decoder or []
    decoders = [load_recipe(one) for one in dict.fromkeys(named)]
    files = find_recordings(paths)
    reader = Reader(
        task=settle_task(task, files, decoders, loaded),
        layout=as_layout(layout),
        channels=channels,
        usual_channels=loaded.channels if loaded else (),
        events=events or {},
        stream=stream,
    )
    options = _Options(reader, decoders, loaded, window, false_per_minute, align)
    if leave_out is None:
        return Comparison(_run([partial(options.on_file, file) for file in files], jobs, progress))
    if len({file.resolve() for file in files}) < len(files):
        raise UserError("A recording is named twice, so it would be tested on itself. Drop one.")
    recordings = [reader.read(file) for file in files]
    subjects = ", ".join(dict.fromkeys(recording.subject for recording in recordings))
    told = f"Leaving one {leave_out} out. The subjects are: {subjects}."
    recordings = [replace(r, notices=(*r.notices, told)) for r in recordings]
    work = list(options.cross_validation(recordings, leave_out))
    return Comparison(_joined(_run(work, jobs, progress), files))


@dataclass(frozen=True)
class _Options:
    """The choices that all jobs share; it is sent to the worker processes."""

    reader: Reader
    decoders: Sequence[str | Recipe]
    model: Model | None
    window: float | None
    false_per_minute: float | None
    align: bool

    def on_file(self, file: Path) -> list[Evaluation]:
        recording = self.reader.read(file)
        recipes = self._recipes(recording)
        owned = self.model is not None and any(r.name == self.model.decoder for r in recipes)
        return [  # in a comparison, the model goes to its own decoder only
            self._test(recording, recipe, None if owned and not self._owns(recipe) else self.model)
            for recipe in recipes
        ]

    def cross_validation(self, recordings: list[Recording], leave_out: LeaveOut) -> Iterator[_Job]:
        split = folds(recordings, leave_out)
        for recipe in self._recipes(recordings[0]):
            untrained = [Fold([], [recording]) for recording in recordings]
            for fold in split if recipe.train else untrained:
                yield partial(self._on_fold, fold, recipe)

    def _on_fold(self, fold: Fold, recipe: Recipe) -> list[Evaluation]:
        model = None
        if fold.train:
            model = fit(fold.train, recipe, window=self.window, align=self.align)
        return [self._test(recording, recipe, model) for recording in fold.test]

    def _owns(self, recipe: Recipe) -> bool:
        return self.model is not None and self.model.decoder == recipe.name

    def _recipes(self, recording: Recording) -> list[Recipe]:
        task, live = self.reader.task or usual_task(recording), recording.live
        if self.decoders or self.model or live is None or live.task != task:
            named = [choose_recipe(task, one, self.model) for one in self.decoders]
            return named or [choose_recipe(task, None, self.model)]
        try:
            return [registry.find(task, live.decoder)]
        except DecoderError as error:
            raise UserError(
                f"{recording.path} was decoded by {live.decoder!r}, which is not built in. "
                "Name its file with --decoder FILE.py, or another decoder."
            ) from error

    def _test(self, recording: Recording, recipe: Recipe, model: Model | None) -> Evaluation:
        with _naming(recording.path), threadpool_limits(1):  # one thread, as in a live run
            return evaluate_recording(
                recording,
                recipe,
                model=model,
                window=self.window,
                false_per_minute=self.false_per_minute,
                align=self.align,
            )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except DecoderError as error:
        raise DecoderError(f"{path}: {error}", about=error.about) from error


def _check(
    window: float | None, false_per_minute: float | None, leave_out: str | None, model: object
) -> None:
    check_window(window)
    if false_per_minute is not None and not 0 < false_per_minute <= 60:
        raise UserError("--false-per-minute must be above 0 and at most 60. Try 0.1.")
    if leave_out is not None and model is not None:
        raise UserError("--leave-out trains its own models. Use it or --model, not both.")


def _run(
    work: list[_Job], jobs: int | None, progress: Callable[[int, int], object]
) -> list[Evaluation]:
    evaluations = []
    progress(0, len(work))
    for done, results in enumerate(_results(work, jobs), 1):
        evaluations += results
        progress(done, len(work))
    return evaluations


def _results(work: list[_Job], jobs: int | None) -> Iterator[list[Evaluation]]:
    """With no number of processes given, the first job shows whether a pool is worth starting."""
    if jobs is None:
        began = time.process_time()
        yield work[0]()
        work, took = work[1:], time.process_time() - began
        jobs = cpu_count(only_physical_cores=True) if took * len(work) > _WORTH_A_POOL else 1
    pool = Parallel(n_jobs=max(1, min(jobs, len(work))), return_as="generator")
    yield from pool(delayed(job)() for job in work)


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
    )
