"""Keeps a second run off a screen. The system frees the lock however its owner ends."""

import ctypes
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from stimuli.errors import StimulusError

_TAKEN = (
    "Another run or calibration is using this screen. End it with Esc first, or choose another "
    "screen with --screen."
)


def lock_screen(corner: tuple[int, int]) -> AbstractContextManager[None]:
    """Hold the screen whose top left corner lies at `corner` of the desktop, or refuse."""
    name = "speller-screen-at-{}-{}".format(*corner)
    if sys.platform == "linux":
        return _own_selection(name)
    return lock_file(Path(tempfile.gettempdir()) / f"{name}.lock")  # each user has their own


@contextmanager
def _own_selection(name: str) -> Iterator[None]:
    """The lock lives in the X server, since containers may share a display's number, or a server
    without sharing any file. The server drops a selection when its owner's connection ends.
    """
    from pyglet.libs.x11 import xlib

    server = xlib.XOpenDisplay(None)
    if not server:
        raise OSError("the X server takes no more connections")
    try:
        selection = xlib.XInternAtom(server, ctypes.create_string_buffer(name.encode()), False)
        owner = xlib.XCreateSimpleWindow(
            server, xlib.XDefaultRootWindow(server), 0, 0, 1, 1, 0, 0, 0
        )
        xlib.XGrabServer(server)  # so that of two runs started at once, only one finds it free
        taken = xlib.XGetSelectionOwner(server, selection)
        if not taken:
            xlib.XSetSelectionOwner(server, selection, owner, xlib.CurrentTime)
        xlib.XUngrabServer(server)
        xlib.XSync(server, False)
        if taken:
            raise StimulusError(_TAKEN)
        yield
        xlib.XDestroyWindow(server, owner)  # at once: the server notices a closed connection later
    finally:
        xlib.XCloseDisplay(server)


@contextmanager
def lock_file(path: Path) -> Iterator[None]:
    """What counts is the system's lock on the open file, so a file left behind blocks nothing."""
    with path.open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise StimulusError(_TAKEN) from None
        yield
