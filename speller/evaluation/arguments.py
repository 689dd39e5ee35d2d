"""The arguments that `evaluate` and `train` share: their defaults and their checks."""

from collections.abc import Sequence
from pathlib import Path

from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import LONGEST_WINDOW, SHORTEST_WINDOW
from decoders.tasks import Task, task_named
from speller.errors import UserError
from speller.formats.inputs import PathLike, is_run
from speller.pipeline.choice import choose_recipe
from speller.recording.recording import Recording
from speller.settings.layouts import load_layout
from stimuli.layout import Layout


def settle_task(
    name: str | None,
    files: Sequence[Path],
    decoders: Sequence[str | Recipe],
    model: Model | None = None,
) -> Task | None:
    """The task, or None if each run is to keep its own. Unfit decoders are refused at once."""
    task = task_named(name) if name else None
    task = task or next((one.task for one in decoders if isinstance(one, Recipe)), None)
    if task is None and model is not None and model.task == "rsvp":
        task = "rsvp"
    if task is None and not any(map(is_run, files)):
        task = "ssvep"
    if task is not None:
        for decoder in decoders:
            choose_recipe(task, decoder, model)
    return task


def usual_task(recording: Recording) -> Task:
    """The task of a recording for which none was asked."""
    return recording.live.task if recording.live else "ssvep"


def as_layout(layout: PathLike | Layout | None) -> Layout | None:
    """Load a layout that was given by name or file."""
    return layout if layout is None or isinstance(layout, Layout) else load_layout(Path(layout))


def check_window(window: float | None) -> None:
    """Refuse a fixed window that makes no sense."""
    if window is not None and not (SHORTEST_WINDOW <= window <= LONGEST_WINDOW):
        raise UserError(
            f"--window is in seconds, from {SHORTEST_WINDOW:g} to {LONGEST_WINDOW:g}; "
            f"{window:g} is not. Try --window 1.5."
        )
