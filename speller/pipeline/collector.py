"""Holds a live image decoder, and does for it all that needs the images' labels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from decoders.base import NUMERICAL_ERRORS, ImageDecoder, ImageScore
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.recipe import Recipe
from decoders.rsvp.decoder import StreamDecoder
from decoders.setup import BACKGROUND, Array, Example, Session, Setup
from speller.errors import explain
from speller.pipeline.chance import ENOUGH_TARGETS, chance_notice, near_chance
from speller.pipeline.messages import Reviewed
from speller.recording.recording import Mark


class TrainingCollector(ImageDecoder):
    """Passes the EEG on to the decoder proper, and keeps it until that decoder's model is settled.

    If there is no model, or it is near chance, `review` trains one on the run so far. Labels are
    used for that and for the model that the run leaves, never to score an image.
    """

    def __init__(self, setup: Setup, recipe: Recipe, *, save_to: Path) -> None:
        super().__init__(setup)
        self._recipe, self._save_to = recipe, save_to
        self._decoder: ImageDecoder | None = None
        self._start = 0  # the sample at which the decoder was made
        self._fed = 0
        self._settled = False
        self._kept: list[Array] = []
        self._breaks: list[int] = []
        self._examples: list[Example] = []  # the usable images
        self._scores: dict[int, float] = {}
        if setup.model is not None or not recipe.needs_model:
            self._try_model()

    @property
    def learning(self) -> bool:
        """There is no model to score with yet."""
        return self._decoder is None

    def label(self, marks: list[Mark]) -> None:
        """Take the truth about the images of a trial that is over."""
        self._examples += [
            Example(sample=mark.sample, label=mark.label, offset=mark.offset)
            for mark in marks
            if mark.usable and mark.label is not None
        ]

    def review(self) -> Reviewed:
        """Check the model against the labels so far, and train one if it is missing or no good."""
        if self._settled:
            return Reviewed()
        if self._decoder is not None:
            scored = [image for image in self._examples if image.sample in self._scores]
            is_target = [image.label != BACKGROUND for image in scored]
            auc = near_chance([self._scores[image.sample] for image in scored], is_target)
            if auc is None:
                return self._settle() if sum(is_target) >= ENOUGH_TARGETS else Reviewed(final=False)
            notice = chance_notice(auc, self._recipe.name)
            if self._recipe.train is None:
                self._notify(notice)
                return self._settle()
            self._notify(f"{notice} A model is learned from this run instead.")
        try:
            self._train()
        except DecoderError as error:
            self._notify(explain(error))
            return Reviewed(final=False, problem=explain(error))
        return self._settle(trained=True)

    def model(self) -> Model | None:
        if isinstance(self._decoder, StreamDecoder):
            return self._decoder.model({e.sample - self._start: e.label for e in self._examples})
        return self._decoder.model() if self._decoder else None

    def mark(self) -> None:
        if self._decoder:
            self._decoder.mark()

    def feed(self, packet: Array) -> list[ImageScore]:
        self._fed += packet.shape[1]
        if not self._settled:
            self._kept.append(packet)  # as it came, so that training can tell flawed samples
        if self._decoder is None:
            return []
        scores = [replace(s, sample=s.sample + self._start) for s in self._decoder.feed(packet)]
        self._scores |= {score.sample: score.score for score in scores}
        self.steps = self._decoder.steps
        return scores

    def finish(self, *, learn: bool = True) -> None:
        if self._decoder:
            self._decoder.finish(learn=learn)

    def restart(self) -> None:
        self._breaks.append(self._fed)
        if self._decoder:
            self._decoder.restart()

    def _step(self, block: Array) -> list[ImageScore]:
        return []  # never called, as `feed` passes whole packets on

    def _settle(self, *, trained: bool = False) -> Reviewed:
        self._settled, self._kept = True, []
        return Reviewed(trained=trained)

    def _try_model(self) -> None:
        try:
            self._use(self.setup.model)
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

    def _use(self, model: Model | None) -> None:
        decoder = self._recipe.create(replace(self.setup, model=model))
        assert isinstance(decoder, ImageDecoder)
        self.notices += decoder.notices
        decoder.notices = self.notices  # so that its later ones are seen too
        self._decoder, self._start = decoder, self._fed

    def _train(self) -> None:
        assert self._recipe.train is not None
        session = Session(
            rate=self.setup.rate,
            channels=self.setup.channels,
            data=np.concatenate(self._kept, axis=1),
            examples=tuple(self._examples),
            breaks=tuple(self._breaks),
        )
        try:
            model = self._recipe.train(replace(self.setup, model=None), [session])
            self._use(model)
        except NUMERICAL_ERRORS as error:
            raise DecoderError(
                f"No model could be fitted to this EEG ({error}). Check the electrodes."
            ) from error
        model.save(self._save_to)
