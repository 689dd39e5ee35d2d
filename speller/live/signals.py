"""Lets Ctrl-C, `kill` and a closed terminal end a run in good order, as Esc does."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CLOSING_EVENTS = (2, 5, 6)  # of a Windows console: it is closed, the user logs off, shutdown
_SAVE_TIMEOUT = 20.0  # seconds; Windows itself allows about five for a closed console


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, a request to end calls `stop`. Save the run before leaving the block."""
    with ExitStack() as stack:
        for name in _SIGNALS:
            if (number := getattr(signal, name, None)) is not None:
                stack.callback(signal.signal, number, signal.signal(number, lambda *_: stop()))
        if sys.platform == "win32":
            saved = threading.Event()
            prototype = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
            handler = prototype(console_handler(stop, saved))
            register = ctypes.windll.kernel32.SetConsoleCtrlHandler
            register(handler, True)
            stack.callback(register, handler, False)
            stack.callback(saved.set)
        yield


def console_handler(stop: Callable[[], None], saved: threading.Event) -> Callable[[int], bool]:
    """Windows calls this on a thread of its own, and ends the process as soon as it returns."""

    def handle(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False  # Ctrl-C and Ctrl-Break go on to Python's signal handlers
        stop()
        saved.wait(_SAVE_TIMEOUT)
        return True

    return handle
