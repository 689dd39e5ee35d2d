"""`--control`: another program follows and steers a run through standard output and input."""

import json
import os
import select
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from speller.live.loop import FrameLoop
from speller.tasks.experiment import Experiment
from stimuli.scenes import Flip, Keyboard, Message, Scene

INTERVAL = 0.1  # seconds between status lines
POLL = 0.05  # seconds between looks for a command


class Remote:
    """Writes a line of JSON ten times a second, and obeys the lines pause, resume and stop.

    Both happen on threads of their own, so a program that does not listen costs no frame. If
    the program goes away, the run goes on.
    """

    def __init__(self, loop: FrameLoop, experiment: Experiment, facts: Mapping[str, Any]) -> None:
        self._loop = loop
        self._experiment, self._stage, self._facts = experiment, experiment.stage, facts
        self._scene: Scene | None = None
        self._frames = self._dropped = 0
        self._closing = threading.Event()
        self._writer = threading.Thread(target=self._write, name="status", daemon=True)

    def __enter__(self) -> Self:
        self._loop.watchers.append(self._watch)
        self._writer.start()
        threading.Thread(target=self._read, name="commands", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._writer.join(1.0)

    def _watch(self, scene: Scene, flip: Flip) -> None:
        self._scene = scene
        if flip.flicker_time or not isinstance(scene, Keyboard | Message):
            self._frames += 1
            self._dropped += flip.dropped

    def _status(self) -> dict[str, Any]:
        scene, stage, belief = self._scene, self._stage, self._stage.decoder.belief
        return {
            "showing": scene.title if isinstance(scene, Message) else getattr(scene, "status", ""),
            "block": self._experiment.open_block,
            "paused": stage.paused,
            "stalled": stage.stalled,
            "text": stage.text,
            "belief": None if belief is None else belief.round(3).tolist(),
            "frames": self._frames,
            "dropped": self._dropped,
        }

    # Both use the bare descriptors: a daemon thread that is blocked inside sys.stdin or
    # sys.stdout holds a lock which the interpreter needs in order to exit.
    def _write(self) -> None:
        with suppress(OSError):
            line = self._facts
            while True:
                os.write(sys.stdout.fileno(), json.dumps(line).encode() + b"\n")
                if self._closing.wait(INTERVAL):
                    return
                line = self._status()

    def _read(self) -> None:
        pending = b""
        with suppress(OSError):
            while not self._closing.wait(POLL):
                if not _readable(sys.stdin.fileno()):
                    continue
                if not (received := os.read(sys.stdin.fileno(), 1024)):
                    return
                *lines, pending = (pending[-1024:] + received).split(b"\n")
                for line in lines:
                    self._obey(line.strip().lower())

    def _obey(self, command: bytes) -> None:
        if command in (b"pause", b"resume"):
            self._stage.paused = command == b"pause"
        elif command == b"stop":
            self._loop.stopping = True


def _readable(descriptor: int) -> bool:
    """On Windows, loading a library can hang while another thread waits to read standard input."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        return _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0] > 0
    return bool(select.select([descriptor], [], [], 0)[0])
