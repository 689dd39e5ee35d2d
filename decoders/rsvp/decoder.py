"""The one image decoder: filter, cut an epoch, align it, classify it, and calibrate the score."""

from collections import deque

import numpy as np

from decoders.base import ImageDecoder, ImageScore
from decoders.channels import match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.rsvp import alignment
from decoders.rsvp.calibration import Calibrator
from decoders.rsvp.epochs import EpochBuffer, carries_eeg
from decoders.rsvp.method import Method
from decoders.setup import BACKGROUND, Array, Setup

_LONGEST_TRIAL = 1500  # images kept for `finish`, so that memory is bounded if it never comes


class StreamDecoder(ImageDecoder):
    """Gives every marked image exactly one score, in order, `delay` seconds after it at the most.

    An epoch that `restart` cuts short is scored on what arrived, with the next step. One that is
    mostly missing or flat is the background, with the score 0, and teaches nothing.
    """

    def __init__(self, method: Method, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.model is not None
        self._labels = setup.model.labels
        self._pairs = match(setup.model.channels, setup.channels)
        self._shape = (len(setup.model.channels), len(method.epoching.times))
        self._buffer = EpochBuffer(
            method.epoching, rate=setup.rate, channels=len(self._pairs.signal)
        )
        self.delay = (self._buffer.reach + self.step_samples) / setup.rate
        self.notices += self._pairs.notices
        self._load(method, setup.model)
        self._raw: Array = np.empty((len(self._pairs.signal), 0))  # the latest samples
        self._end = 0  # the position just after them
        self._origin = 0  # the position at which the buffer starts
        self._cut_short: list[ImageScore] = []
        self._trial: deque[Array] = deque(maxlen=_LONGEST_TRIAL)

    def finish(self, *, learn: bool = True) -> None:
        if learn and self._trial:
            self._classifier.adapt(np.array(self._trial))
        self._trial.clear()

    def _load(self, method: Method, model: Model) -> None:
        classifier, arrays = method.load_classifier(), model.arrays
        try:
            aligned, (mean, variance) = bool(arrays["aligned"]), arrays["odds_moments"]
            self._alignment = alignment.RunningAlignment(arrays["reference"], align=aligned)
            self._calibrator = Calibrator(
                mean=mean, variance=variance, prevalence=float(arrays["prevalence"])
            )
            self._classifier = classifier(arrays)
            trial_run = self._classifier.evidence(arrays["reference"] @ np.ones((1, *self._shape)))
            if trial_run.shape != (1, len(self._labels)) or not np.isfinite(trial_run).all():
                raise ValueError("its weights do not fit its classes")
            left_out = ", ".join(arrays["left_out"])
        except (KeyError, IndexError, TypeError, ValueError, RuntimeError) as error:
            raise DecoderError(
                f"This {method.name} model is damaged or from another version of speller "
                f"({type(error).__name__}: {error}). Train it again.",
                about=("training",),
            ) from error
        if aligned and not self.setup.align:
            raise DecoderError(
                "This model was trained on aligned EEG, and is of no use without. "
                "Keep alignment on, or train without it as well.",
                about=("align",),
            )
        if method.aligns and self.setup.align and not aligned:
            self.notices.append("The model was trained without alignment, so none is used.")
        if left_out:
            self.notices.append(f"The model saw too few images of {left_out} to recognise them.")

    def _step(self, block: Array) -> list[ImageScore]:
        block = block[self._pairs.signal]
        self._buffer.append(block)
        self._raw = np.concatenate([self._raw, block], axis=1)
        self._end = self.position
        scores, self._cut_short = self._cut_short, []
        while self.onsets and self.onsets[0] + self._buffer.reach <= self.position:
            scores.append(self._score(self.onsets.pop(0)))
        oldest = min([self.position, *self.onsets[:1]])
        self._buffer.forget(oldest - self._origin)
        self._raw = self._raw[:, self._raw.shape[1] - (self.position - oldest) :]
        return scores

    def _restart(self) -> None:
        self._cut_short += [self._score(onset) for onset in self.onsets]
        self.onsets.clear()
        self._buffer.restart()
        self._raw, self._origin, self._end = self._raw[:, :0], self.position, self.position

    def _score(self, onset: int) -> ImageScore:
        raw = self._raw[:, self._raw.shape[1] - (self._end - onset) :]
        if not carries_eeg(raw, self._buffer.reach):
            return ImageScore(sample=onset, label=BACKGROUND, score=0.0)
        epoch = np.zeros(self._shape)
        epoch[self._pairs.model] = self._buffer.cut(np.array([onset - self._origin]))[0]
        self._alignment.add(epoch)
        epoch = alignment.apply(self._alignment.matrix, epoch)
        self._trial.append(epoch)
        index, score = self._calibrator.classify(self._classifier.evidence(epoch[None])[0])
        return ImageScore(sample=onset, label=self._labels[index], score=score)
