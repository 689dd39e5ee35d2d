"""What the spelling tasks share: the text on the keyboard, and the table of trials."""

from dataclasses import replace

import numpy as np

from speller.language.editor import Editor
from speller.pipeline.messages import TimedDecision
from speller.settings.protocol import Block
from speller.tasks.stage import Stage
from stimuli.layout import Layout
from stimuli.scenes import Keyboard


def cue_order(block: Block, layout: Layout, rng: np.random.Generator) -> list[int]:
    """The keys to cue: the block's text or every key, gone through as often as `trials` needs."""
    keys = layout.spell(block.text) if block.text else list(range(len(layout.keys)))
    shuffle = block.order == "random" or (block.order is None and not block.text)
    count = block.trials or len(keys)
    cues: list[int] = []
    while len(cues) < count:
        cues += rng.permutation(keys).tolist() if shuffle else keys
    return cues[:count]


class Board:
    """One block's text line. `goal` holds the keys to be copied, if any."""

    def __init__(self, stage: Stage, editor: Editor, *, block: int, goal: list[int]) -> None:
        self.stage, self.editor, self.block = stage, editor, block
        self.goal = "".join(editor.layout.keys[key].text or "\u232b" for key in goal)
        self.trials = 0
        self._taken: dict[int, str] = {}  # the key just selected, if it stood for a word

    @property
    def copied(self) -> bool:
        """The goal has been typed. A completed word brings a space that does not count."""
        return bool(self.goal) and self.goal in (self.editor.text, self.editor.text.rstrip())

    def label(self, key: int) -> str:
        return self.editor.layout.labels[key]

    def scene(self, *, cue: int | None = None, status: str = "") -> Keyboard:
        editor = self.editor
        if status and editor.captions:
            status += "   For a digit behind a word: its key, backspace, its key."
        return Keyboard(
            cue=cue, text=editor.text, goal=self.goal, captions=editor.captions, status=status
        )

    def feedback(self, key: int | None, *, wrong: bool = False) -> Keyboard:
        """The scene that shows a selection. A key that completed a word still shows that word."""
        captions = {**self.editor.captions, **self._taken}
        return replace(self.scene(), selected=key, wrong=wrong, captions=captions)

    def type(self, choice: TimedDecision) -> None:
        """Apply a selection, and mark the next frame as the one that shows it."""
        self._taken = {key: word for key, word in self.editor.captions.items() if key == choice.key}
        self.editor.select(choice.key, choice.confidence)
        self.stage.markers.append(f"select/{self.label(choice.key)}")
        self.stage.lines[self.block] = self.goal if self.copied else self.editor.text
        self.stage.log.typed(self.stage.text)

    def record_leftovers(self) -> None:
        """Record self-paced selections that came when the block was over, as a replay has them."""
        for reply in self.stage.decoder.poll():
            if isinstance(reply, TimedDecision) and reply.onset is None:
                self.record(reply, onset=reply.time, notes=("too late to be typed",))

    def record(
        self,
        choice: TimedDecision | None,
        *,
        onset: float,
        truth: str | None = None,
        seconds: float | None = None,
        dropped: int = 0,
        learned: bool | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        """Add a row to trials.tsv."""
        self.trials += 1
        row = {
            "block": self.block,
            "trial": self.trials,
            "onset": onset,
            "truth": truth,
            "key": self.label(choice.key) if choice else None,
            "seconds": seconds,
            "confidence": choice.confidence if choice else None,
            "dropped": dropped,
            "learned": learned,
            "note": "; ".join(filter(None, notes)),
        }
        self.stage.log.row("trials", row)
