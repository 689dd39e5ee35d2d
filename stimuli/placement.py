"""Getting the window onto the chosen screen under X11, where the window manager has the say."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_long
from typing import Any


@contextmanager
def placed_on(screen: Any) -> Iterator[None]:
    """A window that opens meanwhile asks to be on this pyglet screen.

    pyglet moves a window there but does not say that it means it, so a window manager puts it
    where it puts any new window: mostly on the operator's screen.
    """
    if sys.platform != "linux":
        yield
        return
    from pyglet.libs.x11 import xlib
    from pyglet.window.xlib import XlibWindow

    show = XlibWindow._map

    def place_and_show(handle: Any) -> None:
        server, window, hints = handle._x_display, handle._window, xlib.XSizeHints()
        xlib.XGetWMNormalHints(server, window, byref(hints), byref(c_long()))
        hints.flags |= xlib.USPosition
        hints.x = screen.x + max(0, screen.width - handle.width) // 2
        hints.y = screen.y + max(0, screen.height - handle.height) // 2
        xlib.XSetWMNormalHints(server, window, byref(hints))
        xlib.XMoveWindow(server, window, hints.x, hints.y)
        show(handle)

    XlibWindow._map = place_and_show
    try:
        yield
    finally:
        XlibWindow._map = show


def showing(handle: Any) -> tuple[int, Any] | None:
    """pyglet's index and screen for the middle of a window, if the desktop may have moved it."""
    if sys.platform != "linux":
        return None
    left, top = handle.get_location()
    x, y = left + handle.width // 2, top + handle.height // 2
    screens = enumerate(handle.display.get_screens())
    holding = [(i, s) for i, s in screens if 0 <= x - s.x < s.width and 0 <= y - s.y < s.height]
    return holding[0] if len(holding) == 1 else None  # mirrored screens all hold it
