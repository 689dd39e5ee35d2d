"""The three kinds of decoder. Each is fed packets of raw EEG in order and sees nothing else.

The classes here cut packets of any size into steps on a fixed grid and patch samples that are
not finite, so a subclass gives the same answers however its input was delivered.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from decoders.model import Model
from decoders.setup import LATENCY, Array, Setup

CLEAR_MARGIN = 0.6  # share of the way from chance to certainty at which a confidence is clear
NUMERICAL_ERRORS = (np.linalg.LinAlgError, ArithmeticError)
REFIT_FAILED = "The decoder could not learn from some of the EEG, and went on without it."


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A chosen key."""

    key: int
    sample: int  # how many samples the decoder had been fed when it chose
    confidence: float | None = None  # the probability that `key` is right, if the decoder has one
    clear: bool = True  # False if the user may have looked at no key, so nothing should be typed


@dataclass(frozen=True, kw_only=True)
class ImageScore:
    """The verdict on one image."""

    sample: int  # how many samples the decoder had been fed when the image appeared
    label: str  # a target class, or "background"
    score: float  # 0-1; rises with the belief that the image is any target


class Decoder:
    """What all decoders share. `step` is the time between decisions, in seconds."""

    def __init__(self, setup: Setup, *, step: float = 0.04) -> None:
        self.setup = setup
        self.step_samples = max(1, round(step * setup.rate))
        self.position = 0  # samples handed to the subclass so far, the current block included
        self.steps = 0  # decision steps taken so far
        self.last_flaw = -1  # the position just after the latest block with a patched sample
        self.belief: Array | None = None  # 0-1 a key, for display; replaced, never changed in place
        self.notices: list[str] = []  # limits that the user should be told of
        self._waiting: Array = np.empty((len(setup.channels), 0))
        self._gone = np.zeros(len(setup.channels), dtype=bool)  # latest sample was not a number
        self._last_good: Array = np.zeros(len(setup.channels))

    def model(self) -> Model | None:
        """What has been learned so far, to start a later run from; None if nothing is kept."""
        return None

    def restart(self) -> None:
        """The next sample does not follow on from the last. What was learned is kept."""
        self.position += self._waiting.shape[1]
        self._waiting = self._waiting[:, :0]
        self._restart()

    def _restart(self) -> None:
        """Forget filter states and whatever else assumes an unbroken signal."""

    def _notify(self, notice: str) -> None:
        """Tell the user, once."""
        if notice not in self.notices:
            self.notices.append(notice)

    @contextmanager
    def _refitting(self) -> Iterator[None]:
        """Learning is optional, so a numerical failure in it gives a notice and ends no run."""
        try:
            yield
        except NUMERICAL_ERRORS:
            self._notify(REFIT_FAILED)

    def _queue(self, packet: Array) -> None:
        self._waiting = np.concatenate([self._waiting, packet], axis=1, dtype=np.float64)

    def _take(self, count: int) -> Array:
        block, self._waiting = self._waiting[:, :count].copy(), self._waiting[:, count:]
        self.position += count
        missing = ~np.isfinite(block)
        gone, self._gone = self._gone, missing[:, -1]
        if missing.any():
            # A channel that stays away is a flat channel, which spoils no trial.
            if gone.all() or (missing != gone[:, None]).any():
                self.last_flaw = self.position
            for i in range(count):
                before = block[:, i - 1] if i else self._last_good
                block[:, i] = np.where(np.isfinite(block[:, i]), block[:, i], before)
        self._last_good = block[:, -1].copy()
        return block

    def _blocks(self) -> Iterator[Array]:
        while self._waiting.shape[1] >= self.step_samples:
            yield self._take(self.step_samples)


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """A trial under way."""

    first: int  # the decoder's position at its start
    length: int  # samples after which a decision is forced
    offset: float  # seconds from flicker onset to the first sample
    prior: Array | None  # probability of each key before any EEG
    free: bool = False  # the key is typed only if it is clear, so that is worth waiting for


