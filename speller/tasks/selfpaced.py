"""Self-paced spelling: the keys flicker without pause, and the decoder gets no onset."""

import math
from collections import deque
from dataclasses import replace
from functools import partial

from speller.pipeline.messages import Finish, Flicker, KeyPrior, TimedDecision
from speller.settings.protocol import Timing
from speller.tasks.entry import BAD_FRAMES, TextEntry
from speller.tasks.stage import Interruption, Script
from stimuli.flicker import unfit_to_learn
from stimuli.scenes import Flip

SYNC_EVERY = 1.0  # seconds between reports of the flicker's phase, as the two clocks drift apart
SECONDS_A_CHARACTER = 40.0  # copying a text gives up after this long for each character
_LOOK_SECONDS = 3.0  # before a selection, in which its frames count for its note


class SelfPaced:
    """One block of typing at the user's own pace."""

    def __init__(self, entry: TextEntry, timing: Timing) -> None:
        self._entry, self._stage, self._timing = entry, entry.stage, timing
        self._frames_left = self._stage.frames(SECONDS_A_CHARACTER) * len(entry.goal) or math.inf
        self._status = self._stage.say("self_paced")

    def run(self, selections: int | None = None) -> Script[None]:
        """Until the goal is copied or `selections` are made; with neither, until Esc."""
        entry, stage = self._entry, self._stage
        yield from entry.show(partial(entry.scene, status=self._status), self._timing.cue)
        while True:
            try:
                last = yield from self._flicker(selections or math.inf)
                break
            except Interruption:
                pass
            finally:
                stage.decoder.send(Finish(time=stage.time))
            yield from stage.recover()
        yield from entry.show(partial(entry.feedback, last), self._timing.feedback)

    def _flicker(self, selections: float) -> Script[int | None]:
        """Flicker and type until the block is over. Returns the last key, if it still shows."""
        entry, stage = self._entry, self._stage
        synced = selected_at = -math.inf
        selected, dropped = None, 0
        look: deque[Flip] = deque(maxlen=stage.frames(_LOOK_SECONDS))
        self._send_prior()
        while self._frames_left and not entry.copied and entry.trials < selections:
            self._frames_left -= 1
            if stage.time - selected_at > self._timing.feedback:
                selected = None
            scene = entry.scene(status=self._status, selected=selected)
            flip = yield from stage.show(replace(scene, flicker=True, belief=stage.decoder.belief))
            dropped += flip.dropped
            look.append(flip)
            # A late frame was drawn for an earlier refresh than its time, so its phase is out.
            punctual = not (flip.dropped or flip.uncertain)
            if flip.time - synced >= SYNC_EVERY and (punctual or synced == -math.inf):
                stage.decoder.send(Flicker(time=flip.time, seconds=flip.flicker_time))
                synced = flip.time
            waiting = entry.editor.waiting
            entry.listen()
            if waiting and not entry.editor.waiting:
                self._send_prior()
            for choice in stage.decoder.poll():
                if isinstance(choice, TimedDecision):
                    asleep, meaning = entry.asleep, entry.type(choice)
                    notes = (BAD_FRAMES * unfit_to_learn(list(look), stage.hz),)
                    entry.record(
                        choice, onset=choice.time, dropped=dropped, meaning=meaning, notes=notes
                    )
                    self._send_prior()
                    selected, selected_at, dropped = None if asleep else choice.key, flip.time, 0
                    look.clear()
        return selected

    def _send_prior(self) -> None:
        self._stage.decoder.send(KeyPrior(time=self._stage.time, prior=self._entry.prior))
