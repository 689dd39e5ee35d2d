"""Spelling in trials: cue, flicker until the decoder decides, feedback."""

from dataclasses import replace
from functools import partial

from decoders.setup import LATENCY
from speller.pipeline.messages import Finish, Gap, Start, TimedDecision
from speller.recording.recording import Mark
from speller.settings.protocol import Timing
from speller.tasks.entry import ASLEEP, BAD_FRAMES, TextEntry
from speller.tasks.pace import Pace, gap_limits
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

TRIES_A_CHARACTER = 10  # copying a text gives up after this many trials for each character
MARKED = 0.4  # seconds for which the selected key is marked, in a gap that follows the user


class Spelling:
    """One block of cued or free trials."""

    def __init__(self, entry: TextEntry, timing: Timing) -> None:
        self._entry, self._stage, self._timing = entry, entry.stage, timing
        self._pace: Pace | None = None
        self._unclear = False  # the last free trial typed nothing
        self._spoiled = False  # it typed a key, although its frames were badly disturbed
        self._search = timing.cue  # seconds to find the key before the next flicker

    def cued(self, cues: list[int]) -> Script[None]:
        """One trial for each cue, right or wrong."""
        for number, cue in enumerate(cues, 1):
            status = self._stage.say("look_at_cue", number=number, count=len(cues))
            yield from self._stage.attempt(partial(self._trial, cue, status))

    def free(self, trials: int | None = None) -> Script[None]:
        """Trials until the goal is copied or `trials` are done; with neither, until Esc."""
        entry = self._entry
        if limits := gap_limits(entry.editor.layout, self._timing):
            self._pace = Pace(*limits)
            self._search = self._pace.gap
        trials = trials or TRIES_A_CHARACTER * len(entry.goal) or None
        while not entry.copied and entry.trials != trials:
            yield from self._stage.attempt(partial(self._trial, None, self._prompt()))

    def _prompt(self) -> str:
        """With a pace the feedback is too short to read, so what it said stays for a trial."""
        if self._pace and self._unclear:
            return self._stage.say("nothing_typed")
        return self._stage.say("check_key" if self._spoiled else "look_at_key")

    def _trial(self, cue: int | None, status: str, note: str) -> Script[None]:
        entry, stage = self._entry, self._stage
        truth = None if cue is None else entry.label(cue)
        search = self._pace.gap if self._pace and note else self._search
        if truth is None:
            yield from entry.show(partial(entry.scene, status=status), search, in_trial=True)
        else:
            yield from stage.hold(entry.scene(cue=cue, status=status), search, f"cue/{truth}")

        entry.editor.refresh(overdue=True)  # no key may change its word during the flicker
        scene = entry.scene(cue=cue, status=status)
        flips = [(yield from stage.show(replace(scene, flicker=True)))]
        onset, limit = flips[0].time, self._timing.flicker + LATENCY
        stage.decoder.send(Start(time=onset, limit=limit, prior=entry.prior, free=cue is None))
        try:
            choice = yield from self._flicker(replace(scene, flicker=True), flips)
            choice = choice or (yield from self._await(scene, onset))
        except BROKEN_OFF:
            stage.decoder.send(Finish(time=stage.time, void=True))
            entry.listen()
            raise

        asleep = entry.asleep
        self._unclear = cue is None and not choice.clear
        meaning = None if self._unclear else entry.type(choice)
        hit = unfit_to_learn(flips, stage.hz)
        self._spoiled = hit and choice.clear and not asleep
        self._close(choice, flips, truth, note, meaning=meaning, asleep=asleep, hit=hit)
        yield from self._feedback(choice, cue, asleep=asleep)

    def _feedback(self, choice: TimedDecision, cue: int | None, *, asleep: bool) -> Script[None]:
        """With a pace, the new offers show at once, and the gap goes on in the next trial."""
        entry, pace, say = self._entry, self._pace, self._stage.say
        seconds = self._timing.feedback
        if pace:
            if not asleep:
                pace.update(kept_up=choice.clear and not entry.undoes(choice.key))
            seconds = min(MARKED, pace.gap / 2)
            self._search = pace.gap - seconds
        if self._unclear:
            scene = partial(entry.scene, status=say("nothing_typed"))
        elif pace:
            scene = partial(entry.scene, status=self._prompt(), selected=choice.key)
        else:
            scene = partial(entry.feedback, choice.key, wrong=cue not in (None, choice.key))
        yield from entry.show(scene, seconds)

    def _flicker(self, scene: Keyboard, flips: list[Flip]) -> Script[TimedDecision | None]:
        """Go on flickering, adding to `flips`, until the choice comes or the time is up."""
        stage, choice = self._stage, None
        end = flips[0].refresh + stage.frames(self._timing.flicker)
        while stage.upcoming() < end and not (choice and self._timing.stop_early):
            flips.append((yield from stage.show(scene)))
            self._entry.listen()
            choice = self._poll(flips[0].time) or choice
        return choice

    def _await(self, scene: Keyboard, onset: float) -> Script[TimedDecision]:
        """Keep the keys still while the last samples arrive."""
        stage, since = self._stage, self._stage.time
        late = replace(scene, status=stage.say("decoder_late"))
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
        self,
        choice: TimedDecision,
        flips: list[Flip],
        truth: str | None,
        note: str,
        *,
        meaning: str | None,
        asleep: bool,
        hit: bool,
    ) -> None:
        """Tell the decoder whether it may learn from the trial, and record it."""
        entry, onset = self._entry, flips[0].time
        shown = flips[-1].time - onset + 1 / self._stage.hz
        usable = not (hit or choice.flawed or asleep)
        mark = Mark(label=truth, block=entry.block, seconds=shown, usable=usable)
        self._stage.decoder.send(Finish(time=onset + shown + LATENCY, learn=usable, truth=mark))
        entry.record(
            choice,
            onset=onset,
            truth=truth,
            seconds=choice.seconds,
            dropped=dropped_frames(flips),
            learned=usable and choice.clear,
            meaning=ASLEEP if asleep else meaning,
            notes=(note, BAD_FRAMES * hit, "some samples were not numbers" * choice.flawed),
        )
