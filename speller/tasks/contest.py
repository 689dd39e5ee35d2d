"""The asynchronous contest (WRC2022): cued and idle trials, whose onsets the decoder never gets."""

from dataclasses import replace
from functools import partial

import numpy as np

from speller.pipeline.messages import Finish, Flicker, Gap, Note, TimedDecision
from speller.recording.recording import IDLE, Mark
from speller.settings.protocol import Timing
from speller.tasks.entry import BAD_FRAMES, TextEntry
from speller.tasks.stage import BROKEN_OFF, LOST, Interruption, Script
from stimuli.flicker import dropped_frames, unfit_to_learn
from stimuli.scenes import Flip, Keyboard

LONG_RESTS = 0.1  # the share of rests that may be long


class Contest:
    """One block. A trial's answer is the first selection during its flicker and feedback."""

    def __init__(self, entry: TextEntry, timing: Timing, rng: np.random.Generator) -> None:
        self._entry, self._stage, self._timing, self._rng = entry, entry.stage, timing, rng
        self._onset: float | None = None  # of the trial that a selection would answer
        self._answer: TimedDecision | None = None

    def run(self, cues: list[int], idle_trials: int) -> Script[None]:
        trials: list[int | None] = [*cues]
        for _ in range(idle_trials):
            trials.insert(self._rng.integers(len(trials) + 1), None)
        for cue in trials:
            yield from self._stage.attempt(partial(self._trial, cue))
        self._stage.decoder.send(Finish(time=self._stage.time))

    def _trial(self, cue: int | None, note: str) -> Script[None]:
        entry, stage, timing = self._entry, self._stage, self._timing
        truth = IDLE if cue is None else entry.label(cue)
        status = stage.say("contest_idle" if cue is None else "contest_cue")
        scene = entry.scene(cue=cue, status=status)
        self._onset = self._answer = None
        if note or not entry.trials:
            stage.decoder.send(Flicker(time=stage.time, seconds=None))
        try:
            yield from self._phase(scene, timing.cue, marker=f"cue/{truth}")
            flips = yield from self._phase(replace(scene, flicker=True), timing.flicker)
            yield from self._phase(replace(scene, cue=None, status=""), timing.feedback, cue=cue)
        except BROKEN_OFF:
            stage.decoder.send(Finish(time=stage.time))
            if self._answer is not None:
                entry.record(self._answer, onset=self._answer.time, notes=("its trial broke off",))
            raise
        self._close(truth, flips, note)
        longest = timing.long_rest if self._rng.random() < LONG_RESTS else timing.rest
        rest = entry.scene(status=stage.say("contest_rest"))
        yield from stage.linger(rest, self._rng.uniform(0, longest))
        self._listen()

    def _phase(
        self, scene: Keyboard, seconds: float, *, marker: str | None = None, cue: int | None = None
    ) -> Script[list[Flip]]:
        stage = self._stage
        flips = [(yield from stage.show(scene, marker))]
        if scene.flicker:
            self._onset = flips[0].time
            stage.decoder.send(Note(time=self._onset))
        while stage.upcoming() < flips[0].refresh + stage.frames(seconds):
            self._listen()
            if self._answer is not None and not scene.flicker and scene.selected is None:
                key, text = self._answer.key, self._entry.editor.text
                scene = replace(scene, selected=key, wrong=key != cue, text=text)
            flips.append((yield from stage.show(scene)))
        return flips

    def _listen(self) -> None:
        for reply in self._stage.decoder.poll():
            in_trial = self._onset is not None
            if isinstance(reply, Gap) and in_trial:
                raise Interruption(LOST)
            if not isinstance(reply, TimedDecision):
                continue
            self._entry.type(reply)
            if self._onset is not None and reply.time >= self._onset and self._answer is None:
                self._answer = reply
            else:
                self._entry.record(reply, onset=reply.time, notes=("not a trial's answer",))

    def _close(self, truth: str, flips: list[Flip], note: str) -> None:
        entry, answer, onset = self._entry, self._answer, flips[0].time
        unfit = unfit_to_learn(flips, self._stage.hz)
        mark = Mark(label=truth, block=entry.block, seconds=self._timing.flicker, usable=not unfit)
        self._stage.decoder.send(Note(time=self._stage.time, truth=mark))
        entry.record(
            answer,
            onset=onset,
            truth=truth,
            seconds=None if answer is None else answer.time - onset,
            dropped=dropped_frames(flips),
            notes=(note, BAD_FRAMES * unfit),
        )
        self._onset = None
