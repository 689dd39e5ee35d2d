"""A protocol from its warning to its last block."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from speller.language.editor import Editor
from speller.pipeline.messages import Switch
from speller.settings.protocol import Block, Protocol
from speller.tasks.contest import Contest
from speller.tasks.entry import TextEntry, cue_order
from speller.tasks.rsvp import ImageStream
from speller.tasks.selfpaced import SelfPaced
from speller.tasks.spelling import Spelling
from speller.tasks.stage import Script, Stage
from stimuli.images import ImageSet
from stimuli.layout import Layout
from stimuli.scenes import Message

# The warning and other pages show this long (s) even when unattended. Decoders use the time to
# estimate the subject's background EEG, so one that takes over from another gets it too.
READING_TIME = 2.0


@dataclass(frozen=True, kw_only=True)
class PlannedBlock:
    """A block at its place in the run, with all that it is run with."""

    number: int  # from 1
    protocol: Protocol  # of this block alone
    part: int = 1  # blocks of one part share a decoder
    decoder: str = ""  # its name
    layout: Layout | None = None  # None for an image stream
    editors: Callable[[], Editor] | None = None  # makes the text line, for spelling

    @property
    def block(self) -> Block:
        return self.protocol.blocks[0]

    def facts(self) -> dict[str, str | float | bool]:
        """What the run folder records of it."""
        timing = self.protocol.timing
        return {
            "condition": self.block.condition,
            "practice": self.block.practice,
            "mode": self.protocol.mode,
            "layout": self.layout.name if self.layout else "",
            "decoder": self.decoder,
            "gap": timing.cue + timing.feedback,
        }


@dataclass(kw_only=True)
class Experiment:
    """Runs `blocks` from `first_block` (counted from 1) on. An image stream needs `images`."""

    stage: Stage
    blocks: Sequence[PlannedBlock]
    seed: int
    first_block: int = 1
    images: ImageSet | None = None
    learning: Collection[int] = ()  # the parts of an image stream that begin with no model
    esc_needs_focus: bool = False  # the system does not pass on an Esc pressed in another program
    open_block: int | None = None  # the number of the block under way
    current: PlannedBlock = field(init=False)  # the block under way, the latest, or the first
    _entry: TextEntry | None = None  # of the latest block
    _streams: dict[int, ImageStream] = field(default_factory=dict)  # by part

    def __post_init__(self) -> None:
        self.current = self.blocks[self.first_block - 1]
        self.stage.reconnect = self.current.protocol.timing.reconnect

    @property
    def layout(self) -> Layout | None:
        return self.current.layout

    def run(self) -> Script[None]:
        stage, protocol, count = self.stage, self.current.protocol, len(self.blocks)
        warning = stage.wording.warning(esc_needs_focus=self.esc_needs_focus)
        yield from stage.ask(warning, at_least=READING_TIME)
        title = protocol.title or stage.say("instructions_title")
        yield from self._page(title, protocol.instructions)
        if self.current.part in self.learning:
            yield from self._page(stage.say("learning_title"), stage.say("learning"))
        for planned in self.blocks[self.first_block - 1 :]:
            yield from self._introduce(planned)
            yield from self._run_block(planned)
            if planned.number < count:
                title = stage.say("block_done", number=planned.number, count=count)
                yield from self._break(planned.block.break_after, title)

    def settle(self) -> None:
        """Record the latest block's late selections. Call it once no more can come."""
        if self._entry is not None:
            self._entry.record_leftovers()

    def _introduce(self, planned: PlannedBlock) -> Script[None]:
        """Show the block's page, and change to its decoder and its keyboard."""
        stage, before, block = self.stage, self.current, planned.block
        name = "practice_title" if block.practice else "block_title"
        title = stage.say(name, number=planned.number, count=len(self.blocks))
        if block.instructions or block.practice:
            yield from stage.ask(
                Message(title=title, body=block.instructions), at_least=READING_TIME
            )
        self.current, stage.reconnect = planned, planned.protocol.timing.reconnect
        if planned.layout is not None and planned.layout != before.layout:
            stage.display.use_layout(planned.layout)
        if planned.part != before.part:
            yield from stage.recover()
            stage.decoder.send(Switch(time=stage.time, part=planned.part))
            page = Message(title=title, body=stage.say("block_begins"))
            yield from stage.linger(page, READING_TIME)

    def _run_block(self, planned: PlannedBlock) -> Script[None]:
        stage, number = self.stage, planned.number
        yield from stage.recover()
        stage.markers.append("block/start")
        self.open_block, began = number, stage.time
        rng = np.random.default_rng([self.seed, number])
        if self.images is None:
            yield from self._spell(planned, rng)
        else:
            if planned.part not in self._streams:
                learning = planned.part in self.learning
                self._streams[planned.part] = ImageStream(stage, self.images, learning=learning)
            stream = self._streams[planned.part]
            yield from stream.run(planned.block, number, rng, planned.protocol.timing)
        stage.markers.append("block/end")
        row = {"block": number, "start": began, "end": stage.time}
        stage.log.row("blocks", row | planned.facts())
        self.open_block = None
        if planned.part in self._streams:
            returns = any(later.part == planned.part for later in self.blocks[number:])
            yield from self._streams[planned.part].review(last=not returns)

    def _spell(self, planned: PlannedBlock, rng: np.random.Generator) -> Script[None]:
        assert planned.editors is not None
        block, protocol, editor = planned.block, planned.protocol, planned.editors()
        cues = cue_order(block, editor.layout, rng) if protocol.cued else []
        goal = editor.layout.write(cues) if protocol.cued else editor.layout.as_typed(block.text)
        self.settle()
        self._entry = entry = TextEntry(
            self.stage, editor, block=planned.number, goal=goal if block.text else ""
        )
        match protocol.mode:
            case "cued":
                return Spelling(entry, protocol.timing).cued(cues)
            case "free":
                return Spelling(entry, protocol.timing).free(block.trials)
            case "async":
                return SelfPaced(entry, protocol.timing).run(block.trials)
            case _:
                return Contest(entry, protocol.timing, rng).run(cues, block.idle_trials)

    def _page(self, title: str, text: str) -> Script[None]:
        if text:
            yield from self.stage.ask(Message(title=title, body=text), at_least=READING_TIME)

    def _break(self, seconds: float, title: str) -> Script[None]:
        stage = self.stage
        for left in range(math.ceil(seconds), 0, -1):
            page = Message(title=title, body=stage.say("break_countdown", seconds=left))
            yield from stage.linger(page, min(1.0, seconds - left + 1))
        yield from stage.ask(Message(title=title, body=stage.say("break_over")))
