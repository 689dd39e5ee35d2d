"""What the spelling tasks share: the text on the keyboard, and the table of trials."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decoders.setup import Array
from speller.language.editor import BACKSPACE, Editor
from speller.pipeline.messages import TimedDecision
from speller.settings.protocol import Block
from speller.tasks.controls import Controls
from speller.tasks.stage import Script, Stage
from stimuli.layout import Layout
from stimuli.scenes import Keyboard

OFFERS_DUE = 0.5  # seconds after a selection; then words are offered without the language model
ASLEEP = "asleep"  # the meaning, in trials.tsv, of whatever is selected while the keyboard sleeps
BAD_FRAMES = "dropped frames or uncertain timing"


def cue_order(block: Block, layout: Layout, rng: np.random.Generator) -> list[int]:
    """The keys to cue: the block's text or every key, gone through as often as `trials` needs."""
    keys = layout.spell(block.text) if block.text else list(range(len(layout.keys)))
    shuffle = block.order == "random" or (block.order is None and not block.text)
    count = block.trials or len(keys)
    cues: list[int] = []
    while len(cues) < count:
        cues += rng.permutation(keys).tolist() if shuffle else keys
    return cues[:count]


class TextEntry:
    """One block's text line. `goal` is the text to be copied, if any."""

    def __init__(self, stage: Stage, editor: Editor, *, block: int, goal: str) -> None:
        self.stage, self.editor, self.block = stage, editor, block
        self.goal = goal
        self.trials = 0
        self._controls = Controls(stage, editor, editor.aids) if editor.aids else None
        self._on_digits = not editor.layout.with_action("offer")
        self._taken: dict[int, str] = {}  # the digit key just selected, if it stood for a word
        self._changed_at = stage.time
        if editor.text:
            self._publish()

    @property
    def copied(self) -> bool:
        """The goal has been typed. A completed word brings a space that does not count."""
        return bool(self.goal) and self.goal in (self.editor.text, self.editor.text.rstrip())

    @property
    def asleep(self) -> bool:
        return self._controls is not None and self._controls.asleep

    @property
    def prior(self) -> Array | None:
        return (self._controls or self.editor).prior

    def label(self, key: int) -> str:
        return self.editor.layout.labels[key]

    def undoes(self, key: int) -> bool:
        return self.label(key) == BACKSPACE or self.editor.layout.keys[key].action == "undo"

    def listen(self) -> None:
        """Once a frame: take what has come from the language model and the computer's keyboard."""
        self.editor.refresh(overdue=self.stage.time - self._changed_at > OFFERS_DUE)
        if self._controls:
            self._controls.listen()

    def scene(
        self, *, cue: int | None = None, status: str = "", selected: int | None = None
    ) -> Keyboard:
        editor = self.editor
        if status and editor.captions and self._on_digits:
            status += "   " + self.stage.say("digit_hint")
        scene = Keyboard(
            cue=cue,
            selected=selected,
            text=editor.text,
            goal=self.goal,
            captions=editor.captions,
            status=status,
        )
        return self._controls.dress(scene) if self._controls else scene

    def feedback(self, key: int | None, *, wrong: bool = False) -> Keyboard:
        """The scene that shows a selection. A digit that completed a word still shows that word."""
        scene = self.scene(selected=key)
        return replace(scene, wrong=wrong, captions={**scene.captions, **self._taken})

    def show(
        self, scene: Callable[[], Keyboard], seconds: float, *, in_trial: bool = False
    ) -> Script[None]:
        """Show the keyboard, made anew for each frame, for `seconds` and one frame at least.

        Only what is `in_trial` can be broken off.
        """
        stage, end = self.stage, None
        while end is None or stage.upcoming() < end:
            flip = (yield from stage.show(scene())) if in_trial else (yield scene())
            end = flip.refresh + stage.frames(seconds) if end is None else end
            self.listen()

    def type(self, choice: TimedDecision) -> str | None:
        """Apply a selection, and mark the next frame as the one that shows it.

        Returns what the key stood for, if that was not its label.
        """
        key, controls = choice.key, self._controls
        self._taken, self._changed_at = {}, self.stage.time
        if controls and controls.asleep:
            controls.rouse(key, choice.confidence)
            return ASLEEP
        self.stage.markers.append(f"select/{self.label(key)}")
        meaning = self.editor.captions.get(key)
        if meaning and self._on_digits:
            self._taken = {key: meaning}
        if controls:
            meaning = controls.select(key, choice.confidence)
        else:
            self.editor.select(key, choice.confidence)
        self._publish()
        return meaning

    def _publish(self) -> None:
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
        meaning: str | None = None,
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
            "clear": choice.clear if choice else None,
            "meaning": meaning,
        }
        self.stage.log.row("trials", row)
