"""Fitting a decoder on labelled recordings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from decoders import registry
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import Example, Session, Setup
from speller.errors import UserError
from speller.evaluation.arguments import as_layout, check_window, settle_task, usual_task
from speller.evaluation.spans import spans
from speller.formats.inputs import PathLike, find_recordings
from speller.formats.read import Reader
from speller.pipeline.choice import choose_recipe, load_recipe
from speller.recording.recording import IDLE, Recording
from stimuli.layout import Layout


def train(
    paths: PathLike | Iterable[PathLike],
    *,
    decoder: str | Recipe | None = None,
    task: str | None = None,
    layout: PathLike | Layout | None = None,
    channels: str | None = None,
    events: Mapping[str, str] | None = None,
    stream: str | None = None,
    window: float | None = None,
    align: bool = True,
    notify: Callable[[str], object] = lambda notice: None,
) -> Model:
    """Fit a decoder on labelled recordings, of one subject or of many, as `speller train` does.

    The arguments are those of `evaluate`; `notify` gets what the user should know. Keep the
    result with `model.save(path)`, or pass it to `evaluate` as `model`. Raises `UserError` or
    `DecoderError` if the input cannot be used.
    """
    files = find_recordings(paths)
    named = [] if decoder is None else [load_recipe(decoder)]
    task = settle_task(task, files, named)
    reader = Reader(
        task=task, layout=as_layout(layout), channels=channels, events=events or {}, stream=stream
    )
    recordings = [reader.read(path) for path in files]
    for notice in dict.fromkeys(notice for r in recordings for notice in r.notices):
        notify(notice)
    recipe = choose_recipe(task or usual_task(recordings[0]), named[0] if named else None)
    model = fit(recordings, recipe, window=window, align=align)
    setup = replace(_setup(recordings[0], window=window, align=align), model=model)
    for notice in recipe.create(setup).notices:  # such as how well the model validated
        notify(notice)
    return model


def fit(
    recordings: Sequence[Recording],
    recipe: Recipe,
    *,
    window: float | None = None,
    align: bool = True,
) -> Model:
    """Fit a decoder on recordings in memory. The first one sets the rate and the channels."""
    check_window(window)
    if recipe.train is None:
        trainable = ", ".join(r.name for r in registry.recipes(recipe.task) if r.train)
        raise UserError(f"{recipe.name} needs no training. These can be trained: {trainable}.")
    first = recordings[0]
    sessions = [session(recording) for recording in recordings]
    for recording, labelled in zip(recordings, sessions, strict=True):
        _check_usable(recording, labelled, first)
    return recipe.train(_setup(first, window=window, align=align), sessions)


def session(recording: Recording) -> Session:
    """A recording's usable, labelled trials or images, in the form that decoders train on."""
    images = recording.layout is None
    return Session(
        rate=recording.rate,
        channels=recording.channels,
        data=recording.data,
        examples=tuple(
            Example(
                sample=mark.sample,
                label=mark.label,
                offset=mark.offset,
                seconds=0.0 if images else (span.end - mark.sample) / recording.rate,
            )
            for span in spans(recording)
            if (mark := span.mark).usable and mark.label is not None and mark.label != IDLE
            if images or span.end > mark.sample
        ),
        breaks=recording.breaks,
        subject=recording.subject,
    )


def _setup(first: Recording, *, window: float | None, align: bool) -> Setup:
    return Setup(
        rate=first.rate,
        channels=first.channels,
        keys=first.layout,
        window=window,
        align=align,
        refresh=first.refresh or Setup.refresh,
    )


def _check_usable(recording: Recording, labelled: Session, first: Recording) -> None:
    if not labelled.examples:
        raise UserError(
            f"{recording.path} has no usable, labelled trials to learn from. In free spelling the "
            "right key is unknown, and trials that dropped many frames are not used. Record with "
            "--mode cued on a screen that passes `speller calibrate`, or leave this recording out."
        )
    if _code(recording.layout) != _code(first.layout):
        raise UserError(
            f"{first.path} and {recording.path} were recorded with different keyboards or tasks, "
            "and one model serves one. Train on each apart, or name one --layout for both."
        )


def _code(layout: Layout | None) -> set[tuple[str, float, float]]:
    keys = layout.keys if layout else ()
    return {(key.label, round(key.frequency_hz, 3), round(key.phase_pi % 2, 3)) for key in keys}
