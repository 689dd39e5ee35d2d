"""The pieces into which an evaluation is cut: one file, or one fold, each."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import median

from threadpoolctl import threadpool_limits

from decoders import registry
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import LATENCY
from decoders.tasks import Task
from speller.errors import UserError
from speller.evaluation.arguments import common_task, usual_task
from speller.evaluation.fitting import Misfit
from speller.evaluation.folds import Fold, LeaveOut, folds
from speller.evaluation.outcomes import TrialOutcome
from speller.evaluation.replay import evaluate_recording
from speller.evaluation.results import Evaluation
from speller.evaluation.sittings import as_replay_of, run_behind
from speller.evaluation.spans import spans
from speller.evaluation.training import fit
from speller.formats.read import Reader
from speller.pipeline.choice import choose_recipe
from speller.recording.recording import IDLE, Recording

WINDOWS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0)  # seconds, for `Evaluation.by_window`
_SIMULATED_MODEL = "The model was trained on simulated EEG, so it knows nothing of real people."


@dataclass(frozen=True, kw_only=True)
class Jobs:
    """The choices that all jobs share. It is sent to the workers; see `evaluate` for the fields."""

    reader: Reader
    decoders: Sequence[str | Recipe]
    model: Model | None
    window: float | None
    false_per_minute: float | None
    align: bool
    refresh: float | None
    curves: bool
    folder: Path = field(default_factory=Path.cwd)  # a worker may have another working folder

    def on_file(self, file: Path) -> list[Evaluation] | Misfit:
        """Every decoder on one file, or the reason why the file does not fit."""
        try:
            elsewhere = self.folder != Path.cwd() and (self.folder / file).exists()
            recording = self.prepared(self.reader.read(self.folder / file if elsewhere else file))
            recipes, notices = self._recipes(recording, self.reader.task or usual_task(recording))
            recording = replace(recording, notices=(*recording.notices, *notices))
            models = [self._model_for(recipe, recipes) for recipe in recipes]
            return [
                replace(self._test(recording, recipe, model, model), file=file)
                for recipe, model in zip(recipes, models, strict=True)
            ]
        except (UserError, DecoderError) as error:
            return error

    def prepared(self, recording: Recording) -> Recording:
        """The recording, with the refresh rate that the user gave."""
        return replace(recording, refresh=self.refresh or recording.refresh)

    def cross_validation(
        self, recordings: list[Recording], leave_out: LeaveOut
    ) -> Iterator[Callable[[], list[Evaluation]]]:
        """A job for each decoder and fold."""
        split = folds(recordings, leave_out)
        task = self.reader.task or common_task(recordings)
        for recipe in self._recipes(recordings[0], task)[0]:
            untrained = [Fold([], [recording]) for recording in recordings]
            for fold in split if recipe.train else untrained:
                yield partial(self._on_fold, fold, recipe)

    def _on_fold(self, fold: Fold, recipe: Recipe) -> list[Evaluation]:
        model = for_curves = None
        if fold.train:
            model = for_curves = fit(fold.train, recipe, window=self.window, align=self.align)
            if self.curves and self.window and recipe.task == "ssvep":
                for_curves = fit(fold.train, recipe, align=self.align)
        return [self._test(recording, recipe, model, for_curves) for recording in fold.test]

    def _model_for(self, recipe: Recipe, recipes: Sequence[Recipe]) -> Model | None:
        """In a comparison, the model goes to its own decoder only."""
        owner = self.model.decoder if self.model else None
        return None if recipe.name != owner and owner in [r.name for r in recipes] else self.model

    def _recipes(self, recording: Recording, task: Task) -> tuple[list[Recipe], list[str]]:
        """The decoders that serve this recording's task, and a notice for each that does not."""
        live = recording.live
        if self.decoders:
            recipes, errors = [], []
            for one in self.decoders:
                try:
                    recipes.append(choose_recipe(task, one, self.model))
                except (UserError, DecoderError) as error:
                    errors.append((one if isinstance(one, str) else one.name, error))
            names = [name for name, _ in errors]
            if not recipes:
                raise UserError(
                    f"{recording.path} is a run of the {task} task, which {', '.join(names)} "
                    f"cannot decode{' with this model' * bool(self.model)}. Name another --decoder."
                ) from errors[0][1]
            return recipes, [f"{name} is no decoder for the {task} task." for name in names]
        if self.model or live is None or live.task != task:
            return [choose_recipe(task, None, self.model)], []
        try:
            return [registry.find(task, live.decoder)], []
        except DecoderError as error:
            raise UserError(
                f"{recording.path} was decoded by {live.decoder!r}, which is not built in. "
                "Name its file with --decoder FILE.py, or another decoder."
            ) from error

    def _test(
        self, recording: Recording, recipe: Recipe, model: Model | None, for_curves: Model | None
    ) -> Evaluation:
        live = recording.live
        if live and (live.task, recipe.task) == ("async", "ssvep") and not recording.marks:
            raise UserError(f"{recording.path} is self-paced and has no trials. Use --task async.")
        evaluation = self._replay(recording, recipe, model, self.window)
        if run := run_behind(recording):
            evaluation = as_replay_of(evaluation, run, window=self.window)
        if model is not None and model.simulated and not recording.simulated:
            evaluation = replace(evaluation, notices=[*evaluation.notices, _SIMULATED_MODEL])
        if self.curves and recipe.task == "ssvep":
            evaluation = replace(evaluation, by_window=self._curve(recording, recipe, for_curves))
        return evaluation

    def _curve(
        self, recording: Recording, recipe: Recipe, model: Model | None
    ) -> dict[float, Sequence[TrialOutcome]]:
        """The trials at each window that most of them are long enough for."""
        lengths = [
            span.mark.offset + (span.end - span.mark.sample) / recording.rate - LATENCY
            for span in spans(recording)
            if span.mark.label not in (None, IDLE)
        ]
        longest = median(lengths) + LATENCY if lengths else 0  # an epoch may end with its flicker
        curve = {}
        for window in (window for window in WINDOWS if window <= longest + 1e-3):
            with suppress(DecoderError):  # a decoder may refuse a window that is too short for it
                curve[window] = self._replay(recording, recipe, model, window).trials
        return curve

    def _replay(
        self, recording: Recording, recipe: Recipe, model: Model | None, window: float | None
    ) -> Evaluation:
        with _naming(recording.path), threadpool_limits(1):  # one thread, as in a live run
            return evaluate_recording(
                recording,
                recipe,
                model=model,
                window=window,
                false_per_minute=self.false_per_minute,
                align=self.align,
            )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except DecoderError as error:
        raise DecoderError(f"{path}: {error}", about=error.about) from error
