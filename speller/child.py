"""A helper process, and its parent as seen from inside it. They exchange lines of JSON.

The child ends when its standard input closes, so it cannot outlive its parent, however the
parent ends.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, Self

STOP_SECONDS = 3.0
_END = object()  # in a queue of messages: no more will follow


class ChildError(Exception):
    """The child ended, or did not answer in time."""


class Child:
    """While the context is open, `python -m module arguments` runs."""

    def __init__(self, module: str, *arguments: str) -> None:
        self._command = [sys.executable, "-P", "-m", module, *arguments]
        self._outgoing: SimpleQueue[object] = SimpleQueue()
        self._incoming: SimpleQueue[object] = SimpleQueue()

    def __enter__(self) -> Self:
        # The child must find this very package, and no stray module in the user's folder.
        paths = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
        self._error_log = tempfile.TemporaryFile()
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._error_log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            # On Windows, closing our console would end a child that shared it, in mid-save.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        reading = (self._process.stdout, self._incoming)
        threading.Thread(target=_read, args=reading, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._outgoing.put(_END)
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait(STOP_SECONDS)
        self._error_log.close()

    def send(self, message: object) -> None:
        """Never waits, even if the child reads nothing."""
        self._outgoing.put(message)

    def receive(self, timeout: float) -> Any:
        """The child's next message."""
        try:
            message = self._incoming.get(timeout=timeout)
        except Empty:
            raise ChildError("it took too long") from None
        if message is _END:
            self._incoming.put(_END)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
            self._error_log.seek(0)
            said = self._error_log.read().decode(errors="replace").strip()
            raise ChildError(said.rpartition("\n")[2] or "its process ended")
        return message

    def messages(self) -> list[Any]:
        """Those that have come and were not yet received. Never waits."""
        return _drain(self._incoming)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (message := self._outgoing.get()) is not _END:
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()


class Parent:
    """The child's view of its parent. It takes over standard input."""

    def __init__(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        self._incoming: SimpleQueue[Any] = SimpleQueue()
        # While a thread waits on standard input itself, Windows can hang in loading a library,
        # and the interpreter cannot exit. So the pipe is moved to a descriptor of its own.
        pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), sys.stdin.fileno())
        self._reader = threading.Thread(target=_read, args=(pipe, self._incoming), daemon=True)
        self._reader.start()

    @property
    def alive(self) -> bool:
        return self._reader.is_alive()

    def messages(self) -> list[Any]:
        """Those that have come since the last call. Never waits."""
        return _drain(self._incoming)


def send_to_parent(message: object) -> None:
    with suppress(OSError):  # the parent has gone, which `Parent.alive` is about to show
        print(json.dumps(message), flush=True)


def _drain(messages: SimpleQueue[Any]) -> list[Any]:
    come = [messages.get() for _ in range(messages.qsize())]
    return [message for message in come if message is not _END]


def _read(pipe: IO[bytes], messages: SimpleQueue[object]) -> None:
    with suppress(OSError), pipe:
        for line in pipe:
            with suppress(ValueError):  # a library printed something
                messages.put(json.loads(line))
    messages.put(_END)
