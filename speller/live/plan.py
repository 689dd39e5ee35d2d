"""Loads and checks all that a run needs, before a stream or a window is opened."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from rich.console import Console
from rich.progress import track

from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from speller.errors import UserError, explain
from speller.live.assistance import Assistance
from speller.live.memory import load_model
from speller.live.parts import PlannedPart, with_memory, with_model, with_resumed_models
from speller.live.texts import check_texts, drawing_notices
from speller.pipeline.choice import choose_recipe
from speller.pipeline.collector import TrainingCollector
from speller.pipeline.messages import DecoderLink
from speller.settings.order import block_list
from speller.settings.protocol import Block, Protocol
from speller.settings.run import RunSettings
from speller.settings.wording import Wording
from speller.tasks.experiment import Experiment, PlannedBlock
from speller.tasks.stage import Log, Stage, Surface
from stimuli.folder import load_folder
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.street import street_scenes

ModelMaker = Callable[[Recipe, Layout | None], Path]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A run's settings, with the things that they name."""

    settings: RunSettings
    blocks: tuple[PlannedBlock, ...]  # the whole protocol, in this subject's order
    parts: tuple[PlannedPart, ...]
    images: ImageSet | None
    assistance: Assistance
    notices: tuple[str, ...] = ()
    hint: str = ""  # a line for the window's banner

    @property
    def first(self) -> PlannedBlock:
        """The block that this run begins with."""
        return self.blocks[self.settings.first_block - 1]

    @property
    def recipe(self) -> Recipe:
        """The decoder that this run begins with."""
        return self.parts[self.first.part - 1].recipe

    @property
    def priors(self) -> bool:
        """Whether any block's decoder is given language priors."""
        return any(_has_priors(b.protocol, self.parts[b.part - 1].recipe) for b in self.blocks)

    @property
    def completion(self) -> bool:
        """Whether any block offers words."""
        return any(_has_completion(block.protocol, self.settings) for block in self.blocks)

    @property
    def layouts(self) -> list[Layout]:
        """The keyboards that this run shows, in the order in which they first appear."""
        blocks = self.blocks[self.first.number - 1 :]
        return list(dict.fromkeys(block.layout for block in blocks if block.layout))

    def experiment(
        self, display: Surface, link: DecoderLink, log: Log, decoders: Sequence[Decoder]
    ) -> Experiment:
        """The run's script. `decoders` has each part's, and `link` leads to them."""
        settings = self.settings
        stage = Stage(
            display=display,
            decoder=link,
            log=log,
            unattended=settings.unattended,
            wording=Wording(settings.protocol.wording),
        )
        return Experiment(
            stage=stage,
            blocks=self.blocks,
            seed=settings.seed,
            first_block=settings.first_block,
            images=self.images,
            learning=[
                n
                for n, d in enumerate(decoders, 1)
                if isinstance(d, TrainingCollector) and d.learning
            ],
        )


def make_plan(settings: RunSettings, *, spare: ModelMaker | None = None) -> Plan:
    """Raises the errors that need no amplifier to be found, so that they come at once.

    `spare` gives a model file to a decoder that needs one and has none.
    """
    model = load_model(settings.model) if settings.model else None
    check_texts(settings)
    assistance = Assistance(settings)
    blocks, parts = _blocks_and_parts(settings, model, assistance)
    if model is not None and settings.model is not None:
        parts = with_model(parts, model, settings.model)
    parts, notices = with_resumed_models(parts, blocks, settings)
    if settings.remember:
        parts = with_memory(parts, settings)
    for i, part in enumerate(parts):
        if spare is not None and part.recipe.needs_model and part.model is None:
            parts[i] = replace(part, default_model=spare(part.recipe, part.layout))
        parts[i].check()
    return Plan(
        settings=settings,
        blocks=tuple(blocks),
        parts=tuple(parts),
        images=_images(settings.images) if settings.layout is None else None,
        assistance=assistance,
        notices=(*notices, *drawing_notices(settings.protocol)),
    )


def _blocks_and_parts(
    settings: RunSettings, model: Model | None, assistance: Assistance
) -> tuple[list[PlannedBlock], list[PlannedPart]]:
    """The blocks in this subject's order, and the parts that they fall into."""
    protocol = settings.protocol
    recipe_for = cache(partial(choose_recipe, model=model))  # a user's file is run only once
    editors_for = cache(assistance.editors)
    blocks: list[PlannedBlock] = []
    parts: list[PlannedPart] = []
    for block in block_list(protocol, seed=settings.seed, order=settings.order):
        alone, layout = protocol.for_block(block), settings.layout_of(block)
        with _naming(block, protocol):
            recipe = recipe_for(alone.task, alone.decoder)
        part = PlannedPart(
            recipe=recipe,
            layout=layout,
            window=alone.window,
            false_per_minute=alone.false_per_minute,
            subject=settings.subject,
        )
        if part not in parts:
            parts.append(part)
        aids = {
            "priors": _has_priors(alone, recipe),
            "completion": _has_completion(alone, settings),
        }
        editors = None
        if layout is not None:
            editors = editors_for(layout, cued=alone.cued, copying=bool(block.text), **aids)
        blocks.append(
            PlannedBlock(
                number=len(blocks) + 1,
                protocol=alone,
                part=parts.index(part) + 1,
                decoder=recipe.name,
                layout=layout,
                editors=editors,
            )
        )
    return blocks, parts


def _has_priors(alone: Protocol, recipe: Recipe) -> bool:
    return recipe.uses_priors and (not alone.cued if alone.priors is None else alone.priors)


def _has_completion(alone: Protocol, settings: RunSettings) -> bool:
    return settings.language.completion and alone.mode in ("free", "async")


@contextmanager
def _naming(block: Block, protocol: Protocol) -> Iterator[None]:
    """Say which block an error is about, if that block's own settings may have caused it."""
    try:
        yield
    except DecoderError as error:
        if not (block.decoder or block.mode):
            raise
        number = protocol.blocks.index(block) + 1
        raise UserError(f"Block {number} of the protocol: {explain(error)}") from error


def _images(folder: Path | None) -> ImageSet:
    if folder is None:
        return street_scenes()
    progress = partial(track, description="Checking the images", console=Console(stderr=True))
    return load_folder(folder, progress=progress)
