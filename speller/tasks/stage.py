"""What all tasks share: frames, markers, key waits, and pauses.

A task is a generator. It yields the scene for the next frame and is sent that frame's flip, so
it advances once a frame and knows no clock but the flips. A test can supply both.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from speller.pipeline.messages import DecoderLink
from speller.recording.tsv import Cell
from speller.settings.wording import Wording
from stimuli.layout import Layout
from stimuli.scenes import Flip, Message, Scene

T = TypeVar("T")
Script = Generator[Scene, Flip, T]

CONTINUE_KEYS = frozenset({"space", "return"})  # for the seizure warning, and any page that waits
LONGEST_WAIT = 3600.0  # seconds, for a key or in a pause; then the run is saved and ends
SETTLE = 1.0  # seconds of fresh EEG that filters get after a lost stream
MAX_ATTEMPTS = 8  # a trial that fails this often in a row ends the run
DECODER_LATE = 1.0  # seconds after which an overdue answer is reported on the screen
DECODER_TIMEOUT = 8.0  # and after which the trial is given up
LATE = "the decoder did not answer in time"
LOST = "samples were lost"


class TaskError(Exception):
    """The run cannot go on. The message names the cause and the remedy."""


class Interruption(Exception):
    """The trial under way is broken and must be repeated."""


BROKEN_OFF = (Interruption, GeneratorExit)  # the latter when the run is stopped


class Surface(Protocol):
    """A display, real or virtual. Only the frame loop shows scenes and reads keys."""

    @property
    def hz(self) -> float: ...
    @property
    def loading(self) -> bool: ...
    def upcoming(self) -> int: ...
    def use_layout(self, layout: Layout) -> None: ...
    def show(self, scene: Scene) -> Flip: ...
    def keys(self) -> list[str]: ...


class Log(Protocol):
    """Where a task's results go. Nothing here waits."""

    def row(self, table: str, values: Mapping[str, Cell], /) -> None: ...
    def typed(self, text: str, /) -> None: ...


@dataclass(kw_only=True)
class Stage:
    """A task's display, decoder and log. The frame loop updates `time` and the fields after it."""

    display: Surface
    decoder: DecoderLink
    log: Log
    unattended: bool = False  # skip the waits for a key
    reconnect: float = 120.0  # seconds that a lost stream may take to return
    wording: Wording = field(default_factory=Wording)
    lines: dict[int, str] = field(default_factory=dict)  # the text of each block

    time: float = 0.0  # of the latest flip
    keys: frozenset[str] = frozenset()  # pressed during the latest frame
    paused: bool = False
    stalled: bool = False
    markers: list[str] = field(default_factory=list)  # to be stamped with the next flip

    @property
    def hz(self) -> float:
        return self.display.hz

    @property
    def text(self) -> str:
        """All that was typed, a line a block."""
        return "\n".join(self.lines.values())

    def say(self, name: str, /, **values: object) -> str:
        """A text of assets/wording.toml as the protocol words it, with `values` in its blanks."""
        return self.wording.say(name, **values)

    def upcoming(self) -> int:
        """The refresh on which the next frame will appear."""
        return self.display.upcoming()

    def frames(self, seconds: float) -> int:
        return round(seconds * self.hz)

    def show(self, scene: Scene, marker: str | None = None) -> Script[Flip]:
        """One frame of a trial, unless a pause or a lost stream breaks the trial off."""
        if self.stalled or self.paused:
            raise Interruption("the stream stalled" if self.stalled else "the run was paused")
        if marker is not None:
            self.markers.append(marker)
        return (yield scene)

    def hold(self, scene: Scene, seconds: float, marker: str | None = None) -> Script[None]:
        """Part of a trial: a scene for `seconds`, and for one frame at least."""
        end = (yield from self.show(scene, marker)).refresh + self.frames(seconds)
        while self.upcoming() < end:
            yield from self.show(scene)

    def linger(self, scene: Scene, seconds: float) -> Script[None]:
        """Like `hold`, for what comes outside trials and so cannot be broken off."""
        end = (yield scene).refresh + self.frames(seconds)
        while self.upcoming() < end:
            yield scene

    def ask(self, message: Message, *, at_least: float = 0.0) -> Script[None]:
        """Show a page until Space is pressed; when unattended, for `at_least` seconds."""
        if self.unattended:
            yield from self.linger(replace(message, footer=""), at_least)
            return
        page = replace(message, footer=message.footer or self.say("page_keys"))
        yield page  # a key pressed before the page appeared does not answer it
        yield page
        yield from self._wait(page, lambda: bool(self.keys & CONTINUE_KEYS))

    def attempt(self, trial: Callable[[str], Script[T]]) -> Script[T]:
        """Run a trial, again after each interruption. It is told why it is being repeated."""
        note, faults = "", 0
        while True:
            try:
                return (yield from trial(note))
            except Interruption as reason:
                note = f"repeated because {reason}"
                faults += not (self.paused or self.stalled)
                if faults == MAX_ATTEMPTS:
                    raise TaskError(
                        f"A trial failed {faults} times running, because {reason}. Close other "
                        "programs, and test the stream with `speller check`."
                    ) from reason
            yield from self.recover()

    def recover(self) -> Script[None]:
        """Wait until the run is not paused and EEG is arriving."""
        while self.paused or self.stalled:
            if self.paused:
                page = Message(title=self.say("paused"), footer=self.say("paused_keys"))
                yield from self._wait(page, lambda: not self.paused)
                continue
            deadline = self.time + self.reconnect
            page = Message(
                title=self.say("no_eeg_title"),
                body=self.say("no_eeg"),
                footer=self.say("no_eeg_keys"),
                alarm=True,
            )
            while self.stalled and not self.paused:  # a pause gives time to mend the amplifier
                if self.time > deadline:
                    raise TaskError(
                        f"The EEG stream did not come back within {self.reconnect:g} s. "
                        "Check the amplifier with `speller check`."
                    )
                yield page
            if not self.stalled:
                yield from self.linger(Message(title=self.say("eeg_back")), SETTLE)

    def _wait(self, page: Message, done: Callable[[], bool]) -> Script[None]:
        deadline = self.time + LONGEST_WAIT
        while not done():
            if self.time > deadline:
                raise TaskError("Nobody went on for an hour, so the run was ended.")
            yield page
