"""The frame loop: takes a task's scenes to the display, and each flip to those who need it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from speller.tasks.experiment import Experiment
from speller.tasks.stage import CONTINUE_KEYS, Script, TaskError
from stimuli.display import Display
from stimuli.scenes import Flip, Keyboard, Message, Scene

CLOSING_TIME = 0.5  # seconds that the last page shows, while the last response is recorded
FAILURE_TIME = 4.0  # seconds that a failure shows when nobody is there to press a key

Watcher = Callable[[Scene, Flip], None]
WatcherFactory = Callable[
    [Display, Path], list[Watcher]
]  # made once the window and the folder exist


class FrameLoop:
    """Runs an experiment. Other threads, and signal handlers, may set `stopping`.

    `marker` gets each marker with its flip's time, and `watchers` get every frame. `stalled` and
    `failure` are asked once a frame. None of these may wait.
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
        self.stopping = False
        self.finished = False  # the experiment reached its end
        self.failure: str | None = None
        self._experiment, self._stage = experiment, experiment.stage
        self._marker, self.watchers = marker, list(watchers)
        self._stalled, self._failure = stalled, failure
        self._flickering = False

    def run(self) -> None:
        """Until the experiment ends, is stopped or fails. The last page says which."""
        try:
            self.finished = self._play(self._experiment.run(), self._failure)
        except TaskError as error:
            self.failure = str(error)
        if self._experiment.open_block is not None:
            self._stage.markers.append("block/end")
        title = "All done. Thank you!" if self.finished else "Stopped"
        page = Message(title=title, body="The run is being saved.")
        if self.failure is not None:
            page = Message(title="The run cannot go on", body=self.failure, alarm=True)
        end = self._show(page).time + CLOSING_TIME
        while self._show(page).time < end:
            pass
        if self.failure is not None:
            self._play(self._stage.linger(page, FAILURE_TIME), lambda: None)

    def _play(self, script: Script[None], failure: Callable[[], str | None]) -> bool:
        """Advance the script once a frame. True if it reached its end."""
        try:
            scene = next(script)
            while True:
                flip = self._show(scene)
                if self.stopping:
                    return False
                if (problem := failure()) is not None:
                    raise TaskError(problem)
                scene = script.send(flip)
        except StopIteration:
            return True
        finally:
            script.close()

    def _show(self, scene: Scene) -> Flip:
        stage = self._stage
        flip = stage.display.show(scene)
        flickering = isinstance(scene, Keyboard) and scene.flicker
        if flickering and not self._flickering:
            stage.markers.append("flicker/start")
        elif self._flickering and not flickering:
            stage.markers.insert(0, "flicker/stop")
        self._flickering = flickering
        for text in stage.markers:
            self._marker(text, flip.time)
        stage.markers.clear()

        stage.time, stage.stalled = flip.time, self._stalled()
        stage.keys = frozenset(stage.display.keys())
        self.stopping |= "escape" in stage.keys
        if "p" in stage.keys or (stage.paused and stage.keys & CONTINUE_KEYS):
            stage.paused = not stage.paused
        for watch in self.watchers:
            watch(scene, flip)
        return flip
