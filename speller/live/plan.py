"""Loads and checks all that a run needs, before a stream or a window is opened."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from urllib.parse import quote

from rich.console import Console
from rich.progress import track

from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import Setup
from speller.errors import UserError, explain
from speller.language.assisted import AssistedEditor
from speller.language.editor import Editor
from speller.paths import user_folder
from speller.pipeline.choice import choose_recipe
from speller.pipeline.collector import TrainingCollector
from speller.recording.folder import LEARNED
from speller.settings.run import ANONYMOUS, RunSettings
from stimuli.folder import load_folder
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.street import street_scenes

Spare = Callable[[Recipe, Layout | None], Path]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A run's settings, with the things that they name."""

    settings: RunSettings
    recipe: Recipe
    model: Model | None
    memory: Path | None  # where the subject's model is kept between runs
    images: ImageSet | None
    editors: Callable[[], Editor] | None
    priors: bool
    completion: bool

    @property
    def learning(self) -> bool:
        """An image stream that must first learn from its own subject."""
        return self.images is not None and self.model is None and self.recipe.needs_model

    def decoder(self, rate: float, channels: tuple[str, ...], folder: Path) -> Decoder:
        """The decoder for this signal."""
        protocol = self.settings.protocol
        setup = Setup(
            rate=rate,
            channels=channels,
            keys=self.settings.layout,
            model=self.model,
            window=protocol.window,
        )
        if protocol.false_per_minute is not None:
            setup = replace(setup, false_per_minute=protocol.false_per_minute)
        if self.learning:
            return TrainingCollector(setup, self.recipe, save_to=folder / LEARNED)
        try:
            return self.recipe.create(setup)
        except DecoderError as error:
            if self.memory is None or self.settings.model or not self.memory.is_file():
                raise
            raise UserError(
                f"What is remembered of {self.settings.subject} does not fit this run. "
                f"{explain(error)}\n"
                f"Or start afresh: give another --subject, or delete {self.memory}"
            ) from error


def make_plan(settings: RunSettings, *, spare: Spare | None = None) -> Plan:
    """Raises the errors that need no amplifier to be found, so that they come at once.

    `spare` gives a model file to a decoder that needs one and has none.
    """
    protocol, layout = settings.protocol, settings.layout
    model = Model.load(settings.model) if settings.model else None
    recipe = choose_recipe(protocol.task, protocol.decoder, model)
    memory = _memory(settings, recipe) if settings.remember else None
    if model is None and memory is not None and memory.is_file():
        model = Model.load(memory)
    if model is None and recipe.needs_model and spare is not None:
        model = Model.load(spare(recipe, layout))
    if model is not None or layout is not None:  # an image stream can learn from its first block
        recipe.check_model(model)

    asked = not protocol.cued if protocol.priors is None else protocol.priors
    priors = asked and recipe.uses_priors
    completion = settings.language.completion and protocol.mode in ("free", "async")
    return Plan(
        settings=settings,
        recipe=recipe,
        model=model,
        memory=memory,
        images=_images(settings.images) if layout is None else None,
        editors=_editors(settings, priors=priors, completion=completion),
        priors=priors,
        completion=completion,
    )


def _editors(
    settings: RunSettings, *, priors: bool, completion: bool
) -> Callable[[], Editor] | None:
    layout, language = settings.layout, settings.language
    if layout is None:
        return None
    for block in settings.protocol.blocks:
        if block.text and not layout.spell(block.text):  # which refuses what cannot be typed
            raise UserError("The text holds only spaces. Give some keys, or leave it out.")
    if not (priors or completion):
        return partial(Editor, layout)
    assisted = partial(
        AssistedEditor,
        layout,
        language=language.language,
        words=language.words,
        priors=priors,
        completion=completion,
    )
    assisted()  # loads the language now, not between two frames
    return assisted


def _memory(settings: RunSettings, recipe: Recipe) -> Path:
    if settings.subject == ANONYMOUS:
        raise UserError("--remember needs to know whom to remember. Add --subject ID.")
    if recipe.train is None:
        raise UserError(f"{recipe.name} keeps nothing between runs. Leave out --remember.")
    name = quote(f"{recipe.name}-{settings.subject}", safe="")
    return user_folder("subjects") / f"{name}.npz"


def _images(folder: Path | None) -> ImageSet:
    if folder is None:
        return street_scenes()
    progress = partial(track, description="Checking the images", console=Console(stderr=True))
    return load_folder(folder, progress=progress)
