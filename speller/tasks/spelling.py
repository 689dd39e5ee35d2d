"""Spelling in trials: cue, flicker until the decoder decides, feedback."""

from dataclasses import replace
from functools import partial

from decoders.setup import LATENCY
from speller.pipeline.messages import Finish, Gap, Start, TimedDecision
from speller.recording.recording import Mark
from speller.settings.protocol import Timing
from speller.tasks.board import Board
from speller.tasks.stage import (
    BROKEN_OFF,
    DECODER_LATE,
    DECODER_TIMEOUT,
    LATE,
    LOST,
    Interruption,
    Script,
)
from stimuli.flicker import dropped_frames, unfit_to_learn
from stimuli.scenes import Flip, Keyboard

# In free spelling a less confident choice is not typed: the user was probably looking at no
# key, and a mistake costs two selections where a second try costs one.
MIN_CONFIDENCE = 0.3
TRIES_A_CHARACTER = 10  # copying a text gives up after this many trials for each character


class Spelling:
    """One block of cued or free trials."""

    def __init__(self, board: Board, timing: Timing) -> None:
        self._board, self._stage, self._timing = board, board.stage, timing

    def cued(self, cues: list[int]) -> Script[None]:
        """One trial for each cue, right or wrong."""
        for number, cue in enumerate(cues, 1):
            status = f"Look at the marked key ({number} of {len(cues)})"
            yield from self._stage.attempt(partial(self._trial, cue, status))

    def free(self, trials: int | None = None) -> Script[None]:
        """Trials until the goal is copied or `trials` are done; with neither, until Esc."""
        board = self._board
        trials = trials or TRIES_A_CHARACTER * len(board.goal) or None
        while not board.copied and board.trials != trials:
            yield from self._stage.attempt(partial(self._trial, None, "Look at the key you want."))

    def _trial(self, cue: int | None, status: str, note: str) -> Script[None]:
        board, stage = self._board, self._stage
        truth = None if cue is None else board.label(cue)
        scene = board.scene(cue=cue, status=status)
        yield from stage.hold(scene, self._timing.cue, truth and f"cue/{truth}")

        flips = [(yield from stage.show(replace(scene, flicker=True)))]
        onset, limit = flips[0].time, self._timing.flicker + LATENCY
        stage.decoder.send(Start(time=onset, limit=limit, prior=board.editor.prior))
        try:
            choice = yield from self._flicker(replace(scene, flicker=True), flips)
            choice = choice or (yield from self._await(scene, onset))
        except BROKEN_OFF:
            stage.decoder.send(Finish(time=stage.time, void=True))
            raise
        self._close(choice, flips, truth, note)

        if cue is None and choice.confidence is not None and choice.confidence < MIN_CONFIDENCE:
            feedback = board.scene(status="No key was clear, so nothing was typed.")
        else:
            board.type(choice)
            wrong = cue is not None and choice.key != cue
            feedback = board.feedback(choice.key, wrong=wrong)
        yield from stage.linger(feedback, self._timing.feedback)

    def _flicker(self, scene: Keyboard, flips: list[Flip]) -> Script[TimedDecision | None]:
        """Go on flickering, adding to `flips`, until the choice comes or the time is up."""
        stage, choice = self._stage, None
        end = flips[0].refresh + stage.frames(self._timing.flicker)
        while stage.upcoming() < end and not (choice and self._timing.stop_early):
            flips.append((yield from stage.show(scene)))
            choice = self._poll(flips[0].time) or choice
        return choice

    def _await(self, scene: Keyboard, onset: float) -> Script[TimedDecision]:
        """Keep the keys still while the last samples arrive."""
        stage, since = self._stage, self._stage.time
        late = replace(scene, status="The decoder is late. Waiting for it\u2026")
        while (choice := self._poll(onset)) is None:
            if stage.time - since > DECODER_TIMEOUT:
                raise Interruption(LATE)
            yield from stage.show(late if stage.time - since > DECODER_LATE else scene)
        return choice

    def _poll(self, onset: float) -> TimedDecision | None:
        for reply in self._stage.decoder.poll():
            if isinstance(reply, TimedDecision) and reply.onset == onset:
                return reply
            if isinstance(reply, Gap) and reply.time > onset:
                raise Interruption(LOST)
        return None

    def _close(
        self, choice: TimedDecision, flips: list[Flip], truth: str | None, note: str
    ) -> None:
        """Tell the decoder whether it may learn from the trial, and record it."""
        board, onset = self._board, flips[0].time
        shown = flips[-1].time - onset + 1 / self._stage.hz
        hit = unfit_to_learn(flips, self._stage.hz)
        usable = not (hit or choice.flawed)
        mark = Mark(label=truth, block=board.block, seconds=shown, usable=usable)
        self._stage.decoder.send(Finish(time=onset + shown + LATENCY, learn=usable, truth=mark))
        board.record(
            choice,
            onset=onset,
            truth=truth,
            seconds=choice.seconds,
            dropped=dropped_frames(flips),
            learned=usable,
            notes=(note, "dropped frames" * hit, "some samples were not numbers" * choice.flawed),
        )
