"""The image stream: fixation, images counted in frames, then the images that were flagged."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import partial

import numpy as np

from decoders.setup import BACKGROUND
from speller.pipeline.messages import Finish, Gap, Image, TimedScore, Train, Trained
from speller.recording.recording import Mark
from speller.recording.tsv import Cell
from speller.settings.protocol import Block, Timing
from speller.tasks.stage import (
    BROKEN_OFF,
    DECODER_LATE,
    DECODER_TIMEOUT,
    LATE,
    LOST,
    Interruption,
    Script,
    Stage,
    TaskError,
)
from stimuli.flicker import dropped_frames, unfit_to_learn
from stimuli.images import ImageSet
from stimuli.scenes import Fixation, Flip, Gallery, Message, Picture
from stimuli.stream import onset_frames, sequence

TRIALS = 10  # in a block, unless it says otherwise
TAIL = 1.0  # seconds of fixation after the last image, while its response is recorded
LOADING_TIMEOUT = 60.0
TRAINING_TIMEOUT = 900.0


@dataclass
class _Shown:
    """An image of the trial under way."""

    image: int
    onset: float
    result: TimedScore | None = None


class ImageStream:
    """All blocks of a run. While `learning`, there is no model yet, and so no feedback."""

    def __init__(self, stage: Stage, images: ImageSet, timing: Timing, *, learning: bool) -> None:
        self._stage, self._images, self._timing = stage, images, timing
        self.learning = learning
        self._unusable = 0  # trials so far that are not learned from
        self._targets = " or ".join(sorted(set(images.labels) - {BACKGROUND}))

    def run(self, block: Block, number: int, rng: np.random.Generator) -> Script[None]:
        count = block.trials or TRIALS
        for trial in range(1, count + 1):
            # A repeated trial gets a new sequence, so that its targets still come as a surprise.
            yield from self._stage.attempt(
                partial(self._trial, block.images, (number, trial, count), rng)
            )

    def train(self) -> Script[None]:
        """Have a decoder made from the blocks so far."""
        stage = self._stage
        stage.decoder.send(Train(time=stage.time))
        page = Message(title="Learning from your responses", body="This takes a moment. Relax.")
        deadline = stage.time + TRAINING_TIMEOUT
        while not (done := [r for r in stage.decoder.poll() if isinstance(r, Trained)]):
            if stage.time > deadline:
                raise TaskError("Training took too long. Train beforehand with `speller train`.")
            yield page
            yield from stage.recover()  # training begins only once the EEG has come this far
        self.learning = done[0].problem is not None
        if self.learning:
            body = f"{done[0].problem}\nThe next block is learned from too."
            if self._unusable:
                body += f"\nTrials left out because frames were dropped: {self._unusable}."
            yield from stage.ask(Message(title="No feedback yet", body=body), at_least=3)

    def _trial(
        self, count: int, place: tuple[int, int, int], rng: np.random.Generator, note: str
    ) -> Script[None]:
        stage, (block, trial, trials) = self._stage, place
        order = sequence(self._images.labels, count=count, rng=rng)
        status = f"Trial {trial} of {trials}. Watch for: {self._targets}"
        fixation = Fixation(upcoming=tuple(order), status=status)
        yield from stage.hold(fixation, self._timing.fixation)
        deadline = stage.time + LOADING_TIMEOUT
        while stage.display.loading:
            if stage.time > deadline:
                raise TaskError("The images take too long to load. Copy them to a local disk.")
            yield from stage.show(fixation)
        shown: list[_Shown] = []
        try:
            flips = yield from self._stream(order, block, shown)
            yield from self._await(shown)
        except BROKEN_OFF:
            stage.decoder.send(Finish(time=stage.time, void=True))
            raise
        usable = not unfit_to_learn(flips, stage.hz)
        self._unusable += not usable
        stage.decoder.send(Finish(time=stage.time, learn=usable))

        flagged = self._rank(shown, block, trial)
        row: dict[str, Cell] = {
            "block": block,
            "trial": trial,
            "onset": flips[0].time,
            "images": len(shown),
            "targets": sum(self._images.labels[s.image] != BACKGROUND for s in shown),
            "flagged": None if self.learning else len(flagged),
            "dropped": dropped_frames(flips),
            "learned": usable,
            "note": note,
        }
        stage.log.row("trials", row)
        yield from stage.linger(self._feedback(flagged, trial), self._timing.feedback)

    def _stream(self, order: list[int], block: int, shown: list[_Shown]) -> Script[list[Flip]]:
        """Show each image on the refreshes that are its own, however many frames drop."""
        stage = self._stage
        onsets = list(
            onset_frames(len(order), rate_hz=self._timing.image_rate, refresh_hz=stage.hz)
        )
        flips: list[Flip] = []
        index, previous = 0, None
        while index < len(order):
            image, new = order[index], index != previous
            label = self._images.labels[image]
            marker = f"image/{label}" if new else None
            flips.append((yield from stage.show(Picture(image=image, onset=new), marker)))
            if new:
                shown.append(_Shown(image, stage.time))
                stage.decoder.send(Image(time=stage.time, truth=Mark(label=label, block=block)))
            self._collect(shown)
            previous, index = index, bisect_right(onsets, stage.upcoming() - flips[0].refresh) - 1
        return flips

    def _await(self, shown: list[_Shown]) -> Script[None]:
        """Keep the eyes still until the last image is scored."""
        stage = self._stage
        yield from stage.hold(Fixation(), TAIL)
        since, late = stage.time, Fixation(status="The decoder is late. Waiting for it\u2026")
        self._collect(shown)
        while not self.learning and shown[-1].result is None:
            if stage.time - since > DECODER_TIMEOUT:
                raise Interruption(LATE)
            yield from stage.show(late if stage.time - since > DECODER_LATE else Fixation())
            self._collect(shown)

    def _collect(self, shown: list[_Shown]) -> None:
        for reply in self._stage.decoder.poll():
            if isinstance(reply, Gap) and reply.time > shown[0].onset:
                raise Interruption(LOST)
            if isinstance(reply, TimedScore):
                for entry in shown:
                    if entry.onset == reply.onset:
                        entry.result = reply

    def _rank(self, shown: list[_Shown], block: int, trial: int) -> list[tuple[int, str]]:
        """Save the ranking, and return the flagged images with their captions."""
        scored = [(entry, entry.result) for entry in shown if entry.result is not None]
        scored.sort(key=lambda pair: -pair[1].score)
        for rank, (entry, result) in enumerate(scored, 1):
            row: dict[str, Cell] = {
                "block": block,
                "trial": trial,
                "rank": rank,
                "onset": entry.onset,
                "image": self._images.names[entry.image],
                "truth": self._images.labels[entry.image],
                "label": result.label,
                "score": result.score,
            }
            self._stage.log.row("ranking", row)
        return [(e.image, f"{r.label} {r.score:.0%}") for e, r in scored if r.label != BACKGROUND]

    def _feedback(self, flagged: list[tuple[int, str]], trial: int) -> Gallery | Message:
        if self.learning:
            body = "This block teaches the decoder. Feedback begins with the next."
            return Message(title=f"Trial {trial} is done", body=body)
        title = "Your EEG flagged these images" if flagged else "Your EEG flagged no image"
        return Gallery(title=title, flagged=tuple(flagged))
