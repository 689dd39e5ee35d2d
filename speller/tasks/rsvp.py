"""The image stream: fixation, images counted in frames, then the hits, misses and false alarms."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import partial

import numpy as np

from decoders.setup import BACKGROUND
from speller.pipeline.messages import Finish, Gap, Image, Review, Reviewed, TimedScore
from speller.recording.recording import Mark
from speller.recording.tsv import Cell
from speller.settings.protocol import Block, Timing
from speller.tasks.gallery import feedback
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
from stimuli.scenes import Fixation, Flip, Message, Picture, Scene
from stimuli.stream import onset_frames, sequence

TRIALS = 10  # in a block, unless it says otherwise
TAIL = 1.0  # seconds of fixation after the last image, while its response is recorded
LOADING_TIMEOUT = 60.0
TRAINING_TIMEOUT = 900.0
_SHORTEST_PAGE = 0.6  # seconds; a page that came and went within a few frames would be a flash
_READING_TIME = 3.0  # seconds, when nobody is there to press a key


@dataclass
class _Shown:
    """An image of the trial under way."""

    image: int
    onset: float
    result: TimedScore | None = None


class ImageStream:
    """The blocks that share a decoder. While `learning` it has no model, and gives no feedback."""

    def __init__(self, stage: Stage, images: ImageSet, *, learning: bool) -> None:
        self._stage, self._images, self._learning = stage, images, learning
        self._settled = False  # the decoder needs no further review
        self._unusable = 0  # trials so far that are not learned from
        self._targets = stage.say("targets_or").join(sorted(set(images.labels) - {BACKGROUND}))

    def run(
        self, block: Block, number: int, rng: np.random.Generator, timing: Timing
    ) -> Script[None]:
        count = block.trials or TRIALS
        for trial in range(1, count + 1):
            # A repeated trial gets a new sequence, so that its targets still come as a surprise.
            yield from self._stage.attempt(
                partial(self._trial, block.images, (number, trial, count), rng, timing)
            )

    def review(self, *, last: bool) -> Script[None]:
        """After a block, have the model checked, and one learned if it is missing or no good.

        After the `last` block that is for the record, and for a later run to start from.
        """
        if self._settled:
            return
        stage, had_model = self._stage, not self._learning
        stage.decoder.send(Review(time=stage.time))
        title = stage.say("checking_title" if had_model else "training_title")
        page = Message(title=title, body=stage.say("training"))
        yield from stage.linger(page, _SHORTEST_PAGE)
        deadline = stage.time + TRAINING_TIMEOUT
        while not (done := [r for r in stage.decoder.poll() if isinstance(r, Reviewed)]):
            if stage.time > deadline:
                raise TaskError("Training took too long. Train beforehand with `speller train`.")
            if last and stage.stalled:
                return  # the run is complete, and no longer needs the amplifier
            yield page
            if not last:
                yield from stage.recover()  # the review begins once the EEG has come this far
        answer = done[0]
        self._settled = answer.final
        self._learning &= not answer.trained
        if last:
            return
        if had_model and answer.trained:
            page = Message(title=stage.say("retrained_title"), body=stage.say("retrained"))
            yield from stage.ask(page, at_least=_READING_TIME)
        elif self._learning:
            body = stage.say("untrained", problem=answer.problem)
            if self._unusable:
                body += "\n" + stage.say("trials_left_out", count=self._unusable)
            page = Message(title=stage.say("untrained_title"), body=body)
            yield from stage.ask(page, at_least=_READING_TIME)

    def _trial(
        self,
        count: int,
        place: tuple[int, int, int],
        rng: np.random.Generator,
        timing: Timing,
        note: str,
    ) -> Script[None]:
        stage, (block, trial, trials) = self._stage, place
        order = sequence(self._images.labels, count=count, rng=rng)
        status = stage.say("watch_for", number=trial, count=trials, targets=self._targets)
        fixation = Fixation(upcoming=tuple(order), status=status)
        yield from stage.hold(fixation, timing.fixation)
        deadline = stage.time + LOADING_TIMEOUT
        while stage.display.loading:
            if stage.time > deadline:
                raise TaskError("The images take too long to load. Copy them to a local disk.")
            yield from stage.show(fixation)
        shown: list[_Shown] = []
        try:
            flips = yield from self._stream(order, timing.image_rate, block, shown)
            yield from self._await(shown)
        except BROKEN_OFF:
            stage.decoder.send(Finish(time=stage.time, void=True))
            raise
        usable = not unfit_to_learn(flips, stage.hz)
        self._unusable += not usable
        stage.decoder.send(Finish(time=stage.time, learn=usable))

        ranked = self._rank(shown, block, trial)
        flagged = sum(result.label != BACKGROUND for _, result in ranked)
        row: dict[str, Cell] = {
            "block": block,
            "trial": trial,
            "onset": flips[0].time,
            "images": len(shown),
            "targets": sum(self._images.labels[s.image] != BACKGROUND for s in shown),
            "flagged": None if self._learning else flagged,
            "dropped": dropped_frames(flips),
            "learned": usable,
            "note": note,
        }
        stage.log.row("trials", row)
        page: Scene = feedback(ranked, self._images.labels, stage.say)
        if self._learning:
            title = stage.say("trial_done", number=trial)
            page = Message(title=title, body=stage.say("trial_teaches"))
        yield from stage.linger(page, timing.feedback)

    def _stream(
        self, order: list[int], image_rate: float, block: int, shown: list[_Shown]
    ) -> Script[list[Flip]]:
        """Show each image on the refreshes that are its own, however many frames drop."""
        stage = self._stage
        onsets = list(onset_frames(len(order), rate_hz=image_rate, refresh_hz=stage.hz))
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
        since, late = stage.time, Fixation(status=stage.say("decoder_late"))
        self._collect(shown)
        while not self._learning and shown[-1].result is None:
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

    def _rank(self, shown: list[_Shown], block: int, trial: int) -> list[tuple[int, TimedScore]]:
        """Save the ranking, and return it: each scored image with its result, best first."""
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
        return [(entry.image, result) for entry, result in scored]
