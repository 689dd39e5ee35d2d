"""The frame loop: takes a script's scenes to the display, and each flip to those who need it."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import TypeVar

from speller.tasks.experiment import Experiment
from speller.tasks.stage import CONTINUE_KEYS, Script, Surface, TaskError
from stimuli.scenes import Flip, Keyboard, Message, Scene

CLOSING_TIME = 0.5  # seconds that the last page shows, while the last response is recorded
FAILURE_TIME = 4.0  # seconds that a failure shows when nobody is there to press a key

T = TypeVar("T")
Watcher = Callable[[Scene, Flip], None]


class Stopped(Exception):
    """Esc, a signal or the controlling program ended a script before its end."""


class ScriptLoop:
    """Plays scripts on a display, one scene a frame, for runs and for calibration.

    `marker` gets each marker with its flip's time, and `watchers` get every frame. Neither may
    wait. Other threads, and signal handlers, may set `stopping` and call `press`.
    """

    def __init__(
        self,
        display: Surface,
        *,
        marker: Callable[[str, float], None] = lambda *_: None,
        watchers: Sequence[Watcher] = (),
    ) -> None:
        self.stopping = False
        self.keys = tuple[str, ...]()  # pressed during the latest frame, in order
        self.markers: list[str] = []  # to be stamped with the next flip
        self.marker, self.watchers = marker, list(watchers)
        self._display = display
        self._passed_on = deque[str]()
        self._flickering = False

    def press(self, key: str) -> None:
        """Take a key that was pressed in another program as pressed in the window."""
        self._passed_on.append(key)

    def play(self, script: Script[T], failure: Callable[[], str | None] = lambda: None) -> T:
        """Advance the script once a frame, and return its result or raise `Stopped`.

        `failure` is asked once a frame, and its answer is raised as a `TaskError`.
        """
        with closing(script):
            try:
                scene = next(script)
                while True:
                    flip = self._show(scene)
                    if self.stopping:
                        raise Stopped
                    if (problem := failure()) is not None:
                        raise TaskError(problem)
                    scene = script.send(flip)
            except StopIteration as end:
                return end.value

    def _show(self, scene: Scene) -> Flip:
        flip = self._display.show(scene)
        flickering = isinstance(scene, Keyboard) and scene.flicker
        if flickering and not self._flickering:
            self.markers.append("flicker/start")
        elif self._flickering and not flickering:
            self.markers.insert(0, "flicker/stop")
        self._flickering = flickering
        for text in self.markers:
            self.marker(text, flip.time)
        self.markers.clear()

        passed_on = [self._passed_on.popleft() for _ in range(len(self._passed_on))]
        self.keys = (*self._display.keys(), *passed_on)
        if "escape" in self.keys:
            self.stopping = True
        self._update(flip)
        for watch in self.watchers:
            watch(scene, flip)
        return flip

    def _update(self, flip: Flip) -> None:
        """Called after each flip, once its keys are read and before the watchers see it."""


class FrameLoop(ScriptLoop):
    """Runs an experiment: keeps its stage up to date, and shows how it ended.

    `stalled` and `failure` are asked once a frame, and may not wait.
    """

    def __init__(
        self,
        experiment: Experiment,
        *,
        marker: Callable[[str, float], None],
        watchers: Sequence[Watcher] = (),
        stalled: Callable[[], bool] = lambda: False,
        failure: Callable[[], str | None] = lambda: None,
    ) -> None:
        super().__init__(experiment.stage.display, marker=marker, watchers=watchers)
        self.markers = experiment.stage.markers
        self.finished = False  # the experiment reached its end
        self.failure: str | None = None
        self._experiment, self._stage = experiment, experiment.stage
        self._stalled, self._failure = stalled, failure

    def run(self) -> None:
        """Until the experiment ends, is stopped or fails. The last page says which."""
        try:
            with suppress(Stopped):
                self.play(self._experiment.run(), self._failure)
                self.finished = True
        except TaskError as error:
            self.failure = str(error)
        if self._experiment.open_block is not None:
            self.markers.append("block/end")
        say = self._stage.say
        page = Message(title=say("finished" if self.finished else "stopped"), body=say("saving"))
        if self.failure is not None:
            page = Message(title=say("failed"), body=self.failure, alarm=True)
        end = self._show(page).time + CLOSING_TIME
        while self._show(page).time < end:
            pass
        if self.failure is not None:
            with suppress(Stopped):
                self.play(self._stage.linger(page, FAILURE_TIME))

    def _update(self, flip: Flip) -> None:
        stage = self._stage
        stage.time, stage.stalled, stage.keys = flip.time, self._stalled(), frozenset(self.keys)
        if "p" in stage.keys or (stage.paused and stage.keys & CONTINUE_KEYS):
            stage.paused = not stage.paused
