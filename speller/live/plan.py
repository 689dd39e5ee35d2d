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
from decoders.recipe import Recipe
from decoders.tasks import Task
from speller.errors import UserError, explain
from speller.live.assistance import Assistance
from speller.live.memory import Memory, load_model
from speller.live.parts import PlannedPart, with_model
from speller.pipeline.choice import choose_recipe
from speller.pipeline.collector import TrainingCollector
from speller.pipeline.messages import DecoderLink
from speller.settings.order import block_list
from speller.settings.protocol import Block, Protocol
from speller.settings.run import ANONYMOUS, RunSettings
from speller.settings.wording import Wording
from speller.tasks.experiment import Experiment, PlannedBlock
from speller.tasks.stage import Log, Stage, Surface
from stimuli.errors import StimulusError
from stimuli.folder import load_folder
from stimuli.fonts import can_draw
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
    priors: bool  # whether any block has them
    completion: bool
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
            learning=[n for n, d in enumerate(decoders, 1) if isinstance(d, TrainingCollector)],
        )


def make_plan(settings: RunSettings, *, spare: ModelMaker | None = None) -> Plan:
    """Raises the errors that need no amplifier to be found, so that they come at once.

    `spare` gives a model file to a decoder that needs one and has none.
    """
    protocol = settings.protocol
    model = load_model(settings.model) if settings.model else None
    _check_texts(settings)

    @cache
    def recipe_for(task: Task, name: str | None) -> Recipe:
        return choose_recipe(task, name, model)

    parts: list[PlannedPart] = []
    blocks: list[PlannedBlock] = []
    assistance = Assistance(settings)
    editors = cache(assistance.editors)
    priors = completion = False
    for number, block in enumerate(
        block_list(protocol, seed=settings.seed, order=settings.order), 1
    ):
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
        weighs = recipe.uses_priors and (not alone.cued if alone.priors is None else alone.priors)
        offers = settings.language.completion and alone.mode in ("free", "async")
        priors, completion = priors or weighs, completion or offers
        blocks.append(
            PlannedBlock(
                number=number,
                protocol=alone,
                part=parts.index(part) + 1,
                decoder=recipe.name,
                layout=layout,
                editors=layout
                and editors(
                    layout,
                    cued=alone.cued,
                    priors=weighs,
                    completion=offers,
                    copying=bool(block.text),
                ),
            )
        )

    if model is not None and settings.model is not None:
        parts = with_model(parts, model, settings.model)
    parts, notices = _with_resumed_models(parts, blocks, settings)
    parts = _with_memory(parts, settings) if settings.remember else parts
    for i, part in enumerate(parts):
        if spare is not None and part.recipe.needs_model and part.model is None:
            made = spare(part.recipe, part.layout)
            parts[i] = replace(part, default_model=made)
        parts[i].check()
    return Plan(
        settings=settings,
        blocks=tuple(blocks),
        parts=tuple(parts),
        images=_images(settings.images) if settings.layout is None else None,
        assistance=assistance,
        priors=priors,
        completion=completion,
        notices=(*notices, *_undrawable(protocol)),
    )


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


def _check_texts(settings: RunSettings) -> None:
    """Refuse texts that cannot be typed. Blocks are numbered as the protocol lists them."""
    protocol, problems, remedies = settings.protocol, [], {}
    for number, block in enumerate(protocol.blocks, 1):
        layout = settings.layout_of(block)
        if layout is None or not block.text:
            continue
        where = f"the text of block {number}" if len(protocol.blocks) > 1 else "the text"
        cued = protocol.for_block(block).cued
        if missing := layout.untypable(block.text, pages=not cued):
            signs = ", ".join(map(repr, missing))
            problems.append(f"Layout {layout.name} has no key for {signs} in {where}.")
            labels = " ".join(key.label for key in layout.keys if key.text)
            remedies[f"On {layout.name}, use only these: {labels}"] = None
        elif not (layout.spell(block.text) if cued else layout.as_typed(block.text)):
            problems.append(f"There are only spaces in {where}. Give some keys, or leave it out.")
    if problems:
        raise StimulusError("\n".join([*problems, *remedies]))


def _undrawable(protocol: Protocol) -> list[str]:
    """A notice, if the subject would see boxes or unjoined letters in the protocol's texts."""
    texts = {"title": protocol.title, "instructions": protocol.instructions, **protocol.wording}
    for number, block in enumerate(protocol.blocks, 1):
        texts[f"instructions of block {number}"] = block.instructions
    names = ", ".join(
        name for name, text in texts.items() if not text.isascii() and not can_draw(text)
    )
    advice = "Install a font for their script, or give those instructions on paper."
    return [f"These texts cannot be drawn properly here: {names}. {advice}"] if names else []


def _with_resumed_models(
    parts: list[PlannedPart], blocks: list[PlannedBlock], settings: RunSettings
) -> tuple[list[PlannedPart], list[str]]:
    """Each part with what it had learned in the interrupted run, and notices."""
    files = settings.resumes.models if settings.resumes else {}
    by_part = {block.part: files[block.number] for block in blocks if block.number in files}
    parts, notices = [*parts], []
    for number, file in by_part.items():
        part, model = parts[number - 1], load_model(file)
        if model.decoder != part.recipe.name:
            notices.append(f"{part.recipe.name} cannot use what {model.decoder} had learned.")
        elif part.model is None:
            parts[number - 1] = replace(part, model=model, model_file=file)
    return parts, notices


def _with_memory(parts: list[PlannedPart], settings: RunSettings) -> list[PlannedPart]:
    if settings.subject == ANONYMOUS:
        raise UserError("--remember needs to know whom to remember. Add --subject ID.")
    keeps_words = settings.language.predictor == "context" or any(
        part.layout.talks for part in parts if part.layout
    )
    if not (settings.resumes or keeps_words or any(part.recipe.train for part in parts)):
        name = parts[0].recipe.name
        raise UserError(f"{name} keeps nothing between runs. Leave out --remember.")

    def memory(part: PlannedPart) -> Memory:
        name = f"{part.recipe.name}-{settings.subject}"
        own_keys = part.layout is not None and part.layout != settings.layout
        return Memory(f"{name}/{part.layout.name}" if own_keys and part.layout else name)

    return [replace(part, memory=memory(part)) if part.recipe.train else part for part in parts]


def _images(folder: Path | None) -> ImageSet:
    if folder is None:
        return street_scenes()
    progress = partial(track, description="Checking the images", console=Console(stderr=True))
    return load_folder(folder, progress=progress)
