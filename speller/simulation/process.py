"""The demo's amplifier: a simulated subject in a process of its own.

The parent writes what the eyes see to the child's standard input, one JSON line an event. The
child ends when that pipe closes, so it cannot outlive its parent, however the parent ends.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Self

import speller
from decoders.tasks import Task
from speller.acquisition import scope
from speller.errors import UserError

_START_SECONDS = 90.0  # a first start compiles the libraries, perhaps under a virus scanner
_STOP_SECONDS = 3.0

_Event = tuple[float, float | str | None]  # a time, and a luminance or an image's class


class SimulatedAmplifier:
    """While the context is open, the LSL stream `name` carries the EEG of person `seed`."""

    def __init__(self, *, seed: int, task: Task) -> None:
        self.name = f"Simulated-{uuid.uuid4().hex[:8]}"
        self._arguments = [self.name, str(seed), task]
        self._events: SimpleQueue[_Event | None] = SimpleQueue()
        self._ready = threading.Event()

    def __enter__(self) -> Self:
        # The child must find this very package, and no stray module in the user's folder.
        paths = [str(Path(speller.__file__).parent.parent), os.environ.get("PYTHONPATH")]
        with ExitStack() as stack:
            error_log = stack.enter_context(tempfile.TemporaryFile())
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *self._arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=error_log,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            )
            stack.callback(self._stop)
            threading.Thread(target=self._relay, name="simulator", daemon=True).start()
            self._await_start(error_log)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def see(self, time: float, luminance: float | None) -> None:
        """A flip, with the light at the key looked at; None for no flickering key. Never waits."""
        self._events.put((time, luminance))

    def see_image(self, time: float, label: str) -> None:
        """The onset of an image of this class. Never waits."""
        self._events.put((time, label))

    def _await_start(self, error_log: IO[bytes]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self._ready.wait(0.05):
            if self._child.poll() is not None or time.monotonic() > deadline:
                error_log.seek(0)
                said = error_log.read().decode("utf-8", "replace").strip().rpartition("\n")[2]
                raise UserError(
                    f"The simulated amplifier did not start: {said or 'it took too long'}\n"
                    "Close other programs and try again. `speller check` tests LSL itself."
                )

    def _relay(self) -> None:
        """Pass events on from this thread, so that a full pipe never holds up a frame."""
        pipe, answer = self._child.stdin, self._child.stdout
        assert pipe is not None
        assert answer is not None
        with suppress(OSError), pipe, answer:  # a dead child shows itself as a lost stream
            if answer.readline():
                self._ready.set()
            while (event := self._events.get()) is not None:
                pipe.write(json.dumps(event).encode("ascii") + b"\n")
                pipe.flush()

    def _stop(self) -> None:
        self._events.put(None)
        try:
            self._child.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait(_STOP_SECONDS)


def _serve(name: str, seed: str, task: str) -> None:
    """The child process: publishes EEG until its standard input closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    scope.configure()

    from pylsl import local_clock

    from speller.simulation.publisher import TICK, Publisher

    publisher = Publisher(name, seed=int(seed), rsvp=task == "rsvp")
    lines: SimpleQueue[bytes] = SimpleQueue()
    reader = threading.Thread(target=_read, args=(lines,), daemon=True)
    reader.start()
    print("ready", flush=True)
    while reader.is_alive():
        while not lines.empty():
            when, seen = json.loads(lines.get())
            if isinstance(seen, str):
                publisher.see_image(when, seen)
            else:
                publisher.see(when, seen)
        publisher.publish(local_clock())
        time.sleep(TICK)


def _read(lines: SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        lines.put(line)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
