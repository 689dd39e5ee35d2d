"""Keeps the first blocks of an image stream, to learn from them if no model serves."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from decoders.base import ImageDecoder, ImageScore
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.setup import BACKGROUND, Array, Example, Session, Setup
from speller.pipeline.chance import ENOUGH_TARGETS, chance_notice, near_chance
from speller.recording.recording import Mark


class TrainingCollector(ImageDecoder):
    """Keeps the EEG that it is fed, and passes it on to the `candidate` if there is one.

    The candidate is the decoder of the model that the run was given. It is not shown the labels
    that `review` checks it against.
    """

    def __init__(self, setup: Setup, recipe: Recipe, *, save_to: Path) -> None:
        super().__init__(setup)
        self._recipe, self._save_to = recipe, save_to
        self._kept: list[Array] = []
        self._breaks: list[int] = []
        self._scores: dict[int, float] = {}  # the candidate's, by sample
        self.candidate: ImageDecoder | None = None
        if setup.model is not None or not recipe.needs_model:
            self._try_model()

    @property
    def learning(self) -> bool:
        """There is no model to score with yet."""
        return self.candidate is None

    def review(self, marks: list[Mark]) -> ImageDecoder | None:
        """The decoder for the rest of the run, or None if it is too early to say.

        That is the candidate, unless it is missing or near chance; then one is trained on the
        usable images among `marks`. Raises `DecoderError` if they are too few for that.
        """
        marks = [mark for mark in marks if mark.usable and mark.label is not None]
        if self.candidate is None:
            return self._train(marks)
        scored = [mark for mark in marks if mark.sample in self._scores]
        is_target = [mark.label != BACKGROUND for mark in scored]
        auc = near_chance([self._scores[mark.sample] for mark in scored], is_target)
        if auc is None:
            return self.candidate if sum(is_target) >= ENOUGH_TARGETS else None
        if self._recipe.train is None:
            self._notify(chance_notice(auc))
            return self.candidate
        self._notify(f"{chance_notice(auc)} A model is learned from this run instead.")
        return self._train(marks)

    def model(self) -> Model | None:
        return self.candidate.model() if self.candidate else None

    def mark(self) -> None:
        if self.candidate:
            self.candidate.mark()

    def feed(self, packet: Array) -> list[ImageScore]:
        self._kept.append(packet)  # as it came, so that training can tell flawed samples
        super().feed(packet)
        if self.candidate is None:
            return []
        scores = self.candidate.feed(packet)
        self._scores |= {score.sample: score.score for score in scores}
        self.steps = self.candidate.steps
        return scores

    def finish(self, *, learn: bool = True) -> None:
        if self.candidate:
            self.candidate.finish(learn=learn)

    def _step(self, block: Array) -> list[ImageScore]:
        return []

    def _restart(self) -> None:
        self._breaks.append(self.position)
        if self.candidate:
            self.candidate.restart()

    def _try_model(self) -> None:
        try:
            self.candidate = self._create(self.setup.model)
        except DecoderError as error:
            model = self.setup.model
            if model is None or "channels" not in error.about:
                raise
            self.setup = replace(self.setup, model=None)
            self._notify(
                f"The model is for another cap: it has {', '.join(model.channels)}, and this EEG "
                f"has {', '.join(self.setup.channels)}. A model is learned from the first block "
                "instead."
            )
        else:
            self.notices = self.candidate.notices

    def _create(self, model: Model | None) -> ImageDecoder:
        decoder = self._recipe.create(replace(self.setup, model=model))
        assert isinstance(decoder, ImageDecoder)
        return decoder

    def _train(self, marks: list[Mark]) -> ImageDecoder:
        assert self._recipe.train is not None
        session = Session(
            rate=self.setup.rate,
            channels=self.setup.channels,
            data=np.concatenate(self._kept, axis=1),
            examples=tuple(
                Example(sample=mark.sample, label=str(mark.label), offset=mark.offset)
                for mark in marks
            ),
            breaks=tuple(self._breaks),
        )
        try:
            model = self._recipe.train(replace(self.setup, model=None), [session])
            decoder = self._create(model)
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            raise DecoderError(
                f"No model could be fitted to this EEG ({error}). Check the electrodes."
            ) from error
        model.save(self._save_to)
        return decoder
