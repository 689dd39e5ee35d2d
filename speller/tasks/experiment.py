"""A protocol from its warning to its last block."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from speller.language.editor import Editor
from speller.settings.protocol import Block, Protocol
from speller.tasks.board import Board, cue_order
from speller.tasks.contest import Contest
from speller.tasks.rsvp import ImageStream
from speller.tasks.selfpaced import SelfPaced
from speller.tasks.spelling import Spelling
from speller.tasks.stage import Script, Stage
from stimuli.images import ImageSet
from stimuli.scenes import Message
from stimuli.warning import SEIZURE_WARNING

# The warning and other pages show this long (s) even when unattended. Decoders use the time to
# meet the subject's background EEG.
READING_TIME = 2.0
_LEARNING = (
    "There is no model yet, so the first block teaches the decoder what your response to a "
    "target looks like. Feedback begins with the second block."
)


def block_list(protocol: Protocol, seed: int) -> list[Block]:
    """The blocks as they will be run, repeats written out."""
    blocks = [block for block in protocol.blocks for _ in range(block.repeat)]
    if protocol.block_order == "random":
        return [blocks[i] for i in np.random.default_rng(seed).permutation(len(blocks))]
    return blocks


@dataclass(kw_only=True)
class Experiment:
    """Runs the blocks from `first_block` (counted from 1) on.

    Spelling needs `editors`, which gives each block a fresh text line; RSVP needs `images`.
    """

    stage: Stage
    protocol: Protocol
    seed: int
    first_block: int = 1
    editors: Callable[[], Editor] | None = None
    images: ImageSet | None = None
    learning: bool = False  # RSVP without a model
    open_block: int | None = None  # the block under way
    _board: Board | None = None  # of the latest block

    def run(self) -> Script[None]:
        stage, protocol = self.stage, self.protocol
        yield from stage.ask(SEIZURE_WARNING, at_least=READING_TIME)
        stream = None
        if self.images is not None:
            stream = ImageStream(stage, self.images, protocol.timing, learning=self.learning)
        yield from self._page(protocol.title or "Instructions", protocol.instructions)
        yield from self._page("A block to learn from", _LEARNING * self.learning)

        blocks = block_list(protocol, self.seed)
        for number, block in list(enumerate(blocks, 1))[self.first_block - 1 :]:
            yield from self._page(f"Block {number} of {len(blocks)}", block.instructions)
            yield from stage.recover()
            stage.markers.append("block/start")
            self.open_block, began = number, stage.time
            rng = np.random.default_rng([self.seed, number])
            yield from stream.run(block, number, rng) if stream else self._spell(block, number, rng)
            stage.markers.append("block/end")
            stage.log.row("blocks", {"block": number, "start": began, "end": stage.time})
            self.open_block = None
            if stream is not None and stream.learning and number < len(blocks):
                yield from stream.train()
            if number < len(blocks):
                yield from self._break(block.break_after, f"{number} of {len(blocks)}")

    def settle(self) -> None:
        """Close the latest block's record. Call it when the decoder has had its last word."""
        if self._board is not None:
            self._board.record_leftovers()

    def _spell(self, block: Block, number: int, rng: np.random.Generator) -> Script[None]:
        assert self.editors is not None
        editor, timing = self.editors(), self.protocol.timing
        goal = editor.layout.spell(block.text)
        cues = cue_order(block, editor.layout, rng) if self.protocol.cued else goal
        self.settle()
        self._board = board = Board(
            self.stage, editor, block=number, goal=cues if block.text else []
        )
        match self.protocol.mode:
            case "cued":
                return Spelling(board, timing).cued(cues)
            case "free":
                return Spelling(board, timing).free(block.trials)
            case "async":
                return SelfPaced(board, timing).run(block.trials)
            case _:
                return Contest(board, timing, rng).run(cues, block.idle_trials)

    def _page(self, title: str, text: str) -> Script[None]:
        if text:
            yield from self.stage.ask(Message(title=title, body=text), at_least=READING_TIME)

    def _break(self, seconds: float, done: str) -> Script[None]:
        title = f"Block {done} is done"
        for left in range(math.ceil(seconds), 0, -1):
            page = Message(title=title, body=f"Rest your eyes for {left} s.")
            yield from self.stage.linger(page, min(1.0, seconds - left + 1))
        yield from self.stage.ask(Message(title=title, body="Go on when you are ready."))