class TrialDecoder(Decoder, ABC):
    """Chooses one key for each flicker onset: `start`, `feed` until it decides, `finish`."""

    def __init__(self, setup: Setup, *, step: float = 0.04) -> None:
        super().__init__(setup, step=step)
        self.trial: Trial | None = None
        self._decided = self._was_clear = False

    def start(
        self, *, limit: float, offset: float = 0.0, prior: Array | None = None, free: bool = False
    ) -> None:
        """The flicker began `offset` seconds before the next sample.

        A decision comes at the latest after `limit` seconds of EEG, or the fixed window.
        """
        if self.trial is not None:
            self.finish(learn=False)
        if self._waiting.shape[1]:
            self._rest(self._take(self._waiting.shape[1]))
        rate, window = self.setup.rate, self.setup.window
        length = max(1, math.floor(limit * rate + 1e-6))
        if window is not None:
            length = min(length, round(LATENCY * rate) + round(window * rate))
        self.trial = Trial(
            first=self.position, length=length, offset=offset, prior=prior, free=free
        )
        self._decided, self._was_clear, self.belief = False, False, None
        self._begin(self.trial)

    def feed(self, packet: Array) -> Decision | None:
        """Take (channels, samples) of raw EEG. Returns each trial's decision once."""
        self._queue(packet)
        if self.trial is None:
            for block in self._blocks():
                self._rest(block)
            return None
        while not self._decided:  # what follows a decision waits for `finish`
            left = self.trial.first + self.trial.length - self.position
            count = min(self.step_samples, left)
            if self._waiting.shape[1] < count:
                break
            self.steps += 1
            choice = self._step(self._take(count), last=count == left)
            if choice is not None:
                key, confidence = choice
                self._decided, self._was_clear = True, bool(self._clear(confidence))
                return Decision(
                    key=key, confidence=confidence, sample=self.position, clear=self._was_clear
                )
        return None

    def finish(self, *, learn: bool = True) -> None:
        """End the trial. Slow work happens here. An unclear or flawed trial teaches nothing."""
        if self.trial is None:
            return
        usable = learn and self._decided and self.last_flaw <= self.trial.first
        with self._refitting():
            if usable and not self._was_clear:
                self._end_unclear()
            else:
                self._end(learn=usable)
        self.trial = None

    def restart(self) -> None:
        self.finish(learn=False)
        super().restart()

    @abstractmethod
    def _rest(self, block: Array) -> None:
        """Take EEG from between trials."""

    @abstractmethod
    def _begin(self, trial: Trial) -> None:
        """Prepare for a trial. Must be quick."""

    @abstractmethod
    def _step(self, block: Array, *, last: bool) -> tuple[int, float | None] | None:
        """Take the trial's next EEG; return key and confidence to stop.

        Must stop if `last`, and with a fixed window only then.
        """

    def _end(self, *, learn: bool) -> None:
        """Close the trial, learning from it only if `learn`."""

    def _clear(self, confidence: float | None) -> bool:
        """Whether the user looked at a key in the trial that `_step` has just decided."""
        if confidence is None or self.setup.keys is None:
            return True
        chance = 1 / len(self.setup.keys.labels)
        return confidence >= chance + CLEAR_MARGIN * (1 - chance)

    def _end_unclear(self) -> None:
        """Close a trial whose EEG is good, but in which no key was clear."""
        self._end(learn=False)


class AsyncDecoder(Decoder, ABC):
    """Selects keys from unbroken EEG with no onsets, and is silent while the user looks away."""

    def __init__(self, setup: Setup, *, step: float = 0.04) -> None:
        super().__init__(setup, step=step)
        self.prior: Array | None = None  # probability of each key, given that one is looked at
        self.origin: float | None = None  # the position at which flicker time was zero, if known

    def synchronise(self, flicker_time: float | None) -> None:
        """Say how long the keys will have flickered at the next sample; None if that is unknown."""
        fed = self.position + self._waiting.shape[1]
        self.origin = None if flicker_time is None else fed - flicker_time * self.setup.rate

    def feed(self, packet: Array) -> list[Decision]:
        """Take (channels, samples) of raw EEG. Returns the selections made within it."""
        self._queue(packet)
        decisions = []
        for block in self._blocks():
            self.steps += 1
            if (choice := self._step(block)) is not None:
                decisions.append(
                    Decision(key=choice[0], confidence=choice[1], sample=self.position)
                )
        return decisions

    @abstractmethod
    def _step(self, block: Array) -> tuple[int, float | None] | None:
        """Take the next EEG; return key and confidence to select, once for each look."""


class ImageDecoder(Decoder, ABC):
    """Scores each image of a stream as soon as the EEG that follows it has been fed."""

    def __init__(self, setup: Setup, *, step: float = 0.1) -> None:
        super().__init__(setup, step=step)
        self.onsets: list[int] = []  # positions of the images that await their score

    def mark(self) -> None:
        """An image appeared at the next sample."""
        self.onsets.append(self.position + self._waiting.shape[1])

    def feed(self, packet: Array) -> list[ImageScore]:
        """Take (channels, samples) of raw EEG. Returns the scores that became ready, in order."""
        self._queue(packet)
        scores = []
        for block in self._blocks():
            self.steps += bool(self.onsets)
            scores += self._step(block)
        return scores

    def finish(self, *, learn: bool = True) -> None:
        """End a trial. Slow work happens here; images since the last call teach only if `learn`."""

    @abstractmethod
    def _step(self, block: Array) -> list[ImageScore]:
        """Take the next EEG; score the images whose epochs are whole, removing their onsets."""
