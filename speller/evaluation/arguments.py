"""The arguments that `evaluate` and `train` share: their defaults and their checks."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from decoders import registry
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import LONGEST_WINDOW, SHORTEST_WINDOW
from decoders.tasks import Task, task_named
from speller.errors import UserError
from speller.formats.events import parse_events
from speller.formats.inputs import PathLike, keeps_task
from speller.formats.moabb_sets import is_erp
from speller.pipeline.choice import choose_recipe
from speller.recording.recording import Recording
from speller.settings.layouts import load_layout
from stimuli.layout import Layout

_SLOWEST_SCREEN, _FASTEST_SCREEN = 20.0, 2000.0  # Hz


def settle_task(
    name: str | None,
    files: Sequence[Path],
    decoders: Sequence[str | Recipe],
    model: Model | None = None,
) -> Task | None:
    """The task, or None if each run is to keep its own. Unfit decoders are refused at once."""
    task = task_named(name) if name else None
    task = task or next((one.task for one in decoders if isinstance(one, Recipe)), None)
    if task is None and (is_erp(files[0]) or (model is not None and model.task == "rsvp")):
        task = "rsvp"
    if task is None and not any(map(keeps_task, files)):
        task = "ssvep"
    for decoder in decoders:
        choose_recipe(task or first_task(decoder), decoder, model if task else None)
    return task


def first_task(decoder: str | Recipe) -> Task:
    """The first task that has a decoder of this name; the default task if none has."""
    if isinstance(decoder, Recipe):
        return decoder.task
    name = decoder.strip().lower()
    tasks = (task for task in registry.DEFAULTS if name in [r.name for r in registry.recipes(task)])
    return next(tasks, "ssvep")


def usual_task(recording: Recording) -> Task:
    """The task of a recording for which none was asked."""
    return recording.live.task if recording.live else "ssvep"


def common_task(recordings: Sequence[Recording]) -> Task:
    """The task of recordings that one model serves. Self-paced trials have onsets too."""
    tasks = {usual_task(recording) for recording in recordings}
    return tasks.pop() if len(tasks) == 1 else "ssvep"


def as_layout(layout: PathLike | Layout | None) -> Layout | None:
    """Load a layout that was given by name or file."""
    return layout if layout is None or isinstance(layout, Layout) else load_layout(Path(layout))


def as_events(events: Mapping[str, str] | PathLike | None) -> Mapping[str, str]:
    """Read what event names mean, if that was given as a text or a file."""
    return events if isinstance(events, Mapping) else parse_events(str(events or ""))


def check_window(window: float | None) -> None:
    """Refuse a fixed window that makes no sense."""
    if window is not None and not (SHORTEST_WINDOW <= window <= LONGEST_WINDOW):
        raise UserError(
            f"--window is in seconds, from {SHORTEST_WINDOW:g} to {LONGEST_WINDOW:g}; "
            f"{window:g} is not. Try --window 1.5."
        )


def check_refresh(refresh: float | None) -> None:
    """Refuse a refresh rate that no screen has."""
    if refresh is not None and not (_SLOWEST_SCREEN <= refresh <= _FASTEST_SCREEN):
        raise UserError(
            f"--refresh is the screen's rate in Hz, from {_SLOWEST_SCREEN:g} to "
            f"{_FASTEST_SCREEN:g}; {refresh:g} is not. Try --refresh 60."
        )
