"""Stands in for an image decoder while there is no model, and then trains one."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from decoders.base import Decoder, ImageDecoder, ImageScore
from decoders.recipe import Recipe
from decoders.setup import Array, Example, Session, Setup
from speller.recording.recording import Mark


class TrainingCollector(ImageDecoder):
    """Keeps the EEG that it is fed, and scores nothing."""

    def __init__(self, setup: Setup, recipe: Recipe, *, save_to: Path) -> None:
        super().__init__(setup)
        self._recipe, self._save_to = recipe, save_to
        self._kept: list[Array] = []
        self._breaks: list[int] = []

    def train(self, marks: list[Mark]) -> Decoder:
        """A decoder trained on the usable images among `marks`."""
        assert self._recipe.train is not None
        session = Session(
            rate=self.setup.rate,
            channels=self.setup.channels,
            data=np.concatenate(self._kept, axis=1),
            examples=tuple(
                Example(sample=mark.sample, label=mark.label, offset=mark.offset)
                for mark in marks
                if mark.usable and mark.label is not None
            ),
            breaks=tuple(self._breaks),
        )
        model = self._recipe.train(self.setup, [session])
        model.save(self._save_to)
        return self._recipe.create(replace(self.setup, model=model))

    def feed(self, packet: Array) -> list[ImageScore]:
        self._kept.append(packet)  # as it came, so that training can tell flawed samples
        return super().feed(packet)

    def _step(self, block: Array) -> list[ImageScore]:
        self.onsets.clear()
        return []

    def _restart(self) -> None:
        self._breaks.append(self.position)
