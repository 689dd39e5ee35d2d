"""One live run, from finding the amplifier to the saved folder."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from decoders.setup import Setup
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.stream import Chunk
from speller.live.display import Screen, open_display
from speller.live.loop import FrameLoop, Watcher
from speller.live.outputs import BOARD_IS_PUBLISHED, Outlets, Outputs
from speller.live.parts import Signal
from speller.live.plan import Plan
from speller.live.record import RunRecord
from speller.live.remote import Remote, key_places
from speller.live.signals import stopped_by_signals
from speller.pipeline.thread import DecoderThread
from speller.recording.folder import RunFolder
from speller.recording.recorder import Recorder
from speller.tasks.experiment import Experiment
from speller.terminal import progress
from stimuli.display import Display
from stimuli.stream import rate_notice
from stimuli.window import preload

SIMULATED = "Simulated EEG"

# Gives functions that see each frame, as a subject would. The path is the run's folder.
WatcherFactory = Callable[[Display, Path, Experiment], list[Watcher]]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a run ended."""

    finished: bool  # it reached the end of its protocol
    failure: str | None
    cause: Exception | None  # behind the failure, if the decoder raised one
    text: str


class LiveRun:
    """A run. `notify` gets what the operator should know, as soon as it is known."""

    def __init__(self, plan: Plan, folder: RunFolder, notify: Callable[[str], None]) -> None:
        self._plan, self._settings, self._folder = plan, plan.settings, folder
        self._record = RunRecord(plan, folder, notify)
        self._tell = self._record.tell

    def run(self, make_watchers: WatcherFactory) -> Outcome:
        plan, record, folder = self._plan, self._record, self._folder.path
        outlets = Outlets(private=self._settings.source.private)
        with ExitStack() as stack:
            amplifier = self._connect(stack)
            eeg = Signal(
                rate=amplifier.rate,
                channels=amplifier.channels,
                picks=amplifier.picks,
                simulated=amplifier.facts.simulated,
            )
            # Made before the window opens, so that a model which does not fit is refused first.
            decoders = record.decoders(eeg, Setup.refresh)
            stack.enter_context(
                plan.assistance.running(folder, simulated=eeg.simulated, notify=self._tell)
            )
            screen = self._open_screen(stack, simulated=eeg.simulated)
            if screen.display.hz != Setup.refresh:
                decoders = record.decoders(eeg, screen.display.hz)
            latency = self._latency(screen, amplifier)
            facts = amplifier.facts
            record.begin(decoders, eeg, latency, screen=screen.facts, amplifier=facts.summary())

            with Recorder(self._folder, facts) as recorder:
                thread = DecoderThread(
                    *decoders,
                    journal=recorder,
                    latency=latency,
                    first=plan.first.part,
                    notify=self._tell,
                )
                outputs = Outputs(outlets, recorder, plan.assistance.reader)
                experiment = plan.experiment(screen.display, thread, outputs, decoders)
                experiment.esc_needs_focus = screen.esc_needs_focus
                watchers = make_watchers(screen.display, folder, experiment)
                loop = FrameLoop(
                    experiment,
                    marker=outputs.marker,
                    watchers=[lambda _, flip: recorder.flip(flip), *watchers],
                    stalled=lambda: amplifier.stalled,
                    failure=lambda: recorder.failure or amplifier.failure or thread.failure,
                )
                stack.enter_context(stopped_by_signals(partial(setattr, loop, "stopping", True)))
                if self._settings.controlled:
                    stack.enter_context(Remote(loop, experiment, self._facts(amplifier), outputs))
                with thread, _delivering(amplifier, recorder, thread):
                    loop.run()
                experiment.settle()

            failure, cause = loop.failure or recorder.failure or thread.failure, None
            if recorder.failure is None:
                failure, cause = record.end(
                    thread.finished, finished=loop.finished, failure=failure
                )
        return Outcome(
            finished=loop.finished,
            failure=failure,
            cause=thread.error or cause,
            text=experiment.stage.text,
        )

    def _connect(self, stack: ExitStack) -> Amplifier:
        source = self._settings.source
        amplifier = stack.enter_context(
            Amplifier.connect(
                source.stream,
                task=self._plan.recipe.task,
                channels=source.channels,
                board=source.board,
                progress=progress,
                meanwhile=preload,
            )
        )
        amplifier.check()
        self._tell(*amplifier.notices)
        if source.private and source.board:
            self._tell(BOARD_IS_PUBLISHED)
        return amplifier

    def _open_screen(self, stack: ExitStack, *, simulated: bool) -> Screen:
        plan = self._plan
        progress("Opening the window")
        screen = stack.enter_context(
            open_display(
                layout=plan.first.layout,
                other_layouts=plan.layouts[1:],
                images=plan.images,
                banner="   \u00b7   ".join(filter(None, (SIMULATED * simulated, plan.hint))),
                **asdict(self._settings.view),
            )
        )
        self._tell(*screen.notices)
        for block in plan.blocks if plan.images else ():
            self._tell(rate_notice(block.protocol.timing.image_rate, screen.display.hz))
        return screen

    def _latency(self, screen: Screen, amplifier: Amplifier) -> float:
        """Seconds from a flip to its light in the EEG: as given, calibrated or declared."""
        given = self._settings.source.latency
        calibrated = screen.profile.latency if screen.profile else None
        seconds, notice = amplifier.facts.latency(calibrated if given is None else given)
        self._tell(notice)
        return seconds

    def _facts(self, amplifier: Amplifier) -> dict[str, Any]:
        """The first line for a controlling program."""
        layout = self._plan.first.layout
        return {
            "folder": str(self._folder.path.resolve()),
            "stream": self._settings.source.stream or amplifier.facts.name,
            "keys": [] if layout is None else key_places(layout),
        }


@contextmanager
def _delivering(amplifier: Amplifier, recorder: Recorder, thread: DecoderThread) -> Iterator[None]:
    """Send every sample to the recorder, and the chosen channels to the decoder."""
    picks = list(amplifier.picks)

    def deliver(chunk: Chunk) -> None:
        recorder.eeg(chunk)
        thread.push(chunk.data[picks], chunk.times, broken=chunk.broken)

    amplifier.start(deliver)
    try:
        yield
    finally:
        amplifier.start(lambda _: None)
