"""Self-paced spelling: the keys flicker without pause, and the decoder gets no onset."""

import math
from dataclasses import replace

from speller.pipeline.messages import Finish, Flicker, KeyPrior, TimedDecision
from speller.settings.protocol import Timing
from speller.tasks.board import Board
from speller.tasks.stage import Interruption, Script

SYNC_EVERY = 1.0  # seconds between reports of the flicker's phase, as the two clocks drift apart
SECONDS_A_CHARACTER = 40.0  # copying a text gives up after this long for each character
_STATUS = "Look at a key to type it. Look away to rest. P pauses."


class SelfPaced:
    """One block of typing at the user's own pace."""

    def __init__(self, board: Board, timing: Timing) -> None:
        self._board, self._stage, self._timing = board, board.stage, timing
        self._frames_left = self._stage.frames(SECONDS_A_CHARACTER) * len(board.goal) or math.inf

    def run(self, selections: int | None = None) -> Script[None]:
        """Until the goal is copied or `selections` are made; with neither, until Esc."""
        stage = self._stage
        yield from stage.linger(self._board.scene(status=_STATUS), self._timing.cue)
        while True:
            try:
                last = yield from self._flicker(selections or math.inf)
                break
            except Interruption:
                pass
            finally:
                stage.decoder.send(Finish(time=stage.time))
            yield from stage.recover()
        yield from stage.linger(self._board.feedback(last), self._timing.feedback)

    def _flicker(self, selections: float) -> Script[int | None]:
        """Flicker and type until the block is over. Returns the last key, if it still shows."""
        board, stage = self._board, self._stage
        scene = replace(board.scene(status=_STATUS), flicker=True)
        synced = selected_at = -math.inf
        selected, dropped = None, 0
        stage.decoder.send(KeyPrior(time=stage.time, prior=board.editor.prior))
        while self._frames_left and not board.copied and board.trials < selections:
            self._frames_left -= 1
            if stage.time - selected_at > self._timing.feedback:
                selected = None
            belief = stage.decoder.belief
            flip = yield from stage.show(replace(scene, selected=selected, belief=belief))
            dropped += flip.dropped
            if flip.time - synced >= SYNC_EVERY:
                stage.decoder.send(Flicker(time=flip.time, seconds=flip.flicker_time))
                synced = flip.time
            for choice in stage.decoder.poll():
                if isinstance(choice, TimedDecision):
                    board.type(choice)
                    board.record(choice, onset=choice.time, dropped=dropped)
                    stage.decoder.send(KeyPrior(time=flip.time, prior=board.editor.prior))
                    scene = replace(board.scene(status=_STATUS), flicker=True)
                    selected, selected_at, dropped = choice.key, flip.time, 0
        return selected
