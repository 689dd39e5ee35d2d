"""`--control`: another program follows and steers a run through standard output and input."""

import json
import os
import select
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Self

from speller.live.loop import FrameLoop, ScriptLoop
from speller.live.outputs import Outputs
from speller.tasks.experiment import Experiment
from stimuli.layout import Layout
from stimuli.scenes import Flip, Keyboard, Message, Scene

INTERVAL = 0.1  # seconds between status lines
POLL = 0.01  # seconds between looks for a command on Windows; less than a frame, for Esc


Keys = Sequence[tuple[str, int, int]]  # label, row, column

# Both classes use the bare descriptors: a daemon thread that is blocked inside sys.stdin or
# sys.stdout holds a lock which the interpreter needs in order to exit.


class Commands:
    """Obeys the lines `stop` and `key NAME` on standard input, from a thread of its own.

    Given `pause`, it obeys `pause` and `resume` too. If the input closes, the run goes on.
    """

    def __init__(self, loop: ScriptLoop, pause: Callable[[bool], None] = lambda _: None) -> None:
        self._loop, self._pause = loop, pause
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._read, name="commands", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()

    def _read(self) -> None:
        pending = b""
        with suppress(OSError):
            while not self._closing.is_set():
                if not _readable(sys.stdin.fileno()):
                    continue
                if not (received := os.read(sys.stdin.fileno(), 1024)):
                    return
                *lines, pending = (pending[-1024:] + received).split(b"\n")
                for line in lines:
                    self._obey(line.decode(errors="replace").lower().split())

    def _obey(self, words: list[str]) -> None:
        match words:
            case ["key", name]:
                self._loop.press(name)
            case ["stop"]:
                self._loop.stopping = True
            case ["pause" | "resume" as command]:
                self._pause(command == "pause")


class Remote(Commands):
    """Also writes `facts`, then a run's status ten times a second, as lines of JSON.

    That has a thread of its own too, so a program that does not listen costs no frame.
    """

    def __init__(
        self,
        loop: FrameLoop,
        experiment: Experiment,
        facts: Mapping[str, Any],
        outputs: Outputs,
    ) -> None:
        super().__init__(loop, partial(setattr, experiment.stage, "paused"))
        self._experiment, self._facts, self._outputs = experiment, facts, outputs
        self._scene: Scene | None = None
        self._frames = self._dropped = 0
        self._writer = threading.Thread(target=self._write, name="status", daemon=True)

    def __enter__(self) -> Self:
        self._loop.watchers.append(self._watch)
        self._writer.start()
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._writer.join(1.0)

    def _watch(self, scene: Scene, flip: Flip) -> None:
        self._scene = scene
        if flip.flicker_time or not isinstance(scene, Keyboard | Message):
            self._frames += 1
            self._dropped += flip.dropped

    def _status(self) -> dict[str, Any]:
        scene, stage = self._scene, self._experiment.stage
        belief = stage.decoder.belief
        return {
            "showing": getattr(scene, "title", None) or getattr(scene, "status", ""),
            "footer": scene.footer if isinstance(scene, Message) else "",
            "block": self._experiment.open_block,
            "paused": stage.paused,
            "stalled": stage.stalled,
            "calling": isinstance(scene, Keyboard) and scene.calling,
            "asleep": isinstance(scene, Keyboard) and scene.wake is not None,
            "captions": dict(scene.captions) if isinstance(scene, Keyboard) else {},
            "text": stage.text,
            "belief": None if belief is None else belief.round(3).tolist(),
            "frames": self._frames,
            "dropped": self._dropped,
            "scored": self._outputs.scored,
            "right": self._outputs.right,
        }

    def _write(self) -> None:
        with suppress(OSError):
            _write_line(self._facts)
            layout, closing = self._experiment.layout, False
            while not closing:
                closing, status = self._closing.wait(INTERVAL), self._status()
                if (present := self._experiment.layout) is not layout and present is not None:
                    layout, status["keys"] = present, key_places(present)
                _write_line(status)


def key_places(layout: Layout) -> Keys:
    return [(key.label, key.row, key.column) for key in layout.keys]


def _write_line(message: Mapping[str, Any]) -> None:
    os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


def _readable(descriptor: int) -> bool:
    """Wait briefly for input. On Windows, loading a library can hang while a thread reads it."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        time.sleep(POLL)
        return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0])
    return bool(select.select([descriptor], [], [], INTERVAL)[0])
