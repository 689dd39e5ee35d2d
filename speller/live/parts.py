"""The decoders of a run. Blocks that are decoded alike form a part, and share one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import Setup
from speller.errors import UserError, explain
from speller.live.memory import Memory, load_model, refuse_simulated
from speller.pipeline.collector import TrainingCollector
from speller.recording.folder import LEARNED
from speller.settings.run import ANONYMOUS, RunSettings
from speller.tasks.experiment import PlannedBlock
from stimuli.layout import Layout


@dataclass(frozen=True, kw_only=True)
class Signal:
    """The EEG that is decoded."""

    rate: float
    channels: tuple[str, ...]
    picks: tuple[int, ...]  # where those are among the amplifier's channels
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class PlannedPart:
    """All that makes one decoder, except the signal."""

    recipe: Recipe
    layout: Layout | None
    window: float | None
    false_per_minute: float | None
    subject: str
    model: Model | None = None  # given with --model, or taken over by --resume
    model_file: Path | None = None
    memory: Memory | None = None
    default_model: Path | None = None  # for a decoder that needs one, if there is no other

    def check(self) -> None:
        """Raise the errors that do not depend on the signal."""
        remembered = self.memory is not None and not self.memory.empty
        learns_live = self.layout is None  # an image stream can learn from its first block
        if self.model is not None or not (remembered or self.default_model or learns_live):
            self.recipe.check_model(self.model)

    def decoder(
        self, signal: Signal, *, refresh: float, folder: Path, notify: Callable[[str], None]
    ) -> Decoder:
        """A decoder for this signal, on a screen of `refresh` Hz. `folder` takes what it trains."""
        model, file = self._model(signal)
        if model is not None and file is not None and not signal.simulated:
            refuse_simulated(model, file)
        remembered = file not in (self.model_file, self.default_model, None)
        if remembered and model is not None and model.simulated is None and not signal.simulated:
            notify(
                f"An earlier release remembered {self.subject} without noting whether the EEG was "
                f"real. If it was a rehearsal, stop now and delete {file}"
            )
        setup = Setup(
            rate=signal.rate,
            channels=signal.channels,
            keys=self.layout,
            model=model,
            window=self.window,
            false_per_minute=self.false_per_minute or Setup.false_per_minute,
            refresh=refresh,
        )
        try:
            if self.layout is None:
                return TrainingCollector(setup, self.recipe, save_to=folder / LEARNED)
            return self.recipe.create(setup)
        except DecoderError as error:
            if not remembered:
                raise
            raise UserError(
                f"What is remembered of {self.subject} does not fit this run. {explain(error)}\n"
                f"Or start afresh: give another --subject, or delete {file}"
            ) from error

    def _model(self, signal: Signal) -> tuple[Model | None, Path | None]:
        """The model to start from, and its file."""
        if self.model is not None:
            return self.model, self.model_file
        file = self.memory and self.memory.find(
            simulated=signal.simulated, rate=signal.rate, channels=signal.channels
        )
        file = file or self.default_model
        return (load_model(file) if file else None), file


def with_model(parts: list[PlannedPart], model: Model, file: Path) -> list[PlannedPart]:
    """Give --model to the parts that it was trained for; if there are none, `check` says why."""
    named = [part for part in parts if part.recipe.name == model.decoder]
    fitting = [part for part in named if _same_keys(model, part.layout)] or named or parts
    return [replace(p, model=model, model_file=file) if p in fitting else p for p in parts]


def _same_keys(model: Model, layout: Layout | None) -> bool:
    keys = {(key.label, key.frequency_hz) for key in layout.keys} if layout else set()
    return keys == set(zip(model.labels, model.frequencies, strict=False))


def with_resumed_models(
    parts: list[PlannedPart], blocks: Sequence[PlannedBlock], settings: RunSettings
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


def with_memory(parts: list[PlannedPart], settings: RunSettings) -> list[PlannedPart]:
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
        if part.layout is not None and part.layout != settings.layout:  # a block's own keyboard
            name += f"/{part.layout.name}"
        return Memory(name)

    return [replace(part, memory=memory(part)) if part.recipe.train else part for part in parts]
