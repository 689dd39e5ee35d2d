"""One live run, from finding the amplifier to the saved folder."""

import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from decoders.base import Decoder
from decoders.model import Model
from speller.acquisition.amplifier import Amplifier
from speller.acquisition.stream import Chunk
from speller.errors import UserError
from speller.language.speech import Speaker
from speller.live.display import Screen, open_display
from speller.live.loop import FrameLoop, WatcherFactory
from speller.live.outputs import Outlets, Outputs
from speller.live.plan import Plan
from speller.live.remote import Remote
from speller.pipeline.thread import DecoderThread
from speller.recording.folder import ADAPTED, MODEL, RunFolder, cannot_write
from speller.recording.recorder import Recorder
from speller.tasks.experiment import Experiment
from speller.tasks.stage import Stage
from stimuli.display import Display
from stimuli.stream import rate_notice

SIMULATED = "Simulated EEG"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a run ended."""

    simulated: bool
    finished: bool  # it reached the end of its protocol
    failure: str | None
    cause: Exception | None  # behind the failure, if the decoder raised one
    text: str


class LiveRun:
    """A run. `notify` gets what the operator should know, as soon as it is known."""

    def __init__(self, plan: Plan, folder: RunFolder, notify: Callable[[str], None]) -> None:
        self._plan, self._settings, self._folder = plan, plan.settings, folder
        self._notify = notify
        self._notices: list[str] = []

    def run(self, make_watchers: WatcherFactory) -> Outcome:
        """`make_watchers` gives functions that see each frame, as a subject would."""
        plan, source, language = self._plan, self._settings.source, self._settings.language
        outlets = Outlets()
        with ExitStack() as stack:
            amplifier = stack.enter_context(
                Amplifier.connect(source.stream, task=plan.recipe.task, channels=source.channels)
            )
            amplifier.check()
            decoder = plan.decoder(amplifier.rate, amplifier.channels, self._folder.path)
            speaker = stack.enter_context(Speaker(language.language)) if language.speak else None
            self._tell(*amplifier.notices, *decoder.notices, speaker.notice if speaker else None)
            screen = self._open_screen(stack, simulated=amplifier.facts.simulated)
            tables = self._tables(amplifier, decoder, screen)
            self._save(tables, MODEL, plan.model)

            watchers = make_watchers(screen.display, self._folder.path)
            with Recorder(self._folder, amplifier.facts) as recorder:
                thread = DecoderThread(decoder, journal=recorder, latency=self._latency(screen))
                outputs = Outputs(outlets, recorder, speaker)
                experiment = self._experiment(screen.display, thread, outputs)
                loop = FrameLoop(
                    experiment,
                    marker=outputs.marker,
                    watchers=[lambda _, flip: recorder.flip(flip), *watchers],
                    stalled=lambda: amplifier.stalled,
                    failure=lambda: recorder.failure or amplifier.failure or thread.failure,
                )
                stack.enter_context(_stopped_by_signals(loop))
                if self._settings.controlled:
                    stack.enter_context(Remote(loop, experiment, self._facts(amplifier)))
                with thread, _delivering(amplifier, recorder, thread):
                    loop.run()
                experiment.settle()

            failure = loop.failure or recorder.failure
            if recorder.failure is None:
                self._close(tables, thread.finished, finished=loop.finished, failure=failure)
        return Outcome(
            simulated=amplifier.facts.simulated,
            finished=loop.finished,
            failure=failure,
            cause=thread.error,
            text=experiment.stage.text,
        )

    def _tell(self, *notices: str | None) -> None:
        for notice in notices:
            if notice and notice not in self._notices:
                self._notices.append(notice)
                self._notify(notice)

    def _open_screen(self, stack: ExitStack, *, simulated: bool) -> Screen:
        settings, images = self._settings, self._plan.images
        banner = SIMULATED if simulated else ""
        screen = stack.enter_context(
            open_display(
                layout=settings.layout, images=images, banner=banner, **asdict(settings.view)
            )
        )
        self._tell(*screen.notices)
        if images is not None:
            self._tell(rate_notice(settings.protocol.timing.image_rate, screen.display.hz))
        return screen

    def _latency(self, screen: Screen) -> float:
        given = self._settings.source.latency
        return screen.latency if given is None else given

    def _experiment(self, display: Display, thread: DecoderThread, log: Outputs) -> Experiment:
        plan, settings = self._plan, self._settings
        stage = Stage(
            display=display,
            decoder=thread,
            log=log,
            unattended=settings.unattended,
            reconnect=settings.protocol.timing.reconnect,
        )
        return Experiment(
            stage=stage,
            protocol=settings.protocol,
            seed=settings.seed,
            first_block=settings.first_block,
            editors=plan.editors,
            images=plan.images,
            learning=plan.learning,
        )

    def _facts(self, amplifier: Amplifier) -> dict[str, Any]:
        """The first line for a controlling program."""
        layout = self._settings.layout
        return {
            "folder": str(self._folder.path.resolve()),
            "stream": self._settings.source.stream or amplifier.facts.name,
            "keys": [] if layout is None else [[k.label, k.row, k.column] for k in layout.keys],
        }

    def _tables(self, amplifier: Amplifier, decoder: Decoder, screen: Screen) -> dict[str, Any]:
        plan = self._plan
        tables = self._settings.tables(priors=plan.priors, completion=plan.completion)
        tables["run"] |= {
            "started": datetime.now().astimezone(),
            "simulated": amplifier.facts.simulated,
            "notices": self._notices,
        }
        tables["decoder"] = {
            "name": plan.recipe.name,
            "task": plan.recipe.task,
            "model": plan.model and MODEL,
            "window": decoder.setup.window,
            "false_per_minute": decoder.setup.false_per_minute,
            "picks": amplifier.picks,
            "channels": amplifier.channels,
            "latency_seconds": self._latency(screen),
        }
        return tables | {"screen": screen.facts, "amplifier": amplifier.facts.summary()}

    def _close(
        self,
        tables: dict[str, Any],
        decoder: Decoder | None,
        *,
        finished: bool,
        failure: str | None,
    ) -> None:
        """Record how the run ended, and what the decoder learned."""
        self._tell(*(decoder.notices if decoder else ()))
        ended = datetime.now().astimezone()
        tables["run"] |= {"ended": ended, "finished": finished, "failure": failure}
        model = decoder.model() if decoder else None
        self._save(tables, ADAPTED, model)
        if self._plan.memory is not None:
            self._remember(model, self._plan.memory)

    def _remember(self, model: Model | None, memory: Path) -> None:
        if model is None:
            self._tell("The decoder learned nothing in this run that it could remember.")
            return
        try:
            model.save(memory)
        except OSError as error:
            self._tell(
                f"The subject could not be remembered in {memory} ({error.strerror}). "
                f'Next time, add --model "{self._folder.path / ADAPTED}".'
            )

    def _save(self, tables: dict[str, Any], name: str, model: Model | None) -> None:
        self._folder.write_settings(tables)
        try:
            if model is not None:
                model.save(self._folder.path / name)
        except OSError as error:
            raise UserError(cannot_write(self._folder.path, error)) from error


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


@contextmanager
def _stopped_by_signals(loop: FrameLoop) -> Iterator[None]:
    """Let Ctrl-C, `kill` and a closed terminal end the run as Esc does."""

    def stop(*_: object) -> None:
        loop.stopping = True

    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    before = {name: signal.signal(getattr(signal, name), stop) for name in names}
    try:
        yield
    finally:
        for name, handler in before.items():
            signal.signal(getattr(signal, name), handler)
