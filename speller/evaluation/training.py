"""Fitting a decoder on labelled recordings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from decoders import registry
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import Example, Session, Setup
from speller.errors import UserError
from speller.evaluation.arguments import (
    as_events,
    as_layout,
    check_refresh,
    check_window,
    common_task,
    settle_task,
)
from speller.evaluation.fitting import Inputs, mismatch, unlabelled
from speller.evaluation.spans import spans
from speller.formats.inputs import PathLike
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
    events: Mapping[str, str] | PathLike | None = None,
    stream: str | None = None,
    window: float | None = None,
    align: bool = True,
    refresh: float | None = None,
    notify: Callable[[str], object] = lambda notice: None,
) -> Model:
    """Fit a decoder on labelled recordings, of one subject or of many, as `speller train` does.

    The arguments are those of `evaluate`; `notify` gets what the user should know, such as the
    recordings that were left out because one model cannot learn from them with the others. Keep the
    result with `model.save(path)`, or pass it to `evaluate` as `model`. Raises `UserError` or
    `DecoderError` if the input cannot be used.
    """
    check_refresh(refresh)
    inputs = Inputs(paths)
    named = [] if decoder is None else [load_recipe(decoder)]
    task = settle_task(task, inputs.files, named)
    reader = Reader(
        task=task,
        layout=as_layout(layout),
        channels=channels,
        events=as_events(events),
        stream=stream,
    )
    recordings = [
        replace(recording, refresh=refresh or recording.refresh)
        for recording in inputs.for_one_model(inputs.read(reader), named)
    ]
    for notice in dict.fromkeys([*inputs.left_out, *(n for r in recordings for n in r.notices)]):
        notify(notice)
    recipe = choose_recipe(task or common_task(recordings), named[0] if named else None)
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
        if error := mismatch(recording, first) if labelled.examples else unlabelled(recording):
            raise error
    model = recipe.train(_setup(first, window=window, align=align), sessions)
    return replace(model, simulated=first.simulated)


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
