"""The one image decoder: filter, cut an epoch, repair, align and classify it, and score it."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from decoders.base import ImageDecoder, ImageScore
from decoders.channels import match
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.rsvp import alignment, repair
from decoders.rsvp.epochs import EpochBuffer, Epoching, carries_eeg
from decoders.rsvp.method import Method
from decoders.setup import BACKGROUND, Array, Setup

_LONGEST_TRIAL = 1500  # images kept for `finish`, so that memory is bounded if it never comes
_FAULTY_EPOCHS = 20  # running, after which the user is told of a channel
_GARBAGE = 1e100  # no EEG in any unit, and its square would soon overflow
_IMPLAUSIBLE = 0.05
NOT_A_RESPONSE = (
    "The rare waves in this EEG are not shaped like the model's response to a target, so no image "
    "is flagged while that lasts. Check the timing of the markers, or train on this rig."
)


class StreamDecoder(ImageDecoder):
    """Gives every marked image exactly one score, in order, `delay` seconds after it at the most.

    An epoch that `restart` cuts short is scored on what arrived, with the next step. One that is
    mostly missing or flat is the background, with the score 0, and teaches nothing. A faulty
    channel is predicted from the others.
    """

    def __init__(self, method: Method, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.model is not None
        self._model = setup.model
        self._pairs = match(setup.model.channels, setup.channels)
        self.notices += self._pairs.notices
        epoching = self._load(method, setup.model)
        self._buffer = EpochBuffer(epoching, rate=setup.rate, channels=len(self._pairs.signal))
        self.delay = (self._buffer.reach + self.step_samples) / setup.rate
        self._faulty_for = np.zeros(len(setup.model.channels), dtype=int)  # epochs running
        self._raw: Array = np.empty((len(self._pairs.signal), 0))  # the latest samples
        self._end = 0  # the position just after them
        self._origin = 0  # the position at which the buffer starts
        self._cut_short: list[ImageScore] = []
        self._trial: deque[tuple[int, Array]] = deque(maxlen=_LONGEST_TRIAL)  # onset and epoch
        self._adapted_on: list[int] = []  # the onsets of all epochs that the classifier was given

    def finish(self, *, learn: bool = True) -> None:
        trial = list(self._trial)
        self._trial.clear()
        if learn and trial:
            self._adapted_on += [onset for onset, _ in trial]
            with self._refitting():
                self._classifier.adapt(np.array([epoch for _, epoch in trial]))
            if self._classifier.plausibility < _IMPLAUSIBLE:
                self._notify(NOT_A_RESPONSE)

    def model(self, labels: Mapping[int, str] | None = None) -> Model:
        """A model for this subject's next run.

        It has their response to targets only as far as `labels` gives the class of the image at
        each sample: what self-training guessed is not kept. Labels change nothing in this decoder.
        """
        known = {sample: label != BACKGROUND for sample, label in (labels or {}).items()}
        arrays = {**self._model.arrays}
        if (reference := self._alignment.reference) is not None:
            arrays["reference"] = reference / alignment.scale(reference)
            arrays |= self._calibrator.learned()
            arrays |= self._classifier.learned([known.get(at) for at in self._adapted_on])
        return replace(self._model, arrays=arrays)

    def _load(self, method: Method, model: Model) -> Epoching:
        classifier, arrays = method.load_classifier(), model.arrays
        try:
            epoching = method.epoching_of(model)
            self._shape = (len(model.channels), len(epoching.times))
            self._aligned = aligned = bool(arrays["aligned"])
            self._alignment = alignment.RunningAlignment(arrays["reference"], align=aligned)
            self._calibrator = method.calibrator(arrays)
            self._classifier = classifier(arrays)
            trial_run = self._classifier.evidence(arrays["reference"] @ np.ones((1, *self._shape)))
            if trial_run.shape != (1, len(model.labels)) or not np.isfinite(trial_run).all():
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
        return epoching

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
        epoch, flat = np.zeros(self._shape), np.ones(self._shape[0], dtype=bool)
        epoch[self._pairs.model] = self._buffer.cut(np.array([onset - self._origin]))[0]
        if not np.abs(epoch).max() < _GARBAGE:
            return ImageScore(sample=onset, label=BACKGROUND, score=0.0)
        flat[self._pairs.model] = repair.flat_channels(raw[:, : self._buffer.reach])
        epoch, covariance = self._repair(epoch, flat)
        self._alignment.add(covariance)
        epoch = alignment.apply(self._alignment.matrix, epoch)
        self._trial.append((onset, epoch))
        index, score = self._calibrator.classify(
            self._classifier.evidence(epoch[None])[0], plausibility=self._classifier.plausibility
        )
        return ImageScore(sample=onset, label=self._model.labels[index], score=score)

    def _repair(self, epoch: Array, flat: repair.Mask) -> tuple[Array, Array]:
        """The epoch with its faulty channels predicted from the rest, and its covariance."""
        reference = self._alignment.reference
        usual = None
        if self._aligned:  # alignment undoes a channel's gain, so only a change in it is a fault
            usual = np.mean(epoch**2, axis=1) if reference is None else np.diag(reference)
        faulty = repair.faulty_channels(epoch, flat, usual)
        self._faulty_for = (self._faulty_for + 1) * faulty
        for channel in np.flatnonzero(self._faulty_for == _FAULTY_EPOCHS):
            if channel in self._pairs.model:
                self._notify(
                    f"Channel {self._model.channels[channel]} is flat, railed or very noisy. It is "
                    "estimated from the others while that lasts. Check its electrode."
                )
        if reference is None:
            power = alignment.scale(alignment.covariances(epoch[~faulty]))
            reference = power * self._model.arrays["reference"]
        return repair.predict(epoch, faulty, reference)
